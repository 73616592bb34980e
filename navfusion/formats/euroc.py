"""The folders of EuRoC and TUM-VI: `mav0/imu0` and `mav0/cam0`, each with `data.csv` and `sensor.yaml`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from navfusion.formats.camera_fields import Fields, inverse
from navfusion.formats.format import Format, Holdings, Sample, Source
from navfusion.formats.imu import COLUMNS, read_imu_csv
from navfusion.formats.imu_densities import read_imu_densities
from navfusion.formats.kinds import CALIBRATION, IMAGES, IMU, IMU_CALIBRATION, Kind
from navfusion.formats.stamps import UNIX_STAMPS
from navfusion.records.camera import CameraDescription, Image, ImageIndex
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuDensities, ImuSamples

_FILES: dict[Kind[Any], tuple[str, str, str]] = {  # the usual sensor, its file, and how that file shows
    IMU: ("imu0", "data.csv", r"\A#timestamp \[ns\], ?w_RS_S_x"),
    IMAGES: ("cam0", "data.csv", r"\A#timestamp \[ns\], ?filename"),
    CALIBRATION: ("cam0", "sensor.yaml", r"(?m)^sensor_type: *camera"),
    IMU_CALIBRATION: ("imu0", "sensor.yaml", r"(?m)^sensor_type: *imu"),
}


def read_euroc_imu(source: Source, notes: Notes) -> ImuSamples:
    return read_imu_csv(_table(source, IMU, *COLUMNS), notes)


def read_euroc_images(source: Source, notes: Notes) -> ImageIndex:
    table, time_ns = _table(source, IMAGES, "file").timed_table(notes, (), ("file",))
    return ImageIndex(
        time_ns, tuple(Image(table.path.parent / "data" / name) for name in table.texts["file"])
    )


def read_euroc_calibration(source: Source, notes: Notes) -> CameraDescription:
    """`T_BS` leads to a body frame. Without the IMU's own file beside, that is taken as the IMU's."""
    path = _file(source.path, CALIBRATION, source.topic)
    camera, imu_path = Fields.of_yaml(path, notes), _file(path.parent.parent, IMU_CALIBRATION)
    imu_to_body = Fields.of_yaml(imu_path, notes).rigid_motion("T_BS") if imu_path.is_file() else np.eye(4)
    lens = camera.lens("intrinsics", "distortion_coefficients", "resolution")
    return CameraDescription(lens, inverse(imu_to_body) @ camera.rigid_motion("T_BS"))


def read_euroc_densities(source: Source, notes: Notes) -> ImuDensities:
    return read_imu_densities(Source([_file(source.path, IMU_CALIBRATION)]), notes)


def _file(path: Path, kind: Kind[Any], sensor: str | None = None) -> Path:
    if not path.is_dir():
        return path
    usual, name, _ = _FILES[kind]
    return (path / "mav0" if (path / "mav0").is_dir() else path) / (sensor or usual) / name


def _table(source: Source, kind: Kind[Any], *names: str) -> Source:
    columns = {name: number for number, name in enumerate(("time", *names), 1)}
    return replace(source, paths=[_file(source.path, kind, source.topic)], columns=columns)


def _survey(sample: Sample) -> Holdings:
    if sample.path.is_dir():
        return {kind: {} for kind in _FILES if _file(sample.path, kind).is_file()}
    return {kind: {} for kind, (_, _, mark) in _FILES.items() if re.search(mark, sample.text)}


FORMAT = Format(
    "EuRoC",
    _survey,
    {
        IMU: read_euroc_imu,
        IMAGES: read_euroc_images,
        CALIBRATION: read_euroc_calibration,
        IMU_CALIBRATION: read_euroc_densities,
    },
    ("time", "topic"),
    {IMU: UNIX_STAMPS, IMAGES: UNIX_STAMPS},
    _survey,
)
