from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

import navfusion
from navfusion.cli.options import Out, Overrides, Scheduler, Workers
from navfusion.cli.terminal import INPUT_AT_FAULT, OUR_FAULT, progress_bar, show_table, show_where, tell


def command(
    run_files: Annotated[list[Path], Argument(metavar="RUN.yaml", help="A run file for each log.")],
    out: Out,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Process many logs, on local processes or a Dask cluster.

    One bad log does not stop the rest, and a second call runs only what is missing or out of date.
    """
    from navfusion.report.batch_page import batch_table, failures

    with progress_bar() as progress:
        records = navfusion.batch(
            run_files, out, overrides=overrides or (), workers=workers, scheduler=scheduler, progress=progress
        )
    show_table(batch_table(records))
    show_where(out, "batch.html")
    tell(*(f"error: {failure}" for failure in failures(records)))
    states = {record["state"] for record in records}
    raise Exit(OUR_FAULT if "crashed" in states else INPUT_AT_FAULT if "refused" in states else 0)
