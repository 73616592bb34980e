import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import navfusion
from navfusion.geodesy.constants import EARTH_RADIUS_M
from navfusion.geodesy.time import from_week
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Status, Trajectory

settings.register_profile("seeded", derandomize=True, max_examples=50, deadline=None, database=None)
settings.load_profile("seeded")


def _missing(reason):
    """A developer may lack the real logs or a judge; CI may not."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of real logs."""
    folder = Path(os.environ.get("NAVFUSION_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        _missing(f"the real logs are not in {folder}: set NAVFUSION_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def rnx2rtkp():
    """The path of RTKLIB's post-processor."""
    return shutil.which("rnx2rtkp") or _missing("rnx2rtkp is not installed: install the package rtklib")


@pytest.fixture
def notes():
    return Notes()


@pytest.fixture(scope="session")
def simulated_drive(tmp_path_factory):
    """The run file of 50 s with raw GNSS, an IMU, an odometer and one outage. Leave its folder as it is."""
    scenario = {"duration_s": 50, "drive": {}, "imu": {}, "odometer": {}}
    scenario["outages"] = [{"start_s": 30, "duration_s": 10}]
    return navfusion.simulate(scenario, tmp_path_factory.mktemp("logs") / "drive")


@pytest.fixture
def northbound():
    """`northbound(seconds)`: a level drive to the north, with rows at those seconds of week 2200."""

    def drive(seconds, north_m=None, error_enu=(0, 0, 0), sd_m=0.1, status=Status.FLOAT):
        seconds, ones = np.asarray(seconds, float), np.ones((len(seconds), 3))
        north_m = 10 * seconds if north_m is None else north_m
        east, north, up = (np.outer(north_m, (0, 1, 0)) + error_enu).T
        return Trajectory(
            time_ns=from_week(2200, seconds),
            position_e=np.column_stack([EARTH_RADIUS_M + up, east, north]),  # at latitude and longitude 0
            velocity_n=np.nan * ones,
            attitude_rad=0 * ones,
            position_sd_n=sd_m * ones,
            velocity_sd_n=np.nan * ones,
            status=np.broadcast_to(status, len(seconds)).astype(np.int64),
            satellites=np.full(len(seconds), 9),
        )

    return drive
