"""RINEX clock files, versions 2.00 to 3.04. Only the satellites' clocks are read."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from navfusion.formats.fixed_width import Lines
from navfusion.formats.format import Format, OfPaths, Sample
from navfusion.formats.kinds import CLOCKS
from navfusion.formats.product_fields import (
    calendar_at,
    end_of_header,
    filled_numbers,
    in_gps_time,
    joined_solutions,
    satellites_at,
    whole_rows,
    wrong_kind,
)
from navfusion.formats.product_lines import by_epoch, calendar, labelled, rinex_opening, write_lines
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.products import ClockProduct
from navfusion.records.satellites import satellite_name

_EPOCH_EDGES = (8, 12, 15, 18, 21, 24, 34)
_LONG_NAME_SHIFT = 5  # version 3.04 widened the name, and the header, by this many columns
_KNOWN_RECORDS = (b"AS", b"AR", b"CR", b"DR", b"MS")


def read_clocks(paths: Sequence[Path], notes: Notes) -> ClockProduct:
    return joined_solutions([_read_file(Lines.read(path), notes) for path in paths])


def _read_file(lines: Lines, notes: Notes) -> ClockProduct:
    first = lines.text(0)
    if "RINEX VERSION" not in first or not first[9:40].strip().startswith("C"):
        raise wrong_kind(lines, "RINEX clock", "clocks")
    body = np.arange(end_of_header(lines, (60, 60 + _LONG_NAME_SHIFT)) + 1, len(lines))
    kind = lines.strings(body, 0, 2)
    rows, others = body[kind == b"AS"], kind[kind != b"AS"]
    continued = np.char.startswith(others, b" ") | np.char.startswith(others, b"-")
    notes.count(
        "clocks", "skipped: unknown record", np.count_nonzero(~np.isin(others, _KNOWN_RECORDS) & ~continued)
    )
    shift = _LONG_NAME_SHIFT if len(rows) and lines.text(rows[0])[8:12].isspace() else 0
    rows = whole_rows(lines, rows, 58 + shift, notes)
    satellite = satellites_at(lines, rows, 3)
    time_ns = calendar_at(lines, rows, [edge + shift for edge in _EPOCH_EDGES])
    for row in range(body[0] if len(body) else 0):
        if "TIME SYSTEM ID" in lines.text(row)[60:]:
            time_ns = in_gps_time(time_ns, lines.text(row)[:60].strip() or "GPS", lines, row)
    clock_s = filled_numbers(lines, rows, 37 + shift, 23)
    notes.count("clocks", "skipped: another system", np.count_nonzero(satellite < 0))
    notes.count("clocks", "skipped: no value", np.count_nonzero(np.abs(clock_s) >= 0.999))
    given = (satellite >= 0) & (np.abs(clock_s) < 0.999)
    if not given.any():
        raise InputError("holds no satellite clock", "Check `gnss.clocks`.", file=lines.path)
    return ClockProduct(satellite, time_ns, np.zeros_like(satellite), clock_s).take(given)


def write_rinex_clock(path: Path, clocks: ClockProduct) -> None:
    """Version 3.00."""
    names = {satellite: satellite_name(satellite) for satellite in np.unique(clocks.satellite).tolist()}
    listed = list(names.values())
    text = [
        *rinex_opening(3.0, "CLOCK DATA"),
        labelled("   GPS", "TIME SYSTEM ID"),
        labelled("     1    AS", "# / TYPES OF DATA"),
        labelled("NVF  navfusion", "ANALYSIS CENTER"),
        labelled(f"{len(listed):6d}", "# OF SOLN SATS"),
        *(labelled(" ".join(listed[k : k + 15]), "PRN LIST") for k in range(0, len(listed), 15)),
        labelled("", "END OF HEADER"),
    ]
    for time_ns, rows in by_epoch(clocks.time_ns, clocks.satellite):
        date = "{:4d} {:02d} {:02d} {:02d} {:02d}{:10.6f}".format(*calendar(time_ns))
        values = zip(clocks.satellite[rows].tolist(), clocks.clock_s[rows].tolist(), strict=True)
        text += [f"AS {names[satellite]}  {date}  1   {clock_s:19.12E}" for satellite, clock_s in values]
    write_lines(path, text)


def _recognises(sample: Sample) -> object:
    return re.match(r".{9} +C.* RINEX VERSION", sample.first_line)


FORMAT = Format("RINEX clock", _recognises, {CLOCKS: OfPaths(read_clocks)})
