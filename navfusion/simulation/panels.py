"""Flat parallelograms, of which the street is built, and the rays that hit them."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.records.table import Table

LANE_M = 3.5
ROAD_PATTERN_M = 25.6  # the ground's pattern repeats after this, and has our lane in its middle


class Surface(IntEnum):
    GROUND = 0
    FACADE = 1
    CONCRETE = 2
    METAL = 3  # vehicles and posts


@dataclass(frozen=True)
class Panels(Table):
    """A panel's points are corner + a × first edge + b × second edge, for a and b from 0 to 1."""

    corner_w: Floats  # (n, 3)
    edges_w: Floats  # (n, 2, 3)
    surface: Ints
    pattern_m: Floats  # (n, 2) where its corner lies in its surface's texture

    def points_w(self, panel: Ints, place: Floats) -> Floats:
        return self.corner_w[panel] + np.einsum("ne,nei->ni", place, self.edges_w[panel])

    def normals_w(self) -> Floats:
        normal = np.cross(self.edges_w[:, 0], self.edges_w[:, 1])
        return normal / np.linalg.norm(normal, axis=1, keepdims=True)

    def views(self, eye_w: Floats) -> Floats:
        """Matrices (n, 3, 3) that take a ray from the eye to (a, b, 1) over its distance to the plane."""
        return _views(np.ascontiguousarray(self.edges_w), self.corner_w - eye_w)

    def hits(self, eye_w: Floats, rays_w: Floats) -> "Hits":
        return Hits(*first_hits(self.views(eye_w), np.ascontiguousarray(rays_w.T), len(rays_w)))


@dataclass(frozen=True)
class Hits(Table):
    panel: Ints  # −1 where the ray meets nothing
    place: Floats  # (n, 2) a and b
    nearness: Floats  # one over the distance, in lengths of the ray


_Vector = tuple[float, float, float]


@kernel
def _views(edges: Floats, reach: Floats) -> Floats:
    """The inverse of each matrix with the columns first edge, second edge and reach; zero if seen edge on."""
    views = np.empty((len(reach), 3, 3))
    for k in range(len(reach)):
        first, second, volume = edges[k, 0], edges[k, 1], 0.0
        for x, y, z in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            views[k, 0, x] = second[y] * reach[k, z] - second[z] * reach[k, y]
            views[k, 1, x] = reach[k, y] * first[z] - reach[k, z] * first[y]
            views[k, 2, x] = first[y] * second[z] - first[z] * second[y]
            volume += views[k, 2, x] * reach[k, x]
        for row in range(3):
            for column in range(3):
                views[k, row, column] *= 1 / volume if volume else 0.0
    return views


@kernel
def first_hits(views: Floats, rays: Floats, bundle: int) -> tuple[Ints, Floats, Floats]:
    """The columns of `Hits` for rays (3, n). A panel that a whole bundle of them misses is tested once."""
    count = rays.shape[1]
    panel, place, nearness = np.full(count, -1), np.zeros((count, 2)), np.zeros(count)
    for first in range(0, count, max(bundle, 1)):
        last = first + bundle
        x, y, z = rays[0][first:last], rays[1][first:last], rays[2][first:last]
        nearest, most = panel[first:last], nearness[first:last]
        low, high = (x.min(), y.min(), z.min()), (x.max(), y.max(), z.max())
        for k in range(len(views)):
            a, b, near = _rows(views, k)
            if _is_missed(a, near, low, high) or _is_missed(b, near, low, high):
                continue
            for i in range(len(x)):  # without branches, so that several rays are tested at once
                ray = x[i], y[i], z[i]
                at_a, at_b, at_near = _dot(a, ray), _dot(b, ray), _dot(near, ray)
                is_hit = (at_near > most[i]) & (min(at_a, at_b) >= 0) & (max(at_a, at_b) <= at_near)
                nearest[i], most[i] = k if is_hit else nearest[i], at_near if is_hit else most[i]
    for i in range(count):
        if panel[i] >= 0:
            a, b, _ = _rows(views, panel[i])
            ray = rays[0, i], rays[1, i], rays[2, i]
            place[i, 0], place[i, 1] = _dot(a, ray) / nearness[i], _dot(b, ray) / nearness[i]
    return panel, place, nearness


@kernel
def _rows(views: Floats, k: int) -> tuple[_Vector, _Vector, _Vector]:
    return (
        (views[k, 0, 0], views[k, 0, 1], views[k, 0, 2]),
        (views[k, 1, 0], views[k, 1, 1], views[k, 1, 2]),
        (views[k, 2, 0], views[k, 2, 1], views[k, 2, 2]),
    )


@kernel
def _dot(a: _Vector, b: _Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _is_missed(along: _Vector, near: _Vector, low: _Vector, high: _Vector) -> bool:
    """Whether all rays within the bounds pass outside one of two opposite edges."""
    past_first = before_second = 0.0
    for axis in range(3):
        rest = near[axis] - along[axis]
        past_first += max(along[axis] * low[axis], along[axis] * high[axis])
        before_second += max(rest * low[axis], rest * high[axis])
    return past_first < 0 or before_second < 0
