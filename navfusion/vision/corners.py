"""New corners, spread over the parts of the image that have no feature yet."""

import math

import cv2
import numpy as np

from navfusion._numeric import Floats, Ints, inner, kernel
from navfusion.records.camera import Grey

_FAINTEST = 2e-4  # smaller eigenvalue, as OpenCV scales it: a step of about 10 grey levels
_RIM = 7  # pixels of the half image, within which a patch would soon be lost


def find_corners(half: Grey, mask: Grey | None, taken: Floats, cells: int) -> Floats:
    """The best corner of each free cell of a grid, in the order in which to take them.

    `half` is the image at half its size. The mask and all pixels are at full size.
    """
    strength = cv2.cornerMinEigenVal(half, 3)
    if mask is not None:
        strength *= mask[::2, ::2]
    cell = max(4, round(math.sqrt(strength.size / cells)))
    for u, v in (taken / 2).astype(int).tolist():
        strength[max(v - cell // 2, 0) : v + cell // 2 + 1, max(u - cell // 2, 0) : u + cell // 2 + 1] = 0
    rows, columns = (max(size - 2 * _RIM, 0) // cell for size in strength.shape)
    top, left = (strength.shape[0] - rows * cell) // 2, (strength.shape[1] - columns * cell) // 2
    grid = strength[top : top + rows * cell, left : left + columns * cell]
    by_cell = grid.reshape(rows, cell, columns, cell).swapaxes(1, 2).reshape(rows * columns, cell * cell)
    place = by_cell.argmax(axis=1)
    best, (row, column) = by_cell[np.arange(len(place)), place], np.divmod(np.arange(len(place)), columns)
    down, right = np.divmod(place, cell)
    corners = 2.0 * np.column_stack([left + column * cell + right, top + row * cell + down])
    corners = corners[np.argsort(-best, kind="stable")[: np.count_nonzero(best > _FAINTEST)]]
    crowd = _crowd(corners, taken, 2.0 * cell)
    return corners[crowd >= 0][np.argsort(crowd[crowd >= 0], kind="stable")]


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
