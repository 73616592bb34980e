"""State-space corrections in RTCM's own messages and in those of the IGS (4076), which are much alike."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from navfusion.formats.corrections.bits import Bits, UnreadableError
from navfusion.formats.corrections.recording import (
    DECODING_DELAY_NS,
    Recording,
    Rows,
    Stamp,
    moscow_time,
    nearest_time,
    satellite_of,
    signal_table,
)
from navfusion.geodesy.time import BDT_BEHIND_GPS_NS, SECOND_NS, WEEK_NS
from navfusion.records.corrections import EVERYWHERE, SatelliteCorrections, Service, VtecLayer, VtecModel
from navfusion.records.satellites import BDS, GALILEO, GLONASS, GPS, QZSS

SERVICE = Service(
    "RTCM SSR",
    orbit_age_s=130,  # some streams send orbits once a minute; one lost update is outlasted
    clock_age_s=90,
    code_bias_age_s=86_400,
    phase_bias_age_s=130,
    range_sd_m={"G": 0.1, "R": 0.5, "E": 0.1, "C": 0.3, "J": 0.3},
    range_walk_m2ps=3e-7,
    code_bias_sd_m=0.3,
    antenna_bands={"G": (1, 1), "R": (1, 1), "E": (1, 1), "C": (2, 2), "J": (1, 1)},
)


class _Kind(IntEnum):
    """In the order in which the messages of one epoch build on each other."""

    ORBIT = 0
    COMBINED = 1
    CLOCK = 2
    HIGH_RATE = 3
    CODE = 4
    PHASE = 5
    VTEC = 6
    ACCURACY = 7


_RTCM_KINDS = (_Kind.ORBIT, _Kind.CLOCK, _Kind.CODE, _Kind.COMBINED, _Kind.ACCURACY, _Kind.HIGH_RATE)
_IGS_KINDS = (
    _Kind.ORBIT, _Kind.CLOCK, _Kind.COMBINED, _Kind.HIGH_RATE, _Kind.CODE, _Kind.PHASE, _Kind.ACCURACY
)  # fmt: skip
_RTCM = {
    first + k: (system, kind)
    for system, first in ((GPS, 1057), (GLONASS, 1063), (GALILEO, 1240), (QZSS, 1246), (BDS, 1258))
    for k, kind in enumerate(_RTCM_KINDS)
}
_RTCM |= {n: (s, _Kind.PHASE) for n, s in ((1265, GPS), (1266, GLONASS), (1267, GALILEO), (1268, QZSS))}
_RTCM |= {1270: (BDS, _Kind.PHASE), 1264: (GPS, _Kind.VTEC)}
_IGS = {
    first + k: (system, kind)
    for system, first in ((GPS, 21), (GLONASS, 41), (GALILEO, 61), (QZSS, 81), (BDS, 101))
    for k, kind in enumerate(_IGS_KINDS)
} | {201: (GPS, _Kind.VTEC)}
_IGS_NUMBER = 4076
NUMBERS = frozenset({*_RTCM, _IGS_NUMBER})

_RTCM_SIGNALS = {
    GPS: signal_table("1C 1P 1W - - 2C 2D 2S 2L 2X 2P 2W - - 5I 5Q 5X 1S 1L 1X"),
    GLONASS: signal_table("1C 1P 2C 2P 4A 4B - - - - 3I 3Q 3X"),
    GALILEO: signal_table("1A 1B 1C 1X 1Z 5I 5Q 5X 7I 7Q 7X 8I 8Q 8X 6A 6B 6C 6X 6Z"),
    BDS: signal_table("2I 2Q 2X 6I 6Q 6X 7I 7Q 7X 1D 1P 1X 5D 5P 5X"),
    QZSS: signal_table("1C 1S 1L 2S 2L 2X 5I 5Q 5X 6S 6L 6X 1X - - - - 6E"),
}
_IGS_SIGNALS = {
    GPS: signal_table("1C 1P 1W 1S 1L 2C 2D 2S 2L - 2P 2W - - 5I 5Q"),
    GLONASS: signal_table("1C 1P 2C 2P 4A 4B 6A 6B 3I 3Q"),
    GALILEO: signal_table("1A 1B 1C - - 5I 5Q - 7I 7Q - - - - 6A 6B 6C"),
    BDS: signal_table("2I 2Q - 6I 6Q - 7I 7Q - 1D 1P - 5D 5P - 1A - - 6A"),
    QZSS: signal_table("1C 1S 1L 2S 2L - 5I 5Q - 6S 6L - - - - - - 6E"),
}
_INTERVALS_S = (0, 2, 5, 10, 15, 30, 60, 120, 240, 300, 600, 900, 1800, 3600, 7200, 10_800)  # 0 stands for 1
_LEAD_S = 900


class _Widths(NamedTuple):
    satellite_count: int = 6
    number: int = 6
    toe: int = 0
    issue: int = 8


# QZSS messages exist in two drafts, which only their length tells apart.
_RTCM_WIDTHS = {
    GPS: (_Widths(),),
    GLONASS: (_Widths(number=5),),
    GALILEO: (_Widths(issue=10),),
    BDS: (_Widths(toe=10),),
    QZSS: (_Widths(number=4), _Widths(satellite_count=4, number=4)),
}


class Message(NamedTuple):
    """One whose header has been read."""

    epoch_ns: int
    kind: _Kind
    system: int
    number: int
    interval_s: int
    solution: int
    bits: Bits


def opened(bits: Bits, near_ns: int) -> Message:
    number = bits.unsigned(12)
    is_igs = number == _IGS_NUMBER
    if is_igs:
        bits.skip(3)
    meaning = _IGS.get(bits.unsigned(8)) if is_igs else _RTCM[number]
    if meaning is None:
        raise UnreadableError("unknown subtype or system")
    system, kind = meaning
    if system == GLONASS and not is_igs:
        epoch_ns = moscow_time(bits.unsigned(17), near_ns)
    else:
        behind_ns = BDT_BEHIND_GPS_NS if system == BDS and not is_igs else 0
        epoch_ns = nearest_time(bits.unsigned(20) * SECOND_NS + behind_ns, WEEK_NS, near_ns)
    interval_s, datum_bits = _INTERVALS_S[bits.unsigned(4)], int(kind <= _Kind.COMBINED)
    bits.skip(1 if is_igs else 1 + datum_bits)
    solution = bits.unsigned(24)  # IOD SSR, provider and solution
    bits.skip(datum_bits if is_igs else 0)
    return Message(epoch_ns, kind, system, number, interval_s, solution, bits)


def decode(
    messages: Sequence[Message], recording: Recording
) -> tuple[SatelliteCorrections | None, tuple[VtecModel, ...]]:
    """A recording does not tell when a message arrived, so each counts as received just after its epoch."""
    stream, vtec = _Stream(), []
    for message in sorted(messages, key=lambda message: message[:2]):
        if message.kind == _Kind.ACCURACY or not recording.wanted(message.epoch_ns, _LEAD_S):
            continue
        try:
            if message.kind == _Kind.VTEC:
                vtec.append(_vtec(message))
            else:
                stream.take(_body(message, stream))
        except UnreadableError as reason:
            recording.count(f"RTCM messages {message.number} skipped: {reason}")
    return stream.rows.finished(SERVICE), tuple(vtec)


@dataclass
class _Stream:
    """Clock messages do not name their ephemeris: it is that of the satellite's latest orbit message."""

    rows: Rows = field(default_factory=Rows)
    issues: dict[tuple[int, int], int] = field(default_factory=dict)  # by satellite and solution
    clocks: dict[tuple[int, int], tuple[Stamp, tuple[float, ...]]] = field(default_factory=dict)

    def take(self, body: "_Body") -> None:
        self.rows.extend(body.rows)
        self.issues |= {(row[0], row[1].solution): row[2] for row in body.rows.orbits}
        if body.message.kind != _Kind.HIGH_RATE:
            self.clocks |= {(row[0], row[1].solution): row[1:] for row in body.rows.clocks}


