"""Flat parallelograms, of which the street is built, and the rays that hit them."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.records.table import Table


class Surface(IntEnum):
    GROUND = 0
    FACADE = 1
    CONCRETE = 2
    VEHICLE = 3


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
        first, second, reach = self.edges_w[:, 0], self.edges_w[:, 1], self.corner_w - eye_w
        rows = np.cross(np.stack([second, reach, first], 1), np.stack([reach, first, second], 1))
        volume = np.einsum("ni,ni->n", rows[:, 2], reach)
        return rows / np.where(volume == 0, np.inf, volume)[:, None, None]

    def hits(self, eye_w: Floats, rays_w: Floats) -> "Hits":
        return Hits(*first_hits(self.views(eye_w), np.ascontiguousarray(rays_w), len(rays_w)))


@dataclass(frozen=True)
class Hits(Table):
    panel: Ints  # −1 where the ray meets nothing
    place: Floats  # (n, 2) a and b
    nearness: Floats  # one over the distance, in lengths of the ray


@kernel
def first_hits(views: Floats, rays: Floats, bundle: int) -> tuple[Ints, Floats, Floats]:
    """The columns of `Hits`. Rays come in bundles, and a panel that a whole bundle misses is tested once."""
    panel, place, nearness = np.full(len(rays), -1), np.zeros((len(rays), 2)), np.zeros(len(rays))
    bounds = np.empty((2, 3))
    for first in range(0, len(rays), max(bundle, 1)):
        last = min(first + bundle, len(rays))
        for axis in range(3):
            bounds[0, axis], bounds[1, axis] = np.inf, -np.inf
            for ray in range(first, last):
                bounds[0, axis] = min(bounds[0, axis], rays[ray, axis])
                bounds[1, axis] = max(bounds[1, axis], rays[ray, axis])
        for k in range(len(views)):
            if _is_missed(views, k, bounds):
                continue
            for ray in range(first, last):
                x, y, z = rays[ray, 0], rays[ray, 1], rays[ray, 2]
                near = views[k, 2, 0] * x + views[k, 2, 1] * y + views[k, 2, 2] * z
                if near > nearness[ray]:
                    a = views[k, 0, 0] * x + views[k, 0, 1] * y + views[k, 0, 2] * z
                    b = views[k, 1, 0] * x + views[k, 1, 1] * y + views[k, 1, 2] * z
                    if 0 <= a <= near and 0 <= b <= near:
                        panel[ray], nearness[ray], place[ray, 0], place[ray, 1] = k, near, a / near, b / near
    return panel, place, nearness


@kernel
def _is_missed(views: Floats, k: int, bounds: Floats) -> bool:
    """Whether all rays within the bounds pass outside one of the panel's four edges."""
    for edge in range(2):
        past_near_edge = before_far_edge = 0.0
        for axis in range(3):
            near, far = views[k, edge, axis], views[k, 2, axis] - views[k, edge, axis]
            past_near_edge += max(near * bounds[0, axis], near * bounds[1, axis])
            before_far_edge += max(far * bounds[0, axis], far * bounds[1, axis])
        if past_near_edge < 0 or before_far_edge < 0:
            return True
    return False
