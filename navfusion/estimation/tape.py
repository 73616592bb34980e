"""A record of all that a filter did, for the smoother to read backwards.

It spills to a temporary file, so memory does not grow with the log. The arrays that it is given must not be
changed afterwards.
"""

import os
import pickle
import tempfile
import weakref
from collections.abc import Iterator
from typing import Any, NamedTuple

from navfusion._numeric import Floats, Ints

_HELD_BYTES = 128 << 20
_STEP_OVERHEAD_BYTES = 400


class Decay(NamedTuple):
    slots: Ints
    factor: Floats


class Transition(NamedTuple):
    rows: Ints
    columns: Ints
    jacobian: Floats


class Whitened(NamedTuple):
    """An update, each part multiplied by the inverse of the innovation's Cholesky factor."""

    residual: Floats
    columns: Ints
    jacobian: Floats
    cross: Floats  # H·P before the update


class Mark(NamedTuple):
    """A function of the state whose smoothed value is wanted."""

    cross: Floats  # its covariance with the state
    covariance: Floats


Step = Decay | Transition | Whitened | Mark


class _Spill:
    """A nameless file that only grows, so that copies of a tape can share it."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as any tape that uses it
        weakref.finalize(self, self._file.close)

    def write(self, steps: list[Step]) -> int:
        offset = self._file.seek(0, os.SEEK_END)
        pickle.dump(steps, self._file, pickle.HIGHEST_PROTOCOL)
        return offset

    def read(self, offset: int) -> list[Step]:
        self._file.seek(offset)
        return pickle.load(self._file)


class Tape:
    def __init__(self, held_bytes: int = _HELD_BYTES) -> None:
        self._limit_bytes = held_bytes
        self._bytes = 0
        self._held: list[Step] = []
        self._spill: _Spill | None = None
        self._offsets: list[int] = []

    def append(self, step: Step) -> None:
        self._held.append(step)
        self._bytes += _STEP_OVERHEAD_BYTES + step[-1].nbytes + step[-2].nbytes
        if self._bytes > self._limit_bytes:
            self._spill = self._spill or _Spill()
            self._offsets.append(self._spill.write(self._held))
            self._held, self._bytes = [], 0

    def __reversed__(self) -> Iterator[Step]:
        yield from reversed(self._held)
        if self._spill is not None:
            for offset in reversed(self._offsets):
                yield from reversed(self._spill.read(offset))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Tape":
        """A branch that shares the past."""
        branch = Tape(self._limit_bytes)
        branch._bytes, branch._spill = self._bytes, self._spill
        branch._held, branch._offsets = self._held.copy(), self._offsets.copy()
        return branch
