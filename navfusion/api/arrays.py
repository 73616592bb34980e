"""Our records as the structured arrays that users get, with the columns of the CSV files."""

from collections.abc import Mapping

import numpy as np

from navfusion.formats.trajectory_csv import STATUS_NAMES, trajectory_columns
from navfusion.geodesy.time import to_week
from navfusion.records.trajectory import Trajectory
from navfusion.studies.errors import Errors


def trajectory_array(trajectory: Trajectory) -> np.ndarray:
    return structured({name: column.values for name, column in trajectory_columns(trajectory).items()})


def errors_array(errors: Errors) -> np.ndarray:
    week, seconds = to_week(errors.time_ns)
    east, north, up = errors.position_enu.T
    along, across = errors.along_across_m.T
    return structured(
        {"gps_week": week, "gps_sow": seconds, "east_m": east, "north_m": north, "up_m": up}
        | {"along_m": along, "across_m": across, "status": np.array(STATUS_NAMES)[errors.status]}
    )


def structured(columns: Mapping[str, np.ndarray]) -> np.ndarray:
    array = np.empty(len(next(iter(columns.values()))), [(name, c.dtype) for name, c in columns.items()])
    for name, column in columns.items():
        array[name] = column
    return array
