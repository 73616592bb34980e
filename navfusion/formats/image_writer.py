"""Grey frames written as JPEG files, with the list that gives each its time."""

from collections.abc import Iterable
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from navfusion._numeric import Ints
from navfusion.formats.csv_writer import Labels, Numbers, write_columns
from navfusion.geodesy.time import seconds_from_week

_QUALITY = 88


def write_images(index: Path, frames: Iterable[NDArray[np.uint8]], time_ns: Ints, week: int) -> None:
    """The files go into a folder that is named as their list. Times are seconds from the start of `week`."""
    names = [f"{index.stem}/{k:06d}.jpg" for k in range(len(time_ns))]
    index.with_suffix("").mkdir(exist_ok=True)
    for name, frame in zip(names, frames, strict=True):
        _, encoded = cv2.imencode(".jpg", frame, [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])
        (index.parent / name).write_bytes(encoded.tobytes())
    time = Numbers(seconds_from_week(time_ns, week), 6)
    write_columns(index, {"time": time, "file": Labels(np.arange(len(names)), names)})
