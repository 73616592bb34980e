"""Findings held against the settings: a refusal for what would ruin a run, a warning for the rest."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from navfusion.engine.checks.clocks import time_cure
from navfusion.engine.checks.findings import (
    ImuFindings,
    OdometerFindings,
    examine_camera,
    examine_imu,
    examine_odometer,
)
from navfusion.engine.checks.ground_track import ground_track
from navfusion.engine.config import ImuConfig, OdometerConfig, RunConfig, TimeConfig
from navfusion.gnss.epochs import GnssLog
from navfusion.records.camera import CameraLog
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuLog, OdometerLog
from navfusion.records.trajectory import Trajectory

LEAST_EXPLAINED = 0.1

_NOTABLE_OFFSET_S, _RUINOUS_OFFSET_S = 0.5, 2.0  # the filter finds a smaller one by itself
_NOTABLE_SKEW_RAD, _WRONG_AXIS_RAD = math.radians(20), math.radians(50)


class _Fault(NamedTuple):
    problem: str
    cure: str
    is_ruinous: bool = True


def check_sensors(
    config: RunConfig,
    gnss: Trajectory | GnssLog,
    imu: ImuLog,
    odometer: OdometerLog | None,
    camera: CameraLog | None,
    notes: Notes,
) -> None:
    """One refusal names every ruinous fault, so that the user mends them all at once."""
    assert config.imu is not None
    track, week_ns = ground_track(gnss), int(gnss.time_ns[0])
    found = examine_imu(config.imu, imu, track, config.motion == "road")
    faults = list(_imu_faults(config.imu, found, config.motion == "road", week_ns))
    if found.explained is None and config.motion != "static":
        notes.count("checks", "not tested, for lack of manoeuvres: gyro unit, forward axis, time offset")
    if camera and config.camera and not faults:
        delay = examine_camera(camera, imu, track)
        if delay and delay.refutes_stamps:
            faults += _offset_faults("camera", config.camera.time, delay.offset_s, week_ns)
    if odometer and config.odometer and (wheels := examine_odometer(config.odometer, odometer, track)):
        faults += _odometer_faults(config.odometer, wheels, week_ns)
    if any(fault.is_ruinous for fault in faults):
        raise InputError("; ".join(fault.problem for fault in faults), " ".join(f.cure for f in faults))
    for fault in faults:
        notes.warn(f"{fault.problem[0].upper()}{fault.problem[1:]}. {fault.cure}")


def _imu_faults(config: ImuConfig, found: ImuFindings, on_road: bool, near_ns: int) -> Iterator[_Fault]:
    if found.accel_unit != config.accel_unit and math.isfinite(found.gravity_mps2):
        yield _Fault(
            f"read in {config.accel_unit}, the accelerometers give a gravity of {found.gravity_mps2:.3g} m/s²",
            f"Set imu.accel_unit to {found.accel_unit}."
            if found.accel_unit
            else "No imu.accel_unit fits: the file must hold specific force, with gravity left in.",
        )
    if found.explained is not None and found.explained < LEAST_EXPLAINED:
        yield _Fault(
            f"the IMU explains only {found.explained:.0%} of the manoeuvres that GNSS shows, under any unit",
            "Check imu.time, that both are of one drive, and that gyros and accelerometers share their axes.",
            is_ruinous=False,
        )
    if found.gyro_unit not in (None, config.gyro_unit):
        problem = f"read in {config.gyro_unit}, the gyros do not turn as GNSS does"
        yield _Fault(problem, f"Set imu.gyro_unit to {found.gyro_unit}.")
    if not found.is_right_handed:
        yield _Fault(
            "the IMU turns left where GNSS turns right, so its columns form no right-handed set",
            "Find the column with the wrong sign, and put a minus before it under imu.columns: {gz: -gz}.",
        )
    elif found.down_b is not None:
        yield from _axis_faults(config, found, on_road)
    if found.offset_s is not None and (found.explained or 0) >= LEAST_EXPLAINED:
        yield from _offset_faults("imu", config.time, found.offset_s, near_ns)


def _axis_faults(config: ImuConfig, found: ImuFindings, on_road: bool) -> Iterator[_Fault]:
    """Off the road any mounting works, but attitude and lever arm would not mean what the user thinks."""
    assert found.down_b is not None
    cosines = {"down": found.down_b[2]} | ({} if found.forward_b is None else {"forward": found.forward_b[0]})
    name = min(cosines, key=cosines.__getitem__)
    angle_rad = float(np.arccos(np.clip(cosines[name], -1, 1)))
    problem = f"with imu.axes {config.axes}, the IMU's {name} is {math.degrees(angle_rad):.0f}° off the true {name}"
    if angle_rad > _WRONG_AXIS_RAD and (axes := found.axes(config.axes)) != config.axes.strip().upper():
        doubt = ", if x and y then point as those letters say" if found.forward_b is None else ""
        yield _Fault(problem, f"Set imu.axes to {axes}{doubt}.", is_ruinous=on_road)
    elif angle_rad > _NOTABLE_SKEW_RAD and on_road:
        yield _Fault(problem, "If the result is poor, set motion to free.", is_ruinous=False)


def _odometer_faults(config: OdometerConfig, found: OdometerFindings, near_ns: int) -> Iterator[_Fault]:
    if found.unit != config.unit:
        yield _Fault(
            f"read in {config.unit}, the odometer gives {found.ratio:.3g} times the speed of GNSS",
            f"Set odometer.unit to {found.unit}." if found.unit else "No odometer.unit fits: check its file.",
            is_ruinous=found.unit is not None,
        )
    if found.delay.refutes_stamps:
        yield from _offset_faults("odometer", config.time, found.delay.offset_s, near_ns)


def _offset_faults(section: str, time: TimeConfig, offset_s: float, near_ns: int) -> Iterator[_Fault]:
    if abs(offset_s) > _NOTABLE_OFFSET_S:
        name = section.replace("imu", "IMU")
        yield _Fault(
            f"by its motion, the {name}'s stamps are {abs(offset_s):.2f} s too {'early' if offset_s > 0 else 'late'}",
            time_cure(section, time, offset_s, near_ns),
            is_ruinous=abs(offset_s) > _RUINOUS_OFFSET_S,
        )
