from pathlib import Path
from typing import TYPE_CHECKING

import navfusion
from navfusion.cli.options import Out, Overrides, RunFile
from navfusion.cli.terminal import progress_bar, show, show_table, show_where, warn

if TYPE_CHECKING:
    from navfusion import Result


def command(run_file: RunFile, out: Out, overrides: Overrides = None) -> None:
    """Process one log: trajectory, error statistics and report."""
    with progress_bar() as progress:
        result = navfusion.run(run_file, out, overrides=overrides or (), progress=progress)
    show_result(result, out)


def show_result(result: "Result", out: Path) -> None:
    from navfusion.report.run_tables import findings_of, headline_table, position_sentences, rows_sentence

    warn(result.warnings)
    show(rows_sentence(result.summary), *position_sentences(result.summary))
    show_table(headline_table(result.summary))
    show(*findings_of(result.summary))
    show_where(out, "report.html")
