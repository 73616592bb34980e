"""A record of all that a filter did, for the smoother to read backwards.

It is a row of numbers, in reels. A reel begins with its length so far and its count of marks. Each step holds
two lists of slots, a vector and two matrices, and then their sizes and its kind. Reels spill to a temporary
file, so memory does not grow with the log.

| Step | Slots | Vector | Matrices |
| decay | those scaled | the factors | |
| transition | rows, columns | | F |
| update | columns | L⁻¹·r | L⁻¹·H and L⁻¹·H·P, where L·Lᵀ is the innovation's covariance |
| mark | | | J·P·Jᵀ and J·P, for a function of the state whose smoothed value is wanted |
"""

import os
import tempfile
import weakref
from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np

from navfusion._numeric import Floats, Ints, inner

DECAY, TRANSITION, UPDATE, MARK = range(4)
HEADER = 2

_HELD_BYTES = 192 << 20
_REEL_NUMBERS = 1 << 19
_USED, _MARKS = range(HEADER)
_FOOTER = 8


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
        # A reel or its place in the file, and the most slots that the filter had during it.
        self._full: list[tuple[Floats | tuple[int, int], int]] = []
        self._slots = self._most_slots = 0
        self._reel = np.array([HEADER, 0], float)
        self._spill: _Spill | None = None

    def resize(self, slots: int) -> None:
        self._slots, self._most_slots = slots, max(slots, self._most_slots)

    def reel(self, rows: int, columns: int) -> Floats:
        """One with room for steps of so many rows in all, and so many columns at most."""
        numbers = (rows + 1) * (rows + columns + 2 * self._slots + _FOOTER + 2)
        if self._reel.item(_USED) + numbers > len(self._reel):
            self._change_reel(HEADER + numbers)
        return self._reel

    def reels_backwards(self) -> Iterator[tuple[Floats, int, int]]:
        """Each reel, with the numbers of its marks and of its slots."""
        for reel, slots in reversed([*self._full, (self._written(), self._most_slots)]):
            if isinstance(reel, tuple):
                assert self._spill is not None
                reel = self._spill.read(*reel)
            yield reel, int(reel[_MARKS]), slots

    def _written(self) -> Floats:
        return self._reel[: int(self._reel[_USED])]

    def _change_reel(self, least_numbers: int) -> None:
        reel = self._written()
        self._room_bytes -= reel.nbytes
        if self._room_bytes < 0:
            self._spill = self._spill or _Spill()
            self._full.append((self._spill.write(reel), self._most_slots))
        else:
            self._full.append((reel, self._most_slots))
        if self._room_bytes >= 0 or len(self._reel) < least_numbers:
            self._reel = np.empty(max(_REEL_NUMBERS, least_numbers))
        self._reel[:HEADER], self._most_slots = (HEADER, 0), self._slots

    def __deepcopy__(self, memo: dict[int, Any]) -> "Tape":
        """A branch that shares the past."""
        branch = copy(self)
        branch._full, branch._reel = self._full.copy(), self._written().copy()
        return branch


@inner
def write_step(
    reel: Floats, kind: int, rows: Ints, columns: Ints, vector: Floats, own: Floats, cross: Floats
) -> None:
    """An empty reel stands for no tape."""
    if len(reel) == 0:
        return
    at = int(reel[_USED])
    if at + len(rows) + len(columns) + len(vector) + own.size + cross.size + _FOOTER > len(reel):
        raise IndexError("the filter was opened for fewer rows")
    for slots in (rows, columns):
        for i in range(len(slots)):
            reel[at + i] = slots[i]
        at += len(slots)
    for numbers in (vector, own.ravel(), cross.ravel()):
        part = reel[at:]
        for i in range(len(numbers)):
            part[i] = numbers[i]
        at += len(numbers)
    for i, size in enumerate((len(rows), len(columns), len(vector), *own.shape, *cross.shape, kind)):
        reel[at + i] = size
    reel[_USED] = at + _FOOTER
    reel[_MARKS] += kind == MARK


@inner
def read_step(reel: Floats, end: int) -> tuple[int, int, Ints, Ints, Floats, Floats, Floats]:
    """Of the step that ends there: its start, and all that `write_step` was given."""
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
