from typer import Typer

import navfusion
from navfusion.cli.options import Out, Overrides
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
