"""What the navigation errors gain in a step: the IMU's white noise, its vibration, and holes in its log."""

import numpy as np

from navfusion._numeric import Floats, Ints, inner
from navfusion.geodesy.vectors import dot
from navfusion.inertial.mechanization import ATTITUDE, NAVIGATION, VELOCITY

# Vibration too fast for the samples folds into them as white noise. These shares of the power of their second
# differences count as such: of an axis's own, and of all three together.
_OWN_SHARE, _COMMON_SHARE = 0.12, 0.01
_HOLE_S = 0.06
# How far off the last sample before a hole may be, and how fast that grows: force (m/s²), then rate (rad/s).
_HELD_SD, _HELD_GROWTH = (0.3, 0.02), (1.0, 0.1)


@inner
def sensor_variance(
    time_ns: Ints, gyro_b: Floats, accel_b: Floats, start_ns: int, end_ns: int, density: Floats
) -> Floats:
    """Variance (2, 3) gained along the body's axes by velocity and attitude. `density` (2,) is its floor."""
    variance = np.zeros((2, 3))
    first = np.searchsorted(time_ns, start_ns, side="right") - 1
    last = np.searchsorted(time_ns, end_ns, side="right") - 1
    for k, samples in enumerate((accel_b, gyro_b)):
        unseen = _unseen(k, 1e-9 * (end_ns - time_ns[last]))
        if last == first:
            unseen -= _unseen(k, 1e-9 * (start_ns - time_ns[first]))
        for row in range(first + 1, last + 1):
            interval_s = 1e-9 * (time_ns[row] - time_ns[row - 1])
            unseen += _unseen(k, interval_s) / 4  # both ends of a hole tell more than one
            for i in range(3):
                bend = samples[row, i] - 2 * samples[row - 1, i] + samples[max(row - 2, 0), i]
                variance[k, i] += (bend * min(interval_s, _HOLE_S)) ** 2
        common = _COMMON_SHARE * (variance[k, 0] + variance[k, 1] + variance[k, 2])
        floor = density[k] * 1e-9 * (end_ns - start_ns)
        for i in range(3):
            variance[k, i] = max(floor, _OWN_SHARE * variance[k, i] + common) + unseen
    return variance


@inner
def _unseen(sensor: int, held_s: float) -> float:
    beyond_s = max(held_s - _HOLE_S, 0.0) if held_s > 2 * _HOLE_S else 0.0
    return (_HELD_SD[sensor] * beyond_s) ** 2 + (_HELD_GROWTH[sensor] * beyond_s**2 / 2) ** 2


@inner
def process_noise(
    phi: Floats, rot_eb: Floats, position_e: Floats, variance_b: Floats, level: float, vertical: float
) -> Floats:
    """Q (9, 9), with the vertical velocity's variance widened by one factor and all else by another."""
    half, radius2 = np.zeros((NAVIGATION, NAVIGATION)), dot(position_e, position_e)
    for i in range(3):
        for j in range(3):
            for axis in range(3):
                share = level * rot_eb[i, axis] * rot_eb[j, axis] / 2
                half[VELOCITY + i, VELOCITY + j] += share * variance_b[0, axis]
                half[ATTITUDE + i, ATTITUDE + j] += share * variance_b[1, axis]
            upward = position_e[i] * position_e[j] / radius2
            half[VELOCITY + i, VELOCITY + j] += max(vertical - level, 0.0) * upward * variance_b[0, 2] / 2
    # The trapezoid rule: half of the noise comes before the step, half after.
    carried = phi[:, :NAVIGATION].copy()
    noise = np.dot(np.dot(carried, half), carried.T)
    for i in range(NAVIGATION):
        for j in range(NAVIGATION):
            noise[i, j] += half[i, j]
    return noise
