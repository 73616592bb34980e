"""Statistics over the groups of a table's rows. A group is named by an integer from 0."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from navfusion._numeric import Floats, Ints

_RIDGE = 1e-8  # against the mean weight: it settles what the data leave open, and nothing else


def groups_of(*columns: Ints) -> Ints:
    """Numbers for the distinct combinations of values, in their sorted order."""
    order = np.lexsort(columns[::-1])
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(np.diff(np.array(columns)[:, order], prepend=-1).any(axis=0)) - 1
    return group


def members(group: Ints) -> list[Ints]:
    """The rows of each group that has any."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1) if len(order) else []


def group_size(group: Ints) -> Ints:
    """For each row, the size of its group."""
    return np.bincount(group)[group]


def group_mean(value: Floats, group: Ints, weight: Floats) -> Floats:
    """For each row, the weighted mean of its group."""
    return np.bincount(group, weight * value)[group] / np.bincount(group, weight)[group]


def group_median(value: Floats, group: Ints) -> Floats:
    """For each row, the median of its group."""
    ordered, size = value[np.lexsort((value, group))], np.bincount(group)
    first, size = (np.cumsum(size) - size)[group], size[group]
    return (ordered[first + (size - 1) // 2] + ordered[first + size // 2]) / 2


def split(value: Floats, weight: Floats, first: Ints, second: Ints) -> tuple[Floats, Floats]:
    """For each row, the parts of `value ≈ a[first] + b[second]` by weighted least squares."""
    design = _incidence(first, second)
    weighted = design.T @ sparse.diags_array(weight / weight.mean())
    normal = weighted @ design + _RIDGE * sparse.eye_array(design.shape[1])
    parts = splu(normal.tocsc(), diag_pivot_thresh=0).solve(weighted @ value)
    return parts[first], parts[first.max() + 1 + second]


def connected(first: Ints, second: Ints) -> Ints:
    """For each row, a number that it shares with all rows that a chain of common groups leads to."""
    design = _incidence(first, second)
    return groups_of(connected_components(design.T @ design, directed=False)[1][first])


def _incidence(first: Ints, second: Ints) -> sparse.csr_array:
    columns = np.c_[first, first.max() + 1 + second].ravel()
    return sparse.csr_array((np.ones(len(columns)), columns, np.arange(0, len(columns) + 1, 2)))
