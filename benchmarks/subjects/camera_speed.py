"""Speed with a camera

Whole processes, forward and smoothed, without the report. The bare loop is `benchmarks/bare_opencv.py`.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench, race
from benchmarks.rows import Figure, Row
from navfusion.simulation.scenario import load_scenario

_BARE_LOOP = Path(__file__).parents[1] / "bare_opencv.py"


def rows(bench: Bench) -> Iterator[Row]:
    log = "kitti-0039"
    ours, bare = race(bench.run_command(log), [sys.executable, _BARE_LOOP, bench.data / log / "images.csv"])
    yield Row(
        f"`{log}`, from images",
        Figure("time", ours.wall_s / bare.wall_s, "× the bare loop", at_most=1.5, decimals=2),
        Figure("processor time", ours.cpu_s / bare.cpu_s, "×", decimals=2),
        Figure("that is", ours.wall_s, "s", decimals=1),
        data="real",
        peer=f"the bare loop {bare.wall_s:.1f} s; OpenVINS about 3 ×",
    )
    (cost,) = race(bench.run_command(bench.simulated("urban")), rounds=2)
    duration_s = load_scenario("urban").duration_s
    yield Row(
        "`urban`, from tracks, through the cascade",
        Figure("speed", duration_s / cost.wall_s, "× real time", at_least=30, decimals=1),
        Figure("by processor time", duration_s / cost.cpu_s, "×", decimals=1),
        Figure("peak memory", cost.peak_mb, "MB"),
        data="simulated",
    )
