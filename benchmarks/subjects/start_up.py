"""Start-up

Whole processes, without the report; the quickest of three counts. The first compilation is that of a copy
of the package in whose folders nothing can be cached, with an empty home folder. It is the time by which
the first run exceeds the second.
"""

import os
import shutil
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import navfusion
from benchmarks.bench import NAVFUSION, Bench, race
from benchmarks.rows import Claim, Figure, Row

_A_MINUTE = {"duration_s": 60, "drive": {}, "street": {}, "imu": {}, "odometer": {}, "camera": {}}
_ANNOUNCEMENT = "Compiling"


def rows(bench: Bench) -> Iterator[Row]:
    (cost,) = race([*NAVFUSION, "--help"])
    yield Row("`navfusion --help`", Figure("time", cost.wall_s, "s", at_most=0.4, decimals=2), data="real")

    minute = navfusion.simulate(_A_MINUTE, bench.scratch / "a-minute")
    loose, tight, everything = race(
        bench.run_command("kitti-0027", "camera=null"),
        bench.run_command(minute, "camera=null", "odometer=null"),
        bench.run_command(minute),
    )
    title = "`kitti-0027`, 53 s: fixes and IMU"
    yield Row(title, Figure("time", loose.wall_s, "s", at_most=1.5, decimals=2), data="real")
    title = "a minute of tight PPP with an IMU"
    yield Row(title, Figure("time", tight.wall_s, "s", at_most=1.5, decimals=2), data="simulated")
    title = "the same with an odometer and feature tracks"
    yield Row(title, Figure("time", everything.wall_s, "s", decimals=2), data="simulated")
    yield _first_compilation(bench, minute)


def _first_compilation(bench: Bench, run_file: Path) -> Row:
    site = bench.scratch / "site"
    _read_only_copy(site)
    own = {"HOME": site, "XDG_CACHE_HOME": site / "cache", "PYTHONPATH": site, "NUMBA_CACHE_DIR": ""}
    environment = os.environ | {name: str(value) for name, value in own.items()}

    def run() -> tuple[float, bool]:
        start_s = time.perf_counter()
        done = subprocess.run(
            bench.run_command(run_file), cwd=site, env=environment, capture_output=True, text=True, check=True
        )
        return time.perf_counter() - start_s, _ANNOUNCEMENT in done.stderr

    (first_s, announced), (second_s, compiled_again) = run(), run()
    return Row(
        "the first compilation, for that log with every sensor",
        Figure("time", first_s - second_s, "s", at_most=60, decimals=0),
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
