import shlex
from typing import Annotated

from typer import Argument, Option

import navfusion
from navfusion.cli.options import Out
from navfusion.cli.terminal import progress_bar, show


def command(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="A file, or demo, open-sky or urban.")],
    out: Out,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same log.")] = 1,
    overrides: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key of the scenario.")
    ] = None,
) -> None:
    """Write a synthetic log, with its run file and true reference."""
    with progress_bar() as progress:
        progress("simulating", 0.0)
        run_file = navfusion.simulate(scenario, out, seed=seed, overrides=overrides or ())
    show(f"The log is in {out}. To process it: navfusion run {shlex.quote(str(run_file))} --out result")
