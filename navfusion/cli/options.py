"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

RunFile = Annotated[Path, Argument(metavar="RUN.yaml", help="The run file, which names the log's files.")]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder for the results.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key of the run file: gnss.mode=spp, camera=null."),
]
