"""What wheels tell: a road vehicle neither slips sideways nor lifts, and an odometer gives its speed.

Both speak of the velocity of the rear axle in the vehicle's frame (v), which the IMU's mounting angles turn
against the body's. Tyres and springs give way under load, so that velocity also leans with the acceleration.
It is taken as a fading mean, and so are the odometer's readings: two updates a second then miss nothing.
"""

import math

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.geodesy.rotations import rot_from_vector, skew
from navfusion.geodesy.vectors import cross, dot, product, rotate, rotate_back
from navfusion.inertial.mechanization import (
    ATTITUDE,
    CALM_ACCELERATION,
    CALM_CHANGE,
    CALM_RATE,
    CALM_S,
    NAVIGATION,
    VELOCITY,
)

# The vehicle's block of the filter. The odometer reads `(1 + scale) × speed`, a delay after the IMU.
PITCH, YAW, AXLE, SLIP, SQUAT, SCALE, DELAY = 0, 1, 2, 5, 6, 7, 8

_CONSTRAINT_SD_MPS, _CONSTRAINT_SD_PER_SPEED, _CONSTRAINT_SD_PER_RADPS = 0.03, 0.002, 0.1
_ODOMETER_SD_MPS, _ODOMETER_SD_PER_SPEED = 0.05, 0.005
_CREEP_MPS = 0.5  # wheel sensors may read zero below this


@kernel
def wheel_readings(
    rot_eb: Floats, velocity_e: Floats, trend: Floats, vehicle: Floats, age_s: float
) -> tuple[Floats, Floats]:
    """What the odometer read `age_s` ago, the side slip and the lift (3,).

    The Jacobian is by the navigation errors and then the vehicle's.
    """
    about_right, about_down, velocity_b = np.zeros(3), np.zeros(3), rotate_back(rot_eb, velocity_e)
    about_right[1], about_down[2] = vehicle[PITCH], vehicle[YAW]
    yawed = rot_from_vector(about_down)
    rot_vb = product(yawed, rot_from_vector(about_right))
    rot_ve = product(rot_vb, rot_eb.T.copy())
    swing_b = cross(trend[CALM_RATE], vehicle[AXLE : AXLE + 3])
    for i in range(3):
        velocity_b[i] += swing_b[i] - CALM_S * trend[CALM_CHANGE, i]
    velocity_v, load_v = rotate(rot_vb, velocity_b), rotate(rot_vb, trend[CALM_ACCELERATION])
    by_attitude, by_axle = product(rot_ve, skew(velocity_e)), product(rot_vb, skew(trend[CALM_RATE]))
    by_pitch = cross(yawed[:, 1].copy(), velocity_v)
    jacobian = np.zeros((3, NAVIGATION + len(vehicle)))
    jacobian[0, NAVIGATION + YAW], jacobian[1, NAVIGATION + YAW] = -velocity_v[1], velocity_v[0]
    for i in range(3):
        jacobian[i, NAVIGATION + PITCH] = by_pitch[i]
        for j in range(3):
            jacobian[i, VELOCITY + j] = rot_ve[i, j]
            jacobian[i, ATTITUDE + j] = by_attitude[i, j]
            jacobian[i, NAVIGATION + AXLE + j] = by_axle[i, j]
    for row, lean, load in ((1, SLIP, load_v[1]), (2, SQUAT, load_v[0])):
        velocity_v[row] += vehicle[lean] * load * velocity_v[0]
        for j in range(jacobian.shape[1]):
            jacobian[row, j] += vehicle[lean] * load * jacobian[0, j]
        jacobian[row, NAVIGATION + lean] = load * velocity_v[0]
    gain_mps2 = dot(rot_vb[0], trend[CALM_CHANGE])
    then_mps = velocity_v[0] - gain_mps2 * (vehicle[DELAY] + age_s)
    jacobian[0, NAVIGATION + DELAY] = -gain_mps2
    for j in range(jacobian.shape[1]):
        jacobian[0, j] *= 1 + vehicle[SCALE]
    velocity_v[0], jacobian[0, NAVIGATION + SCALE] = (1 + vehicle[SCALE]) * then_mps, then_mps
    return velocity_v, jacobian


def constraint_variance(speed_mps: float, turn_radps: float) -> float:
    return (
        _CONSTRAINT_SD_MPS**2
        + (_CONSTRAINT_SD_PER_SPEED * speed_mps) ** 2
        + (_CONSTRAINT_SD_PER_RADPS * turn_radps) ** 2
    )


def odometer_variance(speed_mps: float) -> float:
    creep_mps = _CREEP_MPS if abs(speed_mps) < _CREEP_MPS else 0.0
    return _ODOMETER_SD_MPS**2 + (_ODOMETER_SD_PER_SPEED * speed_mps) ** 2 + creep_mps**2


@kernel
def calm_speed(time_ns: Ints, speed_mps: Floats) -> Floats:
    """The fading mean of an odometer's readings, joined by straight lines, at each of them."""
    calm_mps = speed_mps.copy()
    for k in range(1, len(time_ns)):
        step = 1e-9 * (time_ns[k] - time_ns[k - 1]) / CALM_S
        lag_mps = (speed_mps[k] - speed_mps[k - 1]) / step
        calm_mps[k] += (calm_mps[k - 1] - speed_mps[k - 1] + lag_mps) * math.exp(-step) - lag_mps
    return calm_mps
