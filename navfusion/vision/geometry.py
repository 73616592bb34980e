"""One point seen from several poses: its best fit, and what is left over to say about the poses.

A point is (x, y, ρ) in its anchor, the last camera that saw it: it lies at (x, y, 1) / ρ. This holds out to
infinity, and does not change when the whole scene is moved or turned. A view is (x, y), then the derivative
of the pixel by them, row by row. A pose's error is its position's, then its attitude's, both Earth-fixed.
"""

import math

import numpy as np

from navfusion._numeric import Floats, Ints, kernel

VIEW_SIZE = 6
INVERSE_DEPTH_SD = 0.5  # 1/m. A prior about zero, which matters only where there is no parallax.
_RESIDUAL = 3  # a system's columns: the point's three, the residual, and six for each pose
_POSES = 4


@kernel
def transfer(rots: Floats, positions: Floats, anchor: int, other: int, point: Floats, out: Floats) -> bool:
    """The point as pose `other` has it, or False if it is not in front of it.

    `out` (3, 16) gets the derivative by the point, the value, and the derivatives by the anchor and the other.
    """
    rot_a, rot_o, rho = rots[anchor], rots[other], point[2]
    ray, base = out[0, 13:16], out[1, 13:16]  # borrowed until their values are in locals
    for i in range(3):
        ray[i] = rot_a[i, 0] * point[0] + rot_a[i, 1] * point[1] + rot_a[i, 2]
        base[i] = positions[anchor, i] - positions[other, i]
    rx, ry, rz, bx, by, bz = ray[0], ray[1], ray[2], base[0], base[1], base[2]
    wx, wy, wz = rx + rho * bx, ry + rho * by, rz + rho * bz
    depth = rot_o[0, 2] * wx + rot_o[1, 2] * wy + rot_o[2, 2] * wz
    if not depth > 0.02:
        return False
    for k in range(3):
        along = 1.0 if k < 2 else 0.0
        value = (rot_o[0, k] * wx + rot_o[1, k] * wy + rot_o[2, k] * wz if k < 2 else rho) / depth
        gx = (along * rot_o[0, k] - value * rot_o[0, 2]) / depth  # the value's gradient by w
        gy = (along * rot_o[1, k] - value * rot_o[1, 2]) / depth
        gz = (along * rot_o[2, k] - value * rot_o[2, 2]) / depth
        row = out[k]
        for j in range(2):
            row[j] = gx * rot_a[0, j] + gy * rot_a[1, j] + gz * rot_a[2, j]
        row[2], row[3] = gx * bx + gy * by + gz * bz + (1 - along) / depth, value
        row[4], row[5], row[6] = rho * gx, rho * gy, rho * gz
        row[7], row[8], row[9] = ry * gz - rz * gy, rz * gx - rx * gz, rx * gy - ry * gx
        row[10], row[11], row[12] = -rho * gx, -rho * gy, -rho * gz
        row[13], row[14], row[15] = gy * wz - gz * wy, gz * wx - gx * wz, gx * wy - gy * wx
    return True


@kernel
def transfer_all(rots: Floats, positions: Floats, anchor: int, other: int, points: Floats) -> Floats:
    """`transfer` for many points: (n, 3, 16), NaN for those that are not in front."""
    out = np.empty((len(points), 3, 16))
    for i in range(len(points)):
        if not transfer(rots, positions, anchor, other, points[i], out[i]):
            out[i] = np.nan
    return out


