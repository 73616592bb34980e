"""From a folder to a result

Each log's files lie in a folder without their run file. `navfusion init` writes one, and `navfusion run`
takes it unedited, with only the benchmark's outages and the station's known position added. The ratio is to
the same figure with the log's own run file.
"""

import json
from collections.abc import Iterator
from pathlib import Path

import navfusion
from benchmarks.bench import Bench
from benchmarks.rows import Claim, Figure, Row

_WITHIN = 1.2
_FAULTS = ("gyro_unit", "accel_unit", "axes", "18 s early", "18 s late")
_OTHER = {"rad/s": "deg/s", "deg/s": "rad/s", "g": "m/s^2", "m/s^2": "g"}


def rows(bench: Bench) -> Iterator[Row]:
    yield _station(bench, "esbc")
    for log in ("boulder-drive", "tokyo-2021", "kitti-0039"):
        yield _drive(bench, log)
    yield from _checks(bench)


def _station(bench: Bench, log: str) -> Row:
    given = bench.config(log)
    assert given.reference is not None and given.reference.position_ecef_m is not None
    run_file = _initialised(bench, log, *given.gnss.antennas)
    ours = bench.errors(run_file, f"reference.position_ecef_m={list(given.reference.position_ecef_m)}")
    theirs = bench.errors(log)
    return Row(
        f"`{log}` with its antenna file, last epoch",
        *_beside("H", 100 * ours["last_horizontal_m"], 100 * theirs["last_horizontal_m"], "cm"),
        *_beside("V", 100 * ours["last_vertical_m"], 100 * theirs["last_vertical_m"], "cm"),
        data="real",
    )


def _drive(bench: Bench, log: str) -> Row:
    outages = json.dumps([outage.model_dump(exclude_unset=True) for outage in bench.config(log).outages])
    ours, theirs = bench.errors(_initialised(bench, log), f"outages={outages}"), bench.errors(log)
    errors_m = (each["outages"]["error_m"] for each in (ours, theirs))
    return Row(f"`{log}`", *_beside("outage error", *errors_m, "m"), data="real")


def _beside(name: str, ours: float, theirs: float, unit: str) -> tuple[Figure, Figure]:
    return Figure(name, ours, unit), Figure(f"{name} ratio", ours / theirs, at_most=_WITHIN, decimals=2)


def _initialised(bench: Bench, log: str, *more: Path) -> Path:
    folder = bench.scratch / f"new-{log}"
    folder.mkdir()
    for path in (*bench.run_file(log).parent.iterdir(), *more):
        if not path.match("run*.yaml"):
            (folder / path.name).symlink_to(path)
    return navfusion.init(folder).run_file


def _checks(bench: Bench) -> Iterator[Row]:
    run_files = sorted(bench.data.glob("*/run*.yaml"))
    refused = [path for path in run_files if navfusion.check(path).refusal]
    yield Row(
        f"`check` on all {len(run_files)} run files", Claim("none is refused", not refused), data="real"
    )
    with_imu = [path for path in run_files if bench.config(path).imu]
    named = [_is_named(bench, path, fault) for path in with_imu for fault in _FAULTS]
    yield Row(
        f"`check` on the {len(with_imu)} logs with an IMU: the other unit of either triad, "
        "upside-down axes, stamps 18 s early or late",
        Figure(f"of {len(named)}, named with their key", sum(named), at_least=len(named), decimals=0),
        data="real",
    )


def _is_named(bench: Bench, run_file: Path, fault: str) -> bool:
    imu = bench.config(run_file).imu
    assert imu is not None
    key, value = {
        "gyro_unit": ("gyro_unit", _OTHER[imu.gyro_unit]),
        "accel_unit": ("accel_unit", _OTHER[imu.accel_unit]),
        "axes": ("axes", imu.axes.translate(str.maketrans("RLDU", "LRUD"))),
        "18 s early": ("time.offset_s", imu.time.offset_s - 18),
        "18 s late": ("time.offset_s", imu.time.offset_s + 18),
    }[fault]
    checked = navfusion.check(run_file, overrides=[f"imu.{key}={value}", "camera=null", "reference=null"])
    return any(
        f"Set imu.{key.split('.')[0]}" in (told or "") for told in (checked.refusal, *checked.warnings)
    )
