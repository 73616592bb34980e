"""One point seen from several poses: its best fit, and what is left over to say about the poses.

A point is (x, y, ρ) in its anchor, the last camera that saw it: it lies at (x, y, 1) / ρ. This holds out to
infinity, and does not change when the whole scene is moved or turned. A view is (x, y), then the derivative
of the pixel by them, row by row.

A pose is (5, 3): `rot_ec`, the position, and how far relative measurements have moved that since. Its
error is a shift and then a turn about where it was cloned, both Earth-fixed. A turn of the whole scene is
then the same error whatever the estimate, so no update can invent heading.
"""

import math
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Bools, Floats, Ints, inner, kernel
from navfusion.vision.track_noise import whiten_views

POSITION, MOVED = 3, 4  # rows of a pose
VIEW_SIZE = 6
LENS_SIZE = 2  # corrections to the lens: of its scale, and of its radial distortion
RHO, RHO_SD, MISFIT, FREEDOM = 2, 3, 4, 5  # columns of a fit, which starts with its point
# Columns of a track's system: the point's three, the residual, the lens's, and six for each pose.
RESIDUAL, LENS, POSES = 3, 4, 4 + LENS_SIZE

_INVERSE_DEPTH_SD = 0.5  # 1/m. A prior, which matters only where there is no parallax.
_NEAREST_M = 0.2
_PLAINLY_FITS = 0.45  # χ² for each degree of freedom that needs no allowance for the poses' errors
_MOST_STEPS = 12
_SETTLED = 1.0  # a step is the last if it gains less χ² than this,
_LINEAR_SHARE = 0.01  # or is as small against the parallax as this


class Fitted(NamedTuple):
    fits: Floats  # (n, 6), NaN where there is none
    rows: Floats  # white, and free of the points: the residual, then the Jacobian by the lens and the poses
    track: Ints  # of each row
    rho_by_state: Floats  # (n, k) how a fit's ρ follows corrections of the lens and the poses


@kernel
def transfer(anchor: Floats, other: Floats, point: Floats, out: Floats) -> bool:
    """The point as the other pose has it, or False if it is not in front of it.

    `out` (3, 16) gets the derivative by the point, the value, and the derivatives by the two poses.
    """
    x, y, rho = point[0], point[1], point[2]
    rx = anchor[0, 0] * x + anchor[0, 1] * y + anchor[0, 2]
    ry = anchor[1, 0] * x + anchor[1, 1] * y + anchor[1, 2]
    rz = anchor[2, 0] * x + anchor[2, 1] * y + anchor[2, 2]
    bx = anchor[POSITION, 0] - other[POSITION, 0]
    by = anchor[POSITION, 1] - other[POSITION, 1]
    bz = anchor[POSITION, 2] - other[POSITION, 2]
    wx, wy, wz = rx + rho * bx, ry + rho * by, rz + rho * bz
    depth = other[0, 2] * wx + other[1, 2] * wy + other[2, 2] * wz
    if not depth > 0.02:
        return False
    # The point as seen from where each pose was cloned, times ρ: the arms of their turns.
    ax, ay, az = rx + rho * anchor[MOVED, 0], ry + rho * anchor[MOVED, 1], rz + rho * anchor[MOVED, 2]
    ox, oy, oz = wx + rho * other[MOVED, 0], wy + rho * other[MOVED, 1], wz + rho * other[MOVED, 2]
    for k in range(3):
        along = 1.0 if k < 2 else 0.0
        value = (other[0, k] * wx + other[1, k] * wy + other[2, k] * wz if k < 2 else rho) / depth
        gx = (along * other[0, k] - value * other[0, 2]) / depth  # the value's gradient by w
        gy = (along * other[1, k] - value * other[1, 2]) / depth
        gz = (along * other[2, k] - value * other[2, 2]) / depth
        for j in range(2):
            out[k, j] = gx * anchor[0, j] + gy * anchor[1, j] + gz * anchor[2, j]
        out[k, 2], out[k, 3] = gx * bx + gy * by + gz * bz + (1 - along) / depth, value
        out[k, 4], out[k, 5], out[k, 6] = rho * gx, rho * gy, rho * gz
        out[k, 7], out[k, 8], out[k, 9] = ay * gz - az * gy, az * gx - ax * gz, ax * gy - ay * gx
        out[k, 10], out[k, 11], out[k, 12] = -rho * gx, -rho * gy, -rho * gz
        out[k, 13], out[k, 14], out[k, 15] = gy * oz - gz * oy, gz * ox - gx * oz, gx * oy - gy * ox
    return True