def _body(message: Message, stream: _Stream) -> "_Body":
    start = message.bits.position
    for widths in (_Widths(),) if message.number == _IGS_NUMBER else _RTCM_WIDTHS[message.system]:
        message.bits.position = start
        body = _Body(message, widths, stream)
        try:
            body.read()
        except UnreadableError:
            continue
        if message.bits.remaining < 8:
            return body
    raise UnreadableError("its length does not fit its layout")


@dataclass
class _Body:
    message: Message
    widths: _Widths
    stream: _Stream
    rows: Rows = field(default_factory=Rows)

    def read(self) -> None:
        bits, kind = self.message.bits, self.message.kind
        bits.skip(2 if kind == _Kind.PHASE else 0)
        for _ in range(bits.unsigned(self.widths.satellite_count)):
            satellite = satellite_of(self.message.system, bits.unsigned(self.widths.number)) or 0
            if kind <= _Kind.COMBINED:
                issue = self._orbit(satellite)
            else:
                issue = self.stream.issues.get((satellite, self.message.solution), -1)
            if kind in (_Kind.COMBINED, _Kind.CLOCK):
                polynomial_m = bits.scaled(22, 1e-4), bits.scaled(21, 1e-6), bits.scaled(27, 2e-8)
                self.rows.clocks.append((satellite, self._stamp(issue, centred=True), polynomial_m))
            elif kind == _Kind.HIGH_RATE:
                self._high_rate_clock(satellite)
            elif kind == _Kind.CODE:
                self._code_biases(satellite)
            elif kind == _Kind.PHASE:
                self._phase_biases(satellite)

    def _stamp(self, batch: int = 0, centred: bool = False) -> Stamp:
        """Polynomials refer to the middle of the update interval."""
        message = self.message
        epoch_ns = message.epoch_ns + (message.interval_s * SECOND_NS // 2 if centred else 0)
        return Stamp(message.epoch_ns + DECODING_DELAY_NS, epoch_ns, EVERYWHERE, message.solution, batch)

    def _orbit(self, satellite: int) -> int:
        bits = self.message.bits
        bits.skip(self.widths.toe)
        issue = bits.unsigned(self.widths.issue)
        offset_m = bits.scaled(22, 1e-4), bits.scaled(20, 4e-4), bits.scaled(20, 4e-4)
        rate_mps = bits.scaled(21, 1e-6), bits.scaled(19, 4e-6), bits.scaled(19, 4e-6)
        self.rows.orbits.append((satellite, self._stamp(issue, centred=True), issue, offset_m, rate_mps))
        return issue

    def _high_rate_clock(self, satellite: int) -> None:
        """It adds to the latest polynomial, and lasts no longer than that."""
        added_m, key = self.message.bits.scaled(22, 1e-4), (satellite, self.message.solution)
        if key in self.stream.clocks:
            stamp, (offset_m, *rest) = self.stream.clocks[key]
            stamp = stamp._replace(received_ns=self._stamp().received_ns)
            self.rows.clocks.append((satellite, stamp, (offset_m + added_m, *rest)))

    def _signals(self, count: int) -> Iterator[int | None]:
        """None for an unknown signal, and for one listed again: a real stream mislabels its last entry so."""
        tables = _IGS_SIGNALS if self.message.number == _IGS_NUMBER else _RTCM_SIGNALS
        unseen = dict(tables[self.message.system])
        return (unseen.pop(self.message.bits.unsigned(5), None) for _ in range(count))

    def _code_biases(self, satellite: int) -> None:
        bits, stamp = self.message.bits, self._stamp()
        for signal in self._signals(bits.unsigned(5)):
            bias_m = -bits.scaled(14, 0.01)
            if signal:
                self.rows.code_biases.append((satellite, stamp, signal, bias_m))

    def _phase_biases(self, satellite: int) -> None:
        bits, stamp = self.message.bits, self._stamp()
        count, yaw = bits.unsigned(5), (bits.unsigned(9) * math.pi / 256, bits.scaled(8, math.pi / 8192))
        for signal in self._signals(count):
            is_integer, _, counter = bool(bits.unsigned(1)), bits.unsigned(2), bits.unsigned(4)
            bias_m = -bits.scaled(20, 1e-4)
            if signal:
                self.rows.phase_biases.append((satellite, stamp, signal, bias_m, is_integer, counter, *yaw))


def _vtec(message: Message) -> VtecModel:
    bits = message.bits
    sd_tecu = 0.05 * bits.unsigned(9) or math.nan
    layers = tuple(_vtec_layer(bits) for _ in range(bits.unsigned(2) + 1))
    return VtecModel(message.epoch_ns + DECODING_DELAY_NS, message.epoch_ns, sd_tecu, layers)


def _vtec_layer(bits: Bits) -> VtecLayer:
    height_m, degrees, orders = 1e4 * bits.unsigned(8), bits.unsigned(4) + 2, bits.unsigned(4) + 2
    cosine, sine = np.zeros((2, degrees, degrees))
    for terms, first_order in ((cosine, 0), (sine, 1)):
        for order in range(first_order, min(orders, degrees)):
            terms[order:, order] = bits.scaled_run(degrees - order, 16, 0.005)
    return VtecLayer(height_m, cosine, sine)
