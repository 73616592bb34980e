"""The camera, and the tracks that a corner tracker would find in its frames, with a tracker's faults."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.rotations import rot_from_euler
from navfusion.records.camera import CameraCalibration, Tracks
from navfusion.records.lens import Lens
from navfusion.records.table import Table
from navfusion.simulation.chance import Swell
from navfusion.simulation.panels import Hits, Panels, Surface
from navfusion.simulation.street import Scene

CAMERA = CameraCalibration(
    lens=Lens((460.0, 460.5), (322.0, 174.0), (640, 320), distortion=(-0.12, 0.04, 2e-4, -1e-4)),
    rot_bc=rot_from_euler(np.radians([0.4, 1.0, -0.6])) @ [[0, 0, 1], [1, 0, 0], [0, 1, 0]],
    position_b_m=np.array([1.0, -0.1, -0.7]),
)

_FEATURES, _RAYS, _RAYS_FOR_A_CORNER = 150, 30_000, 40
_FARTHEST_M = 120.0
_MARGIN_PX = 5.0
_NOISE_PX = 0.15
_WALK_PX = 0.05  # a frame
_SLIDE, _FULL_SLIDE_PX = 0.02, 15.0  # a patch slides off its corner by this share of a flow up to this
_LOSS_RATE, _JUMP_RATE, _JUMP_PX = 0.04, 0.003, 5.0  # a frame
_GROUND_CORNERS = 0.1  # against those of a wall


@dataclass(frozen=True)
class _Features(Table):
    number: Ints
    panel_number: Ints
    place: Floats
    pixel: Floats  # the true one, in the last frame
    drift_px: Floats
    slide: Floats
    moves: Bools


def camera_views(scene: Scene, time_s: Floats) -> Iterator[tuple[Floats, Floats, tuple[Panels, Ints]]]:
    """For each frame: the position in w, `rot_wc`, and the panels within sight with their numbers."""
    motion = scene.journey.motion
    eyes_w = motion.point_w(time_s, CAMERA.position_b_m)[0]
    return zip(eyes_w, motion.rot_wb(time_s) @ CAMERA.rot_bc, scene.seen_from(eyes_w, time_s), strict=True)


def feature_tracks(scene: Scene, time_ns: Ints, traffic: float, rng: Generator) -> Tracks:
    """Up to the share `traffic` of them lie on vehicles."""
    time_s = scene.journey.motion.seconds(time_ns)
    rays_c, _ = CAMERA.lens.unproject(rng.uniform(0, CAMERA.lens.size_px, (_RAYS, 2)))
    most_moving = _FEATURES * traffic * np.clip(0.75 + 0.3 * Swell(rng, 20, 120)(time_s), 0, 1)
    none, no_pairs = np.empty(0, np.int64), np.empty((0, 2))
    live, born = _Features(none, none, no_pairs, no_pairs, no_pairs, no_pairs, none > 0), 0
    frames = []
    for k, (eye_w, rot_wc, (panels, numbers)) in enumerate(camera_views(scene, time_s)):
        live = live.take(np.isin(live.panel_number, numbers) & (rng.random(len(live)) > _LOSS_RATE))
        rays_w = (
            rays_c[rng.integers(len(rays_c), size=_RAYS_FOR_A_CORNER * (_FEATURES - len(live)))] @ rot_wc.T
        )
        moves = numbers >= len(scene.fixed)
        panel, place = _corners(panels, moves, panels.hits(eye_w, rays_w), live, int(most_moving[k]), rng)
        number, slide = born + np.arange(len(panel)), rng.normal(0, _SLIDE, place.shape)
        new = _Features(number, numbers[panel], place, np.nan * place, 0 * place, slide, moves[panel])
        live, born = _Features.joined([live, new]), born + len(new)

        sights_w = panels.points_w(np.searchsorted(numbers, live.panel_number), live.place) - eye_w
        live = _followed(live, CAMERA.lens.project(sights_w @ rot_wc), rng)
        pixel = live.pixel + rng.normal(live.drift_px, _NOISE_PX)
        seen = CAMERA.lens.contains(pixel, _MARGIN_PX) & (panels.hits(eye_w, sights_w).nearness < 1.01)
        seen &= np.linalg.norm(sights_w, axis=1) < 1.5 * _FARTHEST_M
        allowed = traffic / (1 - traffic) * np.count_nonzero(seen & ~live.moves)
        seen &= ~live.moves | (np.cumsum(seen & live.moves) <= allowed)
        live = live.take(seen)
        frames.append(Tracks(np.full(len(live), time_ns[k]), live.number, pixel[seen]))
    return Tracks.joined(frames)


def _followed(live: _Features, pixel: Floats, rng: Generator) -> _Features:
    flow_px = np.nan_to_num(np.linalg.norm(pixel - live.pixel, axis=1, keepdims=True))
    slid_px = live.drift_px + live.slide * np.minimum(flow_px, _FULL_SLIDE_PX)
    step_px = np.where(rng.random((len(live), 1)) < _JUMP_RATE, _JUMP_PX, _WALK_PX)
    return replace(live, pixel=pixel, drift_px=rng.normal(slid_px, step_px))


def _corners(
    panels: Panels, moves: Bools, hits: Hits, live: _Features, most_moving: int, rng: Generator
) -> tuple[Ints, Floats]:
    """Panel and place of new features. Vehicles are rich in corners, so they get their share first."""
    hits = hits.take(hits.nearness > 1 / _FARTHEST_M)
    surface, room = panels.surface[hits.panel], _FEATURES - len(live)
    moving = np.flatnonzero(moves[hits.panel])[: np.clip(most_moving - live.moves.sum(), 0, room)]
    is_corner = (surface != Surface.GROUND) | (rng.random(len(hits)) < _GROUND_CORNERS)
    fixed = np.flatnonzero(is_corner & ~moves[hits.panel])[: room - len(moving)]
    hits = hits.take(np.append(moving, fixed))
    return hits.panel, hits.place
