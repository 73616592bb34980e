"""The grid definition of CLAS: a heading, then network, point number, latitude, longitude and height."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from navfusion.formats.files import read_bytes
from navfusion.records.corrections import Region
from navfusion.records.errors import InputError

_REACH_M = 120e3
_CURE = "Give the grid definition that the operator of CLAS publishes, clas_grid.def."


def read_grid(paths: Sequence[Path]) -> dict[int, Region]:
    """Regions by network number. A later file replaces the networks that it defines again."""
    return {network: region for path in paths for network, region in _read_file(path).items()}


def _read_file(path: Path) -> dict[int, Region]:
    points: dict[int, list[tuple[float, float]]] = {}
    for number, line in enumerate(read_bytes(path).decode("latin-1").split("\n"), 1):
        words = line.split()
        if not words or (number == 1 and not words[0].isdigit()):
            continue
        try:
            network, point, latitude, longitude = int(words[0]), int(words[1]), *map(float, words[2:4])
        except (ValueError, IndexError):
            raise InputError(
                f"{line.strip()[:60]!r} is no grid point", _CURE, file=path, line=number
            ) from None
        known = points.setdefault(network, [])
        if not (
            0 < network < 32 and point == len(known) + 1 and abs(latitude) <= 90 and abs(longitude) <= 360
        ):
            problem = (
                f"point {point} of network {network} at {latitude}°, {longitude}° is out of order or range"
            )
            raise InputError(problem, _CURE, file=path, line=number)
        known.append((latitude, longitude))
    if not points:
        raise InputError("there is no grid point in this file", _CURE, file=path)
    return {network: Region(np.array(rows), _REACH_M) for network, rows in points.items()}
