"""New corners, spread over the parts of the image that have no feature yet."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from navfusion._numeric import Floats, Ints, inner, kernel
from navfusion.records.camera import Grey

Strength = NDArray[np.float32]

_FAINTEST = 2e-4  # smaller eigenvalue, as OpenCV scales it: a step of about 10 grey levels
_RIM = 7  # pixels of the half image, within which a patch would soon be lost


def corner_strength(half: Grey, mask: Grey | None) -> Strength:
    """Of the image at half its size. The mask is at full size."""
    strength = np.asarray(cv2.cornerMinEigenVal(half, 3), np.float32)
    if mask is not None:
        strength *= mask[::2, ::2]
    return strength


def find_corners(strength: Strength, taken: Floats, cells: int) -> Floats:
    """The best corner of each free cell of a grid, in the order in which to take them, at full size."""
    cell = max(4, round(math.sqrt(strength.size / cells)))
    corners, best = _best_of_cells(strength.copy(), taken, cell)
    corners = corners[np.argsort(-best, kind="stable")[: np.count_nonzero(best > _FAINTEST)]]
    crowd = _crowd(corners, taken, 2.0 * cell)
    return corners[crowd >= 0][np.argsort(crowd[crowd >= 0], kind="stable")]


@kernel
def _best_of_cells(strength: Strength, taken: Floats, cell: int) -> tuple[Floats, Floats]:
    """Pixel and strength for each cell. It clears `strength` about the features."""
    (height, width), reach = strength.shape, cell // 2
    for i in range(len(taken)):
        u, v = int(taken[i, 0] / 2), int(taken[i, 1] / 2)
        strength[max(v - reach, 0) : v + reach + 1, max(u - reach, 0) : u + reach + 1] = 0
    rows, columns = max(height - 2 * _RIM, 0) // cell, max(width - 2 * _RIM, 0) // cell
    corners, best = np.zeros((rows * columns, 2)), np.zeros(rows * columns)
    for k in range(len(best)):
        top = (height - rows * cell) // 2 + k // columns * cell
        left = (width - columns * cell) // 2 + k % columns * cell
        for v in range(top, top + cell):
            for u in range(left, left + cell):
                if strength[v, u] > best[k]:
                    best[k], corners[k, 0], corners[k, 1] = strength[v, u], 2 * u, 2 * v
    return corners, best


@kernel
def nearest(pixel: Floats, others: Floats) -> Ints:
    """For each pixel, the row of the nearest of the others."""
    rows = np.zeros(len(pixel), np.int64)
    for i in range(len(pixel)):
        least = np.inf
        for j in range(len(others)):
            apart2 = _apart2(pixel, i, others, j)
            if apart2 < least:
                rows[i], least = j, apart2
    return rows


@kernel
def _crowd(corners: Floats, taken: Floats, cell_px: float) -> Ints:
    """How many features and earlier corners lie within two cells of each; −1 if a corner touches it."""
    crowd = np.zeros(len(corners), np.int64)
    for i in range(len(corners)):
        for j in range(len(taken)):
            crowd[i] += _apart2(corners, i, taken, j) < 4 * cell_px**2
        for j in range(i):
            apart2 = _apart2(corners, i, corners, j)
            crowd[i] += apart2 < 4 * cell_px**2
            if apart2 < cell_px**2 / 4:
                crowd[i] = -1
                break
    return crowd


@inner
def _apart2(first: Floats, i: int, second: Floats, j: int) -> float:
    return float((first[i, 0] - second[j, 0]) ** 2 + (first[i, 1] - second[j, 1]) ** 2)
