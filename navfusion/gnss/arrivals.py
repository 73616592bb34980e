"""Which of a stream's values a receiver had at a given time."""

from collections.abc import Sequence

import numpy as np

from navfusion._numeric import Ints
from navfusion.gnss.timetable import Timetable


class Arrivals:
    """The rows of a table, each with a key of several integers and its time of arrival."""

    def __init__(self, key: Sequence[Ints], received_ns: Ints) -> None:
        self._values = [np.unique(column) for column in key]
        self._keys, group = np.unique(self._packed(key), return_inverse=True)
        self._timetable = Timetable(group, received_ns)

    def newest(self, key: Sequence[Ints | int], time_ns: Ints) -> Ints:
        """The last row with each key that had arrived by each time; −1 if none had."""
        group = _place(self._keys, np.broadcast_to(self._packed(key), time_ns.shape))
        return np.where(group < 0, -1, self._timetable.around(np.maximum(group, 0), time_ns)[0])

    def _packed(self, key: Sequence[Ints | int]) -> Ints:
        packed = np.zeros(1, np.int64)
        for values, column in zip(self._values, key, strict=True):
            packed = packed * (len(values) + 1) + _place(values, column) + 1
        return packed


def _place(values: Ints, wanted: Ints | int) -> Ints:
    place = np.searchsorted(values, wanted)
    return np.where((place < len(values)) & (np.append(values, 0)[place] == wanted), place, -1)


def of_rows(column: np.ndarray, row: Ints, missing: float = np.nan) -> np.ndarray:
    """The column's values in those rows, and `missing` for row −1."""
    values = np.full((len(row), *column.shape[1:]), missing, column.dtype)
    values[row >= 0] = column[row[row >= 0]]
    return values