@kernel
def linearise(
    poses: Floats, lens: Floats, views: Floats, noise: Floats, point: Floats, system: Floats
) -> int:
    """Fill the rows of `system` for the prior and each view. Gives their number; 0 if a camera faces away.

    The system may end before the columns of the poses.
    """
    seen = np.empty((3, 16))
    for row in range(2 * len(views) + 1):
        for j in range(system.shape[1]):
            system[row, j] = 0.0
    # At usual depths the prior only damps. Were it to pull, every track would vote for a larger world.
    unusual = point[RHO] - min(max(point[RHO], 0.0), 1 / _NEAREST_M)
    system[0, RHO], system[0, RESIDUAL] = 1 / _INVERSE_DEPTH_SD, -unusual / _INVERSE_DEPTH_SD
    anchor = len(views) - 1
    for pose in range(len(views)):
        if not transfer(poses[anchor], poses[pose], point, seen):
            return 0
        x, y = seen[0, 3], seen[1, 3]
        radius2 = x * x + y * y
        zoom = 1 + lens[0] + lens[1] * radius2
        for axis in range(2):
            row, by_x, by_y = 1 + 2 * pose + axis, views[pose, 2 + 2 * axis], views[pose, 3 + 2 * axis]
            for j in range(3):
                system[row, j] = by_x * seen[0, j] + by_y * seen[1, j]
            system[row, RESIDUAL] = by_x * (views[pose, 0] - zoom * x) + by_y * (views[pose, 1] - zoom * y)
            system[row, LENS] = by_x * x + by_y * y
            system[row, LENS + 1] = radius2 * system[row, LENS]
            for j in range(6 if pose < anchor and system.shape[1] > POSES else 0):
                system[row, POSES + 6 * anchor + j] = by_x * seen[0, 4 + j] + by_y * seen[1, 4 + j]
                system[row, POSES + 6 * pose + j] = by_x * seen[0, 10 + j] + by_y * seen[1, 10 + j]
    whiten_views(views, noise, system)
    return 2 * len(views) + 1


@kernel
def _eliminate_point(system: Floats, rows: int) -> None:
    """Householder reflections, after which only the first three rows depend on the point: a triangle."""
    width = system.shape[1]
    along = np.empty(width)
    for column in range(3):
        size2 = 0.0
        for row in range(column, rows):
            size2 += system[row, column] ** 2
        size = math.copysign(math.sqrt(size2), system[column, column])
        system[column, column] += size
        scale = 1 / (size * system[column, column])
        for j in range(width):
            along[j] = 0.0
        for row in range(column, rows):
            share = scale * system[row, column]
            for j in range(width):
                along[j] += share * system[row, j]
        along[column] = 1.0
        for row in range(column, rows):
            share = system[row, column]
            for j in range(width):
                system[row, j] -= share * along[j]
        system[column, column] = -size
        for j in range(width if size > 0 else 0):  # the diagonal is to be positive
            system[column, j] = -system[column, j]


@kernel
def _guess(poses: Floats, views: Floats, point: Floats) -> None:
    """From the first and the last view, between which the equations are linear in ρ."""
    anchor = len(views) - 1
    point[0], point[1] = views[anchor, 0], views[anchor, 1]
    pull, weight = 0.0, (_INVERSE_DEPTH_SD * views[0, 2]) ** -2
    for k in range(2):
        miss = by_rho = 0.0
        for i in range(3):
            normal = poses[0, i, k] - views[0, k] * poses[0, i, 2]
            ray = poses[anchor, i, 0] * point[0] + poses[anchor, i, 1] * point[1] + poses[anchor, i, 2]
            miss += normal * ray
            by_rho += normal * (poses[anchor, POSITION, i] - poses[0, POSITION, i])
        pull, weight = pull - miss * by_rho, weight + by_rho**2
    point[RHO] = pull / weight


@kernel
def _triangulate(
    poses: Floats, lens: Floats, views: Floats, noise: Floats, point: Floats, system: Floats
) -> bool:
    """Gauss-Newton. It leaves the last system, with the point eliminated. ρ may come out negative."""
    _guess(poses, views, point)
    step = np.zeros(3)
    step[RHO] = point[RHO]
    for _ in range(_MOST_STEPS):
        rows = linearise(poses, lens, views, noise, point, system)
        if rows == 0:  # the step went behind a camera: take half of it back
            for k in range(3):
                step[k] /= 2
                point[k] -= step[k]
            continue
        _eliminate_point(system, rows)
        gained = 0.0
        for k in range(2, -1, -1):
            step[k] = system[k, RESIDUAL]
            gained += step[k] ** 2
            for j in range(k + 1, 3):
                step[k] -= system[k, j] * step[j]
            step[k] /= system[k, k]
            point[k] += step[k]
        if gained < max(_SETTLED, (_LINEAR_SHARE * point[RHO] * system[2, 2]) ** 2):
            return True
    return False


