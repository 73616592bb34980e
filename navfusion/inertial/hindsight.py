"""Where the IMU was a moment ago, for a sensor whose clock is not quite the IMU's."""

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.geodesy.constants import EARTH_RATE_RADPS
from navfusion.geodesy.gravity import gravity_e
from navfusion.geodesy.rotations import rot_from_vector, skew
from navfusion.geodesy.vectors import product, rotate
from navfusion.inertial.ins import Ins
from navfusion.inertial.mechanization import (
    ACCEL_BIAS,
    ACCEL_SCALE,
    ATTITUDE,
    GYRO_BIAS,
    GYRO_SCALE,
    POSITION,
    VELOCITY,
)
from navfusion.records.motion import PastPose

_RATE_SPAN_NS = 10_000_000  # the turn rate is a mean over this much to either side, which calms vibration


def pose_ago(ins: Ins, ago_s: float) -> PastPose:
    """Integrate backwards over a fraction of a second, in which the IMU's noise does not matter.

    The future is not known, so a negative time is only extrapolated.
    """
    body, imu = ins.body(), ins.imu
    log = (imu.time_ns, imu.gyro_b_radps, imu.accel_b_mps2)
    then_ns = ins.time_ns - round(1e9 * ago_s)
    found = _rewind(ins.filter.values[ins.slots], body.rot_eb, *log, ins.time_ns, then_ns)
    return PastPose(*found, ins.slots[: found[-1].shape[1]])


@kernel
def _rewind(
    state: Floats, rot_eb: Floats, time_ns: Ints, gyro_b: Floats, accel_b: Floats, now_ns: int, then_ns: int
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    position_e, velocity_e = state[POSITION : POSITION + 3].copy(), state[VELOCITY : VELOCITY + 3].copy()
    gravity, ago_s = gravity_e(position_e), 1e-9 * (now_ns - then_ns)
    half_angle, force_b, pushed_e = np.empty(3), np.empty(3), np.empty(3)
    jacobian = np.zeros((6, GYRO_SCALE + 3))
    sample = last = np.searchsorted(time_ns, now_ns, side="right") - 1  # the INS holds it until the next
    while now_ns != then_ns:
        step_ns = now_ns - (max(time_ns[sample - 1], then_ns) if sample > 0 else then_ns)
        step_s = 1e-9 * step_ns
        for i in range(3):
            rate = (gyro_b[sample, i] - state[GYRO_BIAS + i]) / (1 + state[GYRO_SCALE + i])
            half_angle[i] = -(rate - EARTH_RATE_RADPS * rot_eb[2, i]) * step_s / 2
            force_b[i] = (accel_b[sample, i] - state[ACCEL_BIAS + i]) / (1 + state[ACCEL_SCALE + i])
            for k in range(3):
                jacobian[3 + k, GYRO_BIAS + i] += rot_eb[k, i] * step_s
                jacobian[3 + k, GYRO_SCALE + i] += rot_eb[k, i] * rate * step_s
        half_turn = rot_from_vector(half_angle)
        middle_eb = product(rot_eb, half_turn)
        force_e, rot_eb = rotate(middle_eb, force_b), product(middle_eb, half_turn)
        for i in range(3):
            change = (force_e[i] + gravity[i]) * step_s
            position_e[i] -= (velocity_e[i] - change / 2) * step_s
            velocity_e[i] -= change
        now_ns, sample = now_ns - step_ns, sample - 1

    rate_b = np.zeros(3)
    first = min(np.searchsorted(time_ns, then_ns - _RATE_SPAN_NS), last)
    last = min(np.searchsorted(time_ns, then_ns + _RATE_SPAN_NS), last)
    for i in range(3):
        for k in range(first, last + 1):
            rate_b[i] += (gyro_b[k, i] - state[GYRO_BIAS + i]) / (last + 1 - first)
        pushed_e[i] = position_e[i] - state[i] + (state[VELOCITY + i] - gravity[i] * ago_s / 2) * ago_s
    by_attitude = skew(pushed_e)
    for i in range(3):
        jacobian[i, POSITION + i], jacobian[i, VELOCITY + i], jacobian[3 + i, ATTITUDE + i] = 1.0, -ago_s, 1.0
        for j in range(3):
            jacobian[i, ATTITUDE + j] = -by_attitude[i, j]
    return rot_eb, position_e, velocity_e, rotate(rot_eb, rate_b), jacobian
