import typer

import navfusion
from navfusion.cli.options import Overrides, RunFile
from navfusion.cli.terminal import INPUT_AT_FAULT, progress_bar, show, tell, warn


def command(run_file: RunFile, overrides: Overrides = None) -> None:
    """Test a log without processing it: spans, products, antennas, units, axes and clocks."""
    with progress_bar() as progress:
        checked = navfusion.check(run_file, overrides=overrides or (), progress=progress)
    show(*checked.timeline, "", *checked.facts)
    warn(checked.warnings)
    if checked.refusal is not None:
        tell(f"error: {checked.refusal}")
        raise typer.Exit(INPUT_AT_FAULT)
    show("The log can be run" + (", but mind the warnings." if checked.warnings else "."))
