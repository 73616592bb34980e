"""What the subjects share: the logs, runs that are made only once, and a stopwatch."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import navfusion
from navfusion.engine.run_file import load_run_file

Command = Sequence[str | Path]

NAVFUSION = (sys.executable, "-m", "navfusion")

# A child's peak memory starts from its parent's, so a small process stands between.
_STOPWATCH = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([time.perf_counter() - start, used.ru_utime + used.ru_stime, peak / 1e6]))
"""


@dataclass(frozen=True, order=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float


class Bench:
    """A log is the name of a folder of real data, or the path of a run file."""

    def __init__(self, data: Path, scratch: Path) -> None:
        self.data = data
        self.scratch = scratch  # removed at the end
        self._results: dict[navfusion.RunConfig, navfusion.Result] = {}

    def run_file(self, log: str | Path) -> Path:
        return log if isinstance(log, Path) else self.data / log / "run.yaml"

    def config(self, log: str | Path, *overrides: str) -> navfusion.RunConfig:
        return load_run_file(self.run_file(log), overrides)

    def run(self, log: str | Path, *overrides: str) -> navfusion.Result:
        """Overrides are as for `--set`. Equal settings give the earlier result."""
        config = self.config(log, *overrides)
        if config not in self._results:
            self._results[config] = navfusion.run(config)
        return self._results[config]

    def errors(self, log: str | Path, *overrides: str, of: str = "forward") -> dict[str, Any]:
        """The error statistics of "forward" or "smoothed", as in `summary.json`."""
        return self.run(log, *overrides).summary["errors"][of]

    def simulated(self, scenario: str, seed: int = 1) -> Path:
        """The run file of a simulated log."""
        folder = self.scratch / f"{Path(scenario).stem}-{seed}"
        if not folder.exists():
            navfusion.simulate(scenario, folder, seed=seed)
        return folder / "run.yaml"

    def run_command(self, log: str | Path, *overrides: str) -> Command:
        """`navfusion run` without the report, for `race`."""
        options = (part for override in (*overrides, "output.report=false") for part in ("--set", override))
        return [*NAVFUSION, "run", self.run_file(log), "--out", self.scratch / "timed", *options]


def cost_of(command: Command) -> Cost:
    """Of a whole process."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # an installed package has its bytecode
    stopwatch = [sys.executable, "-S", "-c", _STOPWATCH]
    done = subprocess.run([*stopwatch, *command], capture_output=True, text=True, env=environment)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stderr[-3000:]}")
    return Cost(*json.loads(done.stdout))


def race(*commands: Command, rounds: int = 3) -> list[Cost]:
    """The quickest run of each. They take turns, to meet the same load; the first round fills caches."""
    laps = [[cost_of(command) for command in commands] for _ in range(rounds)]
    return [min(costs) for costs in zip(*laps, strict=True)]
