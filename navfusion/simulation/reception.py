"""What buildings do to a satellite's signal: they hide it, and their walls send an echo."""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.simulation.panels import Panels, Surface
from navfusion.simulation.street import Scene

_FARTHEST_WALL_M = 80.0


@dataclass(frozen=True)
class Reception:
    """By epoch and satellite."""

    is_direct: Bools
    wall: Ints  # the one that sends the earliest echo; −1 if none does
    detour_m: Floats  # of that echo
    detour_rate_mps: Floats

    @classmethod
    def open_sky(cls, shape: tuple[int, ...]) -> "Reception":
        return cls(np.ones(shape, bool), np.full(shape, -1), np.zeros(shape), np.zeros(shape))


def reception_in(scene: Scene, position_w: Floats, velocity_w: Floats, sight_w: Floats) -> Reception:
    """`sight_w` is (epochs, satellites, 3), and NaN below the horizon."""
    reception = Reception.open_sky(sight_w.shape[:2])
    for epoch, eye_w in enumerate(position_w):
        rows, risen = scene.near(eye_w), np.flatnonzero(np.isfinite(sight_w[epoch, :, 0]))
        rows = rows[np.isin(scene.fixed.surface[rows], (Surface.FACADE, Surface.CONCRETE))]
        panels, rays_w = scene.fixed.take(rows), sight_w[epoch, risen]
        reception.is_direct[epoch, risen] = panels.hits(eye_w, rays_w).panel < 0
        for ray, wall, mirrored_w, detour_m in _echoes(panels, eye_w, rays_w):
            at = epoch, risen[ray]
            reception.wall[at], reception.detour_m[at] = rows[wall], detour_m
            reception.detour_rate_mps[at] = (rays_w[ray] - mirrored_w) @ velocity_w[epoch]
    return reception


def _echoes(panels: Panels, eye_w: Floats, rays_w: Floats) -> list[tuple[int, int, Floats, float]]:
    """Ray, wall, direction of arrival and detour of each single reflection; the longest detour first."""
    normal_w = panels.normals_w()
    offset_m = np.einsum("ni,ni->n", normal_w, eye_w - panels.corner_w)
    normal_w, distance_m = normal_w * np.sign(offset_m)[:, None], abs(offset_m)
    cosine = normal_w @ rays_w.T
    mirrored_w = rays_w - 2 * cosine[..., None] * normal_w[:, None]
    a, b, near = np.einsum("nij,nrj->inr", panels.views(eye_w), mirrored_w)
    is_wall = (abs(normal_w[:, 2]) < 0.1) & (distance_m < _FARTHEST_WALL_M)
    wall, ray = np.nonzero(is_wall[:, None] & (cosine > 0) & (a > 0) & (a < near) & (b > 0) & (b < near))
    is_in_view = panels.hits(eye_w, mirrored_w[wall, ray]).panel == wall
    echoes = []
    for k, r in zip(wall[is_in_view], ray[is_in_view], strict=True):
        spot_w = eye_w + mirrored_w[k, r] / near[k, r] + 0.01 * normal_w[k]
        if panels.hits(spot_w, rays_w[r : r + 1]).panel[0] < 0:
            echoes.append((r, k, mirrored_w[k, r], 2 * distance_m[k] * cosine[k, r]))
    return sorted(echoes, key=lambda echo: -echo[3])
