"""This module is the altimeter of docs/architecture.md: it shows that a sensor needs nothing else."""

from pathlib import Path

import numpy as np

import navfusion
from navfusion.engine.config import RunConfig, SensorSection
from navfusion.engine.run_file import load_run_file
from navfusion.engine.solve import solve
from navfusion.estimation.filter import Measurement
from navfusion.formats.format import Source
from navfusion.geodesy.frames import rot_en_at, to_geodetic


class AltimeterConfig(SensorSection):
    MODULE = __name__
    file: Path


def load(section, around):
    table, time_ns = Source([section.file], near_ns=around.near_ns).timed_table(around.notes, ["height"])
    return time_ns, table.numbers["height"]


def source(section, record):
    return Altimeter(*record)


class Altimeter:
    def __init__(self, time_ns, height_m):
        self.time_ns, self._height_m = time_ns, height_m

    def apply(self, index, navigator):
        if navigator.ins is not None:
            antenna = navigator.ins.antenna()
            residual = self._height_m[[index]] - to_geodetic(antenna.position_e)[2]
            jacobian = -rot_en_at(antenna.position_e)[:, 2:].T @ antenna.jacobian[:3]
            navigator.filter.update(Measurement(residual, antenna.columns, jacobian, np.array([0.01**2])))


class WithAltimeter(RunConfig):
    altimeter: AltimeterConfig


def test_a_section_and_a_module_make_a_sensor(simulated_drive, tmp_path):
    config = load_run_file(simulated_drive, [])
    plain = navfusion.run(config).smoothed[::10]
    raised = np.column_stack([plain["gps_sow"], plain["height_m"] + 0.2])
    np.savetxt(tmp_path / "heights.csv", raised, delimiter=",", header="time,height", comments="")

    rows = solve(WithAltimeter(**dict(config), altimeter={"file": tmp_path / "heights.csv"})).smoothed
    assert abs(np.median(to_geodetic(rows.position_e)[::10, 2] - plain["height_m"]) - 0.2) < 0.03
