"""A drive of KITTI's raw data, as recorded (`_extract`) or rectified (`_sync`), and its calibration."""

from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.camera_fields import Fields, inverse
from navfusion.formats.csv_table import CsvTable, parse_table
from navfusion.formats.files import read_bytes
from navfusion.formats.format import Format, Holdings, Sample, Source
from navfusion.formats.image_size import size_px_of
from navfusion.formats.imu import samples_of
from navfusion.formats.kinds import CALIBRATION, FIXES, IMAGES, IMU, REFERENCE
from navfusion.formats.stamps import dates_ns
from navfusion.formats.text import read_text
from navfusion.formats.trajectory_csv import geodetic_position_e
from navfusion.records.camera import CameraDescription, Image, ImageIndex
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuSamples
from navfusion.records.trajectory import Trajectory

_OXTS = (
    *("lat", "lon", "alt", "roll", "pitch", "yaw", "vn", "ve", "", "", "vu"),
    *("ax", "ay", "az", "", "", "", "gx", "gy", "gz", "", "", "", "position_sd", "velocity_sd"),
)
_USUAL_CAMERA = "image_00"
_CAMERAS, _CHAIN = "calib_cam_to_cam.txt", ("calib_velo_to_cam.txt", "calib_imu_to_velo.txt")


def read_kitti_imu(source: Source, notes: Notes) -> ImuSamples:
    return samples_of(*_oxts(source, notes))


def read_kitti_trajectory(source: Source, notes: Notes) -> Trajectory:
    """OXTS's own solution, whose pitch points down and whose yaw runs from east to north."""
    table, time_ns = _oxts(source, notes)
    sd_n, velocity_sd_n = (np.outer(table[name], np.ones(3)) for name in ("position_sd", "velocity_sd"))
    return Trajectory.of(
        time_ns,
        geodetic_position_e(table, "lat", "lon", "alt"),
        velocity_n=table.stack("vn", "ve", "vu") * [1, 1, -1],
        attitude_rad=table.stack("roll", "pitch", "yaw") * [1, -1, -1] + [0, 0, np.pi / 2],
        position_sd_n=np.where(sd_n > 0, sd_n, np.nan),
        velocity_sd_n=np.where(velocity_sd_n > 0, velocity_sd_n, np.nan),
    )


def read_kitti_images(source: Source, notes: Notes) -> ImageIndex:
    files, time_ns = _stamped_files(source, source.topic or _USUAL_CAMERA, notes)
    return ImageIndex(time_ns, tuple(map(Image, files)))


def read_kitti_calibration(source: Source, notes: Notes) -> CameraDescription:
    """Of a drive, for its images as they are; of a calibration file, for unrectified images."""
    folder, camera = _calibration_folder(source.path), source.topic or _USUAL_CAMERA
    cameras, number = _fields(folder / _CAMERAS, notes), camera[-2:]
    velodyne_to_camera, imu_to_velodyne = (
        _motion(_fields(folder / name, notes), "R", "T") for name in _CHAIN
    )
    first_image = min(_files(source.path / camera), default=None)
    if first_image and size_px_of(read_bytes(first_image), first_image) == tuple(
        cameras.numbers(f"S_rect_{number}", 2)
    ):
        projection = cameras.numbers(f"P_rect_{number}", 12).reshape(3, 4)
        own = {f"P_rect_{number}": projection[:, :3], "distortion_model": "none"}
        lens = Fields({**cameras.values, **own}, cameras.path).lens(
            f"P_rect_{number}", "", f"S_rect_{number}"
        )
        to_own = _motion(cameras, "R_rect_00", None)
        to_own[:3, 3] = np.linalg.lstsq(projection[:, :3], projection[:, 3], rcond=None)[0]
    else:
        own = {"distortion_model": "radtan"}
        lens = Fields({**cameras.values, **own}, cameras.path).lens(
            f"K_{number}", f"D_{number}", f"S_{number}"
        )
        to_own = _motion(cameras, f"R_{number}", f"T_{number}")
    return CameraDescription(lens, inverse(to_own @ velodyne_to_camera @ imu_to_velodyne))


