"""Which reading of an IMU log agrees best with GNSS velocities, before any filter has run.

Over a few seconds the specific force, summed in a frame that the gyros hold still, is a rotated copy of the
change of velocity less gravity. That needs neither attitude nor axes, and fails for a wrong gyro unit, sign
or time offset. Rival readings are compared window by window, so that bad GNSS counts against none of them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats
from navfusion.geodesy.constants import STANDARD_GRAVITY_MPS2
from navfusion.geodesy.time import to_ns
from navfusion.inertial.delay import find_delay, vertex
from navfusion.inertial.mechanization import turned_frames

STEP_S = 0.1  # of the common grid

_STRIDE = 5  # steps between the velocities in use
_WINDOW = _STRIDE * np.arange(17)
_WINDOW_HOP = 20
_MOST_WINDOWS, _FEWEST_WINDOWS = 100, 3
_LIVELY_MPS = 0.15  # RMS departure from a steady acceleration, which a tilt would mimic
_MODEL_SD_MPS = 0.03
_EXPLAINED, _UNEXPLAINED = 0.25, 0.5  # shares of that departure's variance that are left
_BETTER = 3.0
_LARGEST_BIAS_RADPS, _STRAIGHT_RADPS = math.radians(2), math.radians(4)


@dataclass(frozen=True)
class Motion:
    """One stretch of a log on a grid of `STEP_S`, each (n, 3) with NaN in gaps."""

    velocity_n: Floats
    gyro_b_radps: Floats  # means over the step before
    accel_b_mps2: Floats


class Signs(Enum):
    """Ways to be no right-handed set: the signs of tilting, of turning and of the forces' frame."""

    RIGHT = (1, 1, 1)
    GYROS_REVERSED = (-1, -1, 1)
    VERTICAL_GYRO_REVERSED = (1, -1, 1)
    FORCES_MIRRORED = (1, 1, -1)
    ALL_MIRRORED = (-1, -1, -1)


class Reading(NamedTuple):
    gyro_factor: float
    signs: Signs = Signs.RIGHT
    offset_s: float = 0.0  # to add to the stamps


class Agreement(NamedTuple):
    reading: Reading  # departs from the given one only where the data insist; the offset is always the best
    explained: float  # share of the manoeuvres that it explains


def best_reading(
    motion: Motion, gyro_factors: Sequence[float], suspects_s: Sequence[float] = ()
) -> Agreement | None:
    """The first factor is the given one. None if GNSS shows too few manoeuvres while the IMU ran.

    `suspects_s` are offsets to try beside the one that the data suggest.
    """
    windows = _Windows(motion)
    if len(windows.rows) < _FEWEST_WINDOWS:
        return None
    given, rivals = Reading(gyro_factors[0]), []
    for factor in gyro_factors:
        for offset_s in (0.0, windows.rough_offset_s(factor)):
            rivals += [Reading(factor, signs, offset_s) for signs in Signs]
        rivals += [Reading(factor, offset_s=offset_s) for offset_s in suspects_s]
    best = windows.refined(min(rivals, key=lambda reading: _cost(windows.unexplained(reading))))
    for field in Reading._fields:
        plainer = best._replace(**{field: getattr(given, field)})
        is_small = field == "offset_s" and abs(best.offset_s) < 1
        if plainer != best and not is_small and not _beats(*map(windows.unexplained, (best, plainer))):
            best = windows.refined(plainer)
    share = windows.unexplained(best)
    share = share[np.isfinite(share)]
    return Agreement(best, float(np.mean(share < _EXPLAINED))) if len(share) >= _FEWEST_WINDOWS else None


def down_direction_b(accel_b_mps2: Floats) -> Floats:
    force_b = np.nanmedian(accel_b_mps2, axis=0)
    return -force_b / max(float(np.linalg.norm(force_b)), 1e-9)


