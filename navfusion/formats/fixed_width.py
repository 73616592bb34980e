"""Text in fixed columns, read as bytes. Rows and columns count from 0; messages count from 1."""

import math
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from navfusion._numeric import Floats, Ints, kernel
from navfusion.formats.files import read_bytes
from navfusion.formats.text import MAX_LINE_CHARACTERS, as_single_bytes, refuse_empty_lines
from navfusion.records.errors import InputError

Bytes = NDArray[np.uint8]

_SPACE, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _LINE_FEED, _RETURN = b" +-.09\n\r"
_EXPONENT_MARKS = tuple(b"DdEe")
_POWERS_OF_TEN = np.array([float(f"1e{power}") for power in range(309)])


class Lines:
    """A file's lines. Past its end a line counts as blank, so trimmed lines need no care."""

    def __init__(self, content: bytes, path: Path) -> None:
        self.path = path
        self.content = content
        self._bytes = np.frombuffer(content or b"\n", np.uint8)
        is_end = self._bytes == _LINE_FEED
        refuse_empty_lines(int(np.count_nonzero(is_end)), len(content), path)
        ends = np.flatnonzero(is_end)
        if self._bytes[-1] != _LINE_FEED:
            ends = np.append(ends, len(content))
        self.starts: Ints = np.append(0, ends[:-1] + 1)
        self.lengths: Ints = ends - self.starts
        self.lengths -= (self.lengths > 0) & (self._bytes[ends - 1] == _RETURN)
        if self.lengths.max() > MAX_LINE_CHARACTERS:
            problem = f"the line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters"
            raise self.error(int(self.lengths.argmax()), problem, "Check that this is the right file.")

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls(as_single_bytes(read_bytes(path)), path)

    def __len__(self) -> int:
        return len(self.starts)

    def text(self, row: int) -> str:
        """One line, without its ending."""
        return self.content[self.starts[row] : self.starts[row] + self.lengths[row]].decode("latin-1")

    def characters(self, rows: ArrayLike, columns: ArrayLike) -> Bytes:
        """The byte at each column of each row, with shape `rows.shape + columns.shape`."""
        rows, columns = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
        rows = rows.reshape(rows.shape + (1,) * columns.ndim)
        found = self._bytes.take(self.starts[rows] + columns, mode="clip")
        return np.where(columns < self.lengths[rows], found, np.uint8(_SPACE))

    def strings(self, rows: ArrayLike, column: int, width: int) -> NDArray[np.bytes_]:
        """A field of each row, padded with blanks to its width."""
        return self.characters(rows, np.arange(column, column + width)).view(f"S{width}")[..., 0]

    def find(self, label: bytes, column: int = 0) -> Ints:
        """The rows that have `label` at `column`."""
        rows = np.arange(len(self))
        for offset, byte in enumerate(label):
            rows = rows[self.characters(rows, column + offset) == byte]
        return rows

    def numbers(self, rows: ArrayLike, columns: ArrayLike, widths: ArrayLike) -> Floats:
        """The fields that start at `columns`, with shape `rows.shape + columns.shape`. A blank one is NaN.

        Fortran's forms are read: `-.5`, `1.5D-03`. Anything else raises `InputError`.
        """
        rows, columns = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
        flat_rows, firsts = rows.ravel(), columns.flatten()
        sizes = np.broadcast_to(widths, columns.shape).astype(np.int64).ravel()
        values = _parse_fields(self._bytes, self.starts[flat_rows], self.lengths[flat_rows], firsts, sizes)
        if np.isinf(values).any():
            row, field = np.argwhere(np.isinf(values))[0]
            raise self._bad_field(flat_rows[row], firsts[field], sizes[field], "a number")
        return values.reshape(rows.shape + columns.shape)

    def integers(self, rows: ArrayLike, columns: ArrayLike, widths: ArrayLike) -> Any:
        """As `numbers`, for fields that must be filled with a whole number."""
        values = self.numbers(rows, columns, widths)
        bad = (values != np.rint(values)) | (np.abs(values) > 2**53)
        if bad.any():
            row, field = np.argwhere(bad.reshape(np.size(rows), np.size(columns)))[0]
            width = np.broadcast_to(widths, np.shape(columns)).ravel()[field]
            raise self._bad_field(np.ravel(rows)[row], np.ravel(columns)[field], width, "a whole number")
        return values.astype(np.int64)

    def words_as_numbers(self, row: int, count: int) -> list[float]:
        """The first `count` numbers of a line in which blanks, not columns, set them apart."""
        words = self.text(row).split()[:count]
        try:
            values = [float(word) for word in words]
        except ValueError:
            values = []
        if len(values) < count or not math.isfinite(sum(values)):
            raise self.error(row, f"{count} numbers should stand here, not {' '.join(words)[:80]!r}")
        return values

    def error(
        self, row: int, problem: str, cure: str = "Mend the line or fetch the file again."
    ) -> InputError:
        return InputError(problem, cure, file=self.path, line=int(row) + 1)

    def _bad_field(self, row: int, column: int, width: int, wanted: str) -> InputError:
        found = self.text(row)[column : column + width].strip(" ")
        return self.error(row, f"{found!r} in columns {column + 1} to {column + width} is not {wanted}")


@kernel
def _parse_fields(text: Bytes, starts: Ints, lengths: Ints, columns: Ints, widths: Ints) -> Floats:
    """Infinity marks a damaged field. Up to 15 digits and 22 decimals, the result is the nearest float."""
    values = np.empty((len(starts), len(columns)))
    for row in range(len(starts)):
        for field in range(len(columns)):
            at = starts[row] + columns[field]
            end = starts[row] + min(columns[field] + widths[field], lengths[row])
            while at < end and text[at] == _SPACE:
                at += 1
            while at < end and text[end - 1] == _SPACE:
                end -= 1
            values[row, field] = _parse_number(text, at, end) if at < end else math.nan
    return values


@kernel
def _parse_number(text: Bytes, at: int, end: int) -> float:
    sign = -1.0 if text[at] == _MINUS else 1.0
    at += text[at] == _MINUS or text[at] == _PLUS
    mantissa, digits, power, after_point = 0, 0, 0, False
    while at < end and (_ZERO <= text[at] <= _NINE or (text[at] == _POINT and not after_point)):
        if text[at] == _POINT:
            after_point = True
        elif mantissa < 10**17:
            mantissa, digits, power = 10 * mantissa + (text[at] - _ZERO), digits + 1, power - after_point
        else:
            power += not after_point
        at += 1
    if at + 1 < end and text[at] in _EXPONENT_MARKS:
        exponent, exponent_sign = 0, -1 if text[at + 1] == _MINUS else 1
        at += 1 + (at + 2 < end and (text[at + 1] == _MINUS or text[at + 1] == _PLUS))
        while at < end and _ZERO <= text[at] <= _NINE and exponent < 1000:
            exponent, at = 10 * exponent + (text[at] - _ZERO), at + 1
        power += exponent_sign * exponent
    if at < end or digits == 0 or abs(power) >= len(_POWERS_OF_TEN):
        return math.inf
    return sign * (mantissa / _POWERS_OF_TEN[-power] if power < 0 else mantissa * _POWERS_OF_TEN[power])
