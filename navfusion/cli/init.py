import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import navfusion
from navfusion.cli.terminal import progress_bar, show, warn


def command(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="It holds the files of one log.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="By default run.yaml in FOLDER.")] = None,
) -> None:
    """Write a run file from the files found, and mark what it had to guess."""
    with progress_bar() as progress:
        made = navfusion.init(folder, out, progress=progress)
    warn(made.warnings)
    for title, lines in (
        ("Guessed, so look these over:", [f"{key}: {doubt}" for key, doubt in made.guesses.items()]),
        ("Missing products, from any IGS data centre:", made.missing),
        ("Not used:", [f"{name}: {what}" for name, what in made.unused.items()]),
    ):
        if lines:
            show(title, *(f"  {line}" for line in lines))
    show(f"Wrote {made.run_file}. Next: navfusion check {shlex.quote(str(made.run_file))}")
