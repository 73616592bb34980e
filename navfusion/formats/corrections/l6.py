"""QZSS L6 frames: their Reed-Solomon check, and the subframes that five of them form."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from navfusion._numeric import Bools
from navfusion.formats.corrections.bits import Bytes
from navfusion.formats.corrections.recording import Recording

PREAMBLE = bytes.fromhex("1ACFFC1D")
FRAME_BYTES = 250
DATA_BITS = 1695

_CODED_BYTES = FRAME_BYTES - len(PREAMBLE)
_FIRST_DATA_BIT = 49
_FRAMES_PER_SUBFRAME = 5
_CLAS_VENDOR = 5
_DUAL_BASIS = (0xCC, 0xAC, 0x79, 0xF0, 0xFD, 0x2E, 0x42, 0xC5)


class Subframe(NamedTuple):
    facility: int  # that generated it
    bits: Bytes  # up to the first frame that was lost


def clas_subframes(recording: Recording) -> Iterator[Subframe]:
    """Those of one stream. A file may interleave several: of other satellites, patterns or services."""
    frames = _frames(b"".join(recording.contents))
    sound = _passes_parity(frames)
    recording.report_damage("L6 frames", int((~sound).sum()), int(sound.sum()))
    sender, type_id = frames[:, 4].astype(int), frames[:, 5].astype(int)
    of_clas = sound & (type_id >> 5 == _CLAS_VENDOR)
    recording.count("L6 frames skipped: not of CLAS", int((sound & ~of_clas).sum()))
    if not of_clas.any():
        return
    pattern = type_id >> 1 & 3
    of_pattern = of_clas & (pattern == pattern[of_clas].min())
    chosen = of_pattern & (sender == np.bincount(sender[of_pattern]).argmax())
    recording.count("L6 frames skipped: another CLAS stream", int((of_clas & ~chosen).sum()))
    alert = chosen & (frames[:, 6] >> 7 == 1)
    recording.count("L6 frames skipped: alert flag", int(alert.sum()))

    ours = chosen | ~sound  # a damaged frame may have been ours
    frames, usable, type_id = frames[ours], (chosen & ~alert)[ours], type_id[ours]
    starts = np.flatnonzero(usable & (type_id & 1 == 1)).tolist()
    for start, following in zip(starts, [*starts[1:], len(frames)], strict=False):
        count = min(following - start, _FRAMES_PER_SUBFRAME)
        if (following - start) % _FRAMES_PER_SUBFRAME and following < len(frames):
            # Frames carry no counter, so after one went missing only the first is sure of its place.
            recording.count("CLAS subframes cut short: a frame is missing")
            count = 1
        count = int(np.cumprod(usable[start : start + count]).sum())
        bits = np.unpackbits(frames[start : start + count], axis=1)
        yield Subframe(int(type_id[start]) >> 3 & 3, bits[:, _FIRST_DATA_BIT:][:, :DATA_BITS].ravel())


def _frames(content: bytes) -> Bytes:
    """(n, 250) bytes from each preamble on. A frame with a damaged preamble is found by its place."""
    starts = []
    start = content.find(PREAMBLE)
    while 0 <= start <= len(content) - FRAME_BYTES:
        starts.append(start)
        end = start + FRAME_BYTES
        in_step = content.startswith(PREAMBLE, end) or content.startswith(PREAMBLE, end + FRAME_BYTES)
        start = end if in_step else content.find(PREAMBLE, start + FRAME_BYTES // 10)
    joined = b"".join(content[start : start + FRAME_BYTES] for start in starts)
    return np.frombuffer(joined, np.uint8).reshape(-1, FRAME_BYTES)


def _passes_parity(frames: Bytes) -> Bools:
    syndromes = np.zeros((len(frames), 4), np.uint64)
    for table, column in zip(_syndrome_tables(), frames[:, len(PREAMBLE) :].T, strict=True):
        syndromes ^= table.take(column, axis=0)
    return np.count_nonzero(syndromes, axis=1) == 0


@cache
def _syndrome_tables() -> NDArray[np.uint64]:
    """What each value of each coded byte adds to the 32 syndromes of CCSDS RS(255,223): (246, 256, 4)."""
    powers = [1]
    for _ in range(254):
        powers.append((powers[-1] << 1) ^ (0x187 * (powers[-1] >> 7)))
    exponents = np.outer(np.arange(_CODED_BYTES)[::-1], 11 * np.arange(112, 144))
    tables = np.zeros((_CODED_BYTES, 1, 4), np.uint64)
    for element in _DUAL_BASIS:  # the code is linear, so each bit doubles the table
        of_bit = np.array(powers, np.uint8)[(exponents + powers.index(element)) % 255].view(np.uint64)
        tables = np.concatenate([tables, tables ^ of_bit[:, None]], axis=1)
    return tables
