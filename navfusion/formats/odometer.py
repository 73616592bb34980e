"""Wheel speed as CSV: time, speed."""

from pathlib import Path

import numpy as np

from navfusion.formats.csv_table import read_table
from navfusion.formats.csv_writer import Numbers, write_columns
from navfusion.formats.stamps import Stamps, increasing_rows
from navfusion.geodesy.time import seconds_from_week
from navfusion.records.notes import Notes
from navfusion.records.sensors import OdometerLog

TO_MPS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}
_LARGEST_SPEED_MPS = 1000.0


def read_odometer(path: Path, stamps: Stamps, near_ns: int, unit: str, notes: Notes) -> OdometerLog:
    table = read_table(path, notes, ("time", "speed"))
    speed_mps = table["speed"] * TO_MPS[unit]
    table.refuse(np.abs(speed_mps) > _LARGEST_SPEED_MPS, "speed", f"which no wheel reaches in {unit}")
    log = OdometerLog(stamps.of_table(table, near_ns), speed_mps)
    notes.count("odometer", "samples read", len(log))
    return log.take(increasing_rows(log.time_ns, "odometer", notes))


def write_odometer(path: Path, odometer: OdometerLog, week: int) -> None:
    """In m/s, against GPS seconds since the start of `week`."""
    time = Numbers(seconds_from_week(odometer.time_ns, week), 6)
    write_columns(path, {"time": time, "speed": Numbers(odometer.speed_mps, 4)})
