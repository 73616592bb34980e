"""A trajectory as CSV in any coordinate system of the EPSG registry."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError
from pyproj.transformer import AreaOfInterest, TransformerGroup

from navfusion.formats.csv_writer import Labels, Numbers, write_columns
from navfusion.formats.trajectory_csv import time_columns, trajectory_columns
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory

_GEODETIC = 4979  # WGS 84: latitude, longitude, ellipsoidal height
_UNITS = {"metre": "m", "degree": "deg", "US survey foot": "ftus", "foot": "ft"}


def write_projected(path: Path, track: Trajectory, epsg: str, notes: Notes) -> None:
    """The columns of `forward.csv`, with the system's own axes in place of latitude, longitude and height."""
    system, columns, time = _system(epsg), trajectory_columns(track), time_columns(track.time_ns)
    latitude, longitude, height_m = (columns.pop(name).values for name in ("lat_deg", "lon_deg", "height_m"))
    area = AreaOfInterest(longitude.min(), latitude.min(), longitude.max(), latitude.max())
    coordinates = _transformer(system, area, notes).transform(latitude, longitude, height_m)
    if not np.isfinite(coordinates).all():
        raise InputError(f"the track lies outside what {system.name} can hold", "Give another --epsg.")
    position: dict[str, Numbers | Labels] = {
        re.sub(r"\W+", "_", f"{axis.name} {_UNITS.get(axis.unit_name, axis.unit_name)}".lower()): Numbers(
            values, 10 if axis.unit_name in ("degree", "grad") else 4
        )
        for axis, values in zip(system.axis_info, coordinates, strict=True)
    }
    write_columns(path, {**time, **position, **columns})


def _system(epsg: str) -> CRS:
    cure = "Give a code such as 32633, or a horizontal and a vertical one such as 25832+5783."
    codes = re.fullmatch(r"(?i)(?:epsg:)?(\d+(?:\+\d+)?)", epsg.strip())
    try:
        system = CRS(f"EPSG:{codes[1]}").to_3d() if codes else None
    except CRSError:
        system = None
    if system is None or len(system.axis_info) != 3:
        raise InputError(f"--epsg is {epsg!r}, which is no known system of positions", cure)
    return system


def _transformer(system: CRS, area: AreaOfInterest, notes: Notes) -> Any:
    """Never PROJ's "ballpark", which would pass ellipsoidal heights off as heights above the geoid."""
    with warnings.catch_warnings(action="ignore"):  # of missing grids: told below
        group = TransformerGroup(_GEODETIC, system, area_of_interest=area, allow_ballpark=False)
    grids = [grid.short_name for best in group.unavailable_operations[:1] for grid in best.grids]
    fetch = f"Install PROJ's grid {' and '.join(grids)} with `pyproj sync --file`." if grids else ""
    if not group.transformers:
        raise InputError(f"PROJ has no way to {system.name} for this place", fetch or "Give another --epsg.")
    transformer = group.transformers[0]
    if transformer.accuracy:
        size = f"{transformer.accuracy:g} m" if transformer.accuracy > 0 else "an unknown amount"
        better = "" if group.best_available else fetch
        notes.warn(f"The change of datum to {system.name} may be off by {size}. {better}".rstrip())
    use = system.area_of_use
    if use and not (use.south <= area.south_lat_degree <= use.north and _between(area.west_lon_degree, use)):
        notes.warn(f"The track lies outside the area that {system.name} is meant for.")
    return transformer


def _between(longitude_deg: float, use: Any) -> bool:
    return (longitude_deg - use.west) % 360 <= ((use.east - use.west) % 360 or 360)
