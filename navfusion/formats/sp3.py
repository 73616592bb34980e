"""SP3 orbit files, versions a to d."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from navfusion._numeric import Ints
from navfusion.formats.fixed_width import Lines
from navfusion.formats.format import Format, OfPaths, Sample
from navfusion.formats.kinds import ORBITS
from navfusion.formats.product_fields import (
    calendar_at,
    filled_numbers,
    in_gps_time,
    joined_solutions,
    satellites_at,
    whole_rows,
    wrong_kind,
)
from navfusion.formats.product_lines import by_epoch, calendar, write_lines
from navfusion.geodesy.time import DAY_NS, GPS_EPOCH_MJD, SECOND_NS, to_week
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.products import OrbitProduct
from navfusion.records.satellites import satellite_name

_NO_CLOCK_US = 999_999.0
_MANOEUVRE_COLUMN = 78
_ORBIT_RADII_M = (1.5e7, 6e7)


def read_sp3(paths: Sequence[Path], notes: Notes) -> OrbitProduct:
    return joined_solutions([_read_file(Lines.read(path), notes) for path in paths])


def _read_file(lines: Lines, notes: Notes) -> OrbitProduct:
    if lines.text(0)[:2] not in ("#a", "#b", "#c", "#d", "# "):
        raise wrong_kind(lines, "SP3", "orbits")
    rows = whole_rows(lines, lines.find(b"P"), 46, notes)
    rows = whole_rows(lines, rows, 60, notes) if len(rows) and lines.lengths[rows].min() > 46 else rows
    satellite = satellites_at(lines, rows, 1)
    notes.count("orbits", "skipped: another system", np.count_nonzero(satellite < 0))
    notes.count("orbits", "skipped: unknown record", _unknown_lines(lines))
    rows, satellite = rows[satellite >= 0], satellite[satellite >= 0]
    position_e = 1e3 * filled_numbers(lines, rows, [4, 18, 32], 14)
    clock_us = lines.numbers(rows, 46, 14)
    orbits = OrbitProduct(
        satellite,
        _epochs(lines, rows),
        np.zeros_like(satellite),
        position_e,
        np.where(np.abs(clock_us) < _NO_CLOCK_US, 1e-6 * clock_us, np.nan),
        lines.characters(rows, _MANOEUVRE_COLUMN) == ord("M"),
    )
    radius_m = np.linalg.norm(np.clip(position_e, -1e9, 1e9), axis=1)
    given = (radius_m > _ORBIT_RADII_M[0]) & (radius_m < _ORBIT_RADII_M[1])
    notes.count("orbits", "skipped: no position", np.count_nonzero(~given))
    if not given.any():
        raise InputError("holds no orbit of a navigation satellite", "Check `gnss.orbits`.", file=lines.path)
    return orbits.take(given)


def _epochs(lines: Lines, rows: Ints) -> Ints:
    """The time of each position line."""
    epoch_rows = lines.find(b"*")
    epoch_rows = epoch_rows[epoch_rows < rows.max(initial=0)]
    epoch = np.searchsorted(epoch_rows, rows) - 1
    if (epoch < 0).any():
        raise lines.error(rows[0], "a position comes before the first epoch line")
    time_ns = calendar_at(lines, epoch_rows, (3, 7, 10, 13, 16, 19, 31))
    for row in lines.find(b"%c")[:1]:
        scale = lines.text(row)[9:12].strip()
        time_ns = in_gps_time(time_ns, "GPS" if scale in ("", "ccc") else scale, lines, row)
    return time_ns[epoch]


def _unknown_lines(lines: Lines) -> int:
    return int(np.count_nonzero(~np.isin(lines.characters(np.arange(len(lines)), 0), list(b"#+%/*PVE "))))


def write_sp3(path: Path, orbits: OrbitProduct) -> None:
    """Version c, or d for more than 85 satellites. One that an epoch lacks gets the format's zeros."""
    satellites, epochs = np.unique(orbits.satellite), by_epoch(orbits.time_ns, orbits.satellite)
    names = [satellite_name(satellite) for satellite in satellites]
    text = _header(names, [time_ns for time_ns, _ in epochs])
    clock_us = np.nan_to_num(1e6 * orbits.clock_s, nan=_NO_CLOCK_US + 0.999999)
    for time_ns, rows in epochs:
        values = np.tile([0.0, 0.0, 0.0, _NO_CLOCK_US + 0.999999, 0.0], (len(names), 1))
        place = np.searchsorted(satellites, orbits.satellite[rows])
        values[place] = np.c_[1e-3 * orbits.position_e[rows], clock_us[rows], orbits.manoeuvred[rows]]
        text.append(f"*  {_date(time_ns)}")
        for name, (x, y, z, clock, manoeuvred) in zip(names, values.tolist(), strict=True):
            line = f"P{name}{x:14.6f}{y:14.6f}{z:14.6f}{clock:14.6f}"
            text.append(f"{line:{_MANOEUVRE_COLUMN}}M" if manoeuvred else line)
    write_lines(path, [*text, "EOF"])


def _date(time_ns: int) -> str:
    return "{:4d} {:2d} {:2d} {:2d} {:2d} {:11.8f}".format(*calendar(time_ns))


def _header(names: list[str], epochs_ns: list[int]) -> list[str]:
    (week, seconds), (day, rest_ns) = to_week(epochs_ns[0]), divmod(epochs_ns[0], DAY_NS)
    interval_s = min(np.diff(epochs_ns), default=0) / SECOND_NS
    line_count = max(5, -(-len(names) // 17))
    slots = np.reshape(names + ["  0"] * (17 * line_count - len(names)), (line_count, 17))
    return [
        f"#{'c' if line_count == 5 else 'd'}P{_date(epochs_ns[0])} {len(epochs_ns):7d} ORBIT ITRF  FIT NAVF",
        f"## {week:4d} {seconds:15.8f} {interval_s:14.8f} {day + GPS_EPOCH_MJD:5d} {rest_ns / DAY_NS:15.13f}",
        *(f"+  {'' if k else len(names):>3}   {''.join(slot)}" for k, slot in enumerate(slots)),
        *["++       " + "  0" * 17] * line_count,
        "%c M  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        *["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2,
        *["%i    0    0    0    0      0      0      0      0         0"] * 2,
        *["/* "] * 4,
    ]


def _recognises(sample: Sample) -> object:
    return re.match(r"#[a-d ][PV ]\d{4} .*\n##", sample.text)


FORMAT = Format("SP3", _recognises, {ORBITS: OfPaths(read_sp3)})
