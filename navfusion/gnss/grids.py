"""Interpolation in grids of latitude and longitude."""

from collections.abc import Iterator

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.records.earth import Grid


def corners(grid: Grid, latitude_rad: Floats, longitude_rad: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Row, column and bilinear weight of the four nodes around each point.

    Weights are NaN outside the grid, except that the last row of a global grid also serves its polar cap.
    """
    latitude, west = np.degrees(latitude_rad), grid.longitude_deg[0]
    if grid.longitude_deg[-1] - west >= 360 and np.ptp(grid.latitude_deg) >= 170:
        latitude = np.clip(latitude, grid.latitude_deg[0], grid.latitude_deg[-1])
    row, north = _cell(grid.latitude_deg, latitude)
    column, east = _cell(grid.longitude_deg, west + (np.degrees(longitude_rad) - west) % 360)
    for up, row_weight in enumerate((1 - north, north)):
        for right, column_weight in enumerate((1 - east, east)):
            yield row + up, column + right, row_weight * column_weight


def bracket(nodes_ns: Ints, time_ns: Ints) -> tuple[Ints, Ints, Floats]:
    """The nodes before and after each time, and the weight of the later. Beyond the ends both are the end."""
    before = np.maximum(np.searchsorted(nodes_ns, time_ns, "right") - 1, 0)
    after = np.minimum(np.searchsorted(nodes_ns, time_ns, "left"), len(nodes_ns) - 1)
    span_ns = nodes_ns[after] - nodes_ns[before]
    return before, after, np.where(span_ns > 0, (time_ns - nodes_ns[before]) / np.maximum(span_ns, 1), 0.0)


def _cell(nodes: Floats, points: Floats) -> tuple[Ints, Floats]:
    index = np.clip(np.searchsorted(nodes, points) - 1, 0, len(nodes) - 2)
    share = (points - nodes[index]) / (nodes[index + 1] - nodes[index])
    return index, np.where((share >= 0) & (share <= 1), share, np.nan)
