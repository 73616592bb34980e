"""Arguments that several commands share."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from navfusion.records.errors import InputError

RunFile = Annotated[Path, Argument(metavar="RUN.yaml", help="The run file, which names the log's files.")]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder for the results.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key of the run file: gnss.mode=spp, camera=null."),
]
Workers = Annotated[int | None, Option(metavar="N", help="Local processes; by default one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask cluster: tcp://HOST:8786.")]


def numbers(text: str, option: str, count: int | None = None) -> list[float]:
    """Those of a list such as `10,30,60`."""
    try:
        values = [float(part) for part in text.strip("[]").split(",")]
    except ValueError:
        values = []
    if not values or not math.isfinite(sum(values)) or count not in (None, len(values)):
        raise InputError(
            f"{option} is {text!r}", f"Give {count or 'one or more'} numbers with commas between."
        )
    return values
