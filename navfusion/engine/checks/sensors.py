"""Findings held against the settings: a refusal for what would ruin a run, a warning for the rest."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Ints
from navfusion.engine.checks.clocks import time_cure
from navfusion.engine.checks.findings import (
    ImuFindings,
    OdometerFindings,
    examine_imu,
    examine_odometer,
)
from navfusion.engine.checks.ground_track import FAR_M, extent_m, ground_track, has_moved
from navfusion.engine.checks.panning import examine_camera
from navfusion.engine.config import ImuConfig, OdometerConfig, RunConfig, TimeConfig
from navfusion.engine.navigator import Rig
from navfusion.geodesy.constants import EARTH_RATE_RADPS
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.epochs import GnssLog
from navfusion.inertial.noise import ImuNoise
from navfusion.records.camera import CameraLog
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuLog, OdometerLog
from navfusion.records.trajectory import Trajectory

_NOTABLE_OFFSET_S, _RUINOUS_OFFSET_S = 0.5, 2.0
_SIGMAS = 5
_WRONG_AXIS_RAD = math.radians(50)


class _Fault(NamedTuple):
    problem: str
    cure: str
    is_ruinous: bool = True


class SensorChecks:
    """The sensors held against the motion that GNSS shows."""

    def __init__(self, config: RunConfig, gnss: Trajectory | GnssLog, notes: Notes) -> None:
        self._config, self._gnss, self._notes = config, gnss, notes
        self._near_ns = int(gnss.time_ns[0])
        self._track = None if config.imu is None else ground_track(gnss)

    def test_rig(self, rig: Rig | None, odometer: OdometerLog | None) -> None:
        config, track = self._config, self._track
        faults = list(_station_faults(self._gnss)) if config.motion == "static" else []
        if rig and config.imu and track is not None:
            found = examine_imu(config.imu, rig.imu, track, config.motion == "road")
            faults += _imu_faults(config.imu, found, config.motion == "road", self._near_ns)
            faults = faults or list(_grade_faults(rig.noise, found))
            if found.explained is None and config.motion != "static":
                self._notes.count("checks", "not tested, for lack of manoeuvres: the IMU's axes and clock")
                faults += _overlap_faults(rig.imu.time_ns, self._gnss.time_ns)
            wheels = odometer and config.odometer and examine_odometer(config.odometer, odometer, track)
            if wheels and config.odometer:
                faults += _odometer_faults(config.odometer, wheels, self._near_ns)
        self._judge(faults)

    def test_camera(self, camera: CameraLog, imu: ImuLog) -> None:
        """Against the IMU, which must have passed."""
        config = self._config
        assert config.camera is not None and config.imu is not None and self._track is not None
        found = examine_camera(camera, imu, config.imu.axes, self._track)
        if found.is_inverted:
            problem = "the images turn as the inverse of the camera's transform would have them"
            cure = "In camera.calibration, rename T_cam_imu to T_imu_cam, or the other way round."
            self._judge([_Fault(problem, cure, is_ruinous=False)])
        elif found.delay.refutes_stamps:
            self._judge([*_offset_faults("camera", config.camera.time, found.delay.offset_s, self._near_ns)])

    def _judge(self, faults: Sequence[_Fault]) -> None:
        """One refusal names every fault, so that the user mends them all at once."""
        if self._config.checks == "refuse" and any(fault.is_ruinous for fault in faults):
            raise InputError("; ".join(f.problem for f in faults), " ".join(f.cure for f in faults))
        for fault in faults:
            self._notes.warn(f"{fault.problem[0].upper()}{fault.problem[1:]}. {fault.cure}")


def _station_faults(gnss: Trajectory | GnssLog) -> Iterator[_Fault]:
    if has_moved(gnss):
        problem = f"motion is static, but GNSS shows the antenna moving by {extent_m(gnss):.0f} m"
        yield _Fault(problem, "Set motion to road or free.", is_ruinous=extent_m(gnss) > FAR_M)


def _overlap_faults(imu_ns: Ints, gnss_ns: Ints) -> Iterator[_Fault]:
    shared_ns = min(imu_ns[-1], gnss_ns[-1]) - max(imu_ns[0], gnss_ns[0])
    if shared_ns < min(imu_ns[-1] - imu_ns[0], gnss_ns[-1] - gnss_ns[0]) / 2:
        problem = f"the IMU starts {(imu_ns[0] - gnss_ns[0]) / SECOND_NS:+.1f} s from GNSS, and they share"
        yield _Fault(f"{problem} only {shared_ns / SECOND_NS:.0f} s", "Check imu.time.", is_ruinous=False)


def _imu_faults(config: ImuConfig, found: ImuFindings, on_road: bool, near_ns: int) -> Iterator[_Fault]:
    if found.accel_unit != config.accel_unit and math.isfinite(gravity_mps2 := found.gravity_mps2):
        yield _Fault(
            f"read in {config.accel_unit}, the accelerometers give a gravity of {gravity_mps2:.3g} m/s²",
            f"Set imu.accel_unit to {found.accel_unit}."
            if found.accel_unit
            else "No imu.accel_unit fits: the file must hold specific force, with gravity left in.",
        )
    if found.explained is not None and not found.agrees:
        yield _Fault(
            f"the IMU explains only {found.explained:.0%} of the manoeuvres that GNSS shows, under any unit",
            "Unless GNSS is poor there, check imu.time, and that gyros and accelerometers share their axes.",
            is_ruinous=False,
        )
    if found.gyro_unit not in (None, config.gyro_unit):
        problem = f"read in {config.gyro_unit}, the gyros do not turn as GNSS does"
        yield _Fault(problem, f"Set imu.gyro_unit to {found.gyro_unit}.")
    elif found.unfit_turn_ratio is not None:
        problem = f"in bends the gyros turn {found.unfit_turn_ratio:.3g} times as far as the course"
        yield _Fault(problem, "Check imu.gyro_unit, or set motion to free.", is_ruinous=False)
    if not found.is_right_handed:
        yield _Fault(
            "the IMU turns left where GNSS turns right, so its columns fit no imu.axes",
            "Find the columns with the wrong sign, and give them a minus, as in imu.columns: {gz: -gz}.",
        )
    elif found.down_b is not None:
        yield from _axis_faults(config, found, on_road)
    if found.offset_s is not None and found.agrees:
        yield from _offset_faults("imu", config.time, found.offset_s, near_ns)


def _grade_faults(noise: ImuNoise, found: ImuFindings) -> Iterator[_Fault]:
    allowed_radps = EARTH_RATE_RADPS + _SIGMAS * noise.gyro_turn_on_radps
    if (rate_radps := found.resting_rate_radps or 0.0) > allowed_radps:
        yield _Fault(
            f"at rest a gyro shows {math.degrees(rate_radps) * 3600:.0f}°/h, where its settings expect a "
            f"bias of {noise.gyro_turn_on_deg_h:.3g}°/h",
            "Lower imu.grade, or check imu.gyro_unit.",
            is_ruinous=False,
        )


def _axis_faults(config: ImuConfig, found: ImuFindings, on_road: bool) -> Iterator[_Fault]:
    """Off the road any mounting works, but attitude and lever arm would not mean what the user thinks."""
    assert found.down_b is not None
    cosines = {"down": found.down_b[2]} | ({} if found.forward_b is None else {"forward": found.forward_b[0]})
    name = min(cosines, key=cosines.__getitem__)
    angle_rad = float(np.arccos(np.clip(cosines[name], -1, 1)))
    if angle_rad > _WRONG_AXIS_RAD and (axes := found.axes(config.axes)) != config.axes.strip().upper():
        reverses = found.may_reverse and name == "forward" and angle_rad > math.pi - _WRONG_AXIS_RAD
        doubt = ", if x and y then point as those letters say" if found.forward_b is None else ""
        yield _Fault(
            f"with imu.axes {config.axes}, the IMU's {name} is {math.degrees(angle_rad):.0f}° off",
            f"Set imu.axes to {axes}{', unless the vehicle was reversing' if reverses else doubt}.",
            is_ruinous=on_road and not reverses,
        )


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
    """The filter finds a small offset by itself."""
    if abs(offset_s) > _NOTABLE_OFFSET_S:
        name, way = section.replace("imu", "IMU"), "early" if offset_s > 0 else "late"
        yield _Fault(
            f"by its motion, the {name}'s stamps are {abs(offset_s):.2f} s too {way}",
            time_cure(section, time, offset_s, near_ns),
            is_ruinous=abs(offset_s) > _RUINOUS_OFFSET_S,
        )