class _Windows:
    """The stretches in which GNSS shows a manoeuvre."""

    def __init__(self, motion: Motion) -> None:
        rows = np.arange(0, len(motion.velocity_n) - _WINDOW[-1], _WINDOW_HOP)[:, None] + _WINDOW
        seconds = STEP_S * (_WINDOW - _WINDOW.mean())
        seen_n = _centred(motion.velocity_n[rows])
        steady = seconds[:, None] * (seconds @ seen_n)[:, None] / (seconds @ seconds)
        variance = np.mean(np.sum((seen_n - steady)[..., :2] ** 2, axis=2), axis=1)
        lively = np.flatnonzero(variance > _LIVELY_MPS**2)
        # Where GNSS jumps about it looks lively too, so the smoothest windows come first.
        roughness = np.sum(np.diff(seen_n[lively, :, :2], 2, axis=1) ** 2, axis=(1, 2)) / variance[lively]
        lively = lively[np.argsort(roughness)[:_MOST_WINDOWS]]
        self.rows, self._variance = rows[lively], variance[lively]
        self._seen_n = seen_n[lively] - np.outer(seconds, (0, 0, STANDARD_GRAVITY_MPS2))
        self._seen_jerk = _jerk(motion.velocity_n * (1, 1, 0))
        self._summed = cache(partial(_summed_force, motion))

    def rough_offset_s(self, gyro_factor: float) -> float:
        """By the size of the change of acceleration, which is the same in every frame."""
        return find_delay(
            self._seen_jerk, _jerk(self._summed(gyro_factor, gyro_factor)), _STRIDE * STEP_S
        ).offset_s

    def unexplained(self, reading: Reading) -> Floats:
        """The share of each window's manoeuvre that is left after the best rotation; NaN without IMU."""
        tilting, turning, handedness = reading.signs.value
        summed = self._summed(tilting * reading.gyro_factor, turning * reading.gyro_factor)
        whole, part = divmod(-reading.offset_s / STEP_S, 1)
        rows = self.rows + int(whole)
        felt = (1 - part) * summed.take(rows, 0, mode="clip") + part * summed.take(rows + 1, 0, mode="clip")
        covered = (rows[:, 0] >= 0) & (rows[:, -1] + 1 < len(summed)) & np.isfinite(felt).all(axis=(1, 2))
        felt = _centred(np.nan_to_num(felt))
        left, _, right = np.linalg.svd(felt.swapaxes(1, 2) @ self._seen_n)
        right[:, 2] *= np.linalg.det(left @ right)[:, None] * handedness
        misfit = np.mean(np.sum((felt @ (left @ right) - self._seen_n)[..., :2] ** 2, axis=2), axis=1)
        return np.where(covered, (misfit + _MODEL_SD_MPS**2) / self._variance, np.nan)

    def refined(self, reading: Reading) -> Reading:
        for step_s in (0.4, 0.2, 0.05):
            trials = (reading._replace(offset_s=reading.offset_s + k * step_s) for k in (-1, 0, 1))
            shares = np.array([self.unexplained(trial) for trial in trials])
            costs = map(_cost, np.where(np.isnan(shares).any(axis=0), np.nan, shares))
            reading = reading._replace(offset_s=reading.offset_s + step_s * vertex(*costs))
        return reading


def _centred(windows: Floats) -> Floats:
    return windows - windows.mean(axis=1, keepdims=True)


def _summed_force(motion: Motion, tilting_factor: float, turning_factor: float) -> Floats:
    down_b = down_direction_b(motion.accel_b_mps2)
    turning_b = np.outer(motion.gyro_b_radps @ down_b, down_b)
    tilting_b = tilting_factor * (motion.gyro_b_radps - turning_b)
    rate_b = turning_factor * turning_b + tilting_b
    rate_b -= _tilting_bias_b(tilting_b[np.linalg.norm(turning_factor * turning_b, axis=1) < _STRAIGHT_RADPS])
    time_ns = to_ns(STEP_S * np.arange(len(rate_b)))
    summed = turned_frames(time_ns, np.nan_to_num(rate_b), np.nan_to_num(motion.accel_b_mps2))[1]
    return np.where(np.isnan(rate_b), np.nan, summed)


def _tilting_bias_b(straight_b: Floats) -> Floats:
    """From the straights alone: a long bend tilts the apparent vertical, and would pass for a bias."""
    bias_b = np.median(straight_b, axis=0) if len(straight_b) >= _WINDOW[-1] / 2 else np.zeros(3)
    return bias_b * (np.linalg.norm(bias_b) < _LARGEST_BIAS_RADPS)


def _jerk(velocity: Floats) -> Floats:
    thinned = velocity[::_STRIDE]
    return np.linalg.norm(thinned[6:] - 2 * thinned[3:-3] + thinned[:-6], axis=1)


def _cost(shares: Floats) -> float:
    return float(np.mean(np.log(np.fmin(shares, 1))))


def _beats(rival: Floats, given: Floats) -> bool:
    wins = np.sum((rival < _EXPLAINED) & (given > np.maximum(_BETTER * rival, _UNEXPLAINED)))
    losses = np.sum((given < _EXPLAINED) & (rival > _BETTER * given))
    return bool(wins >= _FEWEST_WINDOWS and wins > 5 * losses)
