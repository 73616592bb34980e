"""Carrier phase with a real IMU and camera

The IMU and the images are those of `kitti-0039`. GNSS and a network of seven stations are simulated along
our own smoothed trajectory of that log, because its reference is too rough for carrier phase. That
trajectory is the truth here and rests on the same IMU and images. So these rows show that the parts work
together, and are no independent measure of accuracy. All are tight PPP-RTK, forward, without vehicle
constraints.
"""

from collections.abc import Iterator
from pathlib import Path

import yaml

import navfusion
from benchmarks.bench import Bench
from benchmarks.rows import Figure, Row

_LOG = "kitti-0039"
_AIDS = {"IMU alone": "camera=null", "camera, cascade": "fusion=cascade", "camera, joint": "fusion=joint"}


def rows(bench: Bench) -> Iterator[Row]:
    hybrid = _hybrid(bench)
    summary = bench.run(hybrid, "outages=[]").summary
    errors, forward = summary["errors"]["forward"], summary["trajectories"]["forward"]
    yield Row(
        f"`{_LOG}`, camera, cascade, no outage, from the cold start",
        Figure("H", errors["horizontal_m"], "m"),
        Figure("V", errors["vertical_m"], "m"),
        Figure("first fix", forward["first_fix_s"], "s", decimals=1),
        Figure("fixed", 100 * forward["status_shares"]["fixed"], "%", decimals=1),
        data="hybrid",
    )
    for name, override in _AIDS.items():
        outages = bench.errors(hybrid, override)["outages"]
        yield Row(
            f"`{_LOG}`, {name}, 30 s outage",
            Figure("outage error", outages["error_m"], "m"),
            Figure("drift", outages["drift_percent"], "%", decimals=2),
            data="hybrid",
        )


def _hybrid(bench: Bench) -> Path:
    """The real log's run file, with the simulation's GNSS and reference in place of its own."""
    real = bench.scratch / "kitti-route"
    navfusion.run(bench.run_file(_LOG), real, overrides=["outages=[]", "output.report=false"])
    scenario = {"route": {"file": real / "smoothed.csv", "point": "imu"}, "network": {}}
    simulated = bench.config(navfusion.simulate(scenario, bench.scratch / "kitti-gnss"))
    keys = bench.config(_LOG, "vehicle.constraints=false", "output={smoothed: false}").model_dump(mode="json")
    keys |= simulated.model_dump(mode="json", include={"gnss", "reference"})
    run_file = bench.scratch / "kitti-hybrid.yaml"
    run_file.write_text(yaml.safe_dump(keys), "utf-8")
    return run_file
