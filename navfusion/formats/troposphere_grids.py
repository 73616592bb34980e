"""The troposphere grids of TU Wien: GPT2w, GPT3, and VMF1 with its orography."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats
from navfusion.formats.fixed_width import Lines
from navfusion.formats.format import Format, OfPaths, Sample
from navfusion.formats.kinds import TROPOSPHERE_GRIDS
from navfusion.geodesy.time import from_calendar, utc_to_gps
from navfusion.records.earth import Climate, Grid, TroposphereGrids, Weather
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

_CURE = "Give gnss.troposphere_grids one GPT2w or GPT3 grid, or VMF1 grids and their orography_ell."
_FETCH_AGAIN = "Fetch the file again."
_GPT_COLUMNS = {"GPT2w": 44, "GPT3": 64}
# First column and unit of each seasonal quantity that `Climate` holds, and the bounds of its mean.
_GPT_QUANTITIES = (
    (2, 1.0, 4e4, 1.1e5),
    (7, 1.0, 180, 330),
    (12, 1e-3, 0, 0.04),
    (24, 1e-3, 9e-4, 1.4e-3),
    (29, 1e-3, 1e-4, 1.2e-3),
    (34, 1.0, -0.9, 10),
    (39, 1.0, 180, 330),
)
_GPT_UNDULATION, _GPT_HEIGHT = 22, 23


def read_troposphere_grids(paths: Sequence[Path], notes: Notes) -> TroposphereGrids:
    """Each file is known by its content."""
    files: dict[str, list[Lines]] = {"GPT": [], "VMF1": [], "orography": []}
    for lines in map(Lines.read, paths):
        files[_kind(lines)].append(lines)
    counts = tuple(map(len, files.values()))
    if counts == (1, 0, 0):
        climate = _climate(files["GPT"][0])
        notes.count("troposphere grids", f"read: {climate.model}")
        return climate
    if counts[0] == 0 and counts[1] > 0 and counts[2] == 1:
        notes.count("troposphere grids", "read: VMF1", counts[1])
        return _weather(files["VMF1"], files["orography"][0])
    found = ", ".join(f"{count} of {kind}" for kind, count in zip(files, counts, strict=True))
    raise InputError(f"these troposphere grids do not make a set: {found}", _CURE)


def _kind(lines: Lines) -> str:
    words = lines.text(0).split()
    if words[:3] == ["%", "lat", "lon"]:
        return "GPT"
    if words[:1] == ["!"] and b"VMF1 (lat lon ah aw zhd zwd)" in lines.content[:1000]:
        return "VMF1"
    if words[:2] == ["90.00", "-90.00"]:
        return "orography"
    raise lines.error(0, f"this is no troposphere grid that we know: it starts {lines.text(0)[:40]!r}", _CURE)


def _climate(lines: Lines) -> Climate:
    model = "GPT3" if "Gn_h" in lines.text(0) else "GPT2w"
    if "lambda" not in lines.text(0):
        raise lines.error(0, "this is GPT2, which lacks water vapour", _CURE)
    rows, table = _table(lines, _GPT_COLUMNS[model])
    seasons = np.stack([unit * table[:, at : at + 5] for at, unit, _, _ in _GPT_QUANTITIES], axis=1)
    _, _, lowest, highest = np.transpose(_GPT_QUANTITIES)
    _check_bounds(lines, rows, seasons[:, :, 0], lowest, highest)
    _check_bounds(lines, rows, abs(seasons[:, :, 1:]).max(axis=2), 0, highest - lowest)
    heights_m = table[:, _GPT_UNDULATION] + table[:, _GPT_HEIGHT]
    _check_bounds(lines, rows, heights_m[:, None], -1e3, 9e3)
    return Climate(model, _gridded(lines, table, heights_m), _gridded(lines, table, seasons))


def _weather(hours: list[Lines], orography: Lines) -> Weather:
    heights_m = _orography(orography)
    by_time = {}
    for lines in hours:
        rows, table = _table(lines, 6)
        _check_bounds(
            lines, rows, table[:, 2:], np.array([9e-4, 0, 0.5, -0.01]), np.array([15e-4, 3e-3, 3, 1])
        )
        grid = _gridded(lines, table, table[:, 2:])
        if grid.values.shape[:2] != heights_m.values.shape:
            raise InputError(f"its grid differs from that of {orography.path}", _CURE, file=lines.path)
        by_time[_epoch(lines)] = grid.values
    time_ns = np.array(sorted(by_time))
    values = np.stack([by_time[time] for time in time_ns], axis=2)
    return Weather(time_ns, heights_m, Grid(heights_m.latitude_deg, heights_m.longitude_deg, values))


def _epoch(lines: Lines) -> int:
    row = lines.find(b"! Epoch:")
    fields = lines.numbers(row[:1], [21, 26, 29, 32, 35], [5, 3, 3, 3, 3])
    if not (len(row) and ((fields >= (1980, 1, 1, 0, 0)) & (fields <= (2200, 12, 31, 24, 60))).all()):
        raise InputError("its header gives no valid epoch", _FETCH_AGAIN, file=lines.path)
    return int(utc_to_gps(from_calendar(*fields[0])))


def _orography(lines: Lines) -> Grid:
    *_, latitude_step, longitude_step = lines.words_as_numbers(0, 6)
    heights_m = lines.numbers(np.arange(1, len(lines)), 8 * np.arange(10), 8)
    heights_m = heights_m[(heights_m > -1e3) & (heights_m < 9e3)]
    shape = [
        round(span / max(step, 0.01)) + 1 for span, step in ((180, latitude_step), (360, longitude_step))
    ]
    if heights_m.size != shape[0] * shape[1] or min(shape) < 2:
        problem = f"holds {heights_m.size} plausible heights for a grid of {shape[0]} by {shape[1]}"
        raise InputError(problem, _FETCH_AGAIN, file=lines.path)
    return Grid(np.linspace(-90, 90, shape[0]), np.linspace(0, 360, shape[1]), heights_m.reshape(shape)[::-1])


def _table(lines: Lines, columns: int) -> tuple[list[int], Floats]:
    rows = [row for row in range(len(lines)) if lines.text(row).strip()[:1] not in ("", "%", "!")]
    return rows, np.array([lines.words_as_numbers(row, columns) for row in rows]).reshape(-1, columns)


def _check_bounds(
    lines: Lines, rows: list[int], values: Floats, low: Floats | float, high: Floats | float
) -> None:
    outside = (values < low) | (values > high)
    if outside.any():
        raise lines.error(
            rows[outside.any(axis=1).argmax()], f"{values[outside][0]:g} (SI) is not plausible here"
        )


def _gridded(lines: Lines, table: Floats, values: Floats) -> Grid:
    """Values listed beside a latitude and a longitude, as a global grid."""
    latitudes, row = np.unique(table[:, 0], return_inverse=True)
    longitudes, column = np.unique(table[:, 1] % 360, return_inverse=True)
    nodes = row * len(longitudes) + column
    is_global = len(table) > 0 and latitudes[0] <= -85 and latitudes[-1] >= 85
    if not (is_global and len(np.unique(nodes)) == len(nodes) == len(latitudes) * len(longitudes)):
        raise InputError(f"its {len(nodes)} points do not fill a global grid", _FETCH_AGAIN, file=lines.path)
    grid = values[np.argsort(nodes)].reshape(len(latitudes), len(longitudes), *values.shape[1:])
    return Grid(latitudes, np.append(longitudes, longitudes[0] + 360), np.concatenate([grid, grid[:, :1]], 1))


def _recognises(sample: Sample) -> object:
    return (
        re.match(r"% +lat +lon +p:a0| *90\.00 +-90\.00 ", sample.first_line)
        or "VMF1 (lat lon" in sample.text[:1000]
    )


FORMAT = Format("troposphere grid", _recognises, {TROPOSPHERE_GRIDS: OfPaths(read_troposphere_grids)})
