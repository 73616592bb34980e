"""Text that NovAtel's Inertial Explorer or GrafNav exports: a line of names, a line of units, then rows."""

import re
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.csv_header import first_rows
from navfusion.formats.csv_table import CsvTable, parse_table
from navfusion.formats.format import Format, Source
from navfusion.formats.kinds import FIXES, REFERENCE
from navfusion.formats.stamps import MAX_SECONDS_OF_WEEK, Stamps, week_time_ns
from navfusion.formats.text import read_text
from navfusion.formats.trajectory_csv import earth_fixed_position_e, geodetic_position_e, join_sexagesimal
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory

_HEADER = re.compile(
    r"(?im)^(?=.{0,2000}\b(?:GPS|UTC)Time\b)(.{0,2000}\b(?:Latitude|X-ECEF)\b.*)\n+(.*\(.*)\n"
)
_HEADER_WITHIN = 20_000
_GEODETIC, _EARTH_FIXED = ("latitude", "longitude", "h-ell"), ("x-ecef", "y-ecef", "z-ecef")
_VELOCITY, _ATTITUDE = ("vnorth", "veast", "vup"), ("roll", "pitch", "heading")
_POSITION_SD = ("sdnorth", "sdeast", "sdheight")
_ANGLE_PARTS = ("", " minutes", " seconds")
_USED = {"week", "gpstime", "utctime", *_EARTH_FIXED, *_GEODETIC, *_VELOCITY, *_ATTITUDE, *_POSITION_SD}
_USED |= {name + part for name in _GEODETIC[:2] for part in _ANGLE_PARTS}
_EXPORT_AGAIN = "Export it again with Week, GPSTime in seconds, Latitude, Longitude and H-Ell."


def read_inertial_explorer(source: Source, notes: Notes) -> Trajectory:
    """Its roll, pitch and heading are those of a forward-right-down frame, though its own axes differ."""
    table = _table(read_text(source.path, notes), source.path, notes)

    def triple(names: tuple[str, str, str]) -> Floats:
        return table.stack(*names) if table.numbers.keys() >= set(names) else np.full((len(table), 3), np.nan)

    sd_n = triple(_POSITION_SD)
    return Trajectory.of(
        _time_ns(table, source),
        _position_e(table),
        velocity_n=triple(_VELOCITY) * [1, 1, -1],
        attitude_rad=np.radians(triple(_ATTITUDE)),
        position_sd_n=np.where(sd_n > 0, sd_n, np.nan),
    )


def _table(text: str, path: Path, notes: Notes) -> CsvTable:
    header = _HEADER.search(text, 0, _HEADER_WITHIN)
    if header is None:
        raise InputError("it has no lines of names and units", _EXPORT_AGAIN, file=path)
    line = text.count("\n", 0, header.end())
    if re.search(r"(?i)\((ft|feet|rad|km/h|mph)", header[2]):
        raise InputError("not all its units are metres and degrees", "Export it so.", file=path, line=line)
    is_sexagesimal = re.search(r"(?i)D M S", header[2])
    names = [
        name + part
        for name in re.findall(r'[^\s,;"]+', header[1].lower())
        for part in (_ANGLE_PARTS if is_sexagesimal and name in _GEODETIC[:2] else [""])
    ]
    rows = "\n" * line + text[header.end() :]
    cells = first_rows(rows)[1]
    if len(cells) != len(names):
        problem = f"its first row has {len(cells)} values, where the header announces {len(names)}"
        raise InputError(problem, _EXPORT_AGAIN, file=path, line=line + 1)
    names = [
        name if name in _USED and ":" not in cell else "" for name, cell in zip(names, cells, strict=True)
    ]
    names = [name if name not in names[:k] else "" for k, name in enumerate(names)]
    if not (
        {"gpstime", "utctime"} & set(names)
        and any(set(own) <= set(names) for own in (_GEODETIC, _EARTH_FIXED))
    ):
        raise InputError("it lacks a time in seconds or an ellipsoidal position", _EXPORT_AGAIN, file=path)
    return parse_table(rows, path, notes, list(filter(None, names)), names=names)


def _time_ns(table: CsvTable, source: Source) -> Ints:
    if table.numbers.keys() >= {"week", "gpstime"}:
        return week_time_ns(table, "week", "gpstime")
    is_unix = "utctime" in table.numbers and table["utctime"][0] > MAX_SECONDS_OF_WEEK
    name = "utctime" if is_unix or "gpstime" not in table.numbers else "gpstime"
    week = int(table["week"][0].clip(0, 9999)) if "week" in table.numbers else source.stamps.week
    table.numbers["time"] = table[name]
    return Stamps("unix_s" if is_unix else "seconds_of_week", week, name[:3]).of_table(table, source.near_ns)


def _position_e(table: CsvTable) -> Floats:
    if not table.numbers.keys() >= set(_GEODETIC):
        return earth_fixed_position_e(table, *_EARTH_FIXED)
    for name in _GEODETIC[:2] if "latitude minutes" in table.numbers else ():
        join_sexagesimal(table, *(name + part for part in _ANGLE_PARTS))
    return geodetic_position_e(table, *_GEODETIC)


FORMAT = Format(
    "Inertial Explorer text",
    lambda sample: _HEADER.search(sample.text, 0, _HEADER_WITHIN),
    {REFERENCE: read_inertial_explorer, FIXES: read_inertial_explorer},
)
