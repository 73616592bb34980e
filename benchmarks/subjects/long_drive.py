"""Long drives

Tight PPP on GPS and BDS with a 200 Hz IMU and feature tracks at 10 Hz, through the cascade, forward and
smoothed. Whole processes, without the report. The subject takes most of an hour, and 35 GB in `TMPDIR`.
"""

from collections.abc import Iterator

import navfusion
from benchmarks.bench import Bench, Cost, cost_of
from benchmarks.rows import Figure, Row

_SCENARIO = {"drive": {}, "gnss": {"systems": ["G", "C"]}, "imu": {"rate_hz": 200}, "reference_hz": 1}
_SCENARIO |= {"street": {}, "camera": {"rate_hz": 10}}
_WARM_UP_S, _HOUR_S = 30, 3600


def rows(bench: Bench) -> Iterator[Row]:
    _, short, long = (_cost(bench, duration_s) for duration_s in (_WARM_UP_S, _HOUR_S, 10 * _HOUR_S))
    yield Row(
        "1 h, with tracks",
        Figure("processor time", short.cpu_s, "s", decimals=0),
        Figure("peak memory", short.peak_mb, "MB"),
        data="simulated",
    )
    yield Row(
        "10 h, with tracks",
        Figure("time", long.wall_s / short.wall_s, "× that of 1 h", at_most=11, decimals=1),
        Figure("by processor time", long.cpu_s / short.cpu_s, "×", decimals=1),
        Figure("peak memory", long.peak_mb, "MB", at_most=2000),
        data="simulated",
    )


def _cost(bench: Bench, duration_s: int) -> Cost:
    folder = bench.scratch / f"long-{duration_s}"
    if not folder.exists():
        navfusion.simulate({**_SCENARIO, "duration_s": duration_s}, folder, seed=1)
    return cost_of(bench.run_command(folder / "run.yaml"))
