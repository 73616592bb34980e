"""What the files of a camera's calibration have in common: checked numbers, a lens, a mounting."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from navfusion._numeric import Floats
from navfusion.formats.text import read_text, shorten
from navfusion.formats.yaml_document import parse_yaml
from navfusion.records.errors import InputError
from navfusion.records.lens import Lens
from navfusion.records.notes import Notes

MAX_PIXELS = 100_000_000

_MODELS: dict[str, Literal["radtan", "equidistant"]] = {
    "none": "radtan",
    "radtan": "radtan",
    "radial-tangential": "radtan",
    "plumb_bob": "radtan",
    "rational_polynomial": "radtan",  # as long as its denominator is 1
    "equidistant": "equidistant",
    "equi": "equidistant",
    "fisheye": "equidistant",
}
_FARTHEST_M = 100.0


@dataclass(frozen=True)
class Fields:
    """Named values. Messages call each by `prefix` and its key."""

    values: Mapping[str, Any]
    path: Path | None
    prefix: str = ""

    @classmethod
    def of_yaml(cls, path: Path, notes: Notes) -> Self:
        # OpenCV's first line, "%YAML:1.0", is no valid YAML.
        content = parse_yaml(re.sub(r"(?m)^%YAML.*", "", read_text(path, notes)), path).content
        return cls(content if isinstance(content, dict) else {}, path)

    def section(self, key: str) -> "Fields | None":
        inner = self.values.get(key)
        return Fields(inner, self.path, f"{self.prefix}{key}.") if isinstance(inner, dict) else None

    def error(self, key: str, found: object, cure: str) -> InputError:
        return InputError(f"{self.prefix}{key} is {found}", cure, file=self.path)

    def numbers(self, key: str, *sizes: int) -> Floats:
        """A list, a list of rows, or OpenCV's matrix with `rows`, `cols` and `data`."""
        wanted = f"Give {' or '.join(map(str, sizes))} finite number{'s' * (sizes != (1,))}."
        if key not in self.values:
            raise self.error(key, "missing", wanted)
        given = self.values[key]
        try:
            values = np.array(given.get("data") if isinstance(given, dict) else given, np.float64).ravel()
        except (TypeError, ValueError, OverflowError):
            values = np.zeros(0)
        if len(values) not in sizes or not (np.abs(values) < 1e15).all():
            raise self.error(key, shorten(given, 120), wanted)
        return values

    def lens(self, intrinsics: str, distortion: str, *size: str) -> Lens:
        """From the keys of fu, fv, cu, cv or a camera matrix, of the coefficients, and of the size."""
        if (kind := str(self.values.get("camera_model", "pinhole")).lower()) != "pinhole":
            raise self.error("camera_model", shorten(kind), "Calibrate as pinhole-radtan or pinhole-equi.")
        name = str(self.values.get("distortion_model", "missing")).lower()
        if name not in _MODELS:
            raise self.error("distortion_model", name[:40], "Use radtan, plumb_bob, equidistant or none.")
        sizes = {"rational_polynomial": (8,), "none": ()}.get(
            name, (4, 5) if _MODELS[name] == "radtan" else (4,)
        )
        coefficients = self.numbers(distortion, *sizes) if sizes else np.zeros(4)
        if coefficients[5:].any():
            raise self.error("distortion_model", name, "Calibrate with plumb_bob or equidistant.")
        fu, fv, cu, cv = self._intrinsics(intrinsics)
        return Lens((fu, fv), (cu, cv), self._size_px(size), _MODELS[name], tuple(coefficients[:5].tolist()))

    def rigid_motion(self, key: str) -> Floats:
        """4 × 4, with the nearest true rotation: files round their digits."""
        transform = self.numbers(key, 16).reshape(4, 4)
        left, scales, right = np.linalg.svd(transform[:3, :3])
        rot = left @ right
        if np.abs(scales - 1).max() > 0.01 or np.linalg.det(rot) < 0 or np.any(transform[3] != (0, 0, 0, 1)):
            cure = "Give a rotation and a translation row by row, with 0, 0, 0, 1 last."
            raise self.error(key, f"{transform.round(3).tolist()}, which is no rigid motion", cure)
        if np.abs(transform[:3, 3]).max() > _FARTHEST_M:
            raise self.error(key, f"a translation by {transform[:3, 3].tolist()}", "Give it in metres.")
        transform[:3, :3] = rot
        return transform

    def mounting(self) -> Floats | None:
        """`T_imu_cam`, from that key or from its inverse `T_cam_imu`."""
        keys = [key for key in ("T_cam_imu", "T_imu_cam") if self.values.get(key) is not None]
        if len(keys) == 2:
            cure = "Give one: T_cam_imu takes IMU coordinates to the camera's, and T_imu_cam is its inverse."
            raise self.error("T_cam_imu", "given beside T_imu_cam", cure)
        if not keys:
            return None
        transform = self.rigid_motion(keys[0])
        return inverse(transform) if keys == ["T_cam_imu"] else transform

    def _intrinsics(self, key: str) -> list[float]:
        values = self.numbers(key, 4, 9)
        fu, fv, cu, cv = (values if len(values) == 4 else values[[0, 4, 2, 5]]).tolist()
        if min(fu, fv) < 10 or max(fu, fv, abs(cu), abs(cv)) > 1e6:
            raise self.error(key, values.tolist(), "Give the focal lengths and the centre in pixels.")
        if len(values) == 9 and values[[1, 3, 6, 7]].any():
            raise self.error(key, values.tolist(), "Give a camera matrix without skew, row by row.")
        return [fu, fv, cu, cv]

    def _size_px(self, keys: tuple[str, ...]) -> tuple[int, int]:
        width, height = np.concatenate([self.numbers(key, 2 // len(keys)) for key in keys])
        if min(width, height) < 32 or width * height > MAX_PIXELS or width % 1 or height % 1:
            cure = f"Give width and height in pixels, within the limit of {MAX_PIXELS:,} in all."
            raise self.error(" and ".join(keys), f"[{width:g}, {height:g}]", cure)
        return int(width), int(height)


def inverse(transform: Floats) -> Floats:
    return np.asarray(np.linalg.inv(transform), np.float64)