@kernel
def linearise(
    rots: Floats, positions: Floats, views: Floats, noise: Floats, point: Floats, system: Floats
) -> int:
    """Fill `system` with whitened rows, with the poses' columns if it has room. Gives their number, or 0.

    A tracker's error is white noise plus a random walk, for the patch slides over the scene. A scalar Kalman
    filter for that walk, run back from the anchor over whole rows, whitens them.
    """
    width = system.shape[1]
    system[:] = 0.0
    system[0, 2], system[0, _RESIDUAL] = 1 / INVERSE_DEPTH_SD, -point[2] / INVERSE_DEPTH_SD
    seen, walked = np.empty((3, 16)), np.zeros((2, width))
    rows, anchor, later, walk_variance = 1, -1, -1, 0.0
    for pose in range(len(views) - 1, -1, -1):
        view = views[pose]
        if math.isnan(view[0]):
            continue
        if anchor < 0:
            anchor = pose
        else:
            flow_px = view[2] * math.hypot(view[0] - views[later, 0], view[1] - views[later, 1])
            walk_variance += noise[1] + noise[2] * flow_px**2
        if not transfer(rots, positions, anchor, pose, point, seen):
            return 0
        gain, scale = walk_variance / (walk_variance + noise[0]), 1 / math.sqrt(walk_variance + noise[0])
        for axis in range(2):
            row, by_x, by_y = system[rows + axis], view[2 + 2 * axis], view[3 + 2 * axis]
            for j in range(3):
                row[j] = by_x * seen[0, j] + by_y * seen[1, j]
            row[_RESIDUAL] = by_x * (view[0] - seen[0, 3]) + by_y * (view[1] - seen[1, 3])
            for j in range(6 if width > _POSES and pose != anchor else 0):
                row[_POSES + 6 * anchor + j] = by_x * seen[0, 4 + j] + by_y * seen[1, 4 + j]
                row[_POSES + 6 * pose + j] = by_x * seen[0, 10 + j] + by_y * seen[1, 10 + j]
            for j in range(width):
                innovation = row[j] - walked[axis, j]
                walked[axis, j] += gain * innovation
                row[j] = scale * innovation
        rows, later, walk_variance = rows + 2, pose, walk_variance * (1 - gain)
    return rows


@kernel
def eliminate_point(system: Floats, rows: int) -> None:
    """Givens rotations, after which only the first three rows depend on the point: a triangle."""
    for column in range(3):
        for row in range(column + 1, rows):
            size = math.hypot(system[column, column], system[row, column])
            if size > 0:
                cosine, sine = system[column, column] / size, system[row, column] / size
                for j in range(column, system.shape[1]):
                    upper, lower = system[column, j], system[row, j]
                    system[column, j], system[row, j] = (
                        cosine * upper + sine * lower,
                        cosine * lower - sine * upper,
                    )


@kernel
def triangulate(rots: Floats, positions: Floats, views: Floats, noise: Floats) -> Floats:
    """For each track (n, poses, 6): its point, σ of ρ, and χ² with the poses held. NaN where nothing fits.

    Gauss-Newton from infinity. ρ may come out negative, which tells that the thing moves.
    """
    fits = np.full((len(views), 5), np.nan)
    system, point, step = np.empty((2 * len(rots) + 1, _POSES)), np.zeros(3), np.zeros(3)
    for i in range(len(views)):
        for pose in range(len(rots)):
            if not math.isnan(views[i, pose, 0]):
                point[0], point[1], point[2] = views[i, pose, 0], views[i, pose, 1], 0.0
        step[:] = 0.0
        for _ in range(15):
            rows = linearise(rots, positions, views[i], noise, point, system)
            if rows == 0:  # the step went behind a camera: take half of it back
                for k in range(3):
                    step[k] /= 2
                    point[k] -= step[k]
                continue
            eliminate_point(system, rows)
            gained = 0.0
            for k in range(2, -1, -1):
                step[k] = system[k, _RESIDUAL]
                gained += step[k] ** 2
                for j in range(k + 1, 3):
                    step[k] -= system[k, j] * step[j]
                step[k] /= system[k, k]
                point[k] += step[k]
            if gained < 0.01:
                fits[i, 0], fits[i, 1], fits[i, 2] = point[0], point[1], point[2]
                fits[i, 3], fits[i, 4] = 1 / system[2, 2], 0.0
                for row in range(3, rows):
                    fits[i, 4] += system[row, _RESIDUAL] ** 2
                break
    return fits


@kernel
def constrain(
    rots: Floats, positions: Floats, views: Floats, noise: Floats, points: Floats
) -> tuple[Floats, Ints]:
    """Each track's system (n, 2 · poses + 1, 4 + 6 · poses) with its point eliminated, and its rows in use."""
    systems = np.empty((len(views), 2 * len(rots) + 1, _POSES + 6 * len(rots)))
    rows = np.zeros(len(views), np.int64)
    for i in range(len(views)):
        rows[i] = linearise(rots, positions, views[i], noise, points[i], systems[i])
        eliminate_point(systems[i], rows[i])
    return systems, rows
