"""Products of 3-vectors and 3 × 3 matrices for kernels, where a BLAS call costs more than the work."""

import numpy as np

from navfusion._numeric import Floats, kernel


@kernel
def dot(a: Floats, b: Floats) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Floats, b: Floats) -> Floats:
    result = np.empty(3)
    for i in range(3):
        result[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]
    return result


@kernel
def rotate(rot_ab: Floats, vector_b: Floats) -> Floats:
    vector_a = np.empty(3)
    for i in range(3):
        vector_a[i] = dot(rot_ab[i], vector_b)
    return vector_a


@kernel
def rotate_back(rot_ab: Floats, vector_a: Floats) -> Floats:
    vector_b = np.empty(3)
    for i in range(3):
        vector_b[i] = rot_ab[0, i] * vector_a[0] + rot_ab[1, i] * vector_a[1] + rot_ab[2, i] * vector_a[2]
    return vector_b


@kernel
def product(a: Floats, b: Floats) -> Floats:
    result = np.empty((3, 3))
    for i in range(3):
        for j in range(3):
            result[i, j] = a[i, 0] * b[0, j] + a[i, 1] * b[1, j] + a[i, 2] * b[2, j]
    return result
