"""RTKLIB's solution files: degrees, degrees-minutes-seconds or ECEF, against weeks or dates."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.csv_table import CsvTable, row_blocks
from navfusion.formats.format import Format, Sample, Source
from navfusion.formats.kinds import FIXES, REFERENCE
from navfusion.formats.stamps import week_time_ns
from navfusion.formats.text import read_text, shorten, without_cut_line
from navfusion.formats.trajectory_csv import (
    earth_fixed_position_e,
    geodetic_position_e,
    join_sexagesimal,
)
from navfusion.geodesy.frames import rot_en_at, to_local
from navfusion.geodesy.time import SECOND_NS, from_calendar, utc_to_gps
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Status, Trajectory

# Q: 1 fixed, 2 float, 3 SBAS, 4 DGPS, 5 single, 6 PPP, 7 dead reckoning. 0 is no solution.
_STATUS_OF_Q = np.array([-1, Status.FIXED, Status.FLOAT, *[Status.CODE] * 3, Status.FLOAT, Status.INERTIAL])
_JST_AHEAD_OF_UTC_NS = 9 * 3600 * SECOND_NS
_CALENDAR = {"year": 2170, "month": 12, "day": 31, "hour": 24, "minute": 59, "second": 61}  # largest values
_POSITION = {
    "llh": ("latitude", "longitude", "height"),
    "dms": ("latitude", "lat_minutes", "lat_seconds", "longitude", "lon_minutes", "lon_seconds", "height"),
    "xyz": ("x", "y", "z"),
}
_POSITION_SD = tuple(f"position sigma {k}" for k in range(1, 7))
_VELOCITY = tuple(f"velocity {k}" for k in range(1, 4))
_VELOCITY_SD = tuple(f"velocity sigma {k}" for k in range(1, 7))
_AFTER_POSITION = ("Q", "ns", *_POSITION_SD, "age", "ratio", *_VELOCITY, *_VELOCITY_SD)

_HEADER = re.compile(r"(?im)^.{0,9}?\b(GPST|UTC|JST)\W+(latitude\(deg|latitude\(d'|x-ecef|e-baseline).*")
_FIRST_ROW = re.compile(r'(?m)^[ \t"]*\d{1,4}(?:([-/])\d\d?[-/]\d\d?[T\s",;]+\d\d?:|[ \t",;]+\d+\b\W*\d).*')
_REMARK = re.compile(r'(?i)[\s,;]"?(?!nan|inf)[a-z].*')  # columns of text that someone added
_POSITION_AND_QUALITY = re.compile(
    r"(?:[.,]\d+[\s\",;]+-?\d+){2}[.,]\d+[\s\",;]+[0-7](?:[\s\",;]+\d+(?![.\d])|\s*$)"
)


@dataclass(frozen=True)
class _Layout:
    scale: str
    coordinates: str
    has_velocity: bool


def read_pos(source: Source, notes: Notes) -> Trajectory:
    """In the file's own order. A σ that is absent, or zero, is NaN; so is an absent velocity."""
    path, text = source.path, read_text(source.path, notes)
    layout = _layout(text, path, notes)
    table = _table(without_cut_line(text, path, notes), path, layout)
    quality = table["Q"]
    table.refuse(~np.isin(quality, range(len(_STATUS_OF_Q))), "Q", "not one of RTKLIB's 0 to 7")
    solved = quality > 0
    if not solved.any():
        raise InputError("no row has a solution: Q is 0 throughout", "Give another file.", file=path)
    notes.count("fixes", "dropped: no solution (Q = 0)", np.count_nonzero(~solved))
    table = CsvTable(
        path, table.lines[solved], {n: column[solved] for n, column in table.numbers.items()}, {}
    )

    position_e = _position_e(table, layout.coordinates)
    velocity, sd, velocity_sd = (table.stack(*names) for names in (_VELOCITY, _POSITION_SD, _VELOCITY_SD))
    if layout.coordinates == "xyz":
        rot_en = rot_en_at(position_e)
        velocity, sd, velocity_sd = (
            to_local(rot_en, velocity),
            *(_local_sd(rot_en, s) for s in (sd, velocity_sd)),
        )
    else:
        velocity, sd, velocity_sd = velocity * [1, 1, -1], sd[:, :3], velocity_sd[:, :3]
    trajectory = Trajectory(
        time_ns=_time_ns(table, layout.scale),
        position_e=position_e,
        velocity_n=velocity,
        attitude_rad=np.full_like(position_e, np.nan),
        position_sd_n=sd,
        velocity_sd_n=velocity_sd,
        status=_STATUS_OF_Q[table["Q"].astype(np.int64)],
        satellites=np.nan_to_num(table["ns"]).astype(np.int64),
    )
    return _without_zero_sd(trajectory, table, notes)


