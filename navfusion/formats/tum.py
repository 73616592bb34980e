"""The TUM trajectory format: `time x y z qx qy qz qw`, which itself names neither frame nor time scale."""

import re
from collections.abc import Iterator

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.csv_table import CsvTable, parse_table
from navfusion.formats.format import Format, Source
from navfusion.formats.kinds import REFERENCE
from navfusion.formats.stamps import MAX_SECONDS_OF_WEEK, UNIX_AT_GPS_EPOCH_S, Stamps
from navfusion.formats.text import read_text
from navfusion.geodesy.frames import from_local, rot_en_at, to_ecef, to_geodetic
from navfusion.geodesy.rotations import euler_from_rot, rot_from_euler
from navfusion.geodesy.time import gps_to_utc
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory

_COLUMNS = ("time", "x", "y", "z", "qx", "qy", "qz", "qw")
_ROW = re.compile(r"(?:[ \t]*(?:#.*)?\n)*[ \t]*(?:[-+.\deE]+[ \t]+){7}[-+.\deE]+[ \t]*(?:\n|$)")
_ROT_NED_FROM_ENU = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
_ROT_FLU_FROM_FRD = np.diag([1.0, -1, -1])


def read_tum(source: Source, notes: Notes) -> Trajectory:
    """Poses of a forward-left-up body, in ECEF or east, north, up at an origin: latitude, longitude, height.

    Times are Unix time, or GPS seconds of the week that lies nearest to the source's time.
    """
    path, text = source.path, read_text(source.path, notes)
    table = parse_table(text, path, notes, _COLUMNS, names=_COLUMNS)
    position = table.stack("x", "y", "z")
    table.refuse(np.abs(position).max(axis=1) > 2e7, "x", "and the position is off the Earth")
    rot_world_flu = _rotations(table)
    if np.linalg.norm(position[0]) > 6e6:
        position_e, rot_e_flu = position, rot_world_flu
    elif (origin_deg_m := _stated_origin(text, source.origin_deg_m)) is None:
        cure = "Give --origin LAT,LON,HEIGHT, where its x, y and z are zero and point east, north and up."
        raise InputError("its positions are in a local frame", cure, file=path)
    else:
        origin_e = to_ecef(origin_deg_m * [np.pi / 180, np.pi / 180, 1])
        rot_e_world = rot_en_at(origin_e) @ _ROT_NED_FROM_ENU
        position_e, rot_e_flu = origin_e + from_local(rot_e_world, position), rot_e_world @ rot_world_flu
    rot_nb = rot_en_at(position_e).swapaxes(1, 2) @ rot_e_flu @ _ROT_FLU_FROM_FRD
    return Trajectory.of(_time_ns(table, source), position_e, attitude_rad=euler_from_rot(rot_nb))


def tum_lines(track: Trajectory, notes: Notes, is_camera: bool = False) -> Iterator[str]:
    """Unix time, and east, north and up from the first row. A camera's frame is right, down, forward."""
    from scipy.spatial.transform import Rotation

    origin = to_geodetic(track.position_e[0]) * [180 / np.pi, 180 / np.pi, 1]
    rot_world_e, origin_e = _ROT_NED_FROM_ENU @ rot_en_at(track.position_e[0]).T, track.position_e[0]
    has_attitude = track.has_attitude
    quaternions = np.tile([0.0, 0, 0, 1], (len(track), 1))
    if has_attitude.any():
        if not has_attitude.all():
            notes.warn(f"{np.count_nonzero(~has_attitude)} rows have no attitude and are left out.")
        track = track.take(has_attitude)
        rot_world_b = rot_world_e @ rot_en_at(track.position_e) @ rot_from_euler(track.attitude_rad)
        axes = rot_world_b[:, :, [1, 2, 0]] if is_camera else rot_world_b @ _ROT_FLU_FROM_FRD
        quaternions = Rotation.from_matrix(axes).as_quat()
    microseconds = (gps_to_utc(track.time_ns) + 500) // 1000 + UNIX_AT_GPS_EPOCH_S * 10**6
    rows = np.column_stack(
        [*np.divmod(microseconds, 10**6), (track.position_e - origin_e) @ rot_world_e.T, quaternions]
    )
    yield "# east, north, up from origin: {:.10f} {:.10f} {:.4f}".format(*origin)
    yield f"# {' '.join(_COLUMNS)}"
    layout = "%d.%06d" + " %.4f" * 3 + " %.9f" * 4
    yield from (layout % tuple(row) for row in rows)


def _stated_origin(text: str, otherwise: Floats | None) -> Floats | None:
    """Files that we wrote carry it."""
    stated = re.match(r"#.* origin:" + r" (-?\d{1,7}\.\d+)" * 3, text)
    return np.array(stated.groups(), float) if stated else otherwise


def _time_ns(table: CsvTable, source: Source) -> Ints:
    is_unix = table["time"][0] > MAX_SECONDS_OF_WEEK
    stamps = Stamps("unix_s", scale="utc") if is_unix else Stamps(week=source.stamps.week)
    return stamps.of_table(table, source.near_ns)


def _rotations(table: CsvTable) -> Floats:
    """NaN throughout where the file's quaternions are only placeholders."""
    from scipy.spatial.transform import Rotation

    quaternions = table.stack("qx", "qy", "qz", "qw").clip(-2, 2)
    if not quaternions[:, :3].any():
        return np.full((len(table), 3, 3), np.nan)
    table.refuse(
        np.abs(np.linalg.norm(quaternions, axis=1) - 1) > 0.01, "qw", "and the quaternion's length is not 1"
    )
    return Rotation.from_quat(quaternions).as_matrix()


FORMAT = Format("TUM trajectory", lambda sample: _ROW.match(sample.text, 0, 20_000), {REFERENCE: read_tum})
