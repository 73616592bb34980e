"""Strapdown integration in the Earth-fixed frame, and its error dynamics (Groves 2013, ch. 5 and 14).

The 21 states are position, velocity, attitude error, gyro and accelerometer bias, and their scale factors:
a sensor reads `(1 + scale) × truth + bias`.
"""

import math

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.geodesy.constants import EARTH_GM_M3PS2, EARTH_RATE_RADPS
from navfusion.geodesy.gravity import gravity_e
from navfusion.geodesy.rotations import rot_from_vector
from navfusion.geodesy.vectors import cross, product, rotate

POSITION, VELOCITY, ATTITUDE, GYRO_BIAS, ACCEL_BIAS, GYRO_SCALE, ACCEL_SCALE = range(0, 21, 3)
STATES = 21
RATE, ACCELERATION = 0, 1  # rows of `trend`

_TREND_S = 0.05  # long enough to calm vibration, short against a vehicle's manoeuvres
_NOISE_STEP_S = 0.1
# What a vehicle may do unseen in a hole of the log.
_HOLE_S = 0.06
_UNSEEN_JERK_MPS3 = 0.5
_UNSEEN_ANGULAR_ACCELERATION_RADPS2 = 0.03


@kernel
def integrate(
    state: Floats,
    rot_eb: Floats,
    trend: Floats,
    time_ns: Ints,
    gyro_b: Floats,
    accel_b: Floats,
    start_ns: int,
    end_ns: int,
    density: Floats,
) -> tuple[Floats, Floats]:
    """Move `state` and `rot_eb` from start to end, in place, and return the errors' Φ and Q.

    Samples are split at both ends. `trend` (2, 3) follows the turn rate (b) and the acceleration (e).
    """
    total, noise = np.eye(STATES), np.zeros((STATES, STATES))
    sample = np.searchsorted(time_ns, start_ns, side="right")
    now_ns = start_ns
    while now_ns < end_ns:
        gravity = gravity_e(state[:3])
        phi, gained, elapsed_s = np.eye(STATES), np.zeros(STATES), 0.0
        while now_ns < end_ns and elapsed_s < _NOISE_STEP_S:
            step_ns = min(time_ns[sample], end_ns) - now_ns
            step_s, interval_s = 1e-9 * step_ns, 1e-9 * (time_ns[sample] - time_ns[sample - 1])
            rate_b, force_b = _compensated(state, gyro_b, accel_b, sample, interval_s)
            _step(state, rot_eb, trend, phi, rate_b, force_b, gravity, step_s)
            for i in range(STATES):
                gained[i] += density[i] * step_s
            if interval_s > _HOLE_S:
                for i in range(3):
                    gained[VELOCITY + i] += _UNSEEN_JERK_MPS3**2 * interval_s**3 * step_s
                    gained[ATTITUDE + i] += _UNSEEN_ANGULAR_ACCELERATION_RADPS2**2 * interval_s**3 * step_s
            elapsed_s += step_s
            now_ns += step_ns
            sample += 1
        for i in range(STATES):  # the trapezoid rule: half of the noise before the step, half after
            noise[i, i] += gained[i] / 2
        total, noise = np.dot(phi, total), np.dot(np.dot(phi, noise), phi.T)
        for i in range(STATES):
            noise[i, i] += gained[i] / 2
    return total, noise


@kernel
def _compensated(
    state: Floats, gyro_b: Floats, accel_b: Floats, sample: int, interval_s: float
) -> tuple[Floats, Floats]:
    """A sample less the sensor errors, with the two-sample coning and sculling terms spread over it."""
    rates, forces = np.empty((2, 3)), np.empty((2, 3))
    for k in range(2):
        for i in range(3):
            rates[k, i] = (gyro_b[sample - 1 + k, i] - state[GYRO_BIAS + i]) / (1 + state[GYRO_SCALE + i])
            forces[k, i] = (accel_b[sample - 1 + k, i] - state[ACCEL_BIAS + i]) / (1 + state[ACCEL_SCALE + i])
    coning = cross(rates[0], rates[1])
    sculling_a, sculling_b = cross(rates[0], forces[1]), cross(forces[0], rates[1])
    for i in range(3):
        rates[1, i] += interval_s / 12 * coning[i]
        forces[1, i] += interval_s / 12 * (sculling_a[i] + sculling_b[i])
    return rates[1], forces[1]


