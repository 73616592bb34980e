"""Seeded randomness."""

import zlib

import numpy as np
from numpy.random import Generator

from navfusion._numeric import Floats


def stream(seed: int, name: str) -> Generator:
    """Each part of a scenario has its own stream, so that changing one leaves the others as they were."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def gauss_markov(rng: Generator, steps: Floats, shape: tuple[int, ...] = ()) -> Floats:
    """Series of unit variance along the first axis. `steps` lead to each sample, in correlation times."""
    series = rng.standard_normal((len(steps), *shape))
    kept = np.exp(-steps)
    fresh = np.sqrt(1 - kept**2)
    for k in range(1, len(steps)):
        series[k] = kept[k] * series[k - 1] + fresh[k] * series[k]
    return series


def random_walk(rng: Generator, step_sd: Floats | float, shape: tuple[int, ...]) -> Floats:
    return np.cumsum(step_sd * rng.standard_normal(shape), axis=0)


class Swell:
    """A smooth random function of unit RMS: a sum of sines whose heights grow with their wavelengths."""

    def __init__(self, rng: Generator, shortest: float, longest: float, count: int = 8) -> None:
        wavelengths = np.geomspace(shortest, longest, count) * rng.uniform(0.85, 1.15, count)
        self._numbers, self._phases = 2 * np.pi / wavelengths, rng.uniform(0, 2 * np.pi, count)
        self._heights = np.sqrt(2) * wavelengths / np.linalg.norm(wavelengths)

    def __call__(self, place: Floats) -> Floats:
        return np.sin(place[..., None] * self._numbers + self._phases) @ self._heights
