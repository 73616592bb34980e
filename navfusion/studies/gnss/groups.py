"""Figures for groups of rows."""

from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.gnss.precise import medians
from navfusion.records.table import Table

SYSTEM_LABELS = ("GPS", "GLONASS", "Galileo", "BDS-2", "QZSS", "BDS-3")  # by `time_system`

_Rows = TypeVar("_Rows", bound=Table)


def each(group: Ints, table: _Rows) -> Iterator[tuple[int, _Rows]]:
    for key in np.unique(group).tolist():
        yield key, table.take(group == key)


def group_medians(group: Ints, values: Floats) -> Floats:
    """For each row, the median of its group's values that are not NaN."""
    known = np.isfinite(values)
    by_group = np.full(group.max(initial=0) + 1, np.nan)
    if known.any():
        middle, count = medians(group[known], values[known])
        by_group[: len(count)] = np.where(count > 0, middle, np.nan)
    return by_group[group]


def group_means(group: Ints, values: Floats, size: int = 0) -> Floats:
    """For each group, the mean of its values that are not NaN."""
    known, size = np.isfinite(values), max(size, group.max(initial=0) + 1)
    count = np.bincount(group[known], minlength=size)
    return np.bincount(group[known], values[known], size) / np.where(count > 0, count, np.nan)
