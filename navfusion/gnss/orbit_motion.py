"""Motion about an oblate Earth, in the Earth-fixed frame (GLONASS ICD, appendix A.3.1.2)."""

import math

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.geodesy.constants import EARTH_GM_M3PS2, EARTH_RADIUS_M, EARTH_RATE_RADPS

LONGEST_STEP_S = 60.0
_OBLATENESS = 1.5 * 1.08262575e-3 * EARTH_GM_M3PS2 * EARTH_RADIUS_M**2

_State = tuple[float, float, float, float, float, float]


def inertial_velocity(position_e: Floats, velocity_e: Floats) -> Floats:
    """The velocity against the stars, along the Earth-fixed axes."""
    return velocity_e + EARTH_RATE_RADPS * position_e[:, [1, 0, 2]] * [-1.0, 1.0, 0.0]


@kernel
def propagated(states: Floats, extra_acceleration_e: Floats, duration_s: Floats) -> Floats:
    """Each row of positions and velocities (n, 6) after its own duration."""
    result = np.empty_like(states)
    for row in range(len(states)):
        _advance(states[row], extra_acceleration_e[row], duration_s[row], result[row])
    return result


@kernel
def fill_outwards(states: Floats, time_s: Floats, first: Ints, seed: Ints, last: Ints) -> None:
    """Fill the rows `first` to `last` of each arc with the orbit through its row `seed`."""
    no_extra = np.zeros(3)
    for arc in range(len(seed)):
        for row in range(seed[arc], last[arc]):
            _advance(states[row], no_extra, time_s[row + 1] - time_s[row], states[row + 1])
        for row in range(seed[arc], first[arc], -1):
            _advance(states[row], no_extra, time_s[row - 1] - time_s[row], states[row - 1])


@kernel
def _advance(start: Floats, extra: Floats, duration_s: float, end: Floats) -> None:
    """Classical Runge-Kutta steps."""
    state = (start[0], start[1], start[2], start[3], start[4], start[5])
    steps = math.ceil(abs(duration_s) / LONGEST_STEP_S)
    for _ in range(steps):
        step_s = duration_s / steps
        k1 = _rates(state, extra)
        k2 = _rates(_moved(state, k1, step_s / 2), extra)
        k3 = _rates(_moved(state, k2, step_s / 2), extra)
        k4 = _rates(_moved(state, k3, step_s), extra)
        state = _moved(state, _moved(_moved(k1, k4, 1.0), _moved(k2, k3, 1.0), 2.0), step_s / 6)
    for axis in range(6):
        end[axis] = state[axis]


@kernel
def _moved(a: _State, b: _State, by: float) -> _State:
    return (
        a[0] + by * b[0],
        a[1] + by * b[1],
        a[2] + by * b[2],
        a[3] + by * b[3],
        a[4] + by * b[4],
        a[5] + by * b[5],
    )


@kernel
def _rates(state: _State, extra: Floats) -> _State:
    x, y, z, vx, vy, vz = state
    inverse2 = 1.0 / (x * x + y * y + z * z)
    inverse3 = inverse2 * math.sqrt(inverse2)
    oblate = _OBLATENESS * inverse2 * inverse3
    pull = -EARTH_GM_M3PS2 * inverse3 - oblate * (1.0 - 5.0 * z * z * inverse2)
    ax = (pull + EARTH_RATE_RADPS**2) * x + 2.0 * EARTH_RATE_RADPS * vy + extra[0]
    ay = (pull + EARTH_RATE_RADPS**2) * y - 2.0 * EARTH_RATE_RADPS * vx + extra[1]
    return vx, vy, vz, ax, ay, (pull - 2.0 * oblate) * z + extra[2]
