from pathlib import Path

import navfusion
from navfusion.cli.options import Out
from navfusion.cli.run import show_result
from navfusion.cli.terminal import progress_bar


def command(out: Out = Path("navfusion-demo")) -> None:
    """Simulate a short drive with every sensor, and process it."""
    with progress_bar() as progress:
        result = navfusion.demo(out, progress=progress)
    show_result(result, out)
