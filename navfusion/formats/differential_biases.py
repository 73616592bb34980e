"""Differences between code biases: CODE's DCB files, the block in IONEX, and their conversion to biases."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from navfusion.formats.fixed_width import Lines
from navfusion.formats.product_fields import calendar_at, filled_numbers, satellites_at
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import DAY_NS, from_calendar
from navfusion.records.biases import CLOCK_CODES, CODE_BIAS_LIFE_NS, ObservableBiases
from navfusion.records.notes import Notes
from navfusion.records.satellites import BAND_MHZ, GLONASS, GPS, SATELLITES_PER_SYSTEM, SYSTEMS

NANOSECOND_M = 1e-9 * LIGHT_SPEED_MPS

_DCB_CODES = {
    GPS: {"P1": "C1W", "P2": "C2W", "C1": "C1C", "C2": "C2X"},
    GLONASS: {"P1": "C1P", "P2": "C2P", "C1": "C1C", "C2": "C2C"},
}
_DCB_TITLE = r"DIFFERENTIAL \(([PC][12])-([PC][12])\) CODE BIASES"
_IONEX_EPOCH_EDGES = (0, 6, 12, 18, 24, 30, 36)


class Difference(NamedTuple):
    """The bias of the code `first` less that of `second`."""

    satellite: int
    first: str
    second: str
    from_ns: int
    until_ns: int
    bias_m: float


def dcb_differences(lines: Lines, notes: Notes) -> list[Difference]:
    span_ns, codes, found = _dcb_span(lines), None, []
    for row in range(1, len(lines)):
        text = lines.text(row)
        if title := re.match(_DCB_TITLE, text):
            codes = title.groups()
        elif re.match(r"[GR]\d\d ", text):
            if codes is None:
                raise lines.error(row, "a bias comes before the line that names its two codes")
            satellite = int(satellites_at(lines, np.array([row]), 0)[0])
            if names := _DCB_CODES.get(satellite // SATELLITES_PER_SYSTEM):
                if len(text) < 35:
                    raise lines.error(row, f"the line {text!r} is cut short")
                bias_m = NANOSECOND_M * float(filled_numbers(lines, row, 26, 9))
                found.append(Difference(satellite, names[codes[0]], names[codes[1]], *span_ns, bias_m))
        elif re.match(r"[A-Z] {5}\S", text):
            notes.count("biases", "skipped: a station's")
    return found


def _dcb_span(lines: Lines) -> tuple[int, int]:
    title = lines.text(0)
    if month := re.search(r"YEAR ((?:19|20)\d\d), MONTH ([01]\d)", title):
        start_ns, end_ns = from_calendar(int(month[1]), int(month[2]) + np.arange(2), 1)
        return int(start_ns), int(end_ns)
    if last := re.search(r"ENDING (?:DAY|D) +(\d{1,3}), ((?:19|20)\d\d)", title):
        end_ns = int(from_calendar(int(last[2]), 1, int(last[1]) + 1))
        return end_ns - 30 * DAY_NS, end_ns
    raise lines.error(0, "the title names neither a month nor a last day")


def ionex_differences(lines: Lines) -> list[Difference]:
    """The satellites' biases that were estimated with the maps; they are those of the clocks' two codes."""
    rows = lines.find(b"PRN / BIAS / RMS", 60)
    if not len(rows):
        return []
    epochs = [lines.find(label, 60)[:1] for label in (b"EPOCH OF FIRST MAP", b"EPOCH OF LAST MAP")]
    if not all(map(len, epochs)):
        raise lines.error(0, "the header lacks the epoch of the first or of the last map")
    from_ns, until_ns = calendar_at(lines, np.concatenate(epochs), _IONEX_EPOCH_EDGES).tolist()
    satellites, biases_ns = satellites_at(lines, rows, 3).tolist(), filled_numbers(lines, rows, 6, 10)
    return [
        Difference(s, *CLOCK_CODES[s // SATELLITES_PER_SYSTEM][0], from_ns, until_ns, NANOSECOND_M * bias_ns)
        for s, bias_ns in zip(satellites, biases_ns, strict=True)
        if s >= 0
    ]


def on_clock_datum(differences: Iterable[Difference]) -> ObservableBiases:
    """Biases for which the ionosphere-free combination of the clock's two codes has none."""
    by_satellite = defaultdict(list)
    for difference in differences:
        by_satellite[difference.satellite].append(difference)
    rows = [
        (satellite, code, *span_ns, bias_m)
        for satellite, own in by_satellite.items()
        for span_ns in sorted({(d.from_ns, d.until_ns) for d in own})
        for code, bias_m in _solved(satellite // SATELLITES_PER_SYSTEM, _nearest(own, span_ns)).items()
    ]
    return ObservableBiases.of(*zip(*rows, strict=True))


def _nearest(differences: Sequence[Difference], span_ns: tuple[int, int]) -> list[Difference]:
    """Those that still hold in a span, the nearest in time first."""

    def gap_ns(d: Difference) -> int:
        return max(d.from_ns - span_ns[1], span_ns[0] - d.until_ns)

    return sorted((d for d in differences if gap_ns(d) <= CODE_BIAS_LIFE_NS), key=gap_ns)


def _solved(system: int, differences: Sequence[Difference]) -> dict[str, float]:
    biases_m: dict[str, float] = {}
    for first, second in CLOCK_CODES[system]:
        linked_m = _linked(first, differences)
        if second in linked_m:
            first_mhz, second_mhz = (BAND_MHZ[SYSTEMS[system]][int(code[1])] for code in (first, second))
            first_m = linked_m[second] / ((first_mhz / second_mhz) ** 2 - 1)
            biases_m = {code: first_m + bias_m for code, bias_m in linked_m.items()} | biases_m
    if not biases_m:  # without the delay between the bands, only codes on those two bands can be placed
        for datum in CLOCK_CODES[system][0]:
            biases_m |= {c: bias_m for c, bias_m in _linked(datum, differences).items() if c[1] == datum[1]}
    return biases_m


def _linked(datum: str, differences: Sequence[Difference]) -> dict[str, float]:
    """Biases relative to `datum`, each along the shortest chain of differences."""
    biases_m, queue = {datum: 0.0}, [datum]
    for code in queue:
        for d in differences:
            for known, other, sign in ((d.first, d.second, -1), (d.second, d.first, 1)):
                if known == code and other not in biases_m:
                    biases_m[other] = biases_m[code] + sign * d.bias_m
                    queue.append(other)
    return biases_m
