"""The sections of IMU, odometer and camera, from how each agrees with the motion that GNSS shows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from navfusion._numeric import Ints
from navfusion.engine import sources
from navfusion.engine.checks.clocks import distant_settings, require_overlap, time_settings
from navfusion.engine.checks.findings import ImuFindings, examine_imu, examine_odometer
from navfusion.engine.checks.ground_track import GroundTrack
from navfusion.engine.checks.panning import examine_camera, fine_offset_s
from navfusion.engine.checks.timeline import frame_times_ns
from navfusion.engine.config import CameraConfig, ImuConfig, OdometerConfig, TimeConfig
from navfusion.engine.inference.draft import Draft
from navfusion.engine.inference.folder import Inventory
from navfusion.engine.inference.gnss import add_holder
from navfusion.engine.inspection import filmed_turn
from navfusion.engine.loading import Progress
from navfusion.formats import kinds, registry
from navfusion.formats.format import Source
from navfusion.formats.imu import INCREMENTS
from navfusion.inertial.noise import PRESETS
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuLog

_UNTESTED = "GNSS shows too few manoeuvres to tell"
_LEAST_OFFSET_S = {"imu": 0.03, "odometer": 0.05, "camera": 0.015}  # that the motion can tell from none
_FASTEST_TURN_RADPS = 10.0


class Sensors:
    def __init__(self, draft: Draft, inventory: Inventory, gnss_ns: Ints, track: GroundTrack) -> None:
        self._draft, self._inventory, self._gnss_ns, self._track = draft, inventory, gnss_ns, track
        self._near_ns = int(gnss_ns[0])

    def add_imu(self, may_be_on_road: bool) -> ImuFindings:
        """Each pass reads the file with what the one before has found."""
        draft = self._draft
        add_holder(draft, "imu.file", self._inventory["imu.file"])
        draft.guess("gnss.lever_arm_m", [0, 0, 0], "measure from IMU to antenna: forward, right, down")
        self._bring_near("imu", lambda: self._imu()[1].time_ns)
        for _ in range(2):
            config, imu = self._imu()
            found = examine_imu(config, imu, self._track, may_be_on_road)
            self._add_units(config, imu, found)
            self._add_axes(config, found)
            self._add_offset("imu", found.offset_s if found.agrees else None)
        if (found.resting_rate_radps or 0) > PRESETS["industrial"].gyro_turn_on_radps:
            draft.guess("imu.grade", "consumer", "by the gyros' bias at rest")
        elif "imu.grade" not in draft.values:
            draft.guess("imu.grade", "industrial", "or consumer, tactical, navigation, or datasheet values")
        if noise_files := self._inventory.paths("imu.calibration"):
            draft.guess("imu.calibration", noise_files[0], "noise values, if they are of this IMU")
        return found

    def add_odometer(self) -> None:
        def config() -> OdometerConfig:
            return OdometerConfig(**self._draft.section("odometer"))

        add_holder(self._draft, "odometer.file", self._inventory["odometer.file"])
        self._bring_near("odometer", lambda: sources.read_odometer(config(), self._near_ns, Notes()).time_ns)
        found = examine_odometer(
            config(), sources.read_odometer(config(), self._near_ns, Notes()), self._track
        )
        if found and found.unit:
            self._draft.set("odometer.unit", found.unit, "by the speed of GNSS")
        else:
            self._draft.guess("odometer.unit", config().unit, "or km/h, mph: GNSS does not tell")
        self._add_offset("odometer", found.delay.offset_s if found and found.delay.is_clear else None)

    def add_camera(self, progress: Progress) -> None:
        """Given tracks come before images."""

        def config() -> CameraConfig:
            return CameraConfig(**self._draft.section("camera"))

        key = "camera.tracks" if self._inventory["camera.tracks"] else "camera.images"
        add_holder(self._draft, "camera.calibration", self._inventory["camera.calibration"])
        add_holder(self._draft, key, self._inventory[key])
        source = Source([config().calibration], topic=config().topic)
        if registry.read(kinds.CALIBRATION, source, Notes()).mounting is None:
            self._draft.guess("camera.T_cam_imu", None, "no file tells it: give it, or remove this section")
        self._bring_near("camera", lambda: frame_times_ns(config(), self._near_ns))
        imu_config, imu = self._imu()
        frames_ns = frame_times_ns(config(), self._near_ns)
        camera, imu = filmed_turn(config(), imu, imu_config.axes, frames_ns, Notes(), progress)
        delay = examine_camera(camera, imu, imu_config.axes, self._track).delay
        rough_s = delay.offset_s if delay.is_clear else None
        fine_s = fine_offset_s(camera, imu, rough_s or 0.0)
        if fine_s is None and rough_s is not None and not delay.refutes_stamps:
            fine_s = 0.0
        self._add_offset("camera", rough_s if fine_s is None else fine_s)

    def _imu(self) -> tuple[ImuConfig, ImuLog]:
        config = ImuConfig(**self._draft.section("imu"))
        return config, sources.read_imu(config, self._near_ns, Notes())

    def _add_units(self, config: ImuConfig, imu: ImuLog, found: ImuFindings) -> None:
        draft, accel_unit = self._draft, found.accel_unit or config.accel_unit
        if found.accel_unit:
            draft.set("imu.accel_unit", accel_unit, "by gravity")
        else:
            draft.guess("imu.accel_unit", accel_unit, "in no unit does the file show gravity")
        if found.gyro_unit:
            draft.set("imu.gyro_unit", found.gyro_unit, "by the turns that GNSS shows")
        elif "imu.gyro_unit" not in draft.values:
            in_degrees = (
                accel_unit == "g" or np.percentile(np.abs(imu.gyro_b_radps), 99) > _FASTEST_TURN_RADPS
            )
            unit = "rad" if accel_unit in INCREMENTS else "deg/s" if in_degrees else "rad/s"
            draft.guess("imu.gyro_unit", unit, _UNTESTED)

    def _add_axes(self, config: ImuConfig, found: ImuFindings) -> None:
        axes = config.axes if found.down_b is None else found.axes(config.axes)
        if not found.is_right_handed:
            self._draft.guess("imu.axes", axes, "no axes fit: find the columns that have the wrong sign")
        elif found.forward_b is None or found.may_reverse:
            self._draft.guess("imu.axes", axes, "where x, y and z point; only up and down are sure")
        else:
            self._draft.set("imu.axes", axes, "where x, y and z point, by gravity, braking and cornering")

    def _bring_near(self, section: str, times_ns: Callable[[], Ints]) -> None:
        """Raises if neither weeks nor a time zone bring it to GNSS."""
        time_ns = times_ns()
        if time_ns[0] > self._gnss_ns[-1] or time_ns[-1] < self._gnss_ns[0]:
            time = self._time(section)
            time |= distant_settings(TimeConfig(**time), time_ns, self._gnss_ns)
            self._draft.guess(f"{section}.time", time, "as stamped, it shares no time with GNSS")
            require_overlap(section, TimeConfig(**time), times_ns(), self._gnss_ns)

    def _add_offset(self, section: str, offset_s: float | None) -> None:
        key, time = f"{section}.time", self._time(section)
        if offset_s is None:
            self._draft.guess(key, time, "the motion does not tell whether this is its clock")
            return
        time |= time_settings(TimeConfig(**time), offset_s, self._near_ns, negligible_s=0.0)
        if abs(time["offset_s"]) < _LEAST_OFFSET_S[section]:
            del time["offset_s"]
        self._draft.set(key, time, "by the motion")

    def _time(self, section: str) -> dict[str, Any]:
        time = TimeConfig(**self._draft.values.get(f"{section}.time", {}))
        return time.model_dump(exclude_none=True, exclude=set() if time.offset_s else {"offset_s"})