def _recognises(sample: Sample) -> bool:
    """Without its header, it is known by a first row whose position is followed by Q and ns."""
    if _HEADER.search(sample.text, 0, 20_000):
        return True
    row = _FIRST_ROW.search(sample.text, 0, 20_000)
    return bool(row and _POSITION_AND_QUALITY.search(row[0][:200]))


def _layout(text: str, path: Path, notes: Notes) -> _Layout:
    datum = re.search(r"(?i)lat/lon/height=(\w+)/(\w+)", text[:20_000])
    if datum and datum[2].lower() != "ellipsoidal":
        problem = f"its heights are {datum[2]}, above the geoid"
        raise InputError(problem, "Write it again with out-height = ellipsoidal.", file=path)
    if datum and datum[1].upper() != "WGS84":
        raise InputError(f"its datum is {datum[1]}", "Write it again in WGS84.", file=path)
    header = _HEADER.search(text, 0, 20_000)
    if header is None:
        notes.warn(f"{path} has no header: taken as GPS time, latitude, longitude and ellipsoidal height.")
        return _Layout("GPST", "llh", has_velocity=False)
    coordinates = {"latitude(deg": "llh", "latitude(d'": "dms", "x-ecef": "xyz"}.get(header[2].lower())
    if coordinates is None:
        cure = "Write it again with out-solformat = llh or xyz."
        raise InputError("it holds a baseline, not positions", cure, file=path)
    return _Layout(header[1].upper(), coordinates, bool(re.search(r"(?i)\bv[nx]\(m/s", header[0])))


def _table(text: str, path: Path, layout: _Layout) -> CsvTable:
    """Every column by name; NaN where the file stops short of it."""
    header = _HEADER.search(text, 0, 20_000)
    first = _FIRST_ROW.search(text, header.end() if header else 0)
    if first is None:
        cure = "Rows must start with a GPS week and seconds, or with a date as year/month/day."
        raise InputError("there is no row of an RTKLIB solution", cure, file=path)
    has_decimal_commas = "." not in first[0] and bool(re.search(r"[;\t]|\d \d", first[0]))
    to_spaces = str.maketrans('/:T";,−', "     " + ". "[not has_decimal_commas] + "-")

    has_remarks = _REMARK.search(first[0])

    def plain(row: str) -> str:
        row = _REMARK.sub("", row) if has_remarks else row
        return (row.replace("-", " ", 2) if first[1] == "-" else row).translate(to_spaces)

    names = [*(_CALENDAR if first[1] else ("week", "seconds")), *_POSITION[layout.coordinates]]
    needed, width = len(names) + 1, max(len(names) + 1, len(plain(first[0]).split()))
    start = header.end() if header else first.start()
    blocks = list(row_blocks(text, start, text.count("\n", 0, start) + 1))
    values = np.vstack([_values([*map(plain, rows)], lines, width, path) for rows, lines in blocks])
    lines = np.concatenate([lines for _, lines in blocks])
    names += _AFTER_POSITION
    used = min(width, len(names) if layout.has_velocity else names.index(_VELOCITY[0]))
    absent = np.full(len(lines), np.nan)
    table = CsvTable(path, lines, {n: values[:, k] if k < used else absent for k, n in enumerate(names)}, {})
    for k, name in enumerate(names[:used]):
        size = np.abs(table[name])
        table.refuse(~(size < 1e12) if k < needed else size >= 1e12, name, "where a finite number is needed")
    return table


