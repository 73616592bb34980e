"""Speed of an outage sweep

Whole processes, without the report. They take turns, and the quicker of two runs counts.
"""

from collections.abc import Iterator

from benchmarks.bench import NAVFUSION, Bench, race
from benchmarks.rows import Figure, Row


def rows(bench: Bench) -> Iterator[Row]:
    log, options = "boulder-drive", ["--durations", "15", "--count", "30", "--workers", "1"]
    sweep = [*NAVFUSION, "outages", bench.run_file(log), *options, "--out", bench.scratch / "sweep"]
    swept, once = race([*sweep, "--set", "output.report=false"], bench.run_command(log), rounds=2)
    yield Row(
        f"`{log}`: 30 outages of 15 s for each of two sets of sensors, one process",
        Figure("time", swept.wall_s / once.wall_s, "× one run", at_most=5, decimals=1),
        Figure("by processor time", swept.cpu_s / once.cpu_s, "×", decimals=1),
        data="real",
    )
