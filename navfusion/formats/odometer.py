"""Wheel speed as CSV: time, speed."""

from pathlib import Path

import numpy as np

from navfusion.formats.csv_format import csv_format
from navfusion.formats.csv_writer import Numbers, write_columns
from navfusion.formats.format import Source
from navfusion.formats.kinds import ODOMETER
from navfusion.geodesy.time import seconds_from_week
from navfusion.records.notes import Notes
from navfusion.records.sensors import OdometerLog

TO_MPS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}
LARGEST_SPEED = 2000.0  # in any of those units


def read_odometer_csv(source: Source, notes: Notes) -> OdometerLog:
    """In the file's own order and unit."""
    table, time_ns = source.timed_table(notes, ("speed",))
    table.refuse(np.abs(table["speed"]) > LARGEST_SPEED, "speed", "which no wheel reaches")
    return OdometerLog(time_ns, table["speed"])


def write_odometer(path: Path, odometer: OdometerLog, week: int) -> None:
    """In m/s, against GPS seconds since the start of `week`."""
    time = Numbers(seconds_from_week(odometer.time_ns, week), 6)
    write_columns(path, {"time": time, "speed": Numbers(odometer.speed_mps, 4)})


FORMAT = csv_format("odometer CSV", ("time", "speed"), read_odometer_csv, ODOMETER)
