"""Start-up

Whole processes, without the report; the quickest of three counts. The first compilation is that of a copy
of the package in whose folders nothing can be cached, with an empty home folder. It is the time by which
the first run exceeds the second.
"""

import operator
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import navfusion
from benchmarks.bench import NAVFUSION, Bench, Cost, race
from benchmarks.rows import Claim, Figure, Row

_A_MINUTE = {"duration_s": 60, "drive": {}, "street": {}, "imu": {}, "odometer": {}, "camera": {}}
_ANNOUNCEMENT = "Compiling"


def rows(bench: Bench) -> Iterator[Row]:
    (cost,) = race([*NAVFUSION, "--help"])
    yield Row("`navfusion --help`", *_times(cost, at_most=0.4), data="real")

    minute = navfusion.simulate(_A_MINUTE, bench.scratch / "a-minute")
    loose, tight, everything = race(
        bench.run_command("kitti-0027", "camera=null"),
        bench.run_command(minute, "camera=null", "odometer=null"),
        bench.run_command(minute),
    )
    yield Row("`kitti-0027`, 53 s: fixes and IMU", *_times(loose, at_most=1.5), data="real")
    yield Row("a minute of tight PPP with an IMU", *_times(tight, at_most=1.5), data="simulated")
    yield Row("the same with an odometer and feature tracks", *_times(everything), data="simulated")
    yield _first_compilation(bench, minute)


def _times(cost: Cost, at_most: float | None = None) -> list[Figure]:
    return [
        Figure("time", cost.wall_s, "s", at_most=at_most, decimals=2),
        Figure("processor", cost.cpu_s, "s", decimals=2),
    ]


def _first_compilation(bench: Bench, run_file: Path) -> Row:
    site = bench.scratch / "site"
    _read_only_copy(site)
    own = {"HOME": site, "XDG_CACHE_HOME": site / "cache", "PYTHONPATH": site, "NUMBA_CACHE_DIR": ""}
    environment = os.environ | {name: str(value) for name, value in own.items()}

    def run() -> tuple[float, float, bool]:
        before = os.times()
        done = subprocess.run(
            bench.run_command(run_file), cwd=site, env=environment, capture_output=True, text=True, check=True
        )
        *_, user_s, system_s, wall_s = map(operator.sub, os.times(), before)
        return wall_s, user_s + system_s, _ANNOUNCEMENT in done.stderr

    (first_s, first_cpu_s, announced), (second_s, second_cpu_s, compiled_again) = run(), run()
    return Row(
        "the first compilation, for that log with every sensor",
        Figure("time", first_s - second_s, "s", at_most=60, decimals=0),
        Figure("processor", first_cpu_s - second_cpu_s, "s", decimals=0),
        Claim("announced", announced),
        Claim("cached for a read-only package", not compiled_again),
        data="simulated",
    )


def _read_only_copy(site: Path) -> None:
    """Permissions do not bind root, so a file takes the place of each cache folder."""
    package = Path(navfusion.__file__).parent
    shutil.copytree(package, site / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    for marker in list(site.rglob("__init__.py")):
        marker.with_name("__pycache__").touch()
