"""IONEX maps of the ionosphere's vertical electron content."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.biases import read_biases
from navfusion.formats.fixed_width import Lines
from navfusion.formats.format import Format, OfPaths, Sample
from navfusion.formats.kinds import BIASES, IONOSPHERE_MAPS
from navfusion.formats.product_lines import calendar, labelled, write_lines
from navfusion.geodesy.time import SECOND_NS, from_calendar, gps_to_utc, utc_to_gps
from navfusion.records.earth import Grid, IonosphereMaps
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

_LABEL = 60
_PER_LINE, _WIDTH = 16, 5
_NO_VALUE = 9999
_MOST_NODES = 3601


def read_ionex(paths: Sequence[Path], notes: Notes) -> IonosphereMaps:
    """Days merge in any order. Of two maps for one midnight, that of the later day counts."""
    days = sorted(((_read_file(path), path) for path in paths), key=lambda day: -day[0].time_ns[0])
    first, grid = days[0][0], days[0][0].content_tecu
    for maps, path in days:
        if _layout(maps) != _layout(first):
            problem = f"its grid or shell height differs from that of {days[0][1]}"
            raise InputError(problem, "Give maps of one producer.", file=path)
    time_ns, kept = np.unique(np.concatenate([maps.time_ns for maps, _ in days]), return_index=True)
    values = np.concatenate([maps.content_tecu.values for maps, _ in days], axis=2)[:, :, kept]
    notes.count("ionosphere maps", "read", len(time_ns))
    interval_ns = max(maps.interval_ns for maps, _ in days)
    return IonosphereMaps(
        time_ns, Grid(grid.latitude_deg, grid.longitude_deg, values), interval_ns, first.shell_height_m
    )


def _layout(maps: IonosphereMaps) -> tuple[object, ...]:
    grid = maps.content_tecu
    return grid.latitude_deg.tolist(), grid.longitude_deg.tolist(), maps.shell_height_m


def _read_file(path: Path) -> IonosphereMaps:
    lines = Lines.read(path)
    if not lines.text(0)[_LABEL:].startswith("IONEX VERSION"):
        raise lines.error(
            0, f"this is no IONEX file: it starts with {lines.text(0)[:40]!r}", "Check the path."
        )
    lowest_km, highest_km = lines.numbers(height_row := _row_of(lines, "HGT1 / HGT2 / DHGT"), [2, 8], 6)
    if lowest_km != highest_km or not 50 <= lowest_km <= 2000:
        problem = f"heights from {lowest_km:g} to {highest_km:g} km are no single shell"
        raise lines.error(height_row, problem, "Give a two-dimensional map.")
    latitudes, longitudes = _axis(lines, "LAT1 / LAT2 / DLAT"), _axis(lines, "LON1 / LON2 / DLON")
    content, rms = (_maps(lines, kind, latitudes, longitudes) for kind in ("TEC", "RMS"))
    if not content:
        raise InputError("holds no TEC map", "Fetch the file again.", file=path)
    time_ns = np.array(sorted(content))
    values = np.array([[content[t], rms.get(t, np.nan * content[t])] for t in time_ns]).transpose(2, 3, 0, 1)
    northwards, eastwards = np.argsort(latitudes), np.argsort(longitudes)
    grid = Grid(latitudes[northwards], longitudes[eastwards], values[northwards][:, eastwards])
    return IonosphereMaps(time_ns, grid, int(np.diff(time_ns).max(initial=0)), 1e3 * lowest_km)


def _row_of(lines: Lines, label: str) -> int:
    rows = lines.find(label.encode(), _LABEL)
    if not len(rows):
        raise InputError(f"the line {label} is missing", "Fetch the file again.", file=lines.path)
    return int(rows[0])


def _axis(lines: Lines, label: str) -> Floats:
    first, last, step = lines.numbers(row := _row_of(lines, label), [2, 8, 14], 6)
    if not (step and 1 <= (last - first) / step < _MOST_NODES):
        raise lines.error(row, f"{first:g} to {last:g} in steps of {step:g} is no grid")
    return np.linspace(first, last, round((last - first) / step) + 1)


def _maps(lines: Lines, kind: str, latitudes: Floats, longitudes: Floats) -> dict[int, Floats]:
    """Each map of one kind by its time, in TECU, as (latitudes, longitudes)."""
    bands, exponents = lines.find(b"LAT/LON1/LON2/DLON/H", _LABEL), lines.find(b"EXPONENT", _LABEL)
    ends = lines.find(f"END OF {kind} MAP".encode(), _LABEL)
    band_length = 1 + -(-len(longitudes) // _PER_LINE)
    maps = {}
    for start in lines.find(f"START OF {kind} MAP".encode(), _LABEL):
        end = ends[ends > start].min(initial=len(lines))
        rows = bands[(bands > start) & (bands < end)]
        is_whole = (
            end < len(lines) and len(rows) == len(latitudes) and min(np.diff([*rows, end])) >= band_length
        )
        if not is_whole or not np.allclose(lines.numbers(rows, 2, 6), latitudes, atol=0.051):
            raise lines.error(start, f"this {kind} map is cut short or does not fill the header's grid")
        values = lines.numbers(
            rows[:, None] + np.arange(1, band_length), _WIDTH * np.arange(_PER_LINE), _WIDTH
        )
        values = values.reshape(len(rows), -1)[:, : len(longitudes)]
        scaled = values * _units(lines, exponents, rows)[:, None]
        maps[_epoch(lines, start + 1)] = np.where(values == _NO_VALUE, np.nan, scaled)
    return maps


def _units(lines: Lines, exponent_rows: Ints, rows: Ints) -> Floats:
    """An exponent holds until the next."""
    exponents = lines.integers(exponent_rows, 0, 6)
    if (abs(exponents) > 9).any():
        raise lines.error(
            exponent_rows[abs(exponents).argmax()], f"{abs(exponents).max()} is no likely exponent"
        )
    return 10.0 ** np.append(-1, exponents)[np.searchsorted(exponent_rows, rows)]


def _epoch(lines: Lines, row: int) -> int:
    fields = lines.numbers(row, 6 * np.arange(6), 6)
    if not ((fields >= (1980, 1, 1, 0, 0, 0)) & (fields <= (2200, 12, 31, 24, 60, 60))).all():
        raise lines.error(row, f"{lines.text(row)[:36].strip()!r} is no date and time")
    return int(utc_to_gps(from_calendar(*fields)))


def write_ionex(path: Path, maps: IonosphereMaps) -> None:
    """In tenths of a TECU, from north to south."""
    grid, height_km = maps.content_tecu, maps.shell_height_m / 1e3
    latitudes, longitudes = grid.latitude_deg[::-1], grid.longitude_deg
    epochs = ["".join(f"{field:6.0f}" for field in calendar(int(gps_to_utc(t)))) for t in maps.time_ns]
    meridians = (longitudes[0], longitudes[-1], longitudes[1] - longitudes[0])
    header = {
        "IONEX VERSION / TYPE": f"{1.0:8.1f}{'':12}{'IONOSPHERE MAPS':20}GNS",
        "PGM / RUN BY / DATE": "navfusion",
        "EPOCH OF FIRST MAP": epochs[0],
        "EPOCH OF LAST MAP": epochs[-1],
        "INTERVAL": f"{maps.interval_ns // SECOND_NS:6d}",
        "# OF MAPS IN FILE": f"{len(epochs):6d}",
        "MAPPING FUNCTION": "  COSZ",
        "ELEVATION CUTOFF": f"{0.0:8.1f}",
        "OBSERVABLES USED": "",
        "BASE RADIUS": f"{6371.0:8.1f}",
        "MAP DIMENSION": f"{2:6d}",
        "HGT1 / HGT2 / DHGT": _tenths(height_km, height_km, 0.0),
        "LAT1 / LAT2 / DLAT": _tenths(latitudes[0], latitudes[-1], latitudes[1] - latitudes[0]),
        "LON1 / LON2 / DLON": _tenths(*meridians),
        "EXPONENT": f"{-1:6d}",
        "END OF HEADER": "",
    }
    lines = [labelled(content, label) for label, content in header.items()]
    values = np.nan_to_num(np.rint(10 * grid.values[::-1]), nan=_NO_VALUE).astype(np.int64)
    for layer, kind in enumerate(("TEC", "RMS")):
        for k, epoch in enumerate(epochs):
            lines += [
                labelled(f"{k + 1:6d}", f"START OF {kind} MAP"),
                labelled(epoch, "EPOCH OF CURRENT MAP"),
            ]
            for latitude, band in zip(latitudes, values[:, :, k, layer].tolist(), strict=True):
                lines += [labelled(_tenths(latitude, *meridians, height_km), "LAT/LON1/LON2/DLON/H")]
                lines += _band_lines(band)
            lines.append(labelled(f"{k + 1:6d}", f"END OF {kind} MAP"))
    write_lines(path, [*lines, labelled("", "END OF FILE")])


def _tenths(*numbers: float) -> str:
    return "  " + "".join(f"{number:6.1f}" for number in numbers)


def _band_lines(values: list[int]) -> Iterator[str]:
    for first in range(0, len(values), _PER_LINE):
        yield "".join(f"{value:{_WIDTH}d}" for value in values[first : first + _PER_LINE])


def _recognises(sample: Sample) -> object:
    return "IONEX VERSION" in sample.first_line


FORMAT = Format(
    "IONEX",
    _recognises,
    {IONOSPHERE_MAPS: OfPaths(read_ionex), BIASES: OfPaths(read_biases)},
    survey=lambda _: {IONOSPHERE_MAPS: {}},
)
