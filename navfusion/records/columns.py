"""Small tables of results, as structured arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def table_of(**columns: ArrayLike) -> np.ndarray:
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    table = np.empty(len(next(iter(arrays.values()))), [(name, a.dtype) for name, a in arrays.items()])
    for name, array in arrays.items():
        table[name] = array
    return table


def table_of_rows(rows: Sequence[Mapping[str, Any]]) -> np.ndarray:
    """Of at least one row."""
    return table_of(**{name: [row[name] for row in rows] for name in rows[0]})


def rows_of(table: np.ndarray) -> list[dict[str, Any]]:
    return [dict(zip(table.dtype.names or (), row, strict=True)) for row in table.tolist()]
