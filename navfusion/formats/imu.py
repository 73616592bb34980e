"""IMU samples as CSV: time, gx, gy, gz, ax, ay, az."""

import math
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats
from navfusion.formats.csv_table import read_table
from navfusion.formats.csv_writer import Numbers, write_columns
from navfusion.formats.stamps import Stamps, increasing_rows
from navfusion.formats.text import shorten
from navfusion.geodesy.time import SECOND_NS, seconds_from_week
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuLog

MAX_RATE_HZ = 20_000
ACCEL_UNITS = ("m/s^2", "g", "m/s")
INCREMENTS = ("rad", "deg", "m/s")

_GYRO, _ACCEL = ("gx", "gy", "gz"), ("ax", "ay", "az")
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
_LARGEST_VALUE = 1e5  # in any of those units: far beyond every sensor's range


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


def read_imu(
    path: Path, stamps: Stamps, near_ns: int, axes: str, gyro_unit: str, accel_unit: str, notes: Notes
) -> ImuLog:
    """A rate is taken as sampled at its stamp; an increment as gathered up to its stamp."""
    rot_bf = rot_body_from_file(axes)
    table = read_table(path, notes, ("time", *_GYRO, *_ACCEL))
    for name in (*_GYRO, *_ACCEL):
        table.refuse(np.abs(table[name]) > _LARGEST_VALUE, name, "which no IMU measures")
    time_ns = stamps.of_table(table, near_ns)
    rows = increasing_rows(time_ns, "imu", notes)
    time_ns = time_ns[rows]
    steps_s = np.diff(time_ns) / SECOND_NS
    if not len(steps_s):
        raise InputError("there is only one sample", "Check that the file is complete.", file=path)
    if (rate_hz := 1 / np.median(steps_s)) > MAX_RATE_HZ:
        problem = f"samples come at {rate_hz:,.0f} Hz, above the limit of {MAX_RATE_HZ:,} Hz"
        raise InputError(problem, "The time column must hold seconds.", file=path)
    notes.count("imu", "samples read", len(table))

    def means(names: tuple[str, ...], unit: str) -> Floats:
        values = table.stack(*names)[rows] @ (_TO_SI[unit] * rot_bf.T)
        if unit in INCREMENTS:
            values /= _gathering_times_s(steps_s)[:, None]
        else:
            values[1:] = (values[1:] + values[:-1]) / 2
        return values

    return ImuLog(time_ns, means(_GYRO, gyro_unit), means(_ACCEL, accel_unit))


def _gathering_times_s(steps_s: Floats) -> Floats:
    """An increment after lost rows still covers one usual step, not the hole."""
    usual_s = np.median(steps_s)
    return np.concatenate([[usual_s], np.where(steps_s > 1.75 * usual_s, usual_s, steps_s)])


def write_imu(path: Path, imu: ImuLog, week: int) -> None:
    """Increments in rad and m/s along FRD, so that `read_imu` gives the same means back."""
    steps_s = _gathering_times_s(np.diff(imu.time_ns) / SECOND_NS)
    columns = {"time": Numbers(seconds_from_week(imu.time_ns, week), 9)}
    columns |= {name: Numbers(imu.gyro_b_radps[:, k] * steps_s, 12) for k, name in enumerate(_GYRO)}
    columns |= {name: Numbers(imu.accel_b_mps2[:, k] * steps_s, 10) for k, name in enumerate(_ACCEL)}
    write_columns(path, columns)
