"""The frames of u-blox's UBX protocol, among whatever else the receiver sent."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from navfusion._numeric import Bools, Ints
from navfusion.formats.files import read_bytes
from navfusion.formats.format import Source
from navfusion.records.notes import Notes
from navfusion.records.satellites import BDS, GALILEO, GLONASS, GPS, QZSS

RAWX, SFRBX, PVT, HPPOSLLH = b"\x02\x15", b"\x02\x13", b"\x01\x07", b"\x01\x14"  # class and id
SYSTEM_OF_ID = {0: GPS, 2: GALILEO, 3: BDS, 5: QZSS, 6: GLONASS}
FIRST_CHANNEL = -7

_SYNC = (0xB5, 0x62)
_HEAD_BYTES, _CHECK_BYTES = 6, 2


def messages_in(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Class and id, and payload, of each sound frame."""
    starts, ends, sound = _frames(content)
    return _messages(content, starts[sound], ends[sound])


def read_messages(source: Source, notes: Notes) -> Iterator[tuple[bytes, bytes]]:
    """The same for files that continue one another, with a report of what is damaged."""
    content = b"".join(map(read_bytes, source.paths))
    starts, ends, sound = _frames(content)
    _report_damage(source.path, int(np.count_nonzero(~sound)), len(sound), notes)
    return _messages(content, starts[sound], ends[sound])


def _messages(content: bytes, starts: Ints, ends: Ints) -> Iterator[tuple[bytes, bytes]]:
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        yield content[start + 2 : start + 4], content[start + _HEAD_BYTES : end]


def _frames(content: bytes) -> tuple[Ints, Ints, Bools]:
    """Where each frame starts and its payload ends, and whether its checksum holds.

    Fletcher's two sums are differences of running sums, so all frames are checked at once.
    """
    data = np.frombuffer(content + bytes(_HEAD_BYTES), np.uint8)
    starts = np.flatnonzero((data[:-1] == _SYNC[0]) & (data[1:] == _SYNC[1]))
    stated = starts + _HEAD_BYTES + data[starts + 4] + 256 * data[starts + 5].astype(np.int64)
    ends = np.minimum(stated, len(content))
    sums = np.cumsum(data, dtype=np.uint8)
    sums_of_sums = np.cumsum(sums, dtype=np.uint8)
    before, last = starts + 1, ends - 1
    first_sum = sums[last] - sums[before]
    second_sum = (sums_of_sums[last] - sums_of_sums[before] - (last - before) * sums[before]) % 256
    sound = (
        (stated + _CHECK_BYTES <= len(content)) & (data[ends] == first_sum) & (data[ends + 1] == second_sum)
    )
    outside = starts >= np.maximum.accumulate(np.append(0, ends * sound))[:-1]  # payloads hold any bytes
    return starts[outside], ends[outside], sound[outside]


def _report_damage(path: Path, damaged: int, total: int, notes: Notes) -> None:
    if damaged:
        notes.warn(f"{path}: {damaged} of {total} UBX frames are damaged or cut off, and are skipped.")
