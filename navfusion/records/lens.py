"""Projection between rays and pixels. The camera's frame (c) is right, down, forward.

Pixel (0, 0) is the centre of the image's top left pixel, as in OpenCV and Kalibr.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from navfusion._numeric import Bools, Floats, kernel
from navfusion.records.table import Shared

_STEP = 1e-7


@dataclass(frozen=True)
class Lens(Shared):
    focal_px: tuple[float, float]
    centre_px: tuple[float, float]
    size_px: tuple[int, int]  # width, height
    model: Literal["radtan", "equidistant"] = "radtan"
    distortion: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)  # radtan: k1 k2 p1 p2 [k3]; equidistant: k1 to k4

    def project(self, points_c: Floats) -> Floats:
        """Pixels (n, 2) of points (n, 3); NaN where the model does not hold, such as behind the camera."""
        return _project_all(self._parameters, np.ascontiguousarray(points_c, np.float64))

    def unproject(self, pixels: Floats) -> tuple[Floats, Floats]:
        """Unit rays (n, 3), NaN where there is none, and the derivative of pixel by ray (n, 2, 3)."""
        return _unproject_all(self._parameters, np.array(pixels, np.float64, order="C"))

    def contains(self, pixels: Floats, margin_px: float = 0.0) -> Bools:
        u, v = pixels[:, 0], pixels[:, 1]
        right, bottom = self.size_px[0] - 1 - margin_px, self.size_px[1] - 1 - margin_px
        return (u >= margin_px) & (u <= right) & (v >= margin_px) & (v <= bottom)

    @cached_property
    def _parameters(self) -> Floats:
        """Focal lengths, centre, five coefficients, whether a fisheye, and the largest squared radius."""
        k = np.pad(np.array(self.distortion, np.float64), (0, 5 - len(self.distortion)))
        fisheye = self.model == "equidistant"
        radial = k[:4] if fisheye else k[[0, 1, 4]]
        # Beyond its first maximum the polynomial folds points from outside the view back into the image.
        roots = np.roots(np.append(1.0, radial * (3 + 2 * np.arange(len(radial))))[::-1])
        fold = roots.real[(roots.imag == 0) & (roots.real > 0)].min(initial=np.inf)
        return np.array([*self.focal_px, *self.centre_px, *k, fisheye, fold])


@kernel
def _project(lens: Floats, x: float, y: float, z: float) -> tuple[float, float]:
    if lens[9]:
        radius = max(math.sqrt(x * x + y * y), 1e-300)
        angle = math.atan2(radius, z)
        s = angle * angle
        scale = angle / radius * (1 + s * (lens[4] + s * (lens[5] + s * (lens[6] + s * lens[7]))))
        right, down = scale * x, scale * y
    else:
        x, y = x / z, y / z
        s = x * x + y * y if z > 0 else np.inf
        scale = 1 + s * (lens[4] + s * (lens[5] + s * lens[8]))
        right = scale * x + 2 * lens[6] * x * y + lens[7] * (s + 2 * x * x)
        down = scale * y + 2 * lens[7] * x * y + lens[6] * (s + 2 * y * y)
    if not s < lens[10]:
        return np.nan, np.nan
    return lens[0] * right + lens[2], lens[1] * down + lens[3]


@kernel
def _project_all(lens: Floats, points: Floats) -> Floats:
    pixels = np.empty((len(points), 2))
    for i in range(len(points)):
        pixels[i, 0], pixels[i, 1] = _project(lens, points[i, 0], points[i, 1], points[i, 2])
    return pixels


@kernel
def _unproject_all(lens: Floats, pixels: Floats) -> tuple[Floats, Floats]:
    """Newton's method on the unit sphere, from the ray that the lens would give without distortion."""
    rays, slopes = np.full((len(pixels), 3), np.nan), np.zeros((len(pixels), 2, 3))
    for i in range(len(pixels)):
        x, y, z = (pixels[i, 0] - lens[2]) / lens[0], (pixels[i, 1] - lens[3]) / lens[1], 1.0
        radius = math.sqrt(x * x + y * y)
        shrink = min(1.0, 0.9 * math.sqrt(lens[10]) / radius)
        x, y, radius = shrink * x, shrink * y, shrink * radius
        if lens[9] and radius > 0:
            z = radius / math.tan(radius)
        for _ in range(20):
            size = math.sqrt(x * x + y * y + z * z)
            x, y, z = x / size, y / size, z / size
            u, v = _project(lens, x, y, z)
            uu = uv = vv = 0.0
            for k in range(3):
                moved = _project(lens, x + _STEP * (k == 0), y + _STEP * (k == 1), z + _STEP * (k == 2))
                du, dv = (moved[0] - u) / _STEP, (moved[1] - v) / _STEP
                slopes[i, 0, k], slopes[i, 1, k] = du, dv
                uu, uv, vv = uu + du * du, uv + du * dv, vv + dv * dv
            miss_u, miss_v = pixels[i, 0] - u, pixels[i, 1] - v
            if abs(miss_u) + abs(miss_v) < 1e-6:
                rays[i, 0], rays[i, 1], rays[i, 2] = x, y, z
                break
            along_u = (vv * miss_u - uv * miss_v) / (uu * vv - uv * uv)
            along_v = (uu * miss_v - uv * miss_u) / (uu * vv - uv * uv)
            x += along_u * slopes[i, 0, 0] + along_v * slopes[i, 1, 0]
            y += along_u * slopes[i, 0, 1] + along_v * slopes[i, 1, 1]
            z += along_u * slopes[i, 0, 2] + along_v * slopes[i, 1, 2]
    return rays, slopes
