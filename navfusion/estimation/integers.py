"""Integer least squares by the LAMBDA method (Teunissen 1995): decorrelate, then search.

The covariance is factored as L·D·Lᵀ with the best-known combination first. So the first k combinations are
also the best subset of k to fix, and their success rate is a running product.
"""

import math
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats, kernel

_MOST_SEARCH_STEPS = 20_000


class Decorrelated(NamedTuple):
    transform: Floats  # Z, of integers, with an integer inverse
    estimate: Floats  # Z·a
    lower: Floats  # L, unit lower triangular
    variance: Floats  # D: of each combination, given those before it

    def success_rate(self) -> Floats:
        """The chance of rounding the first 1, 2, … combinations rightly in turn: a floor for the search."""
        rates = [math.erf(1 / math.sqrt(8 * variance)) for variance in self.variance.tolist()]
        return np.cumprod(rates, dtype=np.float64)

    def nearest(self, count: int) -> tuple[Floats, float, float]:
        """The best integers for the first `count` combinations, their χ², and that of the second best.

        A search that does not end in good time reports a tie.
        """
        return _search(self.estimate, self.lower, self.variance, count)


def decorrelate(estimate: Floats, covariance: Floats) -> Decorrelated:
    transform, lower, variance = _reduce(covariance.copy())
    return Decorrelated(transform, transform @ estimate, lower, variance)


@kernel
def _reduce(covariance: Floats) -> tuple[Floats, Floats, Floats]:
    size = len(covariance)
    transform, lower, variance = np.eye(size), np.eye(size), np.empty(size)
    for k in range(size):
        variance[k] = max(covariance[k, k], 1e-12)
        for i in range(k + 1, size):
            lower[i, k] = covariance[i, k] / variance[k]
            for j in range(k + 1, i + 1):
                covariance[i, j] -= lower[i, k] * covariance[j, k]
    k = 1
    while k < size:
        _subtract(transform, lower, k, k - 1)
        if variance[k] + lower[k, k - 1] ** 2 * variance[k - 1] < 0.999 * variance[k - 1]:
            for j in range(k - 2, -1, -1):  # else the entries can grow until they lose their last digits
                _subtract(transform, lower, k, j)
            _swap(transform, lower, variance, k - 1)
            k = max(k - 1, 1)
        else:
            for j in range(k - 2, -1, -1):
                _subtract(transform, lower, k, j)
            k += 1
    return transform, lower, variance


@kernel
def _subtract(transform: Floats, lower: Floats, row: int, other: int) -> None:
    """An integer Gauss step, which brings `lower[row, other]` within ±½."""
    times = np.rint(lower[row, other])
    if times != 0:
        for j in range(len(lower)):
            lower[row, j] -= times * lower[other, j]
            transform[row, j] -= times * transform[other, j]


@kernel
def _swap(transform: Floats, lower: Floats, variance: Floats, k: int) -> None:
    """Exchange combinations k and k + 1, and factor anew."""
    link = lower[k + 1, k]
    first = variance[k + 1] + link**2 * variance[k]
    new_link, share = link * variance[k] / first, variance[k + 1] / first
    variance[k], variance[k + 1], lower[k + 1, k] = first, variance[k] * share, new_link
    for j in range(len(lower)):
        transform[k, j], transform[k + 1, j] = transform[k + 1, j], transform[k, j]
        if j < k:
            lower[k, j], lower[k + 1, j] = lower[k + 1, j], lower[k, j]
        elif j > k + 1:
            a, b = lower[j, k], lower[j, k + 1]
            lower[j, k], lower[j, k + 1] = new_link * a + share * b, a - link * b


@kernel
def _search(estimate: Floats, lower: Floats, variance: Floats, count: int) -> tuple[Floats, float, float]:
    """Depth first, each level outwards from its centre (Schnorr and Euchner 1994)."""
    centre, trial, step, above = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    best, least, second = np.zeros(count), np.inf, np.inf
    level, entering = 0, True
    for _ in range(_MOST_SEARCH_STEPS):
        if entering:
            centre[level] = estimate[level]
            for j in range(level):
                centre[level] -= lower[level, j] * (centre[j] - trial[j])
            trial[level] = np.rint(centre[level])
            step[level] = 1.0 if centre[level] > trial[level] else -1.0
        else:
            trial[level] += step[level]
            step[level] = -step[level] - math.copysign(1.0, step[level])
        misfit = above[level] + (centre[level] - trial[level]) ** 2 / variance[level]
        entering = misfit < second and level < count - 1
        if entering:
            level += 1
            above[level] = misfit
        elif misfit < least:
            best, least, second = trial.copy(), misfit, least
        elif misfit < second:
            second = misfit
        elif level == 0:
            return best, least, second
        else:
            level -= 1
    return best, least, least
