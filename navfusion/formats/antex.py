"""ANTEX 1.x antenna calibrations. A run needs few of a file's patterns, so each is parsed when first used."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.fixed_width import Lines
from navfusion.formats.format import Format, OfPaths, Sample
from navfusion.formats.kinds import ANTENNAS
from navfusion.formats.product_fields import calendar_at, end_of_header, filled_numbers, wrong_kind
from navfusion.formats.product_lines import calendar, labelled, write_lines
from navfusion.records.antennas import ALWAYS_NS, Antenna, Antennas, Pattern
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.satellites import BAND_MHZ, SYSTEMS, satellite_index, satellite_name

_LABEL = 60
_FREQUENCIES = {
    f"{letter}{band:02d}": (SYSTEMS.index(letter), band) for letter in SYSTEMS for band in BAND_MHZ[letter]
}


def read_antex(paths: Sequence[Path], notes: Notes) -> Antennas:
    """Where two files calibrate the same antenna, the first one given counts."""
    antennas = [antenna for path in paths for antenna in _read_file(Lines.read(path), notes)]
    return Antennas(
        tuple(antenna for antenna in antennas if antenna.satellite is not None),
        tuple(antenna for antenna in antennas if antenna.satellite is None),
    )


def _read_file(lines: Lines, notes: Notes) -> Iterator[Antenna]:
    _check_header(lines)
    starts, ends = _extents(lines, notes)
    valid_from = _dates(lines, b"VALID FROM", starts, ALWAYS_NS[0])
    valid_until = _dates(lines, b"VALID UNTIL", starts, ALWAYS_NS[1])
    for start, end, valid_ns in zip(starts, ends, zip(valid_from, valid_until, strict=True), strict=True):
        text, patterns = lines.text(start), _Patterns(lines, np.arange(start, end))
        name, serial, vehicle = text[:20].rstrip(), text[20:40].strip(), text[40:50].strip()
        satellite = satellite_index(serial) if len(serial) == 3 else None
        if satellite is not None:
            yield Antenna(name, patterns, vehicle, satellite, valid_ns)
        elif len(serial) == 3 and vehicle:
            notes.count("antennas", "skipped: another system")
        else:
            yield Antenna(name, patterns, serial, None, valid_ns)


def _check_header(lines: Lines) -> None:
    if "ANTEX VERSION" not in lines.text(0):
        raise wrong_kind(lines, "ANTEX", "antennas")
    if not (version := lines.text(0)[:8].strip()).startswith("1."):
        raise lines.error(0, f"ANTEX version {version!r} is not read", "Use the file in version 1.4.")
    end_of_header(lines)
    for row in lines.find(b"PCV TYPE", _LABEL):
        if lines.text(row).startswith("R"):
            raise lines.error(row, "the calibrations are relative", "Use absolute ones, such as igs20.atx.")


def _extents(lines: Lines, notes: Notes) -> tuple[Ints, Ints]:
    """The first and last rows of each antenna."""
    starts, marks = lines.find(b"TYPE / SERIAL NO", _LABEL), lines.find(b"END OF ANTENNA", _LABEL)
    if not len(starts):
        raise InputError("holds no antenna", "Check `gnss.antennas`.", file=lines.path)
    owner = np.searchsorted(starts, marks) - 1
    for row in marks[np.diff(owner, prepend=-1) == 0][:1]:
        raise lines.error(row, "this END OF ANTENNA has no TYPE / SERIAL NO before it")
    ends = np.append(starts[1:], len(lines))
    ends[owner] = marks
    for start in np.delete(starts, owner)[:1]:
        notes.warn(
            f"{lines.path}, line {start + 1}: the antenna lacks END OF ANTENNA, and may be incomplete."
        )
    return starts, ends


def _dates(lines: Lines, label: bytes, starts: Ints, default_ns: int) -> list[int]:
    rows = lines.find(label, _LABEL)
    rows = rows[rows > starts[0]]
    time_ns = np.full(len(starts), default_ns)
    time_ns[np.searchsorted(starts, rows) - 1] = calendar_at(lines, rows, (0, 6, 12, 18, 24, 30, 43))
    return time_ns.tolist()


class _Patterns(Mapping[tuple[int, int], Pattern]):
    """The patterns in the lines of one antenna."""

    def __init__(self, lines: Lines, rows: Ints) -> None:
        self._lines, self._rows = lines, rows
        self._parsed: dict[tuple[int, int], Pattern] = {}

    def __getitem__(self, key: tuple[int, int]) -> Pattern:
        if key not in self._parsed:
            self._parsed[key] = self._parse(self._first_rows[key])
        return self._parsed[key]

    def __contains__(self, key: object) -> bool:
        return key in self._first_rows

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return iter(self._first_rows)

    def __len__(self) -> int:
        return len(self._first_rows)

    @cached_property
    def _labels(self) -> np.ndarray:
        return self._lines.strings(self._rows, _LABEL, 18)

    def _labelled(self, label: bytes) -> Ints:
        return self._rows[self._labels == label.ljust(18)]

    @cached_property
    def _first_rows(self) -> dict[tuple[int, int], int]:
        rows = self._labelled(b"START OF FREQUENCY")
        if "END OF ANTENNA" not in self._lines.text(min(self._rows[-1] + 1, len(self._lines) - 1)):
            rows = rows[rows < self._labelled(b"END OF FREQUENCY").max(initial=0)]  # the last may be cut off
        names = {self._lines.text(row)[3:6].replace(" ", "0"): int(row) for row in rows}
        return {_FREQUENCIES[name]: row for name, row in names.items() if name in _FREQUENCIES}

    @cached_property
    def _grid(self) -> tuple[np.ndarray, int]:
        """The zenith angles, and the number of azimuths."""
        azimuth_rows, zenith_rows = self._labelled(b"DAZI"), self._labelled(b"ZEN1 / ZEN2 / DZEN")
        if not (len(azimuth_rows) and len(zenith_rows)):
            raise self._lines.error(self._rows[0], "the antenna lacks DAZI or ZEN1 / ZEN2 / DZEN")
        first, last, step = filled_numbers(self._lines, zenith_rows[0], [2, 8, 14], 6)
        if not (0 <= first < last <= 180 and 0.05 <= step <= last - first):
            raise self._lines.error(zenith_rows[0], f"{first} to {last} by {step} is no grid of angles")
        azimuth_step = float(filled_numbers(self._lines, azimuth_rows[0], 2, 6))
        if azimuth_step and not 0.05 <= azimuth_step <= 360:
            raise self._lines.error(azimuth_rows[0], f"{azimuth_step} is no step in azimuth")
        zenith_deg = first + step * np.arange(round((last - first) / step) + 1)
        return np.radians(zenith_deg), round(360 / azimuth_step) + 1 if azimuth_step else 0

    def _parse(self, start: int) -> Pattern:
        lines, (zenith_rad, azimuths) = self._lines, self._grid
        end = start + 3 + azimuths
        if end > self._rows[-1] or "END OF FREQUENCY" not in lines.text(end):
            raise lines.error(
                start, f"this frequency does not have the {azimuths + 1} rows that DAZI implies"
            )
        offset_m = 1e-3 * filled_numbers(lines, start + 1, [0, 10, 20], 10)
        grid_m = 1e-3 * filled_numbers(
            lines, np.arange(start + 2, end), 8 + 8 * np.arange(len(zenith_rad)), 8
        )
        return Pattern(offset_m, zenith_rad, grid_m[0], grid_m[1:] if azimuths else None)


def write_antex(path: Path, antennas: Antennas) -> None:
    """Version 1.4. The patterns of one antenna must share their grid."""
    text = [
        labelled("     1.4            M", "ANTEX VERSION / SYST"),
        labelled("A", "PCV TYPE / REFANT"),
        labelled("", "END OF HEADER"),
    ]
    for antenna in (*antennas.satellites, *antennas.receivers):
        text += _antenna_lines(antenna)
    write_lines(path, text)


def _antenna_lines(antenna: Antenna) -> Iterator[str]:
    pattern = next(iter(antenna.patterns.values()))
    zenith_deg, grid_m = np.degrees(pattern.zenith_rad), pattern.variation_by_azimuth_m
    azimuth_step = 0.0 if grid_m is None else 360 / (len(grid_m) - 1)
    name = "" if antenna.satellite is None else f"{satellite_name(antenna.satellite):20}"
    yield labelled("", "START OF ANTENNA")
    yield labelled(f"{antenna.type:20}{name}{antenna.serial}", "TYPE / SERIAL NO")
    yield labelled(f"{0:46d}", "METH / BY / # / DATE")
    yield labelled(f"{azimuth_step:8.1f}", "DAZI")
    yield labelled(
        f"{zenith_deg[0]:8.1f}{zenith_deg[-1]:6.1f}{zenith_deg[1] - zenith_deg[0]:6.1f}", "ZEN1 / ZEN2 / DZEN"
    )
    yield labelled(f"{len(antenna.patterns):6d}", "# OF FREQUENCIES")
    for label, time_ns, open_ns in zip(
        ("VALID FROM", "VALID UNTIL"), antenna.valid_ns, ALWAYS_NS, strict=True
    ):
        if time_ns != open_ns:
            yield labelled("{:6d}{:6d}{:6d}{:6d}{:6d}{:13.7f}".format(*calendar(time_ns)), label)
    for (system, band), pattern in antenna.patterns.items():
        frequency = f"   {SYSTEMS[system]}{band:02d}"
        yield labelled(frequency, "START OF FREQUENCY")
        yield labelled(_millimetres(pattern.offset_m, 10), "NORTH / EAST / UP")
        yield "   NOAZI" + _millimetres(pattern.variation_m, 8)
        if pattern.variation_by_azimuth_m is not None:
            for k, variation_m in enumerate(pattern.variation_by_azimuth_m):
                yield f"{k * azimuth_step:8.1f}{_millimetres(variation_m, 8)}"
        yield labelled(frequency, "END OF FREQUENCY")
    yield labelled("", "END OF ANTENNA")


def _millimetres(values_m: Floats, width: int) -> str:
    return "".join(f"{1e3 * value_m:{width}.2f}" for value_m in values_m)


def _recognises(sample: Sample) -> object:
    return "ANTEX VERSION" in sample.first_line


FORMAT = Format("ANTEX", _recognises, {ANTENNAS: OfPaths(read_antex)})
