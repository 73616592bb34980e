"""The list of a camera's frames, as CSV: time, file, and optionally frame and mask."""

from collections import Counter
from pathlib import Path

import numpy as np

from navfusion.formats.csv_format import csv_format
from navfusion.formats.format import Source
from navfusion.formats.kinds import IMAGES
from navfusion.records.camera import Image, ImageIndex
from navfusion.records.notes import Notes

_VIDEO_SUFFIXES = frozenset({".avi", ".m4v", ".mkv", ".mov", ".mp4", ".mpg", ".webm"})


def read_image_index(source: Source, notes: Notes) -> ImageIndex:
    """Files are relative to the list. Without `frame`, the rows that name a video are its frames in turn."""
    path = source.path
    table, time_ns = source.timed_table(notes, ("frame",), ("file", "mask"), optional=("frame", "mask"))
    frames, names = table["frame"], table.texts["file"]
    table.refuse(np.array([not name for name in names]), "file", "where an image or a video is needed")
    table.refuse((frames < 0) | (frames % 1 > 0) | (frames > 1e9), "frame", "which is no frame's number")
    rows_before: Counter[str] = Counter()
    images = []
    for name, frame, mask in zip(names, frames, table.texts["mask"], strict=True):
        file = _beside(path, name)
        number = rows_before[name] if np.isnan(frame) else int(frame)
        rows_before[name] = number + 1
        is_video = file.suffix.lower() in _VIDEO_SUFFIXES
        images.append(Image(file, number if is_video else None, _beside(path, mask) if mask else None))
    return ImageIndex(time_ns, tuple(images))


def _beside(index: Path, name: str) -> Path:
    return index.parent / name.replace("\\", "/")  # a list that was written on Windows


FORMAT = csv_format("list of images", ("time", "file"), read_image_index, IMAGES)
