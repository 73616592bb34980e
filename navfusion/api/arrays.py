"""Our records as the structured arrays that users get, with the columns of the CSV files."""

import numpy as np

from navfusion.formats.trajectory_csv import trajectory_columns
from navfusion.records.columns import table_of
from navfusion.records.trajectory import Trajectory
from navfusion.report.summary import error_columns
from navfusion.studies.errors import Errors


def trajectory_array(trajectory: Trajectory) -> np.ndarray:
    return table_of(**{name: column.values for name, column in trajectory_columns(trajectory).items()})


def errors_array(errors: Errors) -> np.ndarray:
    return table_of(**{name: column.values for name, column in error_columns(errors).items()})
