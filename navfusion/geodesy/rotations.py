"""Rotation matrices. `rot_ab` takes a vector's coordinates in frame b to those in frame a."""

import math

import numpy as np

from navfusion._numeric import Floats, kernel


@kernel
def skew(vector: Floats) -> Floats:
    """The matrix for which `skew(a) @ b` is `a × b`."""
    matrix = np.zeros((3, 3))
    matrix[0, 1], matrix[0, 2] = -vector[2], vector[1]
    matrix[1, 0], matrix[1, 2] = vector[2], -vector[0]
    matrix[2, 0], matrix[2, 1] = -vector[1], vector[0]
    return matrix


@kernel
def rot_from_vector(angle_rad: Floats) -> Floats:
    """The rotation by |angle| about `angle` (Rodrigues)."""
    squared = angle_rad[0] ** 2 + angle_rad[1] ** 2 + angle_rad[2] ** 2
    if squared < 1e-8:
        sine, versine = 1 - squared / 6, 0.5 - squared / 24
    else:
        size = math.sqrt(squared)
        sine, versine = math.sin(size) / size, (1 - math.cos(size)) / squared
    rot = skew(angle_rad)
    for i in range(3):
        for j in range(3):
            rot[i, j] = sine * rot[i, j] + versine * angle_rad[i] * angle_rad[j]
        rot[i, i] += 1 - versine * squared
    return rot


def rot_from_euler(roll_pitch_yaw_rad: Floats) -> Floats:
    """`rot_nb` (..., 3, 3) of a forward-right-down body from its roll, pitch and yaw (..., 3)."""
    (sr, sp, sy), (cr, cp, cy) = (np.moveaxis(f(roll_pitch_yaw_rad), -1, 0) for f in (np.sin, np.cos))
    rows = [
        [cp * cy, sr * sp * cy - cr * sy, cr * sp * cy + sr * sy],
        [cp * sy, sr * sp * sy + cr * cy, cr * sp * sy - sr * cy],
        [-sp, sr * cp, cr * cp],
    ]
    return np.ascontiguousarray(np.moveaxis(np.array(rows), (0, 1), (-2, -1)))


def euler_from_rot(rot_nb: Floats) -> Floats:
    """Roll, pitch and yaw (..., 3), with yaw in [0, 2π)."""
    roll = np.arctan2(rot_nb[..., 2, 1], rot_nb[..., 2, 2])
    pitch = -np.arcsin(np.clip(rot_nb[..., 2, 0], -1, 1))
    yaw = np.arctan2(rot_nb[..., 1, 0], rot_nb[..., 0, 0]) % (2 * np.pi)
    return np.stack([roll, pitch, yaw], axis=-1)
