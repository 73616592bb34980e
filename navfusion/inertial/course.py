"""What the track of a vehicle reveals of its IMU, because it points where it goes."""

import math
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats
from navfusion.geodesy.constants import STANDARD_GRAVITY_MPS2
from navfusion.inertial.agreement import STEP_S, Motion, down_direction_b
from navfusion.inertial.delay import find_delay

_SPAN = 20  # steps of the grid over which changes are taken
_FEWEST_STEPS = 30
_COURSE_MPS = 1.5  # any slower, and noise turns the course
_BEND_RADPS = math.radians(5)
_SAME_RATIO, _MOST = 0.3, 0.7
_FELT_MPS2 = 0.25
_COHERENT = 0.8


class Turning(NamedTuple):
    ratio: float  # of the gyros' turn to the right, to that of the course
    offset_s: float  # to add to the stamps, roughly


def turning(motion: Motion) -> Turning | None:
    """None unless most bends give one ratio."""
    before, _, after = _velocities(motion)
    has_course = np.minimum(np.abs(before), np.abs(after)) > _COURSE_MPS
    seen = np.where(has_course, np.angle(after * before.conj()), np.nan) / (_SPAN * STEP_S)
    felt = _means(motion.gyro_b_radps @ down_direction_b(motion.accel_b_mps2))
    if np.count_nonzero(np.abs(seen) > _BEND_RADPS) < _FEWEST_STEPS or np.isnan(felt).all():
        return None
    strong = np.nanpercentile(np.abs(felt), 99) / 4
    delay = find_delay(np.abs(seen), np.abs(felt), STEP_S)
    for offset_s in (0.0, delay.offset_s) if delay.is_clear else (0.0,):
        later = _later(felt, offset_s)
        # Both must show the bend: GNSS invents some, and the gyros' unit is in question.
        in_bend = (np.abs(seen) > _BEND_RADPS) & (np.abs(later) > strong)
        ratios = later[in_bend] / seen[in_bend]
        if len(ratios) >= _FEWEST_STEPS:
            ratio = float(np.median(ratios))
            if np.mean(np.abs(ratios - ratio) < _SAME_RATIO * abs(ratio)) > _MOST:
                return Turning(ratio, offset_s)
    return None


def forward_direction_b(motion: Motion, offset_s: float) -> Floats | None:
    """Where speeding up and cornering press on the IMU. Level vectors are complex numbers here."""
    down_b = down_direction_b(motion.accel_b_mps2)
    first_b = np.cross(down_b, np.eye(3)[np.argmin(np.abs(down_b))])
    first_b /= np.linalg.norm(first_b)
    plane_b = first_b + 1j * np.cross(down_b, first_b)
    felt = _later(_means(motion.accel_b_mps2 @ plane_b), offset_s)
    before, middle, after = _velocities(motion)
    seen = (after - before) / (_SPAN * STEP_S) * np.exp(-1j * np.angle(middle))
    usable = (
        np.isfinite(felt + seen) & (np.abs(middle) > _COURSE_MPS) & (np.abs(seen) < STANDARD_GRAVITY_MPS2)
    )
    if usable.sum() < _FEWEST_STEPS:
        return None
    felt, seen = (series[usable] - series[usable].mean() for series in (felt, seen))
    # An acceleration that the IMU did not feel, in any direction, is a blunder of GNSS.
    alike = (np.abs(felt) > _FELT_MPS2) & (np.abs(np.abs(seen) - np.abs(felt)) < np.abs(felt) / 2)
    turn = np.vdot(seen[alike], felt[alike])
    if alike.sum() < _FEWEST_STEPS or abs(turn) < _COHERENT * np.abs(seen * felt)[alike].sum():
        return None
    return (plane_b * turn.conjugate()).real / abs(turn)


def _velocities(motion: Motion) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """North + i east, at the start, the middle and the end of each span."""
    velocity = motion.velocity_n[:, 0] + 1j * motion.velocity_n[:, 1]
    return velocity[:-_SPAN], velocity[_SPAN // 2 : -_SPAN // 2], velocity[_SPAN:]


def _means(values: np.ndarray) -> np.ndarray:
    """Over the same spans."""
    return np.convolve(values, np.ones(_SPAN) / _SPAN)[_SPAN : len(values)]


def _later(values: np.ndarray, offset_s: float) -> np.ndarray:
    steps = np.arange(len(values))
    return np.interp(steps - offset_s / STEP_S, steps, values, np.nan, np.nan)
