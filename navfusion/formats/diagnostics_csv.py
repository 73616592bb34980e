"""The filter's states and residuals as CSV."""

from pathlib import Path

import numpy as np

from navfusion.formats.csv_writer import Labels, Numbers, write_columns
from navfusion.formats.trajectory_csv import time_columns
from navfusion.records.diagnostics import Kind, Residuals, Series
from navfusion.records.satellites import SATELLITE_COUNT, satellite_name


def write_series(path: Path, series: Series, decimals: int) -> None:
    values = {name: Numbers(series.values[:, k], decimals) for k, name in enumerate(series.names)}
    write_columns(path, time_columns(series.time_ns) | values)


def write_residuals(path: Path, residuals: Residuals) -> None:
    columns: dict[str, Numbers | Labels] = {
        **time_columns(residuals.time_ns),
        "satellite": Labels(residuals.satellite, [satellite_name(k) for k in range(SATELLITE_COUNT)]),
        "kind": Labels(residuals.kind, [kind.name.lower() for kind in Kind]),
        "band": Numbers(residuals.band),
        "elevation_deg": Numbers(np.degrees(residuals.elevation_rad), 1),
        "residual": Numbers(residuals.residual, 4),
        "weight": Numbers(residuals.weight, 2),
    }
    write_columns(path, columns)
