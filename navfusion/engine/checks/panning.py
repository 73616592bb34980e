"""The drift of a camera's features, held against the turn that the gyros feel."""

from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.checks.grid import excerpt_ns, imu_means, on_grid
from navfusion.engine.checks.ground_track import GroundTrack
from navfusion.formats.imu import rot_body_from_file
from navfusion.geodesy.time import SECOND_NS, to_ns
from navfusion.inertial.agreement import STEP_S
from navfusion.inertial.delay import Delay, find_delay
from navfusion.records.camera import CameraLog
from navfusion.records.sensors import ImuLog
from navfusion.records.spill import release

_PAIR_EVERY_NS = SECOND_NS // 2
_MUCH_BETTER = 3.0
_FINE_OFFSETS_S = np.arange(-0.5, 0.501, 0.005)
_FEWEST_PAIRS, _MOST_PAIRS = 50, 1500
_CONVINCING_CORRELATION = 0.5


class CameraFindings(NamedTuple):
    delay: Delay  # against the IMU, good to a tenth of a second
    is_inverted: bool  # the inverse of its mounting fits much better


def examine_camera(camera: CameraLog, imu: ImuLog, imu_axes: str, track: GroundTrack) -> CameraFindings:
    """By the turn about the image's vertical."""
    grid_ns, frames_ns = excerpt_ns(imu.time_ns, track), _frames_ns(camera)
    pairs = np.flatnonzero((frames_ns[:-1] >= grid_ns[0]) & (frames_ns[1:] <= grid_ns[-1]))
    pairs = pairs[np.diff(frames_ns[pairs] // _PAIR_EVERY_NS, prepend=0) != 0]
    middle_ns = frames_ns[pairs] + np.diff(frames_ns)[pairs] // 2
    seen = on_grid(grid_ns, middle_ns, _rates_radps(camera, pairs)[:, 1])
    gyro_b = imu_means(imu, grid_ns + to_ns(STEP_S / 2))[:, :3]
    rot_bc, rot_bf = camera.calibration.rot_bc, rot_body_from_file(imu_axes)
    felt, felt_inverse = (gyro_b @ rot[:, 1] for rot in (rot_bc, rot_bf @ rot_bc.T @ rot_bf))
    known = np.isfinite(seen + felt)
    still, given, inverse = (np.sum((seen - turn)[known] ** 2) for turn in (0, felt, felt_inverse))
    return CameraFindings(find_delay(felt, seen, STEP_S), bool(_MUCH_BETTER * inverse < min(still, given)))


def fine_offset_s(camera: CameraLog, imu: ImuLog, rough_s: float) -> float | None:
    """What to add to the camera's stamps, by the shaking from frame to frame, which travel does not blur."""
    frames_ns = _frames_ns(camera)[: _MOST_PAIRS + 1]
    if len(frames_ns) <= _FEWEST_PAIRS:
        return None
    seen = np.nan_to_num(np.diff(_rates_radps(camera, np.arange(len(frames_ns) - 1)), axis=0))
    imu_s, frames_s = ((time_ns - frames_ns[0]) / SECOND_NS for time_ns in (imu.time_ns, frames_ns))
    turns_c = imu.gyro_b_radps @ camera.calibration.rot_bc[:, :2] * np.diff(imu_s, prepend=imu_s[0])[:, None]
    at_s = frames_s + rough_s + _FINE_OFFSETS_S[:, None]
    angles = np.stack([np.interp(at_s, imu_s, angle) for angle in turns_c.cumsum(axis=0).T], axis=-1)
    felt = np.diff(np.diff(angles, axis=1) / np.diff(frames_s)[:, None], axis=1)
    sizes = np.linalg.norm(felt, axis=(1, 2)) * np.linalg.norm(seen)
    correlation = np.sum(felt * seen, axis=(1, 2)) / np.maximum(sizes, 1e-12)
    best = correlation.argmax()
    return rough_s + float(_FINE_OFFSETS_S[best]) if correlation[best] > _CONVINCING_CORRELATION else None


def _frames_ns(camera: CameraLog) -> Ints:
    return camera.tracks.frame_times_ns() + to_ns(camera.calibration.time_shift_s)


def _rates_radps(camera: CameraLog, pairs: Ints) -> Floats:
    """The turn (n, 2) about the camera's right and down, between each of these frames and the next."""
    tracks, bounds = camera.tracks, camera.tracks.frame_bounds()
    drift_px = np.full((len(pairs), 2), np.nan)
    for row, (first, second, end) in enumerate(bounds[pairs[:, None] + np.arange(3)].tolist()):
        features = tracks.feature[first:second], tracks.feature[second:end]
        _, before, after = np.intersect1d(*features, return_indices=True)
        if len(before):
            drift_px[row] = np.median(tracks.pixel[second + after] - tracks.pixel[first + before], axis=0)
        release(tracks)
    right, down = (drift_px / camera.calibration.lens.focal_px).T
    return np.column_stack([down, -right]) * SECOND_NS / np.diff(_frames_ns(camera))[pairs, None]
