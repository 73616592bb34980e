"""A record of all that a filter did, for the smoother to read backwards.

It is a row of numbers, in reels. Each step holds two lists of slots, a vector and two matrices, and then
their sizes and its kind. Reels spill to a temporary file, so memory does not grow with the log.
"""

import os
import tempfile
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

from navfusion._numeric import Floats, Ints, inner, kernel

DECAY, TRANSITION, UPDATE, MARK = range(4)

_HELD_BYTES = 192 << 20
_REEL_NUMBERS = 1 << 19
_FOOTER = 8
_NO_SLOTS, _NO_VECTOR, _NO_MATRIX = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0))


class _Spill:
    """A nameless file that only grows, so that copies of a tape can share it."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as any tape that uses it
        weakref.finalize(self, self._file.close)

    def write(self, reel: Floats) -> tuple[int, int]:
        offset = self._file.seek(0, os.SEEK_END)
        self._file.write(reel.data)
        return offset, len(reel)

    def read(self, offset: int, length: int) -> Floats:
        reel = np.empty(length)
        self._file.seek(offset)
        self._file.readinto(reel.data)
        return reel


class Tape:
    def __init__(self, held_bytes: int = _HELD_BYTES) -> None:
        self._room_bytes = held_bytes
        # A reel or its place in the file, its marks, and the most slots that the filter had during it.
        self._full: list[tuple[Floats | tuple[int, int], int, int]] = []
        self._slots = self._most_slots = 0
        self._reel, self._used, self._marks = _NO_VECTOR, 0, 0
        self._spill: _Spill | None = None

    def resize(self, slots: int) -> None:
        self._slots, self._most_slots = slots, max(slots, self._most_slots)

    def decay(self, slots: Ints, factor: Floats) -> None:
        self._append(DECAY, slots, _NO_SLOTS, factor, _NO_MATRIX, _NO_MATRIX)

    def transition(self, rows: Ints, columns: Ints, jacobian: Floats) -> None:
        self._append(TRANSITION, rows, columns, _NO_VECTOR, jacobian, _NO_MATRIX)

    def update(self, residual: Floats, columns: Ints, jacobian: Floats, cross: Floats) -> None:
        """Each part multiplied by the inverse of the innovation's Cholesky factor. `cross` is H·P before."""
        self._append(UPDATE, _NO_SLOTS, columns, residual, jacobian, cross)

    def mark(self, covariance: Floats, cross: Floats) -> None:
        """A function of the state whose smoothed value is wanted: its covariance, and that with the state."""
        self._append(MARK, _NO_SLOTS, _NO_SLOTS, _NO_VECTOR, covariance, cross)
        self._marks += 1

    def reels_backwards(self) -> Iterator[tuple[Floats, int, int]]:
        """Each reel, with the numbers of its marks and of its slots."""
        yield self._reel[: self._used], self._marks, self._most_slots
        for reel, marks, slots in reversed(self._full):
            if isinstance(reel, tuple):
                assert self._spill is not None
                reel = self._spill.read(*reel)
            yield reel, marks, slots

    def _append(
        self, kind: int, rows: Ints, columns: Ints, vector: Floats, own: Floats, cross: Floats
    ) -> None:
        while (end := _write(self._reel, self._used, kind, rows, columns, vector, own, cross)) > len(
            self._reel
        ):
            self._change_reel(end - self._used)
        self._used = end

    def _change_reel(self, least_numbers: int) -> None:
        reel = self._reel[: self._used]
        self._room_bytes -= reel.nbytes
        if self._room_bytes < 0:
            self._spill = self._spill or _Spill()
            self._full.append((self._spill.write(reel), self._marks, self._most_slots))
        else:
            self._full.append((reel, self._marks, self._most_slots))
        if self._room_bytes >= 0 or len(self._reel) < least_numbers:
            self._reel = np.empty(max(_REEL_NUMBERS, least_numbers))
        self._used, self._marks, self._most_slots = 0, 0, self._slots

    def __deepcopy__(self, memo: dict[int, Any]) -> "Tape":
        """A branch that shares the past."""
        branch = Tape(self._room_bytes)
        branch._full, branch._spill = self._full.copy(), self._spill
        branch._reel, branch._used, branch._marks = self._reel.copy(), self._used, self._marks
        branch._slots, branch._most_slots = self._slots, self._most_slots
        return branch


@kernel
def _write(
    reel: Floats, at: int, kind: int, rows: Ints, columns: Ints, vector: Floats, own: Floats, cross: Floats
) -> int:
    """Returns where the step ends. If that is beyond the reel, nothing was written."""
    end = at + len(rows) + len(columns) + len(vector) + own.size + cross.size + _FOOTER
    if end > len(reel):
        return end
    for slots in (rows, columns):
        for i in range(len(slots)):
            reel[at + i] = slots[i]
        at += len(slots)
    for numbers in (vector, own.reshape(-1), cross.reshape(-1)):
        part = reel[at:]
        for i in range(len(numbers)):
            part[i] = numbers[i]
        at += len(numbers)
    for i, size in enumerate((len(rows), len(columns), len(vector), *own.shape, *cross.shape, kind)):
        reel[at + i] = size
    return end


@inner
def read_step(reel: Floats, end: int) -> tuple[int, int, Ints, Ints, Floats, Floats, Floats]:
    """Of the step that ends there: its start, and all that `_write` was given."""
    size = np.empty(_FOOTER, np.int64)
    for i in range(_FOOTER):
        size[i] = reel[end - _FOOTER + i]
    cross_at = end - _FOOTER - size[5] * size[6]
    own_at = cross_at - size[3] * size[4]
    start = own_at - size[2] - size[1] - size[0]
    slots = np.empty(size[0] + size[1], np.int64)
    for i in range(len(slots)):
        slots[i] = reel[start + i]
    own = reel[own_at:cross_at].reshape(size[3], size[4])
    cross = reel[cross_at : end - _FOOTER].reshape(size[5], size[6])
    return start, size[7], slots[: size[0]], slots[size[0] :], reel[own_at - size[2] : own_at], own, cross
