"""Fields of bit-packed messages, most significant bit first, and the CRC that guards most of them."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from navfusion._numeric import Floats, Ints, kernel

Bytes = NDArray[np.uint8]


class UnreadableError(Exception):
    """A message that cannot be decoded. Its text is the reason under which it is counted."""


class Bits:
    """Reads one field after another."""

    def __init__(self, bits: Bytes) -> None:
        self._bits = bits
        self._digits = (bits + ord("0")).tobytes()  # `int` parses these faster than numpy sums a few bits
        self.position = 0

    @classmethod
    def of_bytes(cls, content: bytes) -> "Bits":
        return cls(np.unpackbits(np.frombuffer(content, np.uint8)))

    @property
    def remaining(self) -> int:
        return len(self._digits) - self.position

    def skip(self, width: int) -> None:
        if width > self.remaining:
            raise UnreadableError("shorter than its layout")
        self.position += width

    def unsigned(self, width: int) -> int:
        start = self.position
        end = self.position = start + width
        if end > len(self._digits):
            raise UnreadableError("shorter than its layout")
        return int(self._digits[start:end], 2)

    def scaled(self, width: int, unit: float) -> float:
        """A two's-complement field times its unit; NaN for the most negative value, which means "none"."""
        raw, half = self.unsigned(width), 1 << (width - 1)
        return raw * unit if raw < half else (raw - 2 * half) * unit if raw > half else math.nan

    def scaled_run(self, count: int, width: int, unit: float) -> Floats:
        """`count` fields as `scaled` reads them, of up to 16 bits each."""
        start = self.position
        self.skip(count * width)
        weights, values = _field_values(width, unit)
        return values[self._bits[start : self.position].reshape(count, width).dot(weights)]

    def set_bits(self, width: int) -> list[int]:
        """The places, from 0, of the ones in a mask."""
        start = self.position
        self.skip(width)
        return self._bits[start : self.position].nonzero()[0].tolist()


@cache
def _field_values(width: int, unit: float) -> tuple[Ints, Floats]:
    half = 1 << (width - 1)
    values = np.r_[0:half, -half:0] * unit
    values[half] = np.nan
    return 1 << np.arange(width)[::-1], values


@kernel
def crc24q(content: Bytes) -> int:
    """CRC-24Q. It is zero over a message followed by its own CRC."""
    crc = 0
    for byte in content:
        crc ^= int(byte) << 16
        for _ in range(8):
            crc = (crc << 1) ^ (0x1864CFB * (crc >> 23))
    return crc
