"""RINEX navigation files, versions 2, 3 and 4.

A record is a grid of four fields a line, in which the epoch takes the first place. Fields are numbered
through that grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.fixed_width import Lines
from navfusion.formats.format import Format, OfPaths, Sample
from navfusion.formats.kinds import NAVIGATION
from navfusion.formats.product_fields import (
    calendar_at,
    end_of_header,
    filled_numbers,
    numbered,
    satellites_at,
    wrong_kind,
)
from navfusion.geodesy.time import BDT_BEHIND_GPS_NS, WEEK_NS, to_ns, utc_to_gps
from navfusion.records.ephemerides import GlonassEphemerides, KeplerEphemerides, Message, Navigation
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.satellites import BDS, GALILEO, GLONASS, GPS, QZSS, system_of

FIELD_WIDTH = 19
ORBIT_FIELDS = {
    "af0": 1, "af1": 2, "af2": 3,
    "crs": 5, "delta_n": 6, "m0": 7,
    "cuc": 8, "e": 9, "cus": 10, "sqrt_a": 11,
    "cic": 13, "omega0": 14, "cis": 15,
    "i0": 16, "crc": 17, "omega": 18, "omega_dot": 19,
    "i_dot": 20,
}  # fmt: skip
TOE_FIELD, SOURCE_FIELD = 12, 21
# Fields whose place depends on the message.
MESSAGE_FIELDS = {
    Message.LNAV: {"iode": 4, "accuracy_m": 24, "health": 25, "tgd1_s": 26, "iodc": 27},
    Message.INAV: {"iode": 4, "iodc": 4, "accuracy_m": 24, "health": 25, "tgd1_s": 26, "tgd2_s": 27},
    Message.FNAV: {"iode": 4, "iodc": 4, "accuracy_m": 24, "health": 25, "tgd1_s": 26},
    Message.D1D2: {"iode": 4, "accuracy_m": 24, "health": 25, "tgd1_s": 26, "tgd2_s": 27, "iodc": 29},
    Message.CNAV: {"a_dot": 4, "delta_n_dot": 21, "health": 25, "tgd1_s": 26, "tgd2_s": 31},
    Message.CNV1: {
        "a_dot": 4, "delta_n_dot": 21, "tgd1_s": 30, "tgd2_s": 31, "health": 33, "iodc": 35, "iode": 39,
    },
}  # fmt: skip

_MOST_LINES = 10
_LINES_NEEDED = {Message.FDMA: 4, Message.CNAV: 9, Message.CNV1: 10}  # the others have 8
_NAMED_MESSAGES = {m.name.encode(): m for m in Message} | {b"D1  ": Message.D1D2, b"D2  ": Message.D1D2}
_SYSTEM_MESSAGES = {
    GPS: (Message.LNAV, Message.CNAV),
    GLONASS: (Message.FDMA,),
    GALILEO: (Message.INAV, Message.FNAV),
    BDS: (Message.D1D2, Message.CNV1),
    QZSS: (Message.LNAV, Message.CNAV),
}
_VERSION_2_SYSTEMS = {"N": GPS, "G": GLONASS, "E": GALILEO, "L": GALILEO, "J": QZSS, "H": -1}
_FNAV_SOURCES = 1 << 1 | 1 << 8
_LONGEST_DELAY_S = 1e-6  # an unknown delay is written as 0.999999999999e9


@dataclass(frozen=True)
class _Records:
    """The ephemeris records of one file. `epoch_ns` is in each system's own time."""

    lines: Lines
    row: Ints
    satellite: Ints
    message: Ints
    epoch_ns: Ints
    fields: Floats  # (n, 40)

    def required(self, chosen: Ints, numbers: Sequence[int]) -> Floats:
        values = self.fields[chosen[:, None], numbers]
        for record, field in np.argwhere(np.isnan(values))[:1]:
            line, place = divmod(numbers[field], 4)
            raise self.lines.error(self.row[chosen[record]] + line, f"field {place + 1} is blank")
        return values


def read_navigation(paths: Sequence[Path], notes: Notes) -> Navigation:
    files = [_read_file(Lines.read(path), notes) for path in paths]
    navigation = Navigation.merged(sorted(files, key=lambda file: file.kepler.toe_ns.min(initial=2**62)))
    if paths and not len(navigation.kepler) + len(navigation.glonass):
        problem = "holds no ephemeris of GPS, GLONASS, Galileo, BDS or QZSS"
        raise InputError(problem, "Check `gnss.navigation`.", file=paths[0])
    return navigation