@kernel
def _step(
    state: Floats,
    rot_eb: Floats,
    trend: Floats,
    phi: Floats,
    rate_b: Floats,
    force_b: Floats,
    gravity: Floats,
    step_s: float,
) -> None:
    half_angle = np.empty(3)
    blend = 1 - math.exp(-step_s / _TREND_S)
    for i in range(3):
        against_earth = rate_b[i] - EARTH_RATE_RADPS * rot_eb[2, i]
        half_angle[i] = against_earth * step_s / 2
        trend[RATE, i] += blend * (against_earth - trend[RATE, i])
    half_turn = rot_from_vector(half_angle)
    middle_eb = product(rot_eb, half_turn)
    force_e = rotate(middle_eb, force_b)
    _step_errors(phi, state, middle_eb, rate_b, force_b, force_e, step_s)
    coriolis = (2 * EARTH_RATE_RADPS * state[VELOCITY + 1], -2 * EARTH_RATE_RADPS * state[VELOCITY], 0.0)
    end_eb = product(middle_eb, half_turn)
    for i in range(3):
        acceleration = force_e[i] + gravity[i] + coriolis[i]
        state[POSITION + i] += (state[VELOCITY + i] + acceleration * step_s / 2) * step_s
        state[VELOCITY + i] += acceleration * step_s
        trend[ACCELERATION, i] += blend * (acceleration - trend[ACCELERATION, i])
        for j in range(3):
            rot_eb[i, j] = end_eb[i, j]


@kernel
def _step_errors(
    phi: Floats,
    state: Floats,
    rot_eb: Floats,
    rate_b: Floats,
    force_b: Floats,
    force_e: Floats,
    step_s: float,
) -> None:
    """Advance each column of Φ by the error equations. Its sensor rows stay those of the identity."""
    radius2 = state[0] ** 2 + state[1] ** 2 + state[2] ** 2
    schuler2 = EARTH_GM_M3PS2 / (radius2 * math.sqrt(radius2))
    turn, push = np.empty(3), np.empty(3)
    for j in range(STATES):
        error = phi[:, j]
        outward = (state[0] * error[0] + state[1] * error[1] + state[2] * error[2]) / radius2
        for i in range(3):
            turn[i], push[i] = 0.0, schuler2 * (3 * outward * state[i] - error[POSITION + i])
            for k in range(3):
                turn[i] -= rot_eb[i, k] * (error[GYRO_BIAS + k] + rate_b[k] * error[GYRO_SCALE + k])
                push[i] -= rot_eb[i, k] * (error[ACCEL_BIAS + k] + force_b[k] * error[ACCEL_SCALE + k])
        turn[0] += EARTH_RATE_RADPS * error[ATTITUDE + 1]
        turn[1] -= EARTH_RATE_RADPS * error[ATTITUDE]
        push[0] += 2 * EARTH_RATE_RADPS * error[VELOCITY + 1]
        push[1] -= 2 * EARTH_RATE_RADPS * error[VELOCITY]
        for i in range(3):
            error[ATTITUDE + i] += turn[i] * step_s / 2
        for i in range(3):
            a, b = (i + 1) % 3, (i + 2) % 3
            push[i] += error[ATTITUDE + a] * force_e[b] - error[ATTITUDE + b] * force_e[a]
        for i in range(3):
            error[POSITION + i] += (error[VELOCITY + i] + push[i] * step_s / 2) * step_s
            error[VELOCITY + i] += push[i] * step_s
            error[ATTITUDE + i] += turn[i] * step_s / 2


@kernel
def turned_frames(time_ns: Ints, rate_b: Floats, force_b: Floats) -> tuple[Floats, Floats]:
    """At each sample: the body's rotation since the first, and the specific force summed in that first frame."""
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
