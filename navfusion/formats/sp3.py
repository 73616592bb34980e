"""SP3 orbit files, versions a to d."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from navfusion._numeric import Ints
from navfusion.formats.fixed_width import Lines
from navfusion.formats.product_fields import (
    calendar_at,
    filled_numbers,
    in_gps_time,
    joined_solutions,
    satellites_at,
    whole_rows,
    wrong_kind,
)
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.products import OrbitProduct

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
    notes.count("orbits", "skipped: another system", np.sum(satellite < 0))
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
    notes.count("orbits", "skipped: no position", np.sum(~given))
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
    return int(np.sum(~np.isin(lines.characters(np.arange(len(lines)), 0), list(b"#+%/*PVE "))))
