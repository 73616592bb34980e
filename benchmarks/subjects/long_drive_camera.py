"""A long drive with a camera

As above, with feature tracks at 10 Hz through the cascade. It takes most of an hour, and 35 GB in `TMPDIR`.
"""

from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.long_logs import growth
from benchmarks.rows import Row


def rows(bench: Bench) -> Iterator[Row]:
    return growth(bench, "with tracks", {"street": {}, "camera": {"rate_hz": 10}})