def _read_file(lines: Lines, notes: Notes) -> Navigation:
    first = lines.text(0)
    if "RINEX VERSION" not in first or first[20:21] not in _VERSION_2_SYSTEMS:
        raise wrong_kind(lines, "RINEX navigation", "navigation")
    version = float(filled_numbers(lines, 0, 0, 9))
    if not 2 <= version < 5:
        raise lines.error(0, f"RINEX version {version} is not read", "Convert the file to version 3 or 4.")
    header_end = end_of_header(lines)
    records = _records(lines, int(version), np.arange(header_end + 1, len(lines)), notes)
    glonass = np.flatnonzero(records.message == Message.FDMA)
    channel = records.fields[glonass, 11]
    channel = np.where(channel > 128, channel - 256, channel)  # some writers print the signed byte unsigned
    known = np.abs(channel) <= 13
    return Navigation(
        _kepler(records, np.flatnonzero(records.message != Message.FDMA)),
        _glonass(records, glonass),
        _klobuchar(lines, header_end),
        {int(s): int(k) for s, k in zip(records.satellite[glonass][known], channel[known], strict=True)},
    )


def _records(lines: Lines, version: int, body: Ints, notes: Notes) -> _Records:
    row, line_count, satellite, message = (_named_starts if version == 4 else _plain_starts)(
        lines, version, body, notes
    )
    needed = np.full(len(row), 8)
    for kind, count in _LINES_NEEDED.items():
        needed[message == kind] = count
    indent = 3 if version == 2 else 4
    short = line_count < needed
    if len(row) and row[-1] + line_count[-1] == len(lines) and (short[-1] or _ends_in_a_field(lines, indent)):
        notes.warn(f"{lines.path} is cut off in its last record, and is used up to there.")
        row, line_count, satellite, message = (a[:-1] for a in (row, line_count, satellite, message))
        short = short[:-1]
    for k in np.flatnonzero(short)[:1]:
        raise lines.error(row[k], f"this record has {line_count[k]} lines and needs {needed[k]}")
    grid = np.full((len(row), _MOST_LINES, 4), np.nan)
    columns = indent + FIELD_WIDTH * np.arange(4)
    grid[:, 0, 1:] = lines.numbers(row, columns[1:], FIELD_WIDTH)
    for line in range(1, _MOST_LINES):
        has = line < line_count
        grid[has, line] = lines.numbers(row[has] + line, columns, FIELD_WIDTH)
    fields = grid.reshape(len(row), 4 * _MOST_LINES)
    if version < 4:
        from_fnav = _whole(fields[:, SOURCE_FIELD]) & _FNAV_SOURCES != 0
        message[(message == Message.INAV) & from_fnav] = Message.FNAV
    edges = (2, 5, 8, 11, 14, 17, 22) if version == 2 else (3, 8, 11, 14, 17, 20, 23)
    return _Records(lines, row, satellite, message, calendar_at(lines, row, edges), fields)


def _ends_in_a_field(lines: Lines, indent: int) -> bool:
    unfinished = not lines.content.endswith((b"\n", b" "))
    return unfinished and (lines.lengths[-1] - indent) % FIELD_WIDTH != 0


def _plain_starts(lines: Lines, version: int, body: Ints, notes: Notes) -> tuple[Ints, Ints, Ints, Ints]:
    """First row, number of lines, satellite and message of the records of versions 2 and 3."""
    row = body[lines.strings(body, 0, 2) != b"  "]
    line_count = np.diff(row, append=len(lines))
    if len(row) and row[-1] == len(lines) - 1 and lines.lengths[-1] < 3:
        row, line_count = row[:-1], line_count[:-1]
    if version == 2:
        satellite = numbered(np.array(_VERSION_2_SYSTEMS[lines.text(0)[20]]), lines.integers(row, 0, 2))
    else:
        satellite = satellites_at(lines, row, 0)
    notes.count("navigation", "skipped: another system", np.count_nonzero(satellite < 0))
    row, line_count, satellite = row[satellite >= 0], line_count[satellite >= 0], satellite[satellite >= 0]
    usual = np.array([messages[0] for messages in _SYSTEM_MESSAGES.values()])
    return row, line_count, satellite, usual[system_of(satellite)]


