"""Sensors of any rate on one grid of times."""

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.checks.ground_track import LONGEST_STEP_S, MOVING_MPS, GroundTrack
from navfusion.geodesy.time import SECOND_NS, to_ns
from navfusion.inertial.agreement import STEP_S
from navfusion.inertial.delay import resampled
from navfusion.records.sensors import ImuLog

_EXCERPT_NS = 900 * SECOND_NS
_MARGIN_NS = 120 * SECOND_NS  # the largest offset that is sure to be found
_STRAY_EPOCHS = 20  # at which noise may pass for motion


def excerpt_ns(sensor_ns: Ints, track: GroundTrack) -> Ints:
    """An excerpt from where the platform first moves, so that a long log costs no more than a short one."""
    first_ns, last_ns = sensor_ns[0] - _MARGIN_NS, sensor_ns[-1] + _MARGIN_NS
    near_ns = track.time_ns[(track.time_ns >= first_ns) & (track.time_ns <= last_ns)]
    speed_mps = np.linalg.norm(track.velocity_n[np.searchsorted(track.time_ns, near_ns)], axis=1)
    moving_ns = near_ns[speed_mps > MOVING_MPS]
    start_ns = moving_ns[min(len(moving_ns) - 1, _STRAY_EPOCHS)] if len(moving_ns) else sensor_ns[0]
    ends_ns = np.concatenate([sensor_ns[[0, -1]], near_ns[:1], near_ns[-1:]])
    first_ns, last_ns = max(start_ns - _MARGIN_NS, ends_ns.min()), min(start_ns + _EXCERPT_NS, ends_ns.max())
    return np.arange(first_ns, last_ns + 1, to_ns(STEP_S))


def on_grid(grid_ns: Ints, time_ns: Ints, values: Floats) -> Floats:
    at_s, seconds = ((times - grid_ns[0]) / SECOND_NS for times in (grid_ns, time_ns))
    return resampled(at_s, seconds, values, LONGEST_STEP_S)


def imu_means(imu: ImuLog, grid_ns: Ints) -> Floats:
    """Rates and forces (n, 6) over the step before each time."""
    first, stop = np.searchsorted(imu.time_ns, grid_ns[[0, -1]])
    imu = imu.take(slice(max(first - 1, 0), stop + 1))
    steps_s = np.diff(imu.time_ns, prepend=imu.time_ns[:1]) / SECOND_NS
    sums = np.cumsum(np.hstack([imu.gyro_b_radps, imu.accel_b_mps2]) * steps_s[:, None], axis=0)
    return np.diff(on_grid(grid_ns, imu.time_ns, sums), axis=0, prepend=np.nan) / STEP_S