def _calibration_folder(path: Path) -> Path:
    return path if path.is_dir() and (path / _CAMERAS).exists() else path.resolve().parent


def _fields(path: Path, notes: Notes) -> Fields:
    lines = (line.partition(":") for line in read_text(path, notes).split("\n"))
    return Fields({key.strip(): values.split() for key, _, values in lines}, path)


def _motion(fields: Fields, rotation: str, shift: str | None) -> Floats:
    transform = np.eye(4)
    transform[:3, :3] = fields.numbers(rotation, 9).reshape(3, 3)
    transform[:3, 3] = fields.numbers(shift, 3) if shift else 0
    return Fields({rotation: transform}, fields.path).rigid_motion(rotation)


def _files(sensor: Path) -> list[Path]:
    return (
        [path for path in (sensor / "data").glob("[0-9]*") if path.stem.isdecimal()]
        if sensor.is_dir()
        else []
    )


def _stamped_files(source: Source, sensor: str, notes: Notes) -> tuple[list[Path], Ints]:
    """A file's number is its line in `timestamps.txt`, from 0."""
    path = source.path / sensor / "timestamps.txt"
    lines = [line.strip() for line in read_text(path, notes).split("\n")]
    numbered = sorted((int(file.stem), file) for file in _files(source.path / sensor))
    stamped = [(number, file) for number, file in numbered if number < len(lines) and lines[number]]
    if not stamped:
        raise InputError("it stamps no file of the folder data", "Unpack the drive again.", file=path)
    if lacking := max(len(numbered), sum(map(bool, lines))) - len(stamped):
        notes.warn(f"{path.parent}: {lacking} samples lack their file or their stamp, and are skipped.")
    numbers, files = zip(*stamped, strict=True)
    table = CsvTable(path, np.array(numbers) + 1, {}, {"time": [lines[number] for number in numbers]})
    return list(files), source.stamps.of_labels(dates_ns(table, "time"))


def _oxts(source: Source, notes: Notes) -> tuple[CsvTable, Ints]:
    """Messages call the files of its folder lines."""
    files, time_ns = _stamped_files(source, "oxts", notes)
    text = "".join(f"{' '.join(read_text(file, notes).split())}\n" for file in files)
    table = parse_table(text, files[0].parent, notes, list(filter(None, _OXTS)), names=_OXTS)
    return table, time_ns[table.lines - 1]


def _survey(sample: Sample) -> Holdings:
    if not sample.path.is_dir():
        is_calibration = sample.has_line("calib_time:")
        return {CALIBRATION: {}} if is_calibration else {}
    sensors = {"oxts": (IMU, FIXES, REFERENCE), _USUAL_CAMERA: (IMAGES,)}
    held = [
        kind
        for name in sensors
        if (sample.path / name / "timestamps.txt").is_file()
        for kind in sensors[name]
    ]
    is_leaf = held or not any(sample.path.glob("*/*"))  # the folder of a day holds its drives too
    has_calibration = (
        is_leaf and ((_calibration_folder(sample.path) if held else sample.path) / _CAMERAS).is_file()
    )
    return {kind: {} for kind in (*held, *[CALIBRATION] * bool(has_calibration))}


FORMAT = Format(
    "KITTI raw",
    _survey,
    {
        IMU: read_kitti_imu,
        FIXES: read_kitti_trajectory,
        REFERENCE: read_kitti_trajectory,
        IMAGES: read_kitti_images,
        CALIBRATION: read_kitti_calibration,
    },
    ("time", "topic"),
    {kind: {"time": {"format": "iso", "scale": "utc"}} for kind in (IMU, FIXES, REFERENCE, IMAGES)},
    _survey,
)
