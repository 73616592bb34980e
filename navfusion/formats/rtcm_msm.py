"""One multiple-signal message of RTCM 10403, MSM4 to MSM7."""

from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.corrections.bits import UnreadableError
from navfusion.records.satellites import BDS, GALILEO, GLONASS, GPS, QZSS

SYSTEM_OF_SERIES = {107: GPS, 108: GLONASS, 109: GALILEO, 111: QZSS, 112: BDS}  # by the number's first digits
NUMBERS = frozenset(10 * series + level for series in SYSTEM_OF_SERIES for level in range(4, 8))

_MASKS_AT = 73
_WEIGHTS = 1 << np.arange(31, -1, -1)


class Cells(NamedTuple):
    """A row for each signal of each satellite. NaN marks what was not sent."""

    number: Ints  # of the satellite
    signal: Ints  # its place in the mask, from 1
    information: Ints  # for GLONASS, the channel + 7; −1 if not sent
    code_ms: Floats
    phase_ms: Floats
    rate_mps: Floats
    cn0_dbhz: Floats
    lock_ms: Ints
    half_cycle_doubt: Ints


class _Fields:
    """Reads runs of fields of one width."""

    def __init__(self, payload: bytes, at: int) -> None:
        self._bits, self._at = np.unpackbits(np.frombuffer(payload, np.uint8)), at

    def unsigned(self, count: int, width: int) -> Ints:
        start, self._at = self._at, self._at + count * width
        if self._at > len(self._bits):
            raise UnreadableError("shorter than its layout")
        return self._bits[start : self._at].reshape(count, width) @ _WEIGHTS[-width:]

    def signed(self, count: int, width: int, unit: float) -> Floats:
        """The most negative value means "none"."""
        raw, half = self.unsigned(count, width), 1 << (width - 1)
        return np.where(raw == half, np.nan, ((raw ^ half) - half) * unit)


def epoch_field(payload: bytes) -> int:
    return int.from_bytes(payload[3:7]) >> 2


def cells_of(payload: bytes, level: int) -> Cells:
    fields, has_rates, is_fine = _Fields(payload, _MASKS_AT), level in (5, 7), level >= 6
    satellites, signals = (1 + np.flatnonzero(fields.unsigned(size, 1)) for size in (64, 32))
    mask = fields.unsigned(len(satellites) * len(signals), 1)
    row, column = np.nonzero(mask.reshape(len(satellites), len(signals)))

    count = len(satellites)
    whole_ms = fields.unsigned(count, 8)
    information = fields.unsigned(count, 4) if has_rates else np.full(count, -1)
    rough_ms = np.where(whole_ms == 255, np.nan, whole_ms + fields.unsigned(count, 10) / 1024)[row]
    rough_mps = fields.signed(count, 14, 1.0) if has_rates else np.full(count, np.nan)

    count = len(row)
    code_ms = fields.signed(count, *((20, 2.0**-29) if is_fine else (15, 2.0**-24)))
    phase_ms = fields.signed(count, *((24, 2.0**-31) if is_fine else (22, 2.0**-29)))
    lock_ms = _lock_ms(fields.unsigned(count, 10 if is_fine else 4), is_fine)
    doubt = fields.unsigned(count, 1)
    cn0_dbhz = fields.unsigned(count, 10) / 16 if is_fine else fields.unsigned(count, 6) / 1
    rate_mps = rough_mps[row] + (fields.signed(count, 15, 1e-4) if has_rates else 0)
    return Cells(
        satellites[row], signals[column], information[row], rough_ms + code_ms, rough_ms + phase_ms,
        rate_mps, np.where(cn0_dbhz > 0, cn0_dbhz, np.nan), lock_ms, doubt,
    )  # fmt: skip


def _lock_ms(indicator: Ints, is_fine: bool) -> Ints:
    """The least lock time: DF402 doubles it with each step, DF407 with every 32."""
    if not is_fine:
        return (16 << indicator) * (indicator > 0)
    doublings = np.maximum(indicator // 32 - 1, 0)
    return (indicator - 32 * doublings) << doublings
