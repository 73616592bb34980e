"""What wheels tell: a road vehicle neither slips sideways nor lifts, and an odometer gives its speed.

Both speak of the velocity of the rear axle in the vehicle's frame (v), which the IMU's mounting angles turn
against the body's. Tyres and springs give way under load, so that velocity also leans with the acceleration.
"""

import math

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.estimation.filter import Gates, Measurement
from navfusion.geodesy.rotations import rot_from_vector, skew
from navfusion.geodesy.vectors import cross, product, rotate, rotate_back
from navfusion.inertial.ins import Ins
from navfusion.inertial.mechanization import ACCELERATION, ATTITUDE, RATE, VELOCITY

# The vehicle's block of the filter.
PITCH, YAW, AXLE, SLIP, SQUAT = 0, 1, 2, 5, 6
MOUNTING_SD_RAD = math.radians(8)
UNKNOWN_AXLE_SD_M = (1.0, 0.3, 0.7)
GIVEN_AXLE_SD_M = (0.1, 0.1, 0.1)
LEAN_SD_RAD_PER_MPS2 = 0.005
# The odometer's block.
SCALE, DELAY = 0, 1

CONSTRAINT_INTERVAL_S = 0.1
_SIDEWAYS_SD_MPS, _LIFT_SD_MPS = 0.05, 0.05
_SD_PER_SPEED = 0.005
_ODOMETER_SD_MPS = 0.05
_CREEP_MPS = 0.3  # wheel sensors read zero below about this


@kernel
def axle_velocity(
    rot_eb: Floats, velocity_e: Floats, trend: Floats, vehicle: Floats
) -> tuple[Floats, Floats, float]:
    """Velocity (v), its Jacobian (3, 16) by the navigation errors and the vehicle's, and forward acceleration."""
    about_right, about_down = np.zeros(3), np.zeros(3)
    about_right[1], about_down[2] = vehicle[PITCH], vehicle[YAW]
    yawed = rot_from_vector(about_down)
    rot_vb = product(yawed, rot_from_vector(about_right))
    rot_ve = product(rot_vb, rot_eb.T.copy())
    velocity_v = rotate(rot_ve, velocity_e)
    swing_v = rotate(rot_vb, cross(trend[RATE], vehicle[AXLE : AXLE + 3]))
    acceleration_v = rotate(rot_vb, rotate_back(rot_eb, trend[ACCELERATION]))
    by_attitude, by_axle = product(rot_ve, skew(velocity_e)), product(rot_vb, skew(trend[RATE]))
    for i in range(3):
        velocity_v[i] += swing_v[i]
    by_pitch = cross(yawed[:, 1].copy(), velocity_v)
    jacobian = np.zeros((3, 9 + len(vehicle)))
    jacobian[0, 9 + YAW], jacobian[1, 9 + YAW] = -velocity_v[1], velocity_v[0]
    for i in range(3):
        jacobian[i, 9 + PITCH] = by_pitch[i]
        for j in range(3):
            jacobian[i, VELOCITY + j] = rot_ve[i, j]
            jacobian[i, ATTITUDE + j] = by_attitude[i, j]
            jacobian[i, 9 + AXLE + j] = by_axle[i, j]
    for row, lean, load in ((1, SLIP, acceleration_v[1]), (2, SQUAT, acceleration_v[0])):
        velocity_v[row] += vehicle[lean] * load * velocity_v[0]
        for j in range(jacobian.shape[1]):
            jacobian[row, j] += vehicle[lean] * load * jacobian[0, j]
        jacobian[row, 9 + lean] = load * velocity_v[0]
    return velocity_v, jacobian, acceleration_v[0]


def _axle(ins: Ins) -> tuple[Floats, Floats, float, Ints]:
    body, slots = ins.body(), ins.filter["vehicle"]
    found = axle_velocity(body.rot_eb, body.velocity_e, ins.trend, ins.filter.values[slots])
    return *found, np.concatenate([body.columns, slots])


def constrain(ins: Ins) -> bool:
    """No side slip and no lift. Tells whether the vehicle obeyed."""
    velocity_v, jacobian, _, columns = _axle(ins)
    variance = np.square((_SIDEWAYS_SD_MPS, _LIFT_SD_MPS)) + (_SD_PER_SPEED * velocity_v[0]) ** 2
    measurement = Measurement(-velocity_v[1:], columns, jacobian[1:], variance)
    return bool(
        ins.update_relative(measurement, Gates(np.full(2, 3.0), np.full(2, np.inf))).weight.min() == 1
    )


def apply_odometer(ins: Ins, speed_mps: float, signed: bool, interval_s: float) -> float:
    """The odometer reads `(1 + scale) × speed`, a delay late. Returns the weight that the reading got.

    Without a sign of its own it takes the INS's. A spinning or locked
    wheel fails the gate.
    """
    velocity_v, jacobian, acceleration_mps2, columns = _axle(ins)
    slots = ins.filter["odometer"]
    scale, delay_s = ins.filter.values[slots]
    forward_mps = velocity_v[0] - acceleration_mps2 * delay_s
    if not signed and forward_mps < 0:
        speed_mps = -speed_mps
    variance = (_ODOMETER_SD_MPS**2 + (_SD_PER_SPEED * speed_mps) ** 2) * max(
        1.0, CONSTRAINT_INTERVAL_S / interval_s
    )
    if abs(speed_mps) < _CREEP_MPS:
        variance += _CREEP_MPS**2
    row = np.concatenate([(1 + scale) * jacobian[0], (forward_mps, -(1 + scale) * acceleration_mps2)])
    residual = np.array([speed_mps - (1 + scale) * forward_mps])
    measurement = Measurement(residual, np.concatenate([columns, slots]), row[None], np.array([variance]))
    return float(ins.update_relative(measurement, Gates(np.full(1, 2.5), np.full(1, 5.0))).weight[0])
