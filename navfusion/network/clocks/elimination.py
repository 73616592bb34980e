"""Least squares with a clock for each receiver and satellite at each epoch, beside parameters that last.

The clocks are eliminated epoch by epoch, so only the lasting parameters ever meet in one matrix.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from navfusion._numeric import Floats, Ints, kernel
from navfusion.network.grouping import groups_of
from navfusion.records.errors import InputError
from navfusion.records.table import Table

_CLOCK_SD_M = 100.0  # of a satellite's: it sets the datum, a mean of zero, and nothing else
_MOST_PARAMETERS = 20_000  # 3.2 GB


@dataclass(frozen=True)
class Equations(Table):
    """value = receiver's clock − satellite's clock + the lasting parameters' terms."""

    epoch: Ints  # rows of different epochs share no clock
    receiver: Ints
    satellite: Ints
    value_m: Floats
    weight: Floats
    parameter: Ints  # (n, terms) of the lasting parameters
    coefficients: Floats  # (n, terms)

    def less(self, parameters: Floats) -> Floats:
        return self.value_m - (parameters[self.parameter] * self.coefficients).sum(axis=1)


def lasting_parameters(equations: Equations, prior_information: sparse.csr_array, prior: Floats) -> Floats:
    size = len(prior)
    if size > _MOST_PARAMETERS:
        problem = f"the adjustment has {size} ambiguities and delays, above the limit of {_MOST_PARAMETERS}"
        raise InputError(problem, "Give fewer stations or systems, a shorter span, or --method mixed.")
    row = np.repeat(np.arange(len(equations)), equations.parameter.shape[1])
    design = sparse.csr_array(
        (equations.coefficients.ravel(), (row, equations.parameter.ravel())), (len(equations), size)
    )
    design.eliminate_zeros()
    clocks, value_m = _Clocks(equations), equations.less(prior)
    weighted = design.T @ sparse.diags_array(equations.weight)
    normal = (weighted @ design + prior_information).toarray()
    coupling = (clocks.weighted @ design).tocsr()
    for first, stop in pairwise(clocks.epoch_starts):
        block = coupling[first:stop]
        used = np.unique(block.indices)
        root = linalg.cholesky(clocks.normal[first:stop, first:stop].toarray(), lower=True)
        white = linalg.solve_triangular(root, block[:, used].toarray(), lower=True)
        _subtract_above_diagonal(normal, used, white.T @ white)
    right = weighted @ (value_m - clocks.design @ clocks.solve(value_m))
    # The transpose is laid out as LAPACK wants it, which saves a copy.
    return prior + linalg.cho_solve(linalg.cho_factor(normal.T, lower=True, overwrite_a=True), right)


@kernel
def _subtract_above_diagonal(matrix: Floats, at: Ints, block: Floats) -> None:
    for i in range(len(at)):
        for j in range(i, len(at)):
            matrix[at[i], at[j]] -= block[i, j]


def clocks_m(equations: Equations, parameters: Floats) -> tuple[Floats, Floats]:
    """For each row, its receiver's clock and its satellite's."""
    clocks = _Clocks(equations)
    values_m = clocks.solve(equations.less(parameters))
    return values_m[clocks.receiver], values_m[clocks.satellite]


class _Clocks:
    """Their normal equations, which have a block for each epoch."""

    def __init__(self, equations: Equations) -> None:
        count, epoch = len(equations), np.tile(equations.epoch, 2)
        is_satellite = np.repeat([0, 1], count)
        column = groups_of(epoch, is_satellite, np.r_[equations.receiver, equations.satellite])
        self.receiver, self.satellite = column.reshape(2, count)
        self.design = sparse.csr_array((1.0 - 2 * is_satellite, (np.tile(np.arange(count), 2), column)))
        self.weighted = self.design.T @ sparse.diags_array(equations.weight)
        first = np.unique(column, return_index=True)[1]
        datum = sparse.diags_array(is_satellite[first] / _CLOCK_SD_M**2)
        self.normal = (self.weighted @ self.design + datum).tocsr()
        self.epoch_starts = np.r_[0, np.flatnonzero(np.diff(epoch[first])) + 1, len(first)]

    def solve(self, value_m: Floats) -> Floats:
        return splu(self.normal.tocsc(), "NATURAL", diag_pivot_thresh=0).solve(self.weighted @ value_m)
