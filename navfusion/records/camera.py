"""What a camera gives: its calibration, its images, and the features that were tracked in them."""

from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.records.lens import Lens
from navfusion.records.table import Shared, Table


@dataclass(frozen=True)
class CameraCalibration(Shared):
    """The camera (c: right, down, forward) on the IMU (b: forward, right, down)."""

    lens: Lens
    rot_bc: Floats
    position_b_m: Floats  # of the camera
    time_shift_s: float = 0.0  # added to an image's stamp, it gives the IMU's time of the exposure


@dataclass(frozen=True)
class Tracks(Table):
    """One row for each sighting of a feature, in order of time. Pixels are raw, with their distortion."""

    time_ns: Ints
    feature: Ints
    pixel: Floats  # (n, 2) u to the right, v down

    def frame_bounds(self) -> Ints:
        """Frame k has the rows from `bounds[k]` up to `bounds[k + 1]`."""
        is_first = np.diff(self.time_ns, prepend=self.time_ns[:1] - 1) != 0
        return np.append(np.flatnonzero(is_first), len(self.time_ns))


@dataclass(frozen=True)
class Image:
    """Where a frame is stored."""

    file: Path
    number: int | None = None  # its place in a video, from 0
    mask: Path | None = None  # black where no feature may lie


@dataclass(frozen=True)
class ImageIndex(Shared):
    time_ns: Ints  # strictly increasing
    images: tuple[Image, ...]

    def take(self, rows: Ints) -> "ImageIndex":
        return ImageIndex(self.time_ns[rows], tuple(self.images[row] for row in rows))


class Fate(IntEnum):
    """What became of a sighting."""

    UNUSED = 0  # no INS yet, no keyframe, or too short a track
    USED = 1
    MISFIT = 2  # no fixed point explains its track
    IMPOSSIBLE_DEPTH = 3  # only a point behind the camera, or one in the vehicle's way, would explain it
    MOVES_WITH_OTHERS = 4  # it keeps company with features that were found to move

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class CameraReport(Shared):
    calibration: CameraCalibration  # as given
    tracks: Tracks
    fate: Ints  # a `Fate` for each row of the tracks
    images: ImageIndex | None
