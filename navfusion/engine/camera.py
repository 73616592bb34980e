"""The camera as a source."""

from typing import Any

import numpy as np

from navfusion._numeric import Ints
from navfusion.engine.camera_log import load_camera
from navfusion.engine.config import CameraConfig
from navfusion.engine.navigator import Navigator, Sighting
from navfusion.engine.result import Exposures
from navfusion.engine.sensors import Surroundings
from navfusion.geodesy.time import to_ns
from navfusion.inertial.hindsight import pose_ago
from navfusion.inertial.ins import TIME_OFFSET_IN_RIG, Ins
from navfusion.records.calibration import Estimate
from navfusion.records.camera import CameraLog, CameraReport, Fate, Verdicts
from navfusion.records.history import History
from navfusion.records.spill import gathered, release
from navfusion.records.table import Shared
from navfusion.vision.mounting import Mounting
from navfusion.vision.msckf import Msckf
from navfusion.vision.window import Frame, frame_of

# A frame is used so long after its stamp that the IMU has passed its exposure, even if the stamp is early.
_WAIT_S = 0.12
_FRAMES_IN_MEMORY = 1000
_LEAST_USED_SHARE = 0.3


def load(section: CameraConfig, around: Surroundings) -> CameraLog:
    config, imu, near_ns, checks, notes, progress = around
    assert config.imu is not None
    log = load_camera(section, imu, config.imu.axes, near_ns, notes, progress)
    checks.test_camera(log, imu)
    return log


def source(section: CameraConfig, log: CameraLog) -> "CameraSource":
    return CameraSource(log, section)


class _Frames(Shared):
    def __init__(self, log: CameraLog) -> None:
        self.log, self._bounds = log, log.tracks.frame_bounds()
        self.due_ns = log.tracks.frame_times_ns() + to_ns(log.calibration.time_shift_s + _WAIT_S)

    def __getitem__(self, index: int) -> Frame:
        tracks, rows = self.log.tracks, slice(self._bounds[index], self._bounds[index + 1])
        if index % _FRAMES_IN_MEMORY == 0:
            release(tracks)
        time_ns, lens = int(tracks.time_ns[rows.start]), self.log.calibration.lens
        return frame_of(time_ns, tracks.feature[rows], tracks.pixel[rows], lens)


class CameraSource:
    def __init__(self, log: CameraLog, config: CameraConfig) -> None:
        self._frames = _Frames(log)
        self._reject_dynamic = config.reject_dynamic
        self._ins: Ins | None = None
        self._sighting: Sighting | None = None  # of GNSS, as of the last keyframe
        self._model: tuple[Mounting, Msckf] | None = None
        self._distrusted = 0  # tracks that went unused because most did not fit
        self._verdicts = History([Verdicts(*np.zeros((4, 0), np.int64))])

    @property
    def time_ns(self) -> Ints:
        return self._frames.due_ns

    def apply(self, index: int, navigator: Navigator) -> None:
        ins, notes = navigator.ins, navigator.notes
        if ins is not self._ins and self._model is not None:
            self._model[1].window.clear()  # its keyframes belong to an INS that is gone
        self._ins = ins
        if ins is None:
            notes.count("camera", "frames skipped: no INS")
            return
        mounting, msckf = self._model = self._model or self._start(navigator)
        frame = self._frames[index]
        if not msckf.wants(frame):
            notes.count("camera", "frames between keyframes")
            return
        camera = mounting.camera_on(pose_ago(ins, _WAIT_S - mounting.time_offset_s))
        sighted = navigator.sighting is not self._sighting
        self._sighting = navigator.sighting
        msckf.window.take_corrections(relative=not sighted)
        verdicts, still = msckf.take(frame, camera, ins.update_relative)
        self._verdicts.append(verdicts)
        self._verdicts.pack(Verdicts.joined)
        self._distrusted += 0 if msckf.noise.explains_tracks else len(verdicts)
        notes.count("camera", "keyframes")
        notes.count("camera", "keyframes at a standstill", still)
        notes.count("camera", "keyframes left out: the tracks do not fit", not msckf.noise.explains_tracks)

    def finish(self, navigator: Navigator) -> None:
        tally = np.sum([np.bincount(part.fate, minlength=len(Fate)) for part in self._verdicts], axis=0)
        for fate in Fate:
            kind = "tracks removed:" if fate >= Fate.MISFIT else "tracks"
            navigator.notes.count("camera", f"{kind} {fate.label}", tally[fate])
        judged = tally[Fate.USED :].sum() + self._distrusted
        if tally[Fate.USED] <= _LEAST_USED_SHARE * judged:
            navigator.notes.warn(
                f"The camera helped little: {tally[Fate.USED]} of {judged} tracks fit the IMU's motion. "
                "Check camera.time, the intrinsics, and that T_cam_imu takes the IMU file's axes to the "
                "camera's (its inverse is called T_imu_cam)."
            )

    def calibration(self, navigator: Navigator) -> dict[str, Estimate]:
        return self._model[0].estimates() | self._model[1].road.estimates() if self._model else {}

    def findings(self, navigator: Navigator) -> dict[str, Any]:
        report = CameraReport(self._frames.log, gathered(self._verdicts))
        if self._model is None:
            return {"camera": report}
        mounting, filter_ = self._model[0], navigator.filter
        offset_s = mounting.time_offset_s + filter_.values[filter_["rig"][TIME_OFFSET_IN_RIG]]
        exposed_ns = self.time_ns + to_ns(offset_s - _WAIT_S)
        return {"camera": report, "exposures": Exposures(exposed_ns, mounting.rot_bc, mounting.position_b_m)}

    def _start(self, navigator: Navigator) -> tuple[Mounting, Msckf]:
        mounting = Mounting(navigator.filter, self._frames.log.calibration)
        on_road = navigator.motion == "road"
        return mounting, Msckf(navigator.filter, mounting.lens_slots, self._reject_dynamic, on_road)
