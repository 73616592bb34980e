"""The filter's steps, each compiled whole and written to the tape. Other kernels may take them too.

All begin with the three arrays that `Filter.opened` gives.
"""

import numpy as np

from navfusion._numeric import Floats, Ints, inner, kernel
from navfusion.estimation import algebra
from navfusion.estimation.tape import DECAY, MARK, TRANSITION, UPDATE, write_step


@kernel
def decay(
    values: Floats, covariance: Floats, reel: Floats, slots: Ints, factor: Floats, variance: Floats
) -> None:
    algebra.decay(values, covariance, slots, factor, variance)
    nothing = np.empty((0, 0))
    write_step(reel, DECAY, slots, slots[:0], factor, nothing, nothing)


@kernel
def transition(
    values: Floats,
    covariance: Floats,
    reel: Floats,
    rows: Ints,
    columns: Ints,
    jacobian: Floats,
    noise: Floats,
) -> None:
    algebra.transition(covariance, rows, columns, jacobian, noise)
    write_step(reel, TRANSITION, rows, columns, values[:0], jacobian, jacobian[:0])


@inner
def mark(values: Floats, covariance: Floats, reel: Floats, columns: Ints, jacobian: Floats) -> Floats:
    cross, own = algebra.project(covariance, columns, jacobian, np.zeros(len(jacobian)))
    write_step(reel, MARK, columns[:0], columns[:0], values[:0], own, cross)
    return own


@kernel
def update(
    values: Floats,
    covariance: Floats,
    reel: Floats,
    residual: Floats,
    columns: Ints,
    jacobian: Floats,
    variance: Floats,
    soften: Floats,
    reject: Floats,
    fate: Ints,
) -> tuple[Floats, Floats, float]:
    """The correction; each row's weight, surprise and remaining residual (3, m); and χ²."""
    verdict = np.zeros((3, len(residual)))
    weight, surprise, left = verdict[0], verdict[1], verdict[2]
    weight.fill(1.0)
    cross, innovation = algebra.project(covariance, columns, jacobian, variance)
    root, used, used_jacobian = algebra.cholesky(innovation), residual.copy(), jacobian.copy()
    if len(soften) and algebra.screen(root, residual, variance, soften, reject, fate, weight, surprise):
        _reweigh(innovation, used, used_jacobian, cross, variance, weight)
        root = algebra.cholesky(innovation)
    correction, white = algebra.correct(values, covariance, root, cross, used)
    if len(reel):
        write_step(reel, UPDATE, columns[:0], columns, white, algebra.whiten(root, used_jacobian), cross)
    for i in range(len(residual)):
        left[i] = residual[i]
        for k in range(len(columns)):
            left[i] -= jacobian[i, k] * correction[columns[k]]
    return correction, verdict, algebra.inner_product(white, white)


@inner
def _reweigh(
    innovation: Floats, residual: Floats, jacobian: Floats, cross: Floats, variance: Floats, weight: Floats
) -> None:
    """A rejected row becomes one that measures nothing."""
    for i in range(len(weight)):
        if weight[i] > 0:
            innovation[i, i] += variance[i] * (1 / weight[i] - 1)
            continue
        residual[i] = 0.0
        jacobian[i].fill(0.0)
        cross[i].fill(0.0)
        for j in range(len(weight)):
            innovation[i, j] = innovation[j, i] = i == j
