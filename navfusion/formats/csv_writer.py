"""Long numeric tables written as CSV, with whole-array arithmetic in place of a loop over rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from navfusion._numeric import Floats, Ints

_BLOCK_ROWS = 1 << 15
_PADDING = 0  # bytes that fill a cell to its column's width and are then removed
_FOUR_DIGITS = (np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10 + ord("0")).astype(np.uint8)


@dataclass(frozen=True)
class Numbers:
    """A column in fixed-point notation. NaN is an empty cell."""

    values: Floats | Ints
    decimals: int = 0

    def cells(self, rows: slice) -> NDArray[np.uint8]:
        values = self.values[rows]
        known = np.isfinite(values)
        scaled = np.rint(np.abs(np.where(known, values, 0.0)) * 10.0**self.decimals)
        if scaled.max() >= 2.0**63:
            return _as_cells([f"{value:.15g}" if np.isfinite(value) else "" for value in values])
        digits = _digits(scaled.astype(np.int64), self.decimals + 1)
        point = digits.shape[1] - self.decimals
        cells = np.zeros((len(values), digits.shape[1] + 2), np.uint8)
        cells[:, 0] = ((values < 0) & (scaled > 0)) * ord("-")
        for k in range(point - 1):
            cells[:, 1 + k] = digits[:, k] * (scaled >= 10.0 ** (digits.shape[1] - 1 - k))
        cells[:, point] = digits[:, point - 1]
        cells[:, point + 1] = ord(".") if self.decimals else _PADDING
        cells[:, point + 2 :] = digits[:, point:]
        cells[~known] = _PADDING
        return cells


@dataclass(frozen=True)
class Labels:
    """A column of our own words, which need no quotes: `names[index]`."""

    index: Ints
    names: Sequence[str]

    @property
    def values(self) -> NDArray[np.str_]:
        return np.array(self.names)[self.index]

    def cells(self, rows: slice) -> NDArray[np.uint8]:
        return _as_cells(self.names).take(self.index[rows], axis=0)


def write_columns(path: Path, columns: Mapping[str, Numbers | Labels]) -> None:
    count = len(next(iter(columns.values())).values)
    with path.open("wb") as file:
        file.write(",".join(columns).encode() + b"\n")
        for start in range(0, count, _BLOCK_ROWS):
            cells = [column.cells(slice(start, start + _BLOCK_ROWS)) for column in columns.values()]
            comma = np.full((len(cells[0]), 1), ord(","), np.uint8)
            block = np.hstack([part for column in cells for part in (column, comma)])
            block[:, -1] = ord("\n")
            file.write(block.tobytes().translate(None, bytes([_PADDING])))


def _digits(values: Ints, at_least: int) -> NDArray[np.uint8]:
    """ASCII digits (n, width) with leading zeros."""
    width = max(len(str(values.max())), at_least)
    groups = []
    for _ in range(0, width, 4):
        higher = values // 10_000
        groups.append(_FOUR_DIGITS.take(values - 10_000 * higher, axis=0))
        values = higher
    return np.hstack(groups[::-1])[:, -width:]


def _as_cells(texts: Sequence[str]) -> NDArray[np.uint8]:
    return np.array([text.encode() for text in texts]).view(np.uint8).reshape(len(texts), -1)
