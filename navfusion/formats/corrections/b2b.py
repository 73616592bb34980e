"""BDS PPP-B2b pages, logged as text: week, second, sender's PRN, signal, byte count, and the page in hex."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from navfusion.formats.corrections.bits import Bits, UnreadableError, crc24q
from navfusion.formats.corrections.recording import (
    DECODING_DELAY_NS,
    NO_RATE,
    Recording,
    Rows,
    Stamp,
    nearest_time,
    signal_table,
)
from navfusion.geodesy.time import BDT_BEHIND_GPS_NS, DAY_NS, SECOND_NS, WEEK_NS
from navfusion.records.corrections import EVERYWHERE, Corrections, Service
from navfusion.records.ephemerides import Message
from navfusion.records.satellites import BDS, GALILEO, GLONASS, GPS, SATELLITES_PER_SYSTEM

NAME = "PPP-B2b"
SERVICE = Service(
    NAME,
    orbit_age_s=130,  # one lost update is outlasted: values arrive 29 s old and repeat every 48 s
    clock_age_s=40,  # the last clock of an IOD Corr serves for 33 s, until the orbit follows
    code_bias_age_s=86_400,
    phase_bias_age_s=0,
    range_sd_m={"G": 1.5, "R": 1.5, "E": 1.5, "C": 1.0},  # each clock has a constant offset of this size
    range_walk_m2ps=3e-7,  # about that offset, the clocks stay within 1 to 2 cm of final ones for an hour
    antenna_bands={"G": (1, 2), "R": (1, 2), "E": (1, 7), "C": (6, 6)},
    bds_message=Message.CNV1,
    radial_along_position=True,
)

_LINE = re.compile(
    rb"\s*(\d{1,4})\s+(\d{1,6})(?:\.\d*)?\s+(\d{1,2})\s+\d+\s+\d+\s+([0-9a-fA-F]{122})[0-9a-fA-F]*\s*"
)
_PAGE_BITS = 486
_CRC_BITS = 24
_MAIN_SENDERS = (59, 60, 61)  # they send the same pages; C62 sends another, poorer solution
_SILENCE_NS = 10 * SECOND_NS  # of a sender, after which the next best is listened to
_LEAD_S = 300
_CLOCKS_PER_PAGE = 23
_NO_CLOCK_BELOW_M = -16382.5 * 0.0016
_SLOTS = {
    first + k: system * SATELLITES_PER_SYSTEM + k + 1
    for system, first, count in ((BDS, 1, 63), (GPS, 64, 37), (GALILEO, 101, 37), (GLONASS, 138, 37))
    for k in range(count)
}
_SIGNALS = {
    BDS: signal_table("2I 1D 1P - 5D 5P - 7D 7P - - - 6I"),
    GPS: signal_table("1C 1P - - 1L 1X - 2L 2X - - 5I 5Q 5X"),
    GALILEO: signal_table("- 1B 1C - 5Q 5I - 7I 7Q - - 6C"),
    GLONASS: signal_table("1C 1P 2C"),
}


class _Page(NamedTuple):
    time_ns: int
    rank: int  # of the sender: the lowest is preferred
    sender: int
    content: bytes  # two zero bits, then type, data and CRC


def recognises(content: bytes) -> bool:
    return any(_LINE.fullmatch(line) for line in content[:8192].splitlines())


def decode(recording: Recording) -> Corrections:
    rows, masks = Rows(), dict[tuple[int, int], list[int]]()
    for page in _from_best_sender(_sound_pages(recording)):
        message = _Reader(page, masks)
        try:
            message.read()
        except UnreadableError as reason:
            recording.count(f"PPP-B2b pages skipped: {reason}")
        else:
            rows.extend(message.rows)
    return Corrections(rows.finished(SERVICE))


def _sound_pages(recording: Recording) -> list[_Page]:
    """The pages that hold corrections and pass their CRC, in the order of time and rank."""
    pages, sound, damaged = [], 0, 0
    for line in b"\n".join(recording.contents).splitlines():
        match = _LINE.fullmatch(line)
        if not match:
            damaged += bool(line.strip())
            continue
        week, second, sender = map(int, match.groups()[:3])
        time_ns = week * WEEK_NS + second * SECOND_NS
        if not recording.wanted(time_ns, _LEAD_S):
            continue
        content = (int(match[4], 16) >> 2).to_bytes(61)
        if crc24q(np.frombuffer(content, np.uint8)):
            damaged += 1
            continue
        sound += 1
        if 1 <= content[0] <= 7:
            pages.append(_Page(time_ns, sender if sender in _MAIN_SENDERS else 100 + sender, sender, content))
    recording.report_damage("PPP-B2b pages", damaged, sound)
    return sorted(set(pages))


def _from_best_sender(pages: list[_Page]) -> list[_Page]:
    chosen: list[_Page] = []
    for page in pages:
        if not chosen or page.rank <= chosen[-1].rank or page.time_ns - chosen[-1].time_ns > _SILENCE_NS:
            chosen.append(page)
    return chosen


@dataclass
class _Reader:
    page: _Page
    masks: dict[tuple[int, int], list[int]]  # slots, by solution and IODP
    rows: Rows = field(default_factory=Rows)

    def read(self) -> None:
        """Type 5 holds accuracies, which ignore the clocks' offsets and so are of no use."""
        self.bits = Bits(
            np.unpackbits(np.frombuffer(self.page.content, np.uint8))[2 : 2 + _PAGE_BITS - _CRC_BITS]
        )
        kind = self.bits.unsigned(6)
        if kind == 1:
            stamp, iodp = self._head(), self.bits.unsigned(4)
            self.masks[stamp.solution, iodp] = [place + 1 for place in self.bits.set_bits(255)]
        elif kind == 2:
            self._orbits(6)
        elif kind == 3:
            self._code_biases()
        elif kind == 4:
            stamp = self._head()
            slots = self._mask(stamp)[_CLOCKS_PER_PAGE * self.bits.unsigned(5) :]
            for slot in slots[:_CLOCKS_PER_PAGE]:
                self._clock(stamp, slot)
        elif kind in (6, 7):
            self._clocks_and_orbits(by_mask=kind == 6)

    def _head(self) -> Stamp:
        in_day_ns = self.bits.unsigned(17) * SECOND_NS + BDT_BEHIND_GPS_NS
        self.bits.skip(4)
        solution = self.bits.unsigned(2) + (0 if self.page.sender in _MAIN_SENDERS else 4 * self.page.sender)
        epoch_ns = nearest_time(in_day_ns, DAY_NS, self.page.time_ns)
        return Stamp(self.page.time_ns + DECODING_DELAY_NS, epoch_ns, EVERYWHERE, solution, 0)

    def _mask(self, stamp: Stamp) -> list[int]:
        slots = self.masks.get((stamp.solution, self.bits.unsigned(4)))
        if slots is None:
            raise UnreadableError("no mask yet")
        return slots

    def _clock(self, stamp: Stamp, slot: int) -> None:
        iod_corr, clock_m = self.bits.unsigned(3), self.bits.scaled(15, 0.0016)
        if slot in _SLOTS:
            added_m = -clock_m if clock_m > _NO_CLOCK_BELOW_M else math.nan
            self.rows.clocks.append((_SLOTS[slot], Stamp(*stamp[:-1], iod_corr), (added_m, 0.0, 0.0)))

    def _orbits(self, count: int) -> None:
        bits, stamp = self.bits, self._head()
        for _ in range(count):
            slot, iodn, iod_corr = bits.unsigned(9), bits.unsigned(10), bits.unsigned(3)
            offset_m = bits.scaled(15, 0.0016), bits.scaled(13, 0.0064), bits.scaled(13, 0.0064)
            bits.skip(6)
            if slot in _SLOTS:
                self.rows.orbits.append((_SLOTS[slot], Stamp(*stamp[:-1], iod_corr), iodn, offset_m, NO_RATE))

    def _code_biases(self) -> None:
        bits, stamp = self.bits, self._head()
        for _ in range(bits.unsigned(5)):
            satellite = _SLOTS.get(bits.unsigned(9))
            signals = _SIGNALS[satellite // SATELLITES_PER_SYSTEM] if satellite else {}
            for _ in range(bits.unsigned(4)):
                index, bias_m = bits.unsigned(4), bits.scaled(12, 0.017)
                if index in signals:
                    self.rows.code_biases.append((satellite, stamp, signals[index], bias_m))

    def _clocks_and_orbits(self, by_mask: bool) -> None:
        clock_count, orbit_count = self.bits.unsigned(5), self.bits.unsigned(3)
        if clock_count:
            stamp = self._head()
            slots = self._mask(stamp)[max(self.bits.unsigned(9) - 1, 0) :] if by_mask else []
            slots += [0] * clock_count  # entries past the mask's end belong to no satellite
            for k in range(clock_count):
                self._clock(stamp, slots[k] if by_mask else self.bits.unsigned(9))
        if orbit_count:
            self._orbits(orbit_count)
