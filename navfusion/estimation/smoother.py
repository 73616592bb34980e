"""The modified Bryson-Frazier smoother (Bierman 1977).

It carries back the gradient λ and the information Λ of all later measurements, and inverts no covariance, so
clones and empty slots do it no harm. At a mark, the correction is P·λ and the covariance P − P·Λ·P.
"""

from collections.abc import Iterator

import numpy as np

from navfusion._numeric import Floats, Ints, inner, kernel
from navfusion.estimation.algebra import add_scaled, combined, decay, inner_product, resized
from navfusion.estimation.filter import Filter
from navfusion.estimation.tape import DECAY, HEADER, TRANSITION, UPDATE, read_step


def smooth_backwards(filter_: Filter, size: int) -> Iterator[tuple[Floats, Floats]]:
    """Corrections (k, size) and smoothed covariances (k, size, size) at the marks of the filter's tape.

    They come in batches, the last mark first. Those of a smaller mark are filled up with zeros.
    """
    if filter_.tape is None:
        raise ValueError("only a filter that was given a tape can be smoothed")
    gradient, information = np.zeros(0), np.zeros((0, 0))
    for reel, marks, slots in filter_.tape.reels_backwards():
        gradient, information = resized(gradient, information, slots)
        corrections, covariances = np.zeros((marks, size)), np.zeros((marks, size, size))
        _unwind(reel, gradient, information, corrections, covariances)
        yield corrections, covariances


@kernel
def _unwind(
    reel: Floats, gradient: Floats, information: Floats, corrections: Floats, covariances: Floats
) -> None:
    end, mark = len(reel), 0
    while end > HEADER:
        end, kind, rows, columns, vector, own, cross = read_step(reel, end)
        if kind == DECAY:
            decay(gradient, information, rows, vector, np.zeros(len(rows)))
        elif kind == TRANSITION:
            _undo_transition(gradient, information, rows, columns, own)
        elif len(cross):
            if cross.shape[1] < len(gradient):  # the slots beyond did not exist then
                narrow, cross = cross, np.zeros((len(cross), len(gradient)))
                for i in range(len(cross)):
                    add_scaled(cross[i, : narrow.shape[1]], 1.0, narrow[i])
            if kind == UPDATE:
                _undo_update(gradient, information, vector, columns, own, cross)
                continue
            learned = np.dot(np.dot(cross, information), cross.T)
            for i in range(len(cross)):
                corrections[mark, i] = inner_product(cross[i], gradient)
                for j in range(len(cross)):
                    covariances[mark, i, j] = own[i, j] - learned[i, j]
            mark += 1


@inner
def _undo_transition(
    gradient: Floats, information: Floats, rows: Ints, columns: Ints, jacobian: Floats
) -> None:
    """λ ← Fᵀ·λ and Λ ← Fᵀ·Λ·F, where F is the identity but for `rows`, which hold J.

    The information of those rows is taken out, and comes back as Jᵀ·M + Mᵀ·J, with M = Λ[rows, rest] + ½·B·J
    and B = Λ[rows, rows].
    """
    size = len(gradient)
    taken, block = np.empty((len(rows), size + 1)), np.empty((len(rows), len(rows)))
    for i, row in enumerate(rows):
        for j in range(len(rows)):
            block[i, j] = information[row, rows[j]] / 2
    for i, row in enumerate(rows):
        for j in range(len(rows)):
            information[row, rows[j]] = 0.0
        for j in range(size):
            taken[i, j] = information[row, j]
            information[row, j] = information[j, row] = 0.0
        taken[i, size], gradient[row] = gradient[row], 0.0
    shared = np.dot(block, jacobian)
    for i in range(len(rows)):
        for k, column in enumerate(columns):
            taken[i, column] += shared[i, k]
    back = np.dot(jacobian.T, taken)
    for k, column in enumerate(columns):
        gradient[column] += back[k, size]
        for j in range(size):
            information[column, j] += back[k, j]
        for j in range(size):
            information[j, column] += back[k, j]


@inner
def _undo_update(
    gradient: Floats, information: Floats, residual: Floats, columns: Ints, jacobian: Floats, cross: Floats
) -> None:
    """With A the whitened Jacobian and C = I − crossᵀ·A: λ ← Cᵀλ + Aᵀr and Λ ← CᵀΛC + AᵀA."""
    whole, pull = np.zeros(cross.shape), np.empty(len(residual))
    for i in range(len(residual)):
        pull[i] = residual[i] - inner_product(cross[i], gradient)
        for k in range(len(columns)):
            whole[i, columns[k]] += jacobian[i, k]
    add_scaled(gradient, 1.0, combined(pull, whole))
    # Two one-sided products in turn: their expanded sum would cancel catastrophically.
    add_scaled(information.ravel(), -1.0, np.dot(np.dot(information, cross.T), whole).ravel())
    excess = np.dot(cross, information)
    add_scaled(excess.ravel(), -1.0, whole.ravel())
    add_scaled(information.ravel(), -1.0, np.dot(whole.T, excess).ravel())
    for i in range(len(information)):
        for j in range(i):
            information[i, j] = information[j, i] = 0.5 * (information[i, j] + information[j, i])
