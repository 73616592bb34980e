"""The filter's compiled linear algebra. Jacobians are mostly zeros, and the loops skip them."""

import math

import numpy as np

from navfusion._numeric import Floats, Ints, inner, kernel


def resized(vector: Floats, matrix: Floats, size: int) -> tuple[Floats, Floats]:
    """Cut off, or filled up with zeros."""
    new_vector, new_matrix, kept = np.zeros(size), np.zeros((size, size)), min(size, len(vector))
    new_vector[:kept], new_matrix[:kept, :kept] = vector[:kept], matrix[:kept, :kept]
    return new_vector, new_matrix


@inner
def add_scaled(target: Floats, scale: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += scale * source[i]


@inner
def inner_product(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inner
def combined(weights: Floats, rows: Floats) -> Floats:
    """`weights @ rows`. Each form of `np.dot` costs more to compile than such a loop."""
    total = np.zeros(rows.shape[1])
    for i in range(len(rows)):
        add_scaled(total, weights[i], rows[i])
    return total


@kernel
def project(covariance: Floats, columns: Ints, jacobian: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """H·P and H·P·Hᵀ + diag(variance), for the H that has `jacobian` in `columns`."""
    rows = len(jacobian)
    cross = np.zeros((rows, len(covariance)))
    projected = np.zeros((rows, rows))
    touched, slopes = np.empty(len(columns), np.uint64), np.empty(len(columns))  # unsigned: no wrapping
    for i in range(rows):
        count = 0
        for k in range(len(columns)):
            touched[count], slopes[count] = columns[k], jacobian[i, k]
            count += jacobian[i, k] != 0
        for k in range(count):
            slope, column = slopes[k], touched[k]
            for j in range(len(covariance)):
                cross[i, j] += slope * covariance[column, j]
        for j in range(i + 1):
            total = 0.0
            for k in range(count):
                total += slopes[k] * cross[j, touched[k]]
            projected[i, j] = projected[j, i] = total
        projected[i, i] += variance[i]
    return cross, projected


@inner
def transition(covariance: Floats, rows: Ints, columns: Ints, jacobian: Floats, noise: Floats) -> None:
    cross, block = project(covariance, columns, jacobian, np.zeros(len(rows)))
    for i, row in enumerate(rows):
        for j in range(len(covariance)):
            covariance[row, j] = covariance[j, row] = cross[i, j]
    for i in range(len(rows)):
        for j in range(len(rows)):
            covariance[rows[i], rows[j]] = block[i, j] + 0.5 * (noise[i, j] + noise[j, i])


@inner
def decay(values: Floats, covariance: Floats, slots: Ints, factor: Floats, variance: Floats) -> None:
    for i, slot in enumerate(slots):
        if factor[i] != 1:
            values[slot] *= factor[i]
            for j in range(len(values)):
                covariance[slot, j] *= factor[i]
                covariance[j, slot] *= factor[i]
        covariance[slot, slot] += variance[i]


@inner
def cholesky(matrix: Floats) -> Floats:
    """The lower factor, in row order."""
    return np.ascontiguousarray(np.linalg.cholesky(matrix)) if len(matrix) else matrix


@inner
def whiten(root: Floats, rows: Floats) -> Floats:
    """Solve root · x = rows in place, by forward substitution (Numba offers no triangular solver)."""
    for i in range(len(root)):
        row = rows[i]
        j = 0
        while j + 4 <= i:  # four rows at a time: the loop is bound by its stores
            a, b, c, d = root[i, j], root[i, j + 1], root[i, j + 2], root[i, j + 3]
            row_a, row_b, row_c, row_d = rows[j], rows[j + 1], rows[j + 2], rows[j + 3]
            for k in range(len(row)):
                row[k] -= a * row_a[k] + b * row_b[k] + c * row_c[k] + d * row_d[k]
            j += 4
        for rest in range(j, i):
            add_scaled(row, -root[i, rest], rows[rest])
        scale = 1 / root[i, i]
        for k in range(len(row)):
            row[k] *= scale
    return rows


@inner
def _whiten_vector(root: Floats, vector: Floats) -> Floats:
    white = vector.copy()
    for i in range(len(root)):
        for j in range(i):
            white[i] -= root[i, j] * white[j]
        white[i] /= root[i, i]
    return white


@kernel
def misfit(covariance: Floats, residual: Floats, columns: Ints, jacobian: Floats, variance: Floats) -> float:
    white = _whiten_vector(cholesky(project(covariance, columns, jacobian, variance)[1]), residual)
    return inner_product(white, white)


@inner
def screen(
    root: Floats,
    residual: Floats,
    variance: Floats,
    soften: Floats,
    reject: Floats,
    fate: Ints,
    weight: Floats,
    surprise: Floats,
) -> bool:
    """Lower the weights of rows that do not fit, worst first, and tell whether there was any.

    A row's test is w = (S⁻¹r)ᵢ / √(S⁻¹)ᵢᵢ. More variance in one row changes S⁻¹ by rank one, so the other
    rows are tested again without a new factorisation. A row's surprise is its redundancy × (w² − 1), with w
    held to the softening limit: twice the slope of the log-likelihood by its log-variance.
    """
    white = _whiten_vector(root, residual)
    if len(white) == 0 or (
        len(fate) == 0 and inner_product(white, white) <= min(soften.min(), reject.min()) ** 2
    ):
        return False  # no single test can exceed the root of χ²
    inverse_root = whiten(root, np.eye(len(root)))
    information = np.dot(inverse_root.T, inverse_root)
    pull = combined(white, inverse_root)
    for attempt in range(len(residual)):
        worst, largest, together, worst_information = -1, 0.0, False, 0.0
        for i in range(len(residual)):
            if weight[i] != 1:
                continue
            own = abs(pull[i]) / math.sqrt(information[i, i])
            surprise[i] = variance[i] * information[i, i] * (min(own, soften[i]) ** 2 - 1)
            for shared in range(1 + (len(fate) > 0)):
                summed, known = (
                    _shared(information, pull, fate, weight, i) if shared else (pull[i], information[i, i])
                )
                test = abs(summed) / math.sqrt(known)
                if test > max(largest, min(soften[i], reject[i])):
                    worst, largest, together, worst_information = i, test, shared > 0, known
        if worst < 0:
            return attempt > 0
        rejected = largest > reject[worst]
        extra = (
            np.inf if rejected else (1 + together) * ((largest / soften[worst]) ** 2 - 1) / worst_information
        )
        for i in range(len(residual)):
            if i == worst or (
                (rejected or together) and len(fate) and fate[i] == fate[worst] and weight[i] > 0
            ):
                weight[i] = variance[i] / (variance[i] / weight[i] + extra)
                _add_variance(information, pull, i, extra)
    return True


@inner
def _shared(information: Floats, pull: Floats, fate: Ints, weight: Floats, row: int) -> tuple[float, float]:
    """cᵀS⁻¹r and cᵀS⁻¹c for one error in all rows of a fate, where each row alone vouches for the others."""
    summed, known = 0.0, 0.0
    for i in range(len(pull)):
        if fate[i] == fate[row] and weight[i] > 0:
            summed += pull[i]
            for j in range(len(pull)):
                known += information[i, j] * (fate[j] == fate[row] and weight[j] > 0)
    return summed, known


@inner
def _add_variance(information: Floats, pull: Floats, row: int, extra: float) -> None:
    column = information[row].copy()
    gain = 1 / (column[row] + 1 / extra)
    add_scaled(pull, -gain * pull[row], column)
    for i in range(len(pull)):
        add_scaled(information[i], -gain * column[i], column)


@kernel
def correct(
    values: Floats, covariance: Floats, root: Floats, cross: Floats, residual: Floats
) -> tuple[Floats, Floats]:
    """The Kalman update from the innovation's factor L and H·P, which becomes L⁻¹·H·P in place."""
    white = _whiten_vector(root, residual)
    if len(white) == 0:
        return np.zeros(len(values)), white
    whiten(root, cross)
    correction = combined(white, cross)
    add_scaled(values, 1.0, correction)
    learned = np.dot(cross.T, cross)
    for i in range(len(values)):
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = covariance[i, j] - learned[i, j]
    return correction, white
