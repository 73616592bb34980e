"""Frames from a topic of a ROS bag."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from navfusion.formats import ros_bag
from navfusion.formats.text import shorten
from navfusion.records.errors import InputError

_ENCODINGS: dict[str, tuple[int, int, int | None]] = {  # bytes a value, values a pixel, conversion to grey
    **dict.fromkeys(("mono8", "8uc1"), (1, 1, None)),
    **dict.fromkeys(("mono16", "16uc1"), (2, 1, None)),
    **dict.fromkeys(("bgr8", "8uc3"), (1, 3, cv2.COLOR_BGR2GRAY)),
    **dict.fromkeys(("yuv422", "uyvy"), (1, 2, cv2.COLOR_YUV2GRAY_UYVY)),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), (1, 2, cv2.COLOR_YUV2GRAY_YUY2)),
    "rgb8": (1, 3, cv2.COLOR_RGB2GRAY),
    "rgba8": (1, 4, cv2.COLOR_RGBA2GRAY),
    "bgra8": (1, 4, cv2.COLOR_BGRA2GRAY),
    **{
        f"bayer_{pattern.lower()}{8 * size}": (size, 1, getattr(cv2, f"COLOR_Bayer{pattern}2GRAY"))
        for pattern in ("RGGB", "BGGR", "GBRG", "GRBG")
        for size in (1, 2)
    },
}
_KEPT_BEHIND = 8  # frames are asked for by their stamps, which may run against the order of recording


class Topic:
    """Holds the bag open, because it can only be read in order."""

    def __init__(self, file: Path, name: str) -> None:
        self.place = file, name
        self._messages: Iterator[tuple[int, tuple[int, Callable[[], Any]]]] = iter(())
        self._recent: dict[int, Callable[[], Any]] = {}

    def message(self, number: int) -> Any:
        if not self._recent or number < min(self._recent):
            self._messages, self._recent = enumerate(ros_bag.messages(*self.place)), {}
        while number not in self._recent:
            count, (_, decoded) = next(self._messages, (number, (0, lambda: None)))
            self._recent[count] = decoded
            self._recent.pop(count - _KEPT_BEHIND, None)
        return self._recent[number]()


def raw_pixels(image: Any, file: Path) -> Any:
    """One channel, in the depth of a `sensor_msgs/Image`; None if its size and its bytes disagree."""
    if image.encoding.lower() not in _ENCODINGS:
        cure = "Record mono, RGB, BGR, Bayer or YUV 4:2:2 images, or compressed ones."
        raise InputError(f"its images have the encoding {shorten(image.encoding)}", cure, file=file)
    size, channels, conversion = _ENCODINGS[image.encoding.lower()]
    row_bytes = image.width * channels * size
    if (
        len(image.data) != image.height * image.step
        or image.step < row_bytes
        or min(image.width, image.height) < 4
    ):
        return None
    rows = np.ascontiguousarray(image.data.reshape(image.height, image.step)[:, :row_bytes])
    values = rows.view(f"{'>' if image.is_bigendian else '<'}u{size}").astype(f"u{size}")
    return (
        values if conversion is None else cv2.cvtColor(values.reshape(image.height, -1, channels), conversion)
    )