def fit_tracks(
    poses: Floats,
    lens: Floats,
    covariance: Floats,
    noise: Floats,
    views: Floats,
    spans: Ints,
    due: Bools,
    condemned: Bools,
) -> Fitted:
    """Fit a point to each track, whose views (n, poses, 6) lie from `spans[i, 0]` up to `spans[i, 1]`.

    `covariance` is that of the lens and the poses. Only the tracks that are `due` get rows. For the others,
    the misfit allows for that covariance only where it could change their fate.
    """
    return Fitted(*_fit_tracks(poses, lens, covariance, noise, views, spans, due, condemned))


@kernel
def _fit_tracks(
    poses: Floats,
    lens: Floats,
    covariance: Floats,
    noise: Floats,
    views: Floats,
    spans: Ints,
    due: Bools,
    condemned: Bools,
) -> tuple[Floats, Floats, Ints, Floats]:
    fits, count = np.full((len(views), 6), np.nan), 0
    for i in range(len(views)):
        fits[i, FREEDOM] = 2 * (spans[i, 1] - spans[i, 0] - 1)
        count += int(fits[i, FREEDOM]) * due[i]
    rows, track = np.zeros((count, 1 + len(covariance))), np.empty(count, np.int64)
    rho_by_state, count = np.zeros((len(views), len(covariance))), 0
    for i in range(len(views)):
        first, stop = spans[i, 0], spans[i, 1]
        if stop - first < 2:
            continue
        own_poses, own_views = poses[first:stop], views[i, first:stop]
        system = np.empty((2 * (stop - first) + 1, POSES))
        if not _triangulate(own_poses, lens, own_views, noise, fits[i], system):
            fits[i, :3] = np.nan
            continue
        fits[i, RHO_SD], fits[i, MISFIT] = 1 / system[RHO, RHO], 0.0
        for row in range(3, len(system)):
            fits[i, MISFIT] += system[row, RESIDUAL] ** 2
        if not due[i] and (condemned[i] or fits[i, MISFIT] < _PLAINLY_FITS * fits[i, FREEDOM]):
            continue
        system = np.empty((len(system), POSES + 6 * (stop - first)))
        if not linearise(own_poses, lens, own_views, noise, fits[i], system):
            fits[i, :FREEDOM] = np.nan
            continue
        _eliminate_point(system, len(system))
        fits[i, MISFIT] = _misfit(system, first, covariance)
        if due[i]:
            _place(system[RHO], first, -fits[i, RHO_SD], rho_by_state[i])
            for row in range(3, len(system)):
                rows[count, 0], track[count] = system[row, RESIDUAL], i
                _place(system[row], first, 1.0, rows[count, 1:])
                count += 1
    return fits, rows[:count], track[:count], rho_by_state


@inner
def _column(own: int, first: int) -> int:
    """The window's column for one of a track's, counted from its lens."""
    return own if own < LENS_SIZE else own + 6 * first


@inner
def _place(row: Floats, first: int, scale: float, out: Floats) -> None:
    for j in range(len(row) - LENS):
        out[_column(j, first)] = scale * row[LENS + j]


@kernel
def _misfit(system: Floats, first: int, covariance: Floats) -> float:
    """χ² of a system's lower rows against the prediction."""
    count, width = len(system) - 3, system.shape[1] - LENS
    jacobian, own = np.ascontiguousarray(system[3:, LENS:]), np.empty((width, width))
    for i in range(width):
        for j in range(width):
            own[i, j] = covariance[_column(i, first), _column(j, first)]
    spread = np.dot(np.dot(jacobian, own), jacobian.T)
    white, misfit = np.empty(count), 0.0
    for i in range(count):  # Cholesky and forward substitution in one
        spread[i, i] += 1.0
        white[i] = system[3 + i, RESIDUAL]
        for j in range(i + 1):
            for k in range(j):
                spread[i, j] -= spread[i, k] * spread[j, k]
            spread[i, j] = spread[i, j] / spread[j, j] if j < i else math.sqrt(spread[i, i])
            white[i] = white[i] - spread[i, j] * white[j] if j < i else white[i] / spread[i, i]
        misfit += white[i] ** 2
    return misfit
