"""Grey patterns for the street's surfaces. Each repeats seamlessly."""

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from navfusion.simulation.panels import LANE_M, ROAD_PATTERN_M, Surface

TEXELS = 1024
TEXEL_M = {
    Surface.GROUND: ROAD_PATTERN_M / TEXELS,
    Surface.FACADE: 0.04,
    Surface.CONCRETE: 0.025,
    Surface.METAL: 0.012,
}
LEVELS = 9

Texture = NDArray[np.float32]


def invent_atlas(rng: Generator) -> Texture:
    """(surfaces, levels, rows, columns). Each level is the last at half its size, at the top left."""
    atlas = np.zeros((len(Surface), LEVELS, TEXELS, TEXELS), np.float32)
    for surface, paint in zip(Surface, (_asphalt, _facade, _concrete, _bodywork), strict=True):
        texture = cv2.GaussianBlur(paint(rng), (0, 0), 0.7)
        for level in range(LEVELS):
            atlas[surface, level, : len(texture), : len(texture)] = texture
            texture = cv2.resize(texture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return atlas


def _mottled(rng: Generator, grey: float, contrast: float) -> Texture:
    """Noise that is as strong at one scale as at another."""
    frequency = np.hypot(np.fft.fftfreq(TEXELS)[:, None], np.fft.rfftfreq(TEXELS))
    noise = np.fft.irfft2(np.fft.rfft2(rng.standard_normal((TEXELS, TEXELS))) / np.maximum(frequency, 0.004))
    return (grey + contrast * noise / noise.std()).astype(np.float32)


def _patched(texture: Texture, rng: Generator, count: int, largest: int, contrast: float) -> Texture:
    for _ in range(count):
        (top, left), (height, width) = rng.integers(0, TEXELS, 2), rng.integers(largest // 6, largest, 2)
        texture[top : top + height, left : left + width] += rng.normal(0, contrast)
    return texture


def _asphalt(rng: Generator) -> Texture:
    texture = _patched(_mottled(rng, 85, 6), rng, 80, 60, 14)
    for lanes in (-1.5, -0.5, 0.5, 1.5):
        row = round(TEXELS * (0.5 + lanes * LANE_M / ROAD_PATTERN_M))
        texture[row - 3 : row + 3, np.arange(TEXELS) % (TEXELS // 4) < 100] = 200
    return texture


def _concrete(rng: Generator) -> Texture:
    return _patched(_mottled(rng, 105, 10), rng, 220, 50, 35)


def _bodywork(rng: Generator) -> Texture:
    return _patched(_mottled(rng, 150, 5), rng, 500, 40, 45)


def _facade(rng: Generator) -> Texture:
    """Rows of like windows, which can mislead a tracker, and some signs."""
    texture = _mottled(rng, 165, 10)
    for top in range(14, TEXELS - 50, TEXELS // 13):
        for left in range(12, TEXELS - 40, TEXELS // 16):
            texture[top : top + 40, left : left + 34] = rng.uniform(35, 100)
            texture[top : top + 40, left + 16 : left + 18] = 190
    return _patched(texture, rng, 120, 45, 40)
