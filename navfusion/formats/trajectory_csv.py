"""Trajectories as CSV: `forward.csv`, `smoothed.csv`, and references, which need five columns."""

from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.csv_format import csv_format
from navfusion.formats.csv_header import cells_under
from navfusion.formats.csv_table import CsvTable, parse_table
from navfusion.formats.csv_writer import Labels, Numbers, write_columns
from navfusion.formats.format import Sample, Source
from navfusion.formats.kinds import FIXES, REFERENCE
from navfusion.formats.stamps import increasing_rows, week_time_ns
from navfusion.formats.text import read_text
from navfusion.geodesy.frames import to_ecef, to_geodetic
from navfusion.geodesy.time import to_week
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Status, Trajectory

STATUS_NAMES = tuple(status.name.lower() for status in Status)
MAX_HEIGHT_M = 1e7

_TIME = ("gps_week", "gps_sow")
_POSITION = ("lat_deg", "lon_deg", "height_m")
_VELOCITY = ("vn_mps", "ve_mps", "vd_mps")
_ATTITUDE = ("roll_deg", "pitch_deg", "yaw_deg")
_POSITION_SD = ("sd_n_m", "sd_e_m", "sd_d_m")
_VELOCITY_SD = ("sd_vn_mps", "sd_ve_mps", "sd_vd_mps")


def read_trajectory(path: Path, notes: Notes) -> Trajectory:
    """One that we wrote."""
    trajectory = read_trajectory_csv(Source([path]), notes)
    return trajectory.take(increasing_rows(trajectory.time_ns, path.name, notes))


def read_trajectory_csv(source: Source, notes: Notes) -> Trajectory:
    """Against `gps_week` and `gps_sow`, or against a column `time`. Rows without a status are `external`."""
    optional: tuple[str, ...] = (*_VELOCITY, *_ATTITUDE, *_POSITION_SD, *_VELOCITY_SD, "satellites")
    numbers, may_lack = (*_POSITION, *optional), (*optional, "status")
    if _has_time_column(source):
        table, time_ns = source.timed_table(notes, numbers, ["status"], may_lack)
    else:
        text, numbers = read_text(source.path, notes), (*_TIME, *numbers)
        table = parse_table(text, source.path, notes, numbers, ["status"], may_lack, columns=source.columns)
        time_ns = source.stamps.of_labels(week_time_ns(table, *_TIME))
    for name in optional:
        table.refuse(np.abs(table[name]) > 1e12, name, "which is out of all range")
    return Trajectory(
        time_ns=time_ns,
        position_e=geodetic_position_e(table, *_POSITION),
        velocity_n=table.stack(*_VELOCITY),
        attitude_rad=np.radians(table.stack(*_ATTITUDE)),
        position_sd_n=table.stack(*_POSITION_SD),
        velocity_sd_n=table.stack(*_VELOCITY_SD),
        status=_status(table),
        satellites=np.nan_to_num(table["satellites"]).astype(np.int64),
    )


def _has_time_column(source: Source) -> bool:
    if "time" in source.columns or "gps_sow" in source.columns:
        return "time" in source.columns
    start = Sample.of(source.path).text
    return cells_under(start, _TIME) is None and cells_under(start, ["time"]) is not None


def write_trajectory(path: Path, trajectory: Trajectory) -> None:
    write_columns(path, trajectory_columns(trajectory))


def trajectory_columns(trajectory: Trajectory) -> dict[str, Numbers | Labels]:
    """With digits for 0.1 mm."""
    latitude, longitude, height_m = to_geodetic(trajectory.position_e).T
    position = Numbers(np.degrees(latitude), 10), Numbers(np.degrees(longitude), 10), Numbers(height_m, 4)

    def triple(names: tuple[str, ...], values: Floats) -> dict[str, Numbers]:
        return {name: Numbers(values[:, k], 4) for k, name in enumerate(names)}

    return {
        **time_columns(trajectory.time_ns),
        **dict(zip(_POSITION, position, strict=True)),
        **triple(_VELOCITY, trajectory.velocity_n),
        **triple(_ATTITUDE, np.degrees(trajectory.attitude_rad)),
        **triple(_POSITION_SD, trajectory.position_sd_n),
        "status": Labels(trajectory.status, STATUS_NAMES),
        "satellites": Numbers(trajectory.satellites),
        **triple(_VELOCITY_SD, trajectory.velocity_sd_n),
    }


def time_columns(time_ns: Ints) -> dict[str, Numbers]:
    """`gps_week` and `gps_sow`, to the microsecond: 0.1 mm at 100 m/s."""
    week, seconds = to_week((time_ns + 500) // 1000 * 1000)
    return {"gps_week": Numbers(week), "gps_sow": Numbers(seconds, 6)}


def geodetic_position_e(table: CsvTable, latitude: str, longitude: str, height: str) -> Floats:
    """Earth-fixed positions from three columns in degrees and metres."""
    table.refuse(np.abs(table[latitude]) > 90, latitude, "beyond ±90°", "Is it the longitude?")
    table.refuse(np.abs(table[longitude]) > 360, longitude, "beyond ±360°")
    table.refuse(
        (table[height] < -1e5) | (table[height] > MAX_HEIGHT_M), height, "far from the Earth's surface"
    )
    return to_ecef(table.stack(latitude, longitude, height) * [np.pi / 180, np.pi / 180, 1])


def earth_fixed_position_e(table: CsvTable, *names: str) -> Floats:
    position_e = table.stack(*names)
    radius_m = np.linalg.norm(position_e.clip(-1e12, 1e12), axis=1)
    off_earth = (radius_m < 6.2e6) | (radius_m > 6.4e6 + MAX_HEIGHT_M)
    table.refuse(off_earth, names[0], "and the position is off the Earth")
    return position_e


def join_sexagesimal(table: CsvTable, degrees: str, minutes: str, seconds: str) -> None:
    """Add the other two columns to that of the degrees. The sign stands with the degrees, also as -0."""
    for name in (minutes, seconds):
        table.refuse((table[name] < 0) | (table[name] > 60), name, "outside 0 to 60")
    table.numbers[degrees] += np.copysign(table[minutes] / 60 + table[seconds] / 3600, table[degrees])


def _status(table: CsvTable) -> Ints:
    """Another program's words for its status are not ours to judge."""
    codes = {name: code for code, name in enumerate(STATUS_NAMES)}
    return np.array([codes.get(word.lower(), Status.EXTERNAL) for word in table.texts["status"]], np.int64)


FORMAT = csv_format("trajectory CSV", _POSITION, read_trajectory_csv, FIXES, REFERENCE)
