"""Kalibr's camera chain, also in the dialects of OpenVINS and MSCKF-VIO."""

from pathlib import Path

import numpy as np
import yaml

from navfusion._numeric import Floats
from navfusion.formats.camera_fields import Fields
from navfusion.formats.format import Format, Source
from navfusion.formats.kinds import CALIBRATION
from navfusion.records.camera import CameraCalibration, CameraDescription
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

_LONGEST_SHIFT_S = 1e5


def read_kalibr(source: Source, notes: Notes) -> CameraDescription:
    """The camera whose name or `rostopic` is the source's topic, or else `cam0`."""
    chain = Fields.of_yaml(source.path, notes)
    cameras = {name: section for name in chain.values if (section := chain.section(name))}
    camera = cameras.get("cam0")
    for name, other in cameras.items():
        if source.topic and source.topic.removesuffix("/compressed") in (name, other.values.get("rostopic")):
            camera = other
    if camera is None:
        cure = "Name the camchain-imucam file of a Kalibr calibration, or another calibration that we read."
        raise InputError("has no section cam0", cure, file=source.path)
    shift_s = camera.numbers("timeshift_cam_imu", 1)[0] if "timeshift_cam_imu" in camera.values else 0.0
    if abs(shift_s) > _LONGEST_SHIFT_S:
        raise camera.error("timeshift_cam_imu", f"{shift_s:g}", "Give it in seconds.")
    lens = camera.lens("intrinsics", "distortion_coeffs", "resolution")
    return CameraDescription(lens, camera.mounting(), float(shift_s))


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


FORMAT = Format("Kalibr camera chain", lambda sample: sample.has_line("cam0:"), {CALIBRATION: read_kalibr})
