"""Strapdown integration in the Earth-fixed frame, and its error dynamics (Groves 2013, ch. 5 and 14).

The 21 states are position, velocity, attitude error, gyro and accelerometer bias, and their scale factors:
a sensor reads `(1 + scale) × truth + bias`.
"""

import math

import numpy as np

from navfusion._numeric import Floats, Ints, inner, kernel
from navfusion.geodesy.constants import EARTH_GM_M3PS2, EARTH_RATE_RADPS
from navfusion.geodesy.gravity import gravity_e
from navfusion.geodesy.rotations import rot_from_vector, skew
from navfusion.geodesy.vectors import cross, dot, product, rotate, rotate_back

POSITION, VELOCITY, ATTITUDE, GYRO_BIAS, ACCEL_BIAS, GYRO_SCALE, ACCEL_SCALE = range(0, 21, 3)
NAVIGATION, STATES = 9, 21
LONGEST_STEP_NS = 200_000_000  # over which Φ may be built from sums

# Rows of `trend`, each a fading mean. The first two follow the moment: turn rate (b) and acceleration (e).
# The others are calmer: turn rate, acceleration, and the change of the velocity's coordinates, all in b.
RATE, ACCELERATION, CALM_RATE, CALM_ACCELERATION, CALM_CHANGE = range(5)
TRENDS = 5
CALM_S = 0.25
_MOMENT_S = 0.05  # long against vibration, short against a manoeuvre


@inner
def integrate(
    state: Floats,
    rot_eb: Floats,
    trend: Floats,
    time_ns: Ints,
    gyro_b: Floats,
    accel_b: Floats,
    start_ns: int,
    end_ns: int,
) -> Floats:
    """Move `state`, `rot_eb` and `trend` over one step, in place. No sample after its end is read.

    Returns the navigation rows of the errors' Φ; its other rows are those of the identity.
    """
    gravity, summed = gravity_e(state[:3]), np.zeros((NAVIGATION, STATES))
    last, now_ns = int(np.searchsorted(time_ns, start_ns, side="right")) - 1, start_ns
    while now_ns < end_ns:
        # A sample that is not complete yet is taken to repeat the last, and makes up for that when it is.
        complete = last + 1 < len(time_ns) and time_ns[last + 1] <= end_ns
        until_ns = time_ns[last + 1] if complete else end_ns
        step_s, interval_s = 1e-9 * (until_ns - now_ns), 1e-9 * (until_ns - time_ns[last])
        rate_b, force_b = _compensated(state, gyro_b, accel_b, last, last + complete, step_s, interval_s)
        middle_eb = _step(state, rot_eb, trend, rate_b, force_b, gravity, step_s)
        _add_dynamics(summed, middle_eb, rate_b, force_b, step_s)
        now_ns, last = until_ns, last + 1
    return _transition(summed, state[:3], 1e-9 * (end_ns - start_ns))


@inner
def _compensated(
    state: Floats, gyro_b: Floats, accel_b: Floats, last: int, sample: int, step_s: float, interval_s: float
) -> tuple[Floats, Floats]:
    """Rate and force for the end of a sample's interval: less the sensor errors, with coning and sculling."""
    rates, forces = np.empty((2, 3)), np.empty((2, 3))
    for k, row in enumerate((last, sample)):
        for i in range(3):
            rates[k, i] = (gyro_b[row, i] - state[GYRO_BIAS + i]) / (1 + state[GYRO_SCALE + i])
            forces[k, i] = (accel_b[row, i] - state[ACCEL_BIAS + i]) / (1 + state[ACCEL_SCALE + i])
    coning = cross(rates[0], rates[1])
    sculling_a, sculling_b = cross(rates[0], forces[1]), cross(forces[0], rates[1])
    for i in range(3):
        more_rate = rates[1, i] - rates[0, i] + interval_s / 12 * coning[i]
        more_force = forces[1, i] - forces[0, i] + interval_s / 12 * (sculling_a[i] + sculling_b[i])
        rates[0, i] += more_rate * interval_s / step_s
        forces[0, i] += more_force * interval_s / step_s
    return rates[0], forces[0]


