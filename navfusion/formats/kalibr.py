"""Kalibr's camera chain, also in the dialects of OpenVINS and MSCKF-VIO. Only `cam0` is used."""

import re
from pathlib import Path
from typing import Any, Literal

import numpy as np
import yaml

from navfusion._numeric import Floats
from navfusion.formats.text import read_text, shorten
from navfusion.records.camera import CameraCalibration
from navfusion.records.errors import InputError
from navfusion.records.lens import Lens
from navfusion.records.notes import Notes

_MODELS: dict[str, Literal["radtan", "equidistant"]] = {
    "radtan": "radtan",
    "radial-tangential": "radtan",
    "plumb_bob": "radtan",
    "equidistant": "equidistant",
    "equi": "equidistant",
}
_FARTHEST_M = 100.0
_LONGEST_SHIFT_S = 1e5


def read_kalibr(path: Path, rot_body_from_file: Floats, notes: Notes) -> CameraCalibration:
    """The chain's "imu" frame is that of the IMU file, whose axes `rot_body_from_file` turns into ours."""
    camera = _first_camera(path, notes)
    rot_fc, position_f = _mounting(camera, path)
    shift_s = _numbers({"timeshift_cam_imu": 0.0} | camera, "timeshift_cam_imu", (1,), path)[0]
    if abs(shift_s) > _LONGEST_SHIFT_S:
        raise InputError(f"cam0.timeshift_cam_imu is {shift_s:g}", "Give it in seconds.", file=path)
    return CameraCalibration(
        _lens(camera, path), rot_body_from_file @ rot_fc, rot_body_from_file @ position_f, float(shift_s)
    )


def write_kalibr(path: Path, calibration: CameraCalibration, rot_body_from_file: Floats) -> None:
    transform = np.eye(4)
    transform[:3, :3] = calibration.rot_bc.T @ rot_body_from_file
    transform[:3, 3] = -calibration.rot_bc.T @ calibration.position_b_m
    lens = calibration.lens
    camera = {
        "T_cam_imu": (transform.round(12) + 0.0).tolist(),
        "camera_model": "pinhole",
        "distortion_model": lens.model,
        "distortion_coeffs": [float(k) for k in lens.distortion],
        "intrinsics": [float(value) for value in (*lens.focal_px, *lens.centre_px)],
        "resolution": [int(size) for size in lens.size_px],
        "timeshift_cam_imu": float(calibration.time_shift_s),
    }
    path.write_text(yaml.safe_dump({"cam0": camera}, default_flow_style=None, sort_keys=False, width=110))


def _first_camera(path: Path, notes: Notes) -> dict[str, Any]:
    # OpenCV's first line, "%YAML:1.0", is no valid YAML.
    text = re.sub(r"^%YAML.*", "", read_text(path, notes))
    try:
        if any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(text)):
            raise InputError("uses a YAML alias (*name)", "Write the values out.", file=path)
        chain = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        raise InputError(
            f"is no YAML: {problem}", "Mend it.", file=path, line=mark and mark.line + 1
        ) from None
    if not isinstance(chain, dict) or not isinstance(chain.get("cam0"), dict):
        raise InputError(
            "has no section cam0", "Name the camchain-imucam file of a Kalibr calibration.", file=path
        )
    return dict(chain["cam0"])


def _numbers(camera: dict[str, Any], key: str, sizes: tuple[int, ...], path: Path) -> Floats:
    wanted = f"Give {' or '.join(map(str, sizes))} finite number{'s' * (sizes != (1,))}."
    if key not in camera:
        raise InputError(f"cam0.{key} is missing", wanted, file=path)
    try:
        values = np.array(camera[key], np.float64).ravel()
    except (TypeError, ValueError, OverflowError):
        values = np.zeros(0)
    if len(values) not in sizes or not np.isfinite(values).all():
        raise InputError(f"cam0.{key} is {shorten(camera[key], 120)}", wanted, file=path)
    return values


def _lens(camera: dict[str, Any], path: Path) -> Lens:
    if (kind := camera.get("camera_model", "pinhole")) != "pinhole":
        raise InputError(
            f"cam0.camera_model is {kind!r}", "Calibrate as pinhole-radtan or pinhole-equi.", file=path
        )
    name = str(camera.get("distortion_model", "missing"))
    if name not in (*_MODELS, "none"):
        raise InputError(f"cam0.distortion_model is {name}", "Use radtan, equidistant or none.", file=path)
    model = _MODELS.get(name, "radtan")
    sizes = (4, 5) if model == "radtan" else (4,)
    distortion = np.zeros(4) if name == "none" else _numbers(camera, "distortion_coeffs", sizes, path)
    fu, fv, cu, cv = _numbers(camera, "intrinsics", (4,), path).tolist()
    if min(fu, fv) < 10 or max(fu, fv, abs(cu), abs(cv)) > 1e6:
        raise InputError(
            f"cam0.intrinsics is {[fu, fv, cu, cv]}", "Give fu, fv, cu, cv in pixels.", file=path
        )
    width, height = _numbers(camera, "resolution", (2,), path)
    if min(width, height) < 32 or max(width, height) > 32_000 or width % 1 or height % 1:
        raise InputError(
            f"cam0.resolution is [{width:g}, {height:g}]", "Give width and height in pixels.", file=path
        )
    return Lens((fu, fv), (cu, cv), (int(width), int(height)), model, tuple(distortion.tolist()))


def _mounting(camera: dict[str, Any], path: Path) -> tuple[Floats, Floats]:
    """The camera's attitude and position along the IMU file's axes."""
    keys = [key for key in ("T_cam_imu", "T_imu_cam") if key in camera]
    if len(keys) != 1:
        raise InputError(
            f"cam0 has {'both T_cam_imu and' if keys else 'neither T_cam_imu nor'} T_imu_cam",
            "Give one: T_cam_imu takes IMU coordinates to the camera's, and T_imu_cam is its inverse.",
            file=path,
        )
    transform = _numbers(camera, keys[0], (16,), path).reshape(4, 4)
    left, scales, right = np.linalg.svd(transform[:3, :3])
    rot, shift = left @ right, transform[:3, 3]  # the nearest rotation: files round their digits
    if np.abs(scales - 1).max() > 0.01 or np.linalg.det(rot) < 0 or np.any(transform[3] != (0, 0, 0, 1)):
        raise InputError(
            f"cam0.{keys[0]} is {transform.round(3).tolist()}, which is no rigid motion",
            "Give a rotation and a translation row by row, with 0, 0, 0, 1 last.",
            file=path,
        )
    if np.abs(shift).max() > _FARTHEST_M:
        raise InputError(
            f"cam0.{keys[0]} has the translation {shift.tolist()}", "Give it in metres.", file=path
        )
    return (rot.T, -rot.T @ shift) if keys[0] == "T_cam_imu" else (rot, shift)
