"""What a camera gives: its calibration, its images, and the features that were tracked in them."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from navfusion._numeric import Floats, Ints
from navfusion.records.lens import Lens
from navfusion.records.spill import blocks
from navfusion.records.table import Shared, Table

Grey = NDArray[np.uint8]  # an image or a mask, (height, width)


@dataclass(frozen=True)
class CameraCalibration(Shared):
    """The camera (c: right, down, forward) on the IMU (b: forward, right, down)."""

    lens: Lens
    rot_bc: Floats
    position_b_m: Floats  # of the camera
    time_shift_s: float = 0.0  # added to an image's stamp, it gives the IMU's time of the exposure


@dataclass(frozen=True)
class CameraDescription:
    """What a calibration file holds."""

    lens: Lens
    mounting: Floats | None = None  # (4, 4) from the camera's coordinates to those of the IMU file
    time_shift_s: float = 0.0


@dataclass(frozen=True)
class Tracks(Table):
    """One row for each sighting of a feature, in order of time. Pixels are raw, with their distortion."""

    time_ns: Ints
    feature: Ints
    pixel: Floats  # (n, 2) u to the right, v down

    def frame_bounds(self) -> Ints:
        """Frame k has the rows from `bounds[k]` up to `bounds[k + 1]`."""
        return self._frames[0]

    def frame_times_ns(self) -> Ints:
        return self._frames[1]

    @cached_property
    def _frames(self) -> tuple[Ints, Ints]:
        firsts, times_ns, done = [np.arange(min(len(self), 1))], [self.time_ns[:1]], 0
        for block in blocks(self, overlap=1):
            rows = np.flatnonzero(np.diff(block.time_ns)) + 1
            firsts.append(done + rows)
            times_ns.append(block.time_ns[rows])
            done += len(block) - 1
        return np.concatenate([*firsts, [len(self)]]), np.concatenate(times_ns)


@dataclass(frozen=True)
class Image:
    """Where a frame is stored."""

    file: Path
    number: int | None = None  # its place in a video or a topic, from 0
    mask: Path | None = None  # black where no feature may lie
    topic: str | None = None  # if the file is a ROS bag


@dataclass(frozen=True)
class ImageIndex(Shared):
    time_ns: Ints  # strictly increasing
    images: tuple[Image, ...]

    def take(self, rows: Ints | slice) -> "ImageIndex":
        numbers = np.arange(len(self.images))[rows]
        return ImageIndex(self.time_ns[rows], tuple(self.images[number] for number in numbers))


@dataclass(frozen=True)
class CameraLog(Shared):
    calibration: CameraCalibration  # as given
    tracks: Tracks
    images: ImageIndex | None


class Fate(IntEnum):
    """What became of a stretch of a track. From `MISFIT` on, it was removed."""

    UNUSED = 0  # no INS yet, too short, or the camera was not trusted then
    USED = 1
    MISFIT = 2  # no fixed point explains it
    IMPOSSIBLE_DEPTH = 3  # only a point behind the camera or under the road would
    KEEPS_PACE = 4  # it shows no parallax, though we have moved
    IN_THE_WAY = 5  # as a fixed point, it would hang in our lane
    MOVES_WITH_OTHERS = 6  # it belongs to a group that fits badly

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Verdicts(Table):
    """A row for each stretch of a track that was judged. A long track has several, end to end."""

    feature: Ints
    first_ns: Ints  # the stamps of its first and last keyframes
    last_ns: Ints
    fate: Ints  # a `Fate`


@dataclass(frozen=True)
class CameraReport(Shared):
    log: CameraLog
    verdicts: Verdicts
