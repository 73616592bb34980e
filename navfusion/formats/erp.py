"""Earth rotation parameters in the IGS format, version 2."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from navfusion.formats.fixed_width import Lines
from navfusion.formats.format import Format, OfPaths, Sample
from navfusion.formats.kinds import EARTH_ROTATION
from navfusion.geodesy.time import DAY_NS, GPS_EPOCH_MJD
from navfusion.records.earth import EarthRotation
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

_MICROARCSECOND_RAD = np.radians(1e-6 / 3600)
_LARGEST_WOBBLE = 2e6
_LAST_MJD = 120_000


def read_erp(paths: Sequence[Path], notes: Notes) -> EarthRotation:
    """The pole of all files, in time order."""
    table = np.array([row for path in paths for row in _read_file(path)])
    mjd, kept = np.unique(table[:, 0], return_index=True)
    notes.count("earth rotation", "records read", len(mjd))
    return EarthRotation(
        ((mjd - GPS_EPOCH_MJD) * DAY_NS).astype(np.int64), table[kept, 1:] * _MICROARCSECOND_RAD
    )


def _read_file(path: Path) -> list[list[float]]:
    lines = Lines.read(path)
    if lines.text(0).lower().split()[:2] != ["version", "2"]:
        problem = f"this is no IGS ERP file of version 2: it starts with {lines.text(0)[:40]!r}"
        raise lines.error(0, problem, "Give the ERP file that goes with the orbits.")
    table: list[list[float]] = []
    for row in range(1, len(lines)):
        text = lines.text(row)
        if re.match(r" *[0-9]{5}\.[0-9]+ ", text) or (table and text.strip()[:1].isdigit()):
            mjd, x, y = lines.words_as_numbers(row, 4)[:3]
            if not (mjd < _LAST_MJD and max(abs(x), abs(y)) < _LARGEST_WOBBLE):
                raise lines.error(row, f"day {mjd:g} with the pole at {x:g}, {y:g} µas is not plausible")
            table.append([mjd, x, y])
    if not table:
        raise InputError("holds no Earth rotation parameters", "Fetch the file again.", file=path)
    return table


def _recognises(sample: Sample) -> object:
    return sample.first_line.lower().split()[:2] == ["version", "2"] and "MJD" in sample.text


FORMAT = Format("IGS ERP", _recognises, {EARTH_ROTATION: OfPaths(read_erp)})
