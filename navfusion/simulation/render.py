"""The camera's frames: a ray for each pixel, through the lens's distortion, to a textured panel."""

import math
from collections.abc import Iterator

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from navfusion._numeric import Floats, Ints, kernel
from navfusion.simulation.panels import Panels, Surface, first_hits
from navfusion.simulation.street import Scene
from navfusion.simulation.textures import LEVELS, TEXEL_M, TEXELS, Texture, invent_atlas
from navfusion.simulation.tracks import CAMERA, camera_views

_TILE_PX = 16
_METAL = int(Surface.METAL)
_SKY_GREY, _FAR_GROUND_GREY, _HAZE_RAD = 225.0, 85.0, 0.03
_SUN_W = np.array([-0.5, 0.35, -0.79])
_SUBPIXELS = np.array([(-1, -3, 0), (3, -1, 0), (1, 3, 0), (-3, 1, 0)]) / 8
_NEIGHBOURS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
_BLUR_PX, _NOISE_GREY = 0.6, 1.5
_MEAN_GREY, _EXPOSURE_S = 125.0, 1.0  # what the automatic exposure aims at, and how soon


def render_frames(scene: Scene, time_ns: Ints, rng: Generator) -> Iterator[NDArray[np.uint8]]:
    (width, height), time_s = CAMERA.lens.size_px, scene.journey.motion.seconds(time_ns)
    painter, gain = _Painter(invent_atlas(rng)), 1.0
    noise = rng.normal(0, _NOISE_GREY, (2 * height, 2 * width)).astype(np.float32)
    steps_s = np.diff(time_s, prepend=-np.inf)
    for k, (eye_w, rot_wc, (panels, _)) in enumerate(camera_views(scene, time_s)):
        radiance = painter.radiance(panels, eye_w, rot_wc)
        gain += (_MEAN_GREY / float(radiance.mean()) - gain) * -math.expm1(-steps_s[k] / _EXPOSURE_S)
        top, left = rng.integers(0, (height, width))
        grain = noise[top : top + height, left : left + width]
        blurred = cv2.GaussianBlur(radiance, (3, 3), _BLUR_PX)
        yield np.asarray(cv2.addWeighted(blurred, gain, grain, 1, 0, dtype=cv2.CV_8U), np.uint8)


