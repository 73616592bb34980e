"""Synthetic logs, and the demonstration on one of them."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from navfusion.api.arguments import AnyPath, as_list, no_progress
from navfusion.api.run import Result, run
from navfusion.engine.loading import Progress
from navfusion.records.errors import InputError
from navfusion.report.folder import staged, versioned, write_index
from navfusion.simulation import simulate as simulation

_INDEX = "simulation.json"


def simulate(
    scenario: AnyPath | Mapping[str, Any], out: AnyPath, *, seed: int = 1, overrides: Sequence[str] = ()
) -> Path:
    """Write a log with its true reference, and return its run file. It replaces only an earlier simulation.

    `scenario` is a built-in name, a file, or a mapping with such a file's keys.
    """
    if seed < 0:
        raise InputError(f"the seed is {seed}", "Give a whole number from 0 on.")
    source = Path(scenario) if isinstance(scenario, PathLike) else scenario
    with staged(Path(out), _INDEX, only_over_own=True) as folder:
        run_file = simulation.simulate(source, seed, folder, as_list(overrides))
        write_index(folder / _INDEX, versioned({"seed": seed}))
    return Path(out) / run_file.name


def demo(out: AnyPath, *, progress: Progress | None = None) -> Result:
    """Simulate a short drive with every sensor into a folder within `out`, and process it into `out`."""
    (progress or no_progress)("simulating", 0.0)
    return run(simulate("demo", Path(out) / "simulated-drive"), out, progress=progress)
