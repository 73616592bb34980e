"""One simulated drive at two lengths, to see how time and memory grow."""

from collections.abc import Iterator, Mapping

import navfusion
from benchmarks.bench import Bench, Cost, cost_of
from benchmarks.rows import Figure, Row

_SCENARIO = {"drive": {}, "gnss": {"systems": ["G", "C"]}, "imu": {"rate_hz": 200}, "reference_hz": 1}
_WARM_UP_S, _HOUR_S = 30, 3600


def growth(bench: Bench, name: str, sensors: Mapping[str, object]) -> Iterator[Row]:
    _, short, long = (_cost(bench, sensors, duration_s) for duration_s in (_WARM_UP_S, _HOUR_S, 10 * _HOUR_S))
    yield Row(
        f"1 h, {name}",
        Figure("processor time", short.cpu_s, "s", decimals=0),
        Figure("peak memory", short.peak_mb, "MB"),
        data="simulated",
    )
    yield Row(
        f"10 h, {name}",
        Figure("time", long.wall_s / short.wall_s, "× that of 1 h", at_most=11, decimals=1),
        Figure("by processor time", long.cpu_s / short.cpu_s, "×", decimals=1),
        Figure("peak memory", long.peak_mb, "MB", at_most=2000),
        data="simulated",
    )


def _cost(bench: Bench, sensors: Mapping[str, object], duration_s: int) -> Cost:
    folder = bench.scratch / "-".join(["long", *sensors, str(duration_s)])
    if not folder.exists():
        navfusion.simulate({**_SCENARIO, **sensors, "duration_s": duration_s}, folder, seed=1)
    return cost_of(bench.run_command(folder / "run.yaml"))