@inner
def _step(
    state: Floats,
    rot_eb: Floats,
    trend: Floats,
    rate_b: Floats,
    force_b: Floats,
    gravity: Floats,
    step_s: float,
) -> Floats:
    """Returns the attitude in the middle of the step."""
    now, half_angle, velocity_e = np.empty((TRENDS, 3)), np.empty(3), state[VELOCITY : VELOCITY + 3]
    for i in range(3):
        now[RATE, i] = now[CALM_RATE, i] = rate_b[i] - EARTH_RATE_RADPS * rot_eb[2, i]
        half_angle[i] = now[RATE, i] * step_s / 2
    half_turn, before_b = rot_from_vector(half_angle), rotate_back(rot_eb, velocity_e)
    middle_eb = product(rot_eb, half_turn)
    force_e, end_eb = rotate(middle_eb, force_b), product(middle_eb, half_turn)
    coriolis = (2 * EARTH_RATE_RADPS * velocity_e[1], -2 * EARTH_RATE_RADPS * velocity_e[0], 0.0)
    for i in range(3):
        now[ACCELERATION, i] = acceleration = force_e[i] + gravity[i] + coriolis[i]
        state[POSITION + i] += (velocity_e[i] + acceleration * step_s / 2) * step_s
        velocity_e[i] += acceleration * step_s
        for j in range(3):
            rot_eb[i, j] = end_eb[i, j]
    acceleration_b, after_b = rotate_back(middle_eb, now[ACCELERATION]), rotate_back(rot_eb, velocity_e)
    quick, calm = step_s / (_MOMENT_S + step_s / 2), step_s / (CALM_S + step_s / 2)
    for i in range(3):
        now[CALM_ACCELERATION, i], now[CALM_CHANGE, i] = (
            acceleration_b[i],
            (after_b[i] - before_b[i]) / step_s,
        )
        for row in range(TRENDS):
            trend[row, i] += min(quick if row < CALM_RATE else calm, 1.0) * (now[row, i] - trend[row, i])
    return middle_eb


@inner
def _add_dynamics(summed: Floats, rot_eb: Floats, rate_b: Floats, force_b: Floats, step_s: float) -> None:
    """Add F × step: the terms of the error equations that change from sample to sample."""
    by_tilt = skew(rotate(rot_eb, force_b))
    for i in range(3):
        for j in range(3):
            share = rot_eb[i, j] * step_s
            summed[VELOCITY + i, ATTITUDE + j] -= by_tilt[i, j] * step_s
            summed[VELOCITY + i, ACCEL_BIAS + j] -= share
            summed[VELOCITY + i, ACCEL_SCALE + j] -= share * force_b[j]
            summed[ATTITUDE + i, GYRO_BIAS + j] -= share
            summed[ATTITUDE + i, GYRO_SCALE + j] -= share * rate_b[j]


@inner
def _transition(summed: Floats, position_e: Floats, step_s: float) -> Floats:
    """Add gravity's gradient and the Earth's turn to ∫F, and take its exponential to third order."""
    radius2 = dot(position_e, position_e)
    schuler = EARTH_GM_M3PS2 / (radius2 * math.sqrt(radius2)) * step_s
    for i in range(3):
        summed[POSITION + i, VELOCITY + i] = step_s
        for j in range(3):
            summed[VELOCITY + i, POSITION + j] = schuler * (
                3 * position_e[i] * position_e[j] / radius2 - (i == j)
            )
    for start, turn_rad in ((VELOCITY, 2 * EARTH_RATE_RADPS * step_s), (ATTITUDE, EARTH_RATE_RADPS * step_s)):
        summed[start, start + 1], summed[start + 1, start] = turn_rad, -turn_rad
    own = summed[:, :NAVIGATION].copy()
    series = np.dot(own, own)  # becomes I + F/2 + F²/6, of which only this corner matters
    for i in range(NAVIGATION):
        for j in range(NAVIGATION):
            series[i, j] = (i == j) + own[i, j] / 2 + series[i, j] / 6
    phi = np.dot(series, summed)
    for i in range(NAVIGATION):
        phi[i, i] += 1
    return phi


@kernel
def turned_frames(time_ns: Ints, rate_b: Floats, force_b: Floats) -> tuple[Floats, Floats]:
    """At each sample: the body's rotation since the first, and the specific force summed in that frame."""
    rot, velocity = np.empty((len(time_ns), 3, 3)), np.zeros((len(time_ns), 3))
    now = np.eye(3)
    half_angle = np.empty(3)
    for k in range(len(time_ns)):
        step_s = 1e-9 * (time_ns[k] - time_ns[max(k - 1, 0)])
        for i in range(3):
            half_angle[i] = rate_b[k, i] * step_s / 2
        half_turn = rot_from_vector(half_angle)
        middle = product(now, half_turn)
        force, now = rotate(middle, force_b[k]), product(middle, half_turn)
        for i in range(3):
            velocity[k, i] = velocity[max(k - 1, 0), i] + force[i] * step_s
            for j in range(3):
                rot[k, i, j] = now[i, j]
    return rot, velocity
