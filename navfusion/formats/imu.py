"""IMU samples as CSV: time, gx, gy, gz, ax, ay, az."""

import math
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.csv_format import csv_format
from navfusion.formats.csv_table import CsvTable
from navfusion.formats.csv_writer import Numbers, write_columns
from navfusion.formats.format import Source
from navfusion.formats.kinds import IMU
from navfusion.formats.text import shorten
from navfusion.geodesy.time import SECOND_NS, seconds_from_week
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuLog, ImuSamples
from navfusion.records.spill import gathered

ACCEL_UNITS = ("m/s^2", "g", "m/s")
INCREMENTS = ("rad", "deg", "m/s")

_GYRO, _ACCEL = ("gx", "gy", "gz"), ("ax", "ay", "az")
COLUMNS = (*_GYRO, *_ACCEL)
_DIRECTIONS = {
    "F": (1, 0, 0),
    "B": (-1, 0, 0),
    "R": (0, 1, 0),
    "L": (0, -1, 0),
    "D": (0, 0, 1),
    "U": (0, 0, -1),
}
_TO_SI = {
    "rad/s": 1,
    "deg/s": math.pi / 180,
    "rad": 1,
    "deg": math.pi / 180,
    "m/s^2": 1,
    "g": 9.80665,
    "m/s": 1,
}
LARGEST_VALUE = 1e5  # in any of those units: far beyond every sensor's range


def rot_body_from_file(axes: str) -> Floats:
    """The rotation from the file's x, y, z to forward, right, down. `axes` is such as "FLU"."""
    letters = axes.strip().upper()
    rot = np.array([_DIRECTIONS.get(letter, (0, 0, 0)) for letter in letters[:4]], float).T
    if len(letters) != 3 or not (handedness := round(np.linalg.det(rot))):
        raise InputError(
            f"imu.axes is {shorten(axes)}",
            "Give one letter each of F/B, R/L and D/U, for where the file's x, y and z point, such as FLU.",
        )
    if handedness < 0:
        mirrored = letters[:2] + letters[2].translate(str.maketrans("FBRLDU", "BFLRUD"))
        raise InputError(
            f"imu.axes is {letters}, a left-handed set",
            f"One letter must be its opposite: with x and y as given, it is {mirrored}.",
        )
    return np.ascontiguousarray(rot)


def axes_of(rot_bf: Floats) -> str:
    """The inverse of `rot_body_from_file`."""
    letters = {direction: letter for letter, direction in _DIRECTIONS.items()}
    return "".join(letters[tuple(column)] for column in rot_bf.T.round().astype(int).tolist())


def to_si(unit: str, step_s: float) -> float:
    """What a value of 1 means in rad/s or m/s², if samples are `step_s` apart."""
    return _TO_SI[unit] / (step_s if unit in INCREMENTS else 1)


def read_imu_csv(source: Source, notes: Notes) -> ImuSamples:
    return gathered(samples_of(*piece) for piece in source.timed_pieces(notes, COLUMNS))


def samples_of(table: CsvTable, time_ns: Ints) -> ImuSamples:
    for name in COLUMNS:
        table.refuse(np.abs(table[name]) > LARGEST_VALUE, name, "which no IMU measures")
    return ImuSamples(time_ns, table.stack(*_GYRO), table.stack(*_ACCEL))


def imu_log(samples: ImuSamples, rot_bf: Floats, gyro_unit: str, accel_unit: str) -> ImuLog:
    """Of samples in time order. A rate counts as sampled at its stamp; an increment as gathered up to it."""

    def means(values_f: Floats, unit: str) -> Floats:
        values = values_f @ (_TO_SI[unit] * rot_bf.T)
        if unit in INCREMENTS:
            values /= _gathering_times_s(np.diff(samples.time_ns) / SECOND_NS)[:, None]
        else:
            values[1:] = (values[1:] + values[:-1]) / 2
        return values

    return ImuLog(samples.time_ns, means(samples.gyro_f, gyro_unit), means(samples.accel_f, accel_unit))


def _gathering_times_s(steps_s: Floats) -> Floats:
    """An increment after lost rows still covers one usual step, not the hole."""
    usual_s = np.median(steps_s)
    return np.concatenate([[usual_s], np.where(steps_s > 1.75 * usual_s, usual_s, steps_s)])


def write_imu(path: Path, imu: ImuLog, week: int) -> None:
    """Increments in rad and m/s along FRD, so that reading gives the same means back."""
    steps_s = _gathering_times_s(np.diff(imu.time_ns) / SECOND_NS)
    columns = {"time": Numbers(seconds_from_week(imu.time_ns, week), 9)}
    columns |= {name: Numbers(imu.gyro_b_radps[:, k] * steps_s, 12) for k, name in enumerate(_GYRO)}
    columns |= {name: Numbers(imu.accel_b_mps2[:, k] * steps_s, 10) for k, name in enumerate(_ACCEL)}
    write_columns(path, columns)


FORMAT = csv_format("IMU CSV", ("time", *COLUMNS), read_imu_csv, IMU)
