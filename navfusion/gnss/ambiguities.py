"""Fixing ambiguities to integers.

Only differences between satellites on one signal are integers. LAMBDA's decorrelation finds the wide lanes
among them by itself and puts them first, ahead of the narrow lanes. As many are fixed as are safe.
"""

from typing import NamedTuple

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.estimation.filter import Constraint, Filter
from navfusion.estimation.integers import Decorrelated, decorrelate
from navfusion.records.motion import PointState

MISFIT = "float: no integers fit"

_SAFE_RATE, _WORTHWHILE_RATE = 0.995, 0.5
_RATIO = 2.0
_DIFFERENCE = 20.0  # in χ² to the second best: as convincing as the ratio, among many ambiguities
_FEWEST, _LEAST_SHARE = 4, 0.6
_FIXED_VARIANCE = 1e-6  # cycles²
_UNMODELLED_SD = 0.013  # cycles: errors of orbits and biases, which time does not average out
_MOST_LEFT_OUT = 2
_SD_OVER_ALL_FIXED = 1.5
_FIXED_SD_M = 0.15


class Candidates(NamedTuple):
    """Float ambiguities, in cycles."""

    key: Ints
    slot: Ints
    satellite: Ints
    group: Ints  # those with the same one share the receiver's phase bias

    def take(self, rows: Bools) -> "Candidates":
        return Candidates(*(column[rows] for column in self))


class Fix(NamedTuple):
    constraint: Constraint
    candidates: Candidates
    cycles: Floats  # of each candidate less its group's reference; NaN unless the fix settles it


def resolve(filter_: Filter, candidates: Candidates, antenna: PointState) -> Fix | str:
    """A fix that brings the position to centimetres, or the reason why there is none."""
    outcome: Fix | str = ""
    for _ in range(_MOST_LEFT_OUT + 1):
        attempt, suspect = _attempt(filter_, candidates, antenna)
        outcome = attempt if isinstance(attempt, Fix) or not outcome else outcome
        if suspect is None:
            break
        candidates = candidates.take(candidates.satellite != suspect)
    return outcome


def _attempt(filter_: Filter, candidates: Candidates, antenna: PointState) -> tuple[Fix | str, int | None]:
    """The outcome, and the satellite to leave out if it is worth another try."""
    covariance = filter_.covariance_of(candidates.slot) + _UNMODELLED_SD**2 * np.eye(len(candidates.slot))
    differences, own = _differences(candidates.group, np.diag(covariance))
    if len(differences) < _FEWEST:
        return "float: too few signals with phase biases", None
    floats = differences @ filter_.values[candidates.slot]
    problem = decorrelate(floats, differences @ covariance @ differences.T)
    combinations = problem.transform @ differences
    enough = _fewest_that_help(
        filter_, candidates.slot, combinations, problem.lower, problem.variance, antenna
    )
    success = problem.success_rate()
    safe, worthwhile = (int(np.count_nonzero(success >= rate)) for rate in (_SAFE_RATE, _WORTHWHILE_RATE))
    if worthwhile < enough:
        return "float: success rate too low", None
    for count in sorted({worthwhile, max(safe, enough), (worthwhile + enough) // 2, enough}, reverse=True):
        integers, best, second = problem.nearest(count)
        if _is_convincing(best, second, count, count <= safe):
            constraint = Constraint(
                integers, candidates.slot, combinations[:count], np.full(count, _FIXED_VARIANCE)
            )
            inverse = np.rint(np.linalg.inv(problem.transform))
            cycles = np.zeros(len(candidates.key))
            cycles[own] = np.where(inverse[:, count:].any(axis=1), np.nan, inverse[:, :count] @ integers)
            return Fix(constraint, candidates, cycles), None
    if best < 2 * enough:  # it fits, and so do others
        return "float: ratio test failed", None
    return MISFIT, _worst_fitting(candidates, combinations[:enough], problem, integers)


def _is_convincing(best: float, second: float, count: int, is_safe: bool) -> bool:
    """The difference in χ² is twice the log of the odds, and a weak model has to prove more."""
    if second >= _RATIO * best:
        return is_safe or second - best >= _DIFFERENCE / 2
    return second - best >= _DIFFERENCE and best < 2 * count


def _differences(group: Ints, variance: Floats) -> tuple[Floats, Ints]:
    """Each ambiguity less the best known of its group, as a matrix; and which ambiguity each row is of."""
    order = np.lexsort((variance, group))
    is_reference = np.diff(group[order], prepend=-1) != 0
    own, reference = order[~is_reference], order[is_reference][np.cumsum(is_reference) - 1][~is_reference]
    matrix = np.zeros((len(own), len(group)))
    matrix[np.arange(len(own)), own], matrix[np.arange(len(own)), reference] = 1.0, -1.0
    return matrix, own


def _fewest_that_help(
    filter_: Filter, slots: Ints, combinations: Floats, lower: Floats, variance: Floats, antenna: PointState
) -> int:
    """How many combinations must be fixed for the position to be nearly as good as with all of them."""
    by_state = antenna.jacobian[:3]
    cross = np.linalg.solve(
        lower, combinations @ filter_.covariance[slots[:, None], antenna.columns] @ by_state.T
    )
    before_m2 = np.trace(by_state @ filter_.covariance_of(antenna.columns) @ by_state.T)
    after_m2 = before_m2 - np.cumsum(np.sum(cross**2, axis=1) / variance)
    wanted_m2 = min(_SD_OVER_ALL_FIXED**2 * after_m2[-1], _FIXED_SD_M**2)
    # Wide lanes alone can be half of them, and a converged position must not pass as fixed on those.
    return max(int(np.count_nonzero(after_m2 > wanted_m2)) + 1, _FEWEST, int(_LEAST_SHARE * len(variance)))


def _worst_fitting(
    candidates: Candidates, combinations: Floats, problem: Decorrelated, integers: Floats
) -> int:
    """The satellite in whose ambiguities biases would best explain the distance from the integers."""
    count = len(integers)
    root = problem.lower[:count, :count] * np.sqrt(problem.variance[:count])
    white = np.linalg.solve(root, np.column_stack([problem.estimate[:count] - integers, combinations]))
    together = candidates.satellite == candidates.satellite[:, None]
    normal, pull = together * (white[:, 1:].T @ white[:, 1:]), white[:, 0] @ white[:, 1:]
    explained = pull * np.linalg.solve(normal + np.eye(len(pull)), pull)  # a bias is within a cycle
    return int(np.argmax(np.bincount(candidates.satellite, explained)))
