from pathlib import Path
from typing import Annotated

from typer import Option, Typer

import navfusion
from navfusion.cli.options import Out, Overrides, Workers
from navfusion.cli.study import RunFiles, show_study
from navfusion.cli.terminal import progress_bar

command = Typer(rich_markup_mode=None)


@command.callback()
def _jobs() -> None:
    """Products from reference stations."""


@command.command()
def corrections(run_files: RunFiles, out: Out, overrides: Overrides = None) -> None:
    """Phase biases and a regional atmosphere for PPP-RTK."""
    with progress_bar() as progress:
        study = navfusion.network_corrections(run_files, out, overrides=overrides or (), progress=progress)
    show_study(study, out)


@command.command()
def ifcb(run_files: RunFiles, out: Out, overrides: Overrides = None, workers: Workers = None) -> None:
    """Inter-frequency clock biases, for PPP on three frequencies."""
    with progress_bar() as progress:
        study = navfusion.network_ifcb(
            run_files, out, overrides=overrides or (), workers=workers, progress=progress
        )
    show_study(study, out)


@command.command()
def clocks(
    run_files: RunFiles,
    out: Out,
    method: Annotated[
        str, Option(metavar="batch|mixed", help="Batch least squares, or mixed differences.")
    ] = "batch",
    align: Annotated[
        bool, Option("--align", help="Take each pass's level from the run files' clocks, not from code.")
    ] = False,
    against: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="SP3 or RINEX clocks to assess them by. [default: the run files']"),
    ] = None,
    overrides: Overrides = None,
    workers: Workers = None,
) -> None:
    """Satellite clocks, as a RINEX clock file."""
    with progress_bar() as progress:
        study = navfusion.network_clocks(
            run_files,
            out,
            method=method,  # type: ignore[arg-type]
            align=align,
            against=against or (),
            overrides=overrides or (),
            workers=workers,
            progress=progress,
        )
    show_study(study, out)


@command.command()
def baselines(run_files: RunFiles, out: Out, overrides: Overrides = None, workers: Workers = None) -> None:
    """Daily coordinates and zenith delays from double differences."""
    with progress_bar() as progress:
        study = navfusion.network_baselines(
            run_files, out, overrides=overrides or (), workers=workers, progress=progress
        )
    show_study(study, out)
