"""Our records as the structured arrays that users get, with the columns of the CSV files."""

from collections.abc import Mapping

import numpy as np

from navfusion.formats.trajectory_csv import trajectory_columns
from navfusion.records.trajectory import Trajectory
from navfusion.report.summary import error_columns
from navfusion.studies.errors import Errors


def trajectory_array(trajectory: Trajectory) -> np.ndarray:
    return structured({name: column.values for name, column in trajectory_columns(trajectory).items()})


def errors_array(errors: Errors) -> np.ndarray:
    return structured({name: column.values for name, column in error_columns(errors).items()})


def structured(columns: Mapping[str, np.ndarray]) -> np.ndarray:
    array = np.empty(len(next(iter(columns.values()))), [(name, c.dtype) for name, c in columns.items()])
    for name, column in columns.items():
        array[name] = column
    return array