def _named_starts(lines: Lines, version: int, body: Ints, notes: Notes) -> tuple[Ints, Ints, Ints, Ints]:
    """The same for version 4, where a line such as `> EPH G01 LNAV` announces each record."""
    titles = body[lines.characters(body, 0) == ord(">")]
    line_count = np.diff(titles, append=len(lines)) - 1
    kind = lines.strings(titles, 2, 3)
    notes.count(
        "navigation",
        "skipped: unknown record",
        np.count_nonzero(~np.isin(kind, (b"EPH", b"ION", b"STO", b"EOP"))),
    )
    is_ephemeris = (kind == b"EPH") & (titles < len(lines) - 1)
    titles, line_count = titles[is_ephemeris], line_count[is_ephemeris]
    satellite = satellites_at(lines, titles, 6)
    message = np.array([_NAMED_MESSAGES.get(name, -1) for name in lines.strings(titles, 10, 4)], np.int64)
    used = np.zeros(len(titles), bool)
    for system, messages in _SYSTEM_MESSAGES.items():
        used |= (system_of(satellite) == system) & np.isin(message, messages)
    notes.count("navigation", "skipped: another system", np.count_nonzero(satellite < 0))
    notes.count("navigation", "skipped: another message type", np.count_nonzero(~used & (satellite >= 0)))
    return titles[used] + 1, line_count[used], satellite[used], message[used]


def _kepler(records: _Records, chosen: Ints) -> KeplerEphemerides:
    satellite, message, toc_ns = records.satellite[chosen], records.message[chosen], records.epoch_ns[chosen]
    *orbit, toe_s = records.required(chosen, [*ORBIT_FIELDS.values(), TOE_FIELD]).T
    columns = dict(zip(ORBIT_FIELDS, orbit, strict=True))
    columns |= {name: np.zeros(len(chosen)) for name in ("iode", "iodc", "health", "a_dot", "delta_n_dot")}
    columns |= {name: np.full(len(chosen), np.nan) for name in ("accuracy_m", "tgd1_s", "tgd2_s")}
    for kind, places in MESSAGE_FIELDS.items():
        for name, place in places.items():
            columns[name][message == kind] = records.fields[chosen[message == kind], place]
    for name in ("iode", "iodc", "health"):
        columns[name] = _whole(columns[name])
    for name in ("tgd1_s", "tgd2_s"):
        columns[name] = _delay(columns[name])
    # Writers disagree on the week number, but toe always lies within hours of toc.
    toe_ahead_ns = (to_ns(toe_s % 604_800) - toc_ns + WEEK_NS // 2) % WEEK_NS - WEEK_NS // 2
    toe_ahead_ns[message == Message.CNAV] = 0  # its field holds the time of prediction
    toc_ns = toc_ns + BDT_BEHIND_GPS_NS * (system_of(satellite) == BDS)
    return KeplerEphemerides(satellite, message, toc_ns + toe_ahead_ns, toc_ns, **columns)


def _glonass(records: _Records, chosen: Ints) -> GlonassEphemerides:
    af0, af1 = records.required(chosen, [1, 2]).T
    position_e, velocity_e, acceleration_e = (
        1e3 * records.required(chosen, [k, k + 4, k + 8]) for k in (4, 5, 6)
    )
    return GlonassEphemerides(
        records.satellite[chosen],
        utc_to_gps(records.epoch_ns[chosen]),
        _whole(records.fields[chosen, 7]),
        af0,
        af1,
        position_e,
        velocity_e,
        acceleration_e,
        _delay(records.fields[chosen, 17]),
    )


def _whole(values: Floats) -> Ints:
    return np.rint(np.clip(np.nan_to_num(values), -(2**31), 2**31)).astype(np.int64)


def _delay(delay_s: Floats) -> Floats:
    return np.where(np.abs(delay_s) < _LONGEST_DELAY_S, delay_s, np.nan)


def _klobuchar(lines: Lines, header_end: int) -> Floats | None:
    """GPS's coefficients from the header, or else from the first ION record."""
    halves = {}
    for row in range(header_end):
        text = lines.text(row)
        if text[60:].startswith("IONOSPHERIC CORR") and text[:4] in ("GPSA", "GPSB"):
            halves[text[3]] = lines.numbers(row, 5 + 12 * np.arange(4), 12)
        elif text[60:].startswith(("ION ALPHA", "ION BETA")) and lines.text(0)[20] == "N":
            halves[text[64]] = lines.numbers(row, 2 + 12 * np.arange(4), 12)
    found = [np.append(halves["A"], halves["B"])] if len(halves) == 2 else []
    titles = lines.find(b"> ION G")
    columns = 4 + FIELD_WIDTH * np.arange(4)
    for row in titles[(lines.strings(titles, 10, 4) == b"LNAV") & (titles + 4 < len(lines))][:1]:
        parts = [(1, columns[1:]), (2, columns), (3, columns[:1])]
        found.append(np.concatenate([lines.numbers(row + k, at, FIELD_WIDTH) for k, at in parts]))
    return next((values for values in found if np.isfinite(values).all() and values[:4].any()), None)


def _recognises(sample: Sample) -> object:
    return "RINEX VERSION" in sample.first_line[21:] and sample.first_line[20] in _VERSION_2_SYSTEMS


FORMAT = Format("RINEX navigation", _recognises, {NAVIGATION: OfPaths(read_navigation)})
