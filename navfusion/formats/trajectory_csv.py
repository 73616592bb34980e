"""Trajectories as CSV: `forward.csv`, `smoothed.csv`, and references, which need five columns."""

from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.csv_table import CsvTable, parse_table
from navfusion.formats.csv_writer import Labels, Numbers, write_columns
from navfusion.formats.stamps import MAX_SECONDS_OF_WEEK, increasing_rows
from navfusion.formats.text import read_text
from navfusion.geodesy.frames import to_ecef, to_geodetic
from navfusion.geodesy.time import from_week, to_week
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Status, Trajectory

STATUS_NAMES = tuple(status.name.lower() for status in Status)
MAX_WEEK = 9999
MAX_HEIGHT_M = 1e7

_TIME = ("gps_week", "gps_sow")
_POSITION = ("lat_deg", "lon_deg", "height_m")
_VELOCITY = ("vn_mps", "ve_mps", "vd_mps")
_ATTITUDE = ("roll_deg", "pitch_deg", "yaw_deg")
_POSITION_SD = ("sd_n_m", "sd_e_m", "sd_d_m")
_VELOCITY_SD = ("sd_vn_mps", "sd_ve_mps", "sd_vd_mps")


def read_trajectory(path: Path, notes: Notes) -> Trajectory:
    """Rows without a status count as `external`."""
    return parse_trajectory(read_text(path, notes), path, notes)


def parse_trajectory(text: str, path: Path, notes: Notes) -> Trajectory:
    optional = (*_VELOCITY, *_ATTITUDE, *_POSITION_SD, *_VELOCITY_SD, "satellites")
    table = parse_table(text, path, notes, (*_TIME, *_POSITION, *optional), ["status"], (*optional, "status"))
    for name in optional:
        table.refuse(np.abs(table[name]) > 1e12, name, "which is out of all range")
    trajectory = Trajectory(
        time_ns=week_time_ns(table, *_TIME),
        position_e=geodetic_position_e(table, *_POSITION),
        velocity_n=table.stack(*_VELOCITY),
        attitude_rad=np.radians(table.stack(*_ATTITUDE)),
        position_sd_n=table.stack(*_POSITION_SD),
        velocity_sd_n=table.stack(*_VELOCITY_SD),
        status=_status(table),
        satellites=np.nan_to_num(table["satellites"]).astype(np.int64),
    )
    return trajectory.take(increasing_rows(trajectory.time_ns, path.name, notes))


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


def week_time_ns(table: CsvTable, week: str, seconds: str) -> Ints:
    table.refuse(
        (table[week] < 0) | (table[week] > MAX_WEEK) | (table[week] % 1 != 0), week, "not a GPS week"
    )
    table.refuse(np.abs(table[seconds]) > MAX_SECONDS_OF_WEEK, seconds, "not a second of a GPS week")
    return from_week(table[week], table[seconds])


def geodetic_position_e(table: CsvTable, latitude: str, longitude: str, height: str) -> Floats:
    """Earth-fixed positions from three columns in degrees and metres."""
    table.refuse(np.abs(table[latitude]) > 90, latitude, "beyond ±90°", "Is it the longitude?")
    table.refuse(np.abs(table[longitude]) > 360, longitude, "beyond ±360°")
    table.refuse(
        (table[height] < -1e5) | (table[height] > MAX_HEIGHT_M), height, "far from the Earth's surface"
    )
    return to_ecef(table.stack(latitude, longitude, height) * [np.pi / 180, np.pi / 180, 1])


def _status(table: CsvTable) -> Ints:
    """Another program's words for its status are not ours to judge."""
    codes = {name: code for code, name in enumerate(STATUS_NAMES)}
    return np.array([codes.get(word.lower(), Status.EXTERNAL) for word in table.texts["status"]], np.int64)
