"""Matching a patch that grows and shears from one frame to the next (Shi and Tomasi 1994).

Lucas-Kanade only shifts a patch. On a drive it then slides off its point, frame after frame the same way, and
the filter takes that for a change of speed. So the match is refined with an affine warp, by inverse
composition (Baker and Matthews 2004) and with a free gain and offset.
"""

import math

import numpy as np

from navfusion._numeric import Floats, inner, kernel
from navfusion.records.camera import Grey

_RADIUS_PX = 7
PATCH_SIZE = 2 * _RADIUS_PX + 3  # a rim of one pixel gives the gradients

# A corner looks the same at any size, so the warp needs a prior: 5 % count as 12 grey levels in one pixel.
_WARP_PRIOR = (12 / 0.05) ** 2
_MOST_STEPS = 8
_SETTLED_PX = 0.03

_FEWEST_FOR_A_FOCUS, _FOCUS_STEPS = 8, 3
_NEAR_FOCUS_PX = 20.0
_MOST_GROWTH = 0.4
_RADIAL_STRETCH = 0.5  # between a surface that faces us, 0, and one along our way, 1


def expected_warps(start: Floats, end: Floats) -> Floats:
    """(n, 2, 2), if the flow from `start` to `end` is that of a camera that moves and does not turn.

    All flow then comes from one focus, and a patch grows as its distance from that does. The focus is held in
    homogeneous coordinates, for that of a camera that looks sideways lies at infinity.
    """
    if len(start) < _FEWEST_FOR_A_FOCUS:
        return np.tile(np.eye(2), (len(start), 1, 1))
    flow, place = end - start, start - start.mean(axis=0)
    spread_px = math.sqrt(2 * np.mean(place**2)) + 1
    across = flow[:, ::-1] * [1, -1]
    lines = np.column_stack([-across, (across * place).sum(axis=1) / spread_px])
    weight = 1 / (np.hypot(*flow.T) + 1)
    for _ in range(_FOCUS_STEPS):  # reweighted least squares, for traffic flows from elsewhere
        rows = lines * weight[:, None]
        focus = np.linalg.eigh(rows.T @ rows)[1][:, 0]
        outward = focus[2] * place - spread_px * focus[:2]
        radius = np.sqrt((outward**2).sum(axis=1) + (focus[2] * _NEAR_FOCUS_PX) ** 2)
        weight = 1 / np.hypot(radius, spread_px * (lines @ focus))
    unit = outward / radius[:, None]
    growth = (focus[2] * (flow * unit).sum(axis=1) / radius).clip(-_MOST_GROWTH, _MOST_GROWTH)
    stretch = np.eye(2) + _RADIAL_STRETCH * unit[:, :, None] * unit[:, None]
    return np.eye(2) + growth[:, None, None] * stretch


@kernel
def align_patches(before: Grey, after: Grey, start: Floats, end: Floats, warp: Floats) -> Floats:
    """Improve `end` (n, 2) and `warp` (n, 2, 2) in place. Gives each correlation, NaN outside the image."""
    correlation, side, upright = np.full(len(start), np.nan), PATCH_SIZE - 2, np.eye(2)
    patch, slopes, seen = np.empty((PATCH_SIZE, PATCH_SIZE)), np.empty((7, side**2)), np.empty((side, side))
    for i in range(len(start)):
        if _sample(before, start[i], upright, patch):
            _slopes(patch, slopes)
            correlation[i] = _align(after, slopes, end[i], warp[i], seen)
    return correlation


@kernel
def _sample(image: Grey, centre: Floats, warp: Floats, out: Floats) -> bool:
    """Bilinear. False, with `out` untouched, if the patch leaves the image."""
    radius = len(out) // 2
    for axis in range(2):
        reach = radius * (abs(warp[axis, 0]) + abs(warp[axis, 1]))
        if not reach <= centre[axis] < image.shape[1 - axis] - 1 - reach:
            return False
    for row in range(len(out)):
        u = centre[0] - radius * warp[0, 0] + (row - radius) * warp[0, 1]
        v = centre[1] - radius * warp[1, 0] + (row - radius) * warp[1, 1]
        for column in range(len(out)):
            left, top, one = np.uint32(u), np.uint32(v), np.uint32(1)  # unsigned indices need no wrapping
            right, down = u - left, v - top
            upper = (1 - right) * image[top, left] + right * image[top, left + one]
            lower = (1 - right) * image[top + one, left] + right * image[top + one, left + one]
            out[row, column] = upper + down * (lower - upper)
            u, v = u + warp[0, 0], v + warp[1, 0]
    return True


@inner
def _slopes(patch: Floats, slopes: Floats) -> None:
    """The patch's derivatives by the shift (2) and the warp (4), then the patch itself, less their means."""
    k = 0
    for row in range(1, PATCH_SIZE - 1):
        for column in range(1, PATCH_SIZE - 1):
            x, y = column - 1 - _RADIUS_PX, row - 1 - _RADIUS_PX
            by_u = (patch[row, column + 1] - patch[row, column - 1]) / 2
            by_v = (patch[row + 1, column] - patch[row - 1, column]) / 2
            slopes[0, k], slopes[1, k], slopes[6, k] = by_u, by_v, patch[row, column]
            slopes[2, k], slopes[3, k], slopes[4, k], slopes[5, k] = by_u * x, by_u * y, by_v * x, by_v * y
            k += 1
    for j in range(7):
        mean = slopes[j].sum() / k
        for m in range(k):
            slopes[j, m] -= mean


@kernel
def _align(image: Grey, slopes: Floats, centre: Floats, warp: Floats, seen: Floats) -> float:
    normal, values = np.dot(slopes, slopes.T), seen.reshape(-1)
    energy = normal[6, 6]
    for j in range(7):
        normal[j, j] += _WARP_PRIOR if 2 <= j < 6 else 1.0
    if not _invert(normal):
        return np.nan
    warped, correlation = np.zeros(7), np.nan  # what the steps so far have done to the predicted warp
    for _ in range(_MOST_STEPS):
        if not _sample(image, centre, warp, seen):
            return np.nan
        pull = np.dot(slopes, values)
        spread = np.dot(values, values) - values.sum() ** 2 / len(values)
        correlation, gain = pull[6] / math.sqrt(energy * spread), math.sqrt(spread / energy)
        for j in range(7):
            pull[j] = pull[j] / gain - _WARP_PRIOR * warped[j]
        step = np.dot(normal, pull)
        for axis in range(2):
            by_x, by_y = warp[axis, 0], warp[axis, 1]
            centre[axis] -= by_x * step[0] + by_y * step[1]
            for k in range(2):
                warp[axis, k] -= by_x * step[2 + k] + by_y * step[4 + k]
                warped[2 + 2 * axis + k] += step[2 + 2 * axis + k]
        if math.hypot(step[0], step[1]) < _SETTLED_PX:
            break
    return correlation


@inner
def _invert(matrix: Floats) -> bool:
    """Gauss-Jordan in place, for a positive definite matrix. LAPACK's call costs more than this."""
    size = len(matrix)
    for k in range(size):
        if not matrix[k, k] > 0:
            return False
        scale, matrix[k, k] = 1 / matrix[k, k], 1.0
        for j in range(size):
            matrix[k, j] *= scale
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return True
