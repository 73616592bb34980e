"""Tables that are too long to keep in memory. Their columns are plain arrays, mapped from temporary files.

The system counts each page that was read as ours until it is released. So work on a whole column goes through
`blocks`, and whoever walks along a table calls `release` now and then.
"""

import mmap
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from typing import TypeVar

import numpy as np

from navfusion.records.table import Table

_HELD_BYTES = 64 << 20
_BLOCK_ROWS = 1 << 20

_Table = TypeVar("_Table", bound=Table)


def gathered(parts: Iterable[_Table]) -> _Table:
    """As `Table.joined`, but never with more than one large part in memory."""
    held, room_bytes, parts = [], _HELD_BYTES, iter(parts)
    for part in parts:
        held.append(part)
        room_bytes -= sum(column.nbytes for column in part.columns().values())
        if room_bytes < 0:
            return _mapped(held[0], chain(held, parts))
    return held[0].joined(held) if len(held) > 1 else held[0]


def blocks(table: _Table, overlap: int = 0) -> Iterator[_Table]:
    """All rows in turn. Each block goes on for `overlap` rows into the next."""
    for start in range(0, max(len(table) - overlap, 1), _BLOCK_ROWS):
        yield table.take(slice(start, start + _BLOCK_ROWS + overlap))
        release(table)


def release(table: Table) -> None:
    """The columns stay valid, and are read again when needed."""
    for owner in table.columns().values():
        while isinstance(owner, np.ndarray):
            owner = owner.base
        if isinstance(owner, mmap.mmap) and hasattr(owner, "madvise"):  # Windows has none
            owner.madvise(mmap.MADV_DONTNEED)


def _mapped(model: _Table, parts: Iterable[_Table]) -> _Table:
    with ExitStack() as stack:
        files = {name: stack.enter_context(tempfile.TemporaryFile()) for name in model.columns()}
        rows, columns = 0, {}
        for part in parts:
            rows += len(part)
            for name, column in part.columns().items():
                files[name].write(np.ascontiguousarray(column).data)
        for name, like in model.columns().items():
            files[name].flush()
            columns[name] = np.ndarray(
                (rows, *like.shape[1:]), like.dtype, mmap.mmap(files[name].fileno(), 0)
            )
    return replace(model, **columns)
