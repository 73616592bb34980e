"""Clocks from a global network

24 h of GPS at 5 min, by batch least squares. σ is against the simulator's clock product, which is itself
0.017 ns off.
"""

import json
from collections.abc import Iterator

import navfusion
from benchmarks.bench import NAVFUSION, Bench, cost_of
from benchmarks.rows import Figure, Row

_COUNTS = (10, 15, 20, 30, 40, 80)
_TIMED = 40
_PAPER = {10: "the paper: 0.10 to 0.03 ns below 40 stations", 40: "the paper: no gain beyond 40"}


def rows(bench: Bench) -> Iterator[Row]:
    network = {
        "stations": max(_COUNTS),
        "worldwide": True,
        "interval_s": 300,
        "lead_s": 0,
        "corrections": False,
    }
    scenario = {
        "start": {"sow": 259_200},
        "duration_s": 86_100,
        "gnss": {"systems": ["G"], "interval_s": 300},
    }
    folder = navfusion.simulate(scenario | {"network": network}, bench.scratch / "global", seed=1).parent
    for count in _COUNTS:
        runs, out = sorted(folder.glob("rs*.yaml"))[:count], bench.scratch / f"global-{count}"
        cost = cost_of([*NAVFUSION, "network", "clocks", *runs, "--out", out, "--workers", "1"])
        (gps,) = json.loads((out / "clocks.json").read_text())["overview"]
        yield Row(
            f"{count} stations",
            Figure("σ", gps["sd_ns"], "ns"),
            Figure("time", cost.wall_s, "s", at_most=300 if count == _TIMED else None),
            Figure("memory", cost.peak_mb / 1000, "GB", at_most=4 if count == _TIMED else None, decimals=2),
            data="simulated",
            peer=_PAPER.get(count, ""),
        )
