"""The modified Bryson-Frazier smoother (Bierman 1977).

It carries back the gradient λ and the information Λ of all later measurements, and inverts no covariance, so
clones and empty slots do it no harm. At a mark, the correction is P·λ and the covariance P − P·Λ·P.
"""

from collections.abc import Iterator

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.estimation.algebra import add_scaled, decay
from navfusion.estimation.filter import Filter
from navfusion.estimation.tape import Decay, Transition, Whitened


def smooth_backwards(filter_: Filter) -> Iterator[tuple[Floats, Floats]]:
    """The correction and the smoothed covariance at each mark of the filter's tape, the last one first."""
    if filter_.tape is None:
        raise ValueError("only a filter that was given a tape can be smoothed")
    size = len(filter_.values)
    gradient, information = np.zeros(size), np.zeros((size, size))
    for step in reversed(filter_.tape):
        if isinstance(step, Decay):
            decay(gradient, information, step.slots, step.factor, np.zeros(len(step.slots)))
        elif isinstance(step, Transition):
            _undo_transition(gradient, information, *step)
        else:
            if step.cross.shape[1] < size:  # the slots beyond did not exist yet
                size = step.cross.shape[1]
                gradient, information = gradient[:size].copy(), information[:size, :size].copy()
            if isinstance(step, Whitened):
                _undo_update(gradient, information, *step)
            else:
                yield _smoothed(gradient, information, *step)


@kernel
def _smoothed(
    gradient: Floats, information: Floats, cross: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    return np.dot(cross, gradient), covariance - np.dot(np.dot(cross, information), cross.T)


@kernel
def _undo_transition(
    gradient: Floats, information: Floats, rows: Ints, columns: Ints, jacobian: Floats
) -> None:
    """λ ← Fᵀ·λ and Λ ← Fᵀ·Λ·F."""
    _pull_back(gradient.reshape(-1, 1), rows, columns, jacobian)
    _pull_back(information, rows, columns, jacobian)
    for i in range(len(information)):
        for j in range(i):
            information[i, j], information[j, i] = information[j, i], information[i, j]
    _pull_back(information, rows, columns, jacobian)


@kernel
def _pull_back(matrix: Floats, rows: Ints, columns: Ints, jacobian: Floats) -> None:
    """Multiply by Fᵀ from the left, where F is the identity but for `rows`."""
    taken = np.empty((len(rows), matrix.shape[1]))
    for i in range(len(rows)):
        for j in range(matrix.shape[1]):
            taken[i, j], matrix[rows[i], j] = matrix[rows[i], j], 0.0
    for i in range(len(rows)):
        for k in range(len(columns)):
            if jacobian[i, k] != 0:
                add_scaled(matrix[columns[k]], jacobian[i, k], taken[i])


@kernel
def _undo_update(
    gradient: Floats, information: Floats, residual: Floats, columns: Ints, jacobian: Floats, cross: Floats
) -> None:
    """With A the whitened Jacobian and C = I − crossᵀ·A: λ ← Cᵀλ + Aᵀr and Λ ← CᵀΛC + AᵀA."""
    if len(residual) == 0:
        return
    whole = np.zeros_like(cross)
    for i in range(len(residual)):
        for k in range(len(columns)):
            whole[i, columns[k]] += jacobian[i, k]
    add_scaled(gradient, 1.0, np.dot(residual - np.dot(cross, gradient), whole))
    # Two one-sided products in turn: their expanded sum would cancel catastrophically.
    add_scaled(information.ravel(), -1.0, np.dot(np.dot(information, cross.T), whole).ravel())
    add_scaled(information.ravel(), 1.0, np.dot(whole.T, whole - np.dot(cross, information)).ravel())
    for i in range(len(information)):
        for j in range(i):
            information[i, j] = information[j, i] = 0.5 * (information[i, j] + information[j, i])
