"""Fields that the files of orbits, clocks, antennas and biases have in common."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from navfusion._numeric import Bools, Floats, Ints, kernel
from navfusion.formats.fixed_width import Bytes, Lines
from navfusion.geodesy.time import BDT_BEHIND_GPS_NS, SECOND_NS, from_calendar, utc_to_gps
from navfusion.records.notes import Notes
from navfusion.records.products import ClockProduct, OrbitProduct
from navfusion.records.satellites import SATELLITES_PER_SYSTEM, SYSTEMS

_Product = TypeVar("_Product", OrbitProduct, ClockProduct)

_CALENDAR_LOW = (1970, 1, 1, 0, 0, 0)
_CALENDAR_HIGH = (2110, 12, 31, 24, 60, 61)
_BEHIND_GPS_NS = {"GPS": 0, "GAL": 0, "QZS": 0, "BDT": BDT_BEHIND_GPS_NS, "BDS": BDT_BEHIND_GPS_NS}
_BEHIND_GPS_NS["TAI"] = -19 * SECOND_NS


def wrong_kind(lines: Lines, kind: str, key: str) -> Exception:
    start = lines.text(0)[:80].strip()
    return lines.error(0, f"this is no {kind} file: it starts with {start!r}", f"Check `gnss.{key}`.")


def end_of_header(lines: Lines, columns: Sequence[int] = (60,)) -> int:
    rows = np.concatenate([lines.find(b"END OF HEADER", column) for column in columns])
    if not len(rows):
        raise lines.error(len(lines) - 1, "the file ends before END OF HEADER", "Fetch the file again.")
    return int(rows.min())


def filled_numbers(lines: Lines, rows: ArrayLike, columns: ArrayLike, widths: ArrayLike) -> Floats:
    """As `Lines.numbers`, for fields that may not be blank."""
    values = lines.numbers(rows, columns, widths)
    if np.isnan(values).any():
        row, field = np.argwhere(np.isnan(values).reshape(np.size(rows), -1))[0]
        raise lines.error(
            np.ravel(rows)[row], f"a number is missing at column {np.ravel(columns)[field] + 1}"
        )
    return values


def whole_rows(lines: Lines, rows: Ints, length: int, notes: Notes) -> Ints:
    """`rows` without the file's last line if that is cut off. Any other that is too short is an error."""
    short = lines.lengths[rows] < length
    if short.any() and rows[short][0] < len(lines) - 1:
        raise lines.error(rows[short][0], f"the line {lines.text(rows[short][0])!r} is cut short")
    if short.any():
        notes.warn(f"{lines.path} is cut off in its last line, and is used up to there.")
    return rows[~short]


def satellites_at(lines: Lines, rows: Ints, column: int, blank: str = "G") -> Ints:
    """The satellites named as `G05` at `column`; −1 for those of other systems."""
    system = np.full(256, -1)
    system[list(f"{SYSTEMS} ".encode())] = [*range(len(SYSTEMS)), SYSTEMS.find(blank)]
    return numbered(system[lines.characters(rows, column)], lines.integers(rows, column + 1, 2))


def numbered(system: Ints, number: Ints) -> Ints:
    known = (system >= 0) & (number > 0) & (number < SATELLITES_PER_SYSTEM)
    return np.where(known, system * SATELLITES_PER_SYSTEM + number, -1)


def calendar_at(lines: Lines, rows: Ints, edges: Sequence[int]) -> Ints:
    """Times from the six fields, year to second, that lie between seven columns."""
    changes = _differs_from_previous(
        np.frombuffer(lines.content, np.uint8), lines.starts[rows], lines.lengths[rows], edges[0], edges[-1]
    )
    fields = filled_numbers(lines, rows[changes], edges[:-1], np.diff(edges))
    if edges[1] - edges[0] < 4:
        fields[:, 0] += np.where(fields[:, 0] < 80, 2000, 1900)
    bad = ((fields < _CALENDAR_LOW) | (fields > _CALENDAR_HIGH)).any(axis=1)
    if bad.any():
        row = rows[changes][bad][0]
        raise lines.error(row, f"{lines.text(row)[edges[0] : edges[-1]].strip()!r} is not a date and time")
    return from_calendar(*fields.T)[np.cumsum(changes) - 1]


@kernel
def _differs_from_previous(text: Bytes, starts: Ints, lengths: Ints, first: int, end: int) -> Bools:
    """A hundred satellites share an epoch, which is then parsed once."""
    differs = np.ones(len(starts), np.bool_)
    for row in range(1, len(starts)):
        if min(lengths[row], lengths[row - 1]) >= end:
            column = first
            while column < end and text[starts[row] + column] == text[starts[row - 1] + column]:
                column += 1
            differs[row] = column < end
    return differs


def in_gps_time(time_ns: Ints, scale: str, lines: Lines, row: int) -> Ints:
    """`row` is where the file names its time scale."""
    if scale in ("UTC", "GLO"):
        return utc_to_gps(time_ns)
    if scale not in _BEHIND_GPS_NS:
        raise lines.error(row, f"the time system {scale!r} is unknown", "Use a product in GPS time.")
    return time_ns + _BEHIND_GPS_NS[scale]


def joined_solutions(files: Sequence[_Product]) -> _Product:
    """Each file is one solution. They are numbered by time and content, so their order does not matter."""
    files = sorted(files, key=lambda f: (f.time_ns.min(), len(f), np.nansum(f.clock_s)))
    return files[0].joined([replace(f, solution=np.full(len(f), k)) for k, f in enumerate(files)])