def _values(rows: list[str], lines: Ints, width: int, path: Path) -> Floats:
    try:
        values = np.loadtxt(rows, comments=None, ndmin=2) if rows[0].strip() else np.empty(0)
        if values.shape == (len(rows), width):
            return values
    except ValueError:
        pass
    return np.array([_row(row, int(line), width, path) for row, line in zip(rows, lines, strict=True)])


def _row(row: str, line: int, width: int, path: Path) -> list[float]:
    try:
        values = [float(cell) for cell in row.split()]
        if len(values) == width:
            return values
        problem = f"it has {len(values)} values, not {width}"
    except ValueError as error:
        problem = f"{shorten(str(error).partition(': ')[2].strip(chr(39)))} is not a number"
    raise InputError(problem, "Mend or delete the line.", file=path, line=line)


def _time_ns(table: CsvTable, scale: str) -> Ints:
    if "week" in table.numbers:
        time_ns = week_time_ns(table, "week", "seconds")
    else:
        for name, largest in _CALENDAR.items():
            smallest = {"year": 1980, "month": 1, "day": 1}.get(name, 0)
            outside = (table[name] < smallest) | (table[name] > largest)
            table.refuse(outside, name, "out of range", "Dates must be year/month/day.")
        time_ns = from_calendar(*(table[name] for name in _CALENDAR))
    if scale == "GPST":
        return time_ns
    return utc_to_gps(time_ns - (_JST_AHEAD_OF_UTC_NS if scale == "JST" else 0))


def _position_e(table: CsvTable, coordinates: str) -> Floats:
    if coordinates == "xyz":
        return earth_fixed_position_e(table, *_POSITION["xyz"])
    if coordinates == "dms":
        join_sexagesimal(table, *_POSITION["dms"][:3])
        join_sexagesimal(table, *_POSITION["dms"][3:6])
    return geodetic_position_e(table, *_POSITION["llh"])


def _local_sd(rot_en: Floats, roots: Floats) -> Floats:
    """North, east and down σ from the signed roots of the covariances xx, yy, zz, xy, yz, zx."""
    covariance_e = (roots * np.abs(roots))[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    return np.sqrt(np.maximum(np.einsum("nik,nij,njk->nk", rot_en, covariance_e, rot_en), 0))


def _without_zero_sd(fixes: Trajectory, table: CsvTable, notes: Notes) -> Trajectory:
    """Programs write zeros for what they did not estimate, and a filter would take them as perfect."""
    no_sd, no_velocity_sd = (
        np.fmin.reduce(sd, axis=1) <= 0 for sd in (fixes.position_sd_n, fixes.velocity_sd_n)
    )
    no_velocity = no_velocity_sd & (fixes.velocity_n == 0).all(axis=1)
    if no_sd.any():
        notes.count("fixes", "repaired: zero σ taken as unknown", np.count_nonzero(no_sd))
        notes.warn(
            f"{table.path}: {no_sd.sum()} positions have a σ of zero, the first in line "
            f"{table.lines[no_sd][0]}. Their σ is taken as unknown."
        )
    return replace(
        fixes,
        position_sd_n=np.where(no_sd[:, None], np.nan, fixes.position_sd_n),
        velocity_n=np.where(no_velocity[:, None], np.nan, fixes.velocity_n),
        velocity_sd_n=np.where(no_velocity_sd[:, None], np.nan, fixes.velocity_sd_n),
    )


FORMAT = Format("RTKLIB solution", _recognises, {FIXES: read_pos, REFERENCE: read_pos})
