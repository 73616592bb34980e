"""The headerless files of KF-GINS and OB_GINS: IMU increments, GNSS positions, and `.nav` trajectories."""

from pathlib import Path

import numpy as np

from navfusion._numeric import Floats
from navfusion.formats.csv_table import CsvTable, parse_table
from navfusion.formats.files import read_bytes
from navfusion.formats.format import Format, Sample, Source
from navfusion.formats.imu import COLUMNS, samples_of
from navfusion.formats.kinds import FIXES, IMU, REFERENCE
from navfusion.formats.stamps import MAX_SECONDS_OF_WEEK, MAX_WEEK, week_time_ns
from navfusion.formats.text import read_text
from navfusion.formats.trajectory_csv import geodetic_position_e
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuSamples
from navfusion.records.trajectory import Trajectory

_IMU = ("time", *COLUMNS)
_POSITION, _VELOCITY = ("latitude", "longitude", "height"), ("vn", "ve", "vd")
_ATTITUDE, _SD, _VELOCITY_SD = ("roll", "pitch", "yaw"), ("sn", "se", "sd"), ("svn", "sve", "svd")
_POSITION_FILES = {
    len(names): names
    for names in (
        ("time", *_POSITION, *_SD),
        ("time", *_POSITION, *_VELOCITY, *_SD, *_VELOCITY_SD),
        ("week", "time", *_POSITION, *_VELOCITY, *_ATTITUDE),
    )
}
_ROWS_TO_JUDGE = 50
_RECORD_BYTES = 8 * len(_IMU)
_ABOUT_GRAVITY_MPS2 = (7.0, 13.0)
_LONGEST_STEP_S = 0.2
_LARGEST_STEP_DEG = 0.01


def read_increments(source: Source, notes: Notes) -> ImuSamples:
    """As text, or as records of seven doubles, which messages call lines."""
    if Sample.of(source.path).text:
        table = parse_table(read_text(source.path, notes), source.path, notes, _IMU, names=_IMU)
    else:
        table = _binary_table(source.path, notes)
    return samples_of(table, source.stamps.of_table(table, source.near_ns))


def read_positions(source: Source, notes: Notes) -> Trajectory:
    names = _POSITION_FILES[_first_rows(Sample.of(source.path)).shape[1]]
    table = parse_table(read_text(source.path, notes), source.path, notes, names, names=names)
    has_week = "week" in names and table["week"].any()  # KF-GINS itself writes zero
    time_ns = (
        week_time_ns(table, "week", "time") if has_week else source.stamps.of_table(table, source.near_ns)
    )
    known = {"velocity_n": table.stack(*_VELOCITY)} if _VELOCITY[0] in names else {}
    if _ATTITUDE[0] in names:
        known["attitude_rad"] = np.radians(table.stack(*_ATTITUDE))
    for field, own in (("position_sd_n", _SD), ("velocity_sd_n", _VELOCITY_SD)):
        if own[0] in names:
            known[field] = np.where(table.stack(*own) > 0, table.stack(*own), np.nan)
    return Trajectory.of(time_ns, geodetic_position_e(table, *_POSITION), **known)


def _binary_table(path: Path, notes: Notes) -> CsvTable:
    content = read_bytes(path)
    if len(content) % _RECORD_BYTES:
        notes.warn(f"{path} is cut off in its last record, and is used up to there.")
    values = _records(content)
    table = CsvTable(path, 1 + np.arange(len(values)), dict(zip(_IMU, values.T, strict=True)), {})
    for name in _IMU:
        table.refuse(
            ~np.isfinite(table[name]), name, "where a finite number is needed", "Copy the file again."
        )
    return table


def _records(content: bytes) -> Floats:
    return np.frombuffer(content, "<f8", len(content) // _RECORD_BYTES * len(_IMU)).reshape(-1, len(_IMU))


def _first_rows(sample: Sample) -> Floats:
    """Empty unless they are a few rows of tame numbers."""
    lines = [line.split() for line in sample.text.replace(",", " ").split("\n", _ROWS_TO_JUDGE)[:-1]]
    try:
        rows = (
            np.array(list(filter(None, lines)), float)
            if sample.text
            else _records(sample.head)[:_ROWS_TO_JUDGE]
        )
    except ValueError:
        rows = np.empty(0)
    return rows if len(rows) > 1 and (np.abs(rows) <= MAX_SECONDS_OF_WEEK).all() else np.empty((0, 0))


def _holds_increments(sample: Sample) -> bool:
    """Velocity increments over their time step come to gravity, which rates in any unit do not."""
    rows = _first_rows(sample)
    if rows.shape[1] < len(_IMU) or not 0 < (step_s := np.median(np.diff(rows[:, 0]))) < _LONGEST_STEP_S:
        return False
    least, most = step_s * np.array(_ABOUT_GRAVITY_MPS2)
    return bool(least < np.median(np.linalg.norm(rows[:, 4:7], axis=1)) < most)


def _holds_positions(sample: Sample) -> bool:
    rows = _first_rows(sample)
    if not sample.text or rows.shape[1] not in _POSITION_FILES:
        return False
    columns = dict(zip(_POSITION_FILES[rows.shape[1]], rows.T, strict=True))
    place_deg, weeks = np.array([columns["latitude"], columns["longitude"]]), columns.get("week", np.zeros(1))
    is_steady = np.abs(np.diff(place_deg)).max() < _LARGEST_STEP_DEG < np.abs(place_deg).min()
    has_sd = all((columns[name] >= 0).all() for name in _SD if name in columns)
    has_quality = "vn" in columns and np.isin(columns["vn"], range(1, 8)).all()  # as RTKLIB's solutions do
    return bool(is_steady and has_sd and not has_quality and np.isin(weeks, range(MAX_WEEK + 1)).all())


FORMATS = (
    Format(
        "KF-GINS increments",
        _holds_increments,
        {IMU: read_increments},
        ("time",),
        {IMU: {"axes": "FRD", "gyro_unit": "rad", "accel_unit": "m/s"}},
    ),
    Format(
        "KF-GINS positions", _holds_positions, {FIXES: read_positions, REFERENCE: read_positions}, ("time",)
    ),
)
