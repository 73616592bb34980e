"""Ocean loading coefficients in the BLQ format of Onsala Space Observatory."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats
from navfusion.formats.fixed_width import Lines
from navfusion.formats.format import Format, OfPaths, Sample
from navfusion.formats.kinds import OCEAN_LOADING
from navfusion.geodesy.frames import to_ecef
from navfusion.records.earth import OceanLoading
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

_TIDES, _LINES_OF_SITE = 11, 7
_LARGEST_AMPLITUDE_M = 0.5
_PLACE = re.compile(r"lon/lat: *(-?[0-9]{1,3}\.[0-9]+) +(-?[0-9]{1,2}\.[0-9]+)")


def read_blq(paths: Sequence[Path], notes: Notes) -> tuple[OceanLoading, ...]:
    sites = tuple(site for path in paths for site in _read_file(path))
    notes.count("ocean loading", "sites read", len(sites))
    return sites


def _read_file(path: Path) -> list[OceanLoading]:
    lines = Lines.read(path)
    rows = [row for row in range(len(lines)) if lines.text(row).strip()[:2] not in ("", "$$")]
    if not rows:
        raise InputError("holds no site", "Give a BLQ file of the ocean loading service.", file=path)
    return [_site(lines, rows[at : at + _LINES_OF_SITE]) for at in range(0, len(rows), _LINES_OF_SITE)]


def _site(lines: Lines, rows: list[int]) -> OceanLoading:
    name = lines.text(rows[0]).strip()
    if len(rows) < _LINES_OF_SITE or len(name.split()) >= _TIDES:
        raise lines.error(rows[0], f"a site's name and six lines should start here, at {name[:40]!r}")
    table = np.array([lines.words_as_numbers(row, _TIDES) for row in rows[1:]])
    if (largest_m := abs(table[:3]).max()) > _LARGEST_AMPLITUDE_M:
        raise lines.error(
            rows[0], f"site {name!r} has an amplitude of {largest_m:g} m, which is not plausible"
        )
    comments = " ".join(map(lines.text, range(rows[0] + 1, rows[1])))
    return OceanLoading(name, _position_e(comments), table[:3], np.radians(table[3:]))


def _position_e(comments: str) -> Floats | None:
    place = _PLACE.search(comments)
    return None if place is None else to_ecef(np.radians([float(place[2]), float(place[1]), 0.0]))


def _recognises(sample: Sample) -> object:
    return "\n$$" in sample.text and re.search(r"(?m)^(?: +\d?\.\d{5}){11}", sample.text)


FORMAT = Format("BLQ", _recognises, {OCEAN_LOADING: OfPaths(read_blq)})
