"""A long drive

Tight PPP on GPS and BDS with a 200 Hz IMU, forward and smoothed. Whole processes, without the report.
"""

from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.long_logs import growth
from benchmarks.rows import Row


def rows(bench: Bench) -> Iterator[Row]:
    return growth(bench, "no camera", {})