class _Painter:
    """Rays are kept tile by tile, because those of one tile miss most panels together."""

    def __init__(self, atlas: Texture) -> None:
        self._atlas, (width, height) = atlas, CAMERA.lens.size_px
        tiles = np.arange(width * height).reshape(-1, _TILE_PX, width // _TILE_PX, _TILE_PX)
        pixel = tiles.swapaxes(1, 2).ravel()
        self._ray = np.argsort(pixel).reshape(height, width)
        rays_c, _ = CAMERA.lens.unproject(np.stack([pixel % width, pixel // width], axis=1))
        self._rays_c = rays_c.T.copy()

    def radiance(self, panels: Panels, eye_w: Floats, rot_wc: Floats) -> Texture:
        """Pixels on a panel's outline get four rays, or its steps would pass for corners."""
        corners_w = panels.corner_w[:, None] + [(0, 0), (0, 1), (1, 0), (1, 1)] @ panels.edges_w
        panels = panels.take(((corners_w - eye_w) @ rot_wc[:, 2]).max(axis=1) > 0)
        views, looks = panels.views(eye_w) @ rot_wc, _looks(panels, eye_w)

        def seen(rays_c: Floats) -> tuple[Ints, Texture]:
            hits = first_hits(views, rays_c, _TILE_PX**2)
            return hits[0], _shade(*hits, rot_wc[2] @ rays_c, looks, self._atlas)

        panel, grey = seen(self._rays_c)
        steps = cv2.morphologyEx(panel.astype(np.int16).take(self._ray), cv2.MORPH_GRADIENT, _NEIGHBOURS)
        outline = np.sort(self._ray[steps > 0])
        fine_c = self._rays_c[:, outline, None] + _SUBPIXELS.T[:, None] / CAMERA.lens.focal_px[0]
        grey[outline] = (
            seen(np.ascontiguousarray(fine_c).reshape(3, -1))[1].reshape(-1, len(_SUBPIXELS)).mean(axis=1)
        )
        return grey.take(self._ray)


def _looks(panels: Panels, eye_w: Floats) -> Floats:
    """For each panel: surface, light, its corner and its size in texels, and a pixel's footprint.

    The footprint grows with the distance and with the slant, which is the distance over the panel's offset.
    """
    texel_m, normal_w = np.array([*TEXEL_M.values()])[panels.surface, None], panels.normals_w()
    offset_m = np.einsum("ni,ni->n", normal_w, eye_w - panels.corner_w)
    light = 0.8 + 0.25 * np.sign(offset_m) * (normal_w @ _SUN_W)
    size_m = np.linalg.norm(panels.edges_w, axis=2)
    footprint = 1 / (CAMERA.lens.focal_px[0] * texel_m[:, 0] * np.sqrt(np.maximum(abs(offset_m), 0.01)))
    return np.column_stack([panels.surface, light, panels.pattern_m / texel_m, size_m / texel_m, footprint])


@kernel
def _shade(
    panel: Ints, place: Floats, nearness: Floats, dip: Floats, looks: Floats, atlas: Texture
) -> Texture:
    """Each ray mixes the two levels of its texture whose texels are nearest to a pixel's size."""
    radiance = np.empty(len(panel), np.float32)
    for ray in range(len(panel)):
        k = panel[ray]
        if k < 0:
            ground = min(max(dip[ray] / _HAZE_RAD + 1, 0.0), 1.0)
            radiance[ray] = _SKY_GREY + ground * (_FAR_GROUND_GREY - _SKY_GREY)
            continue
        column, row = looks[k, 2] + place[ray, 0] * looks[k, 4], looks[k, 3] + place[ray, 1] * looks[k, 5]
        size = min(max(looks[k, 6] / (nearness[ray] * math.sqrt(nearness[ray])), 1.0), 2.0 ** (LEVELS - 2))
        level = 0
        while 2 << level <= size:
            level += 1
        fine = _sample(atlas, int(looks[k, 0]), level, row, column)
        coarse = _sample(atlas, int(looks[k, 0]), level + 1, row, column)
        grey = fine + (size / (1 << level) - 1) * (coarse - fine)
        if looks[k, 0] == _METAL:
            grey *= _glass_and_wheels(place[ray, 0], place[ray, 1], size / looks[k, 4], size / looks[k, 5])
        radiance[ray] = looks[k, 1] * grey
    return radiance


@kernel
def _glass_and_wheels(along: float, up: float, pixel_along: float, pixel_up: float) -> float:
    """How much darker a vehicle's side is at a place on it. Edges are a pixel wide."""
    from_middle = abs(along - 0.5)
    glass = min((0.42 - from_middle) / pixel_along, (0.15 - abs(up - 0.73)) / pixel_up)
    wheel = min((0.08 - abs(from_middle - 0.34)) / pixel_along, (0.2 - up) / pixel_up)
    return 1 - 0.7 * min(max(glass + 0.5, wheel + 0.5, 0.0), 1.0)


@kernel
def _sample(atlas: Texture, surface: int, level: int, row: float, column: float) -> float:
    scale, last = 1 / (1 << level), (TEXELS >> level) - 1
    row, column = (row + TEXELS) * scale - 0.5, (column + TEXELS) * scale - 0.5
    top, left = int(row), int(column)
    down, right = row - top, column - left
    top, bottom, left, beside = top & last, (top + 1) & last, left & last, (left + 1) & last
    upper = (1 - right) * atlas[surface, level, top, left] + right * atlas[surface, level, top, beside]
    lower = (1 - right) * atlas[surface, level, bottom, left] + right * atlas[surface, level, bottom, beside]
    return upper + down * (lower - upper)
