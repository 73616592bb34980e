"""Frames from image files, videos and bags, decoded to 8-bit grey."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import cv2
import numpy as np

from navfusion.formats.files import read_bytes
from navfusion.formats.image_size import size_px_of
from navfusion.formats.ros_images import Topic, raw_pixels
from navfusion.records.camera import Grey, Image
from navfusion.records.errors import InputError

Decoded = tuple[Grey | None, Grey | None]  # the frame, None where it cannot be read, and its mask

_Prepared = TypeVar("_Prepared")
_READ_AHEAD = 4


def decode_ahead(
    images: tuple[Image, ...], size_px: tuple[int, int], prepare: Callable[[Grey, Grey | None], _Prepared]
) -> Iterator[_Prepared | None]:
    """Each frame and its mask, decoded and prepared on a second thread. None where it cannot be read."""
    decoder = Decoder(size_px)

    def fetch(image: Image) -> _Prepared | None:
        grey, mask = decoder.decode(image)
        return None if grey is None else prepare(grey, mask)

    with ThreadPoolExecutor(1) as thread:
        pending: deque[Future[_Prepared | None]] = deque()
        for image in images:
            pending.append(thread.submit(fetch, image))
            if len(pending) > _READ_AHEAD:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def read_mask(path: Path, size_px: tuple[int, int]) -> Grey:
    """1 where features may lie: wherever the file is brighter than a tenth of its brightest pixel."""
    mask = _decoded(read_bytes(path), size_px, path)
    if mask is None:
        raise InputError("the mask is no image", "Save it as PNG.", file=path)
    return (mask > mask.max() // 10).view(np.uint8)


class Decoder:
    """Holds a video open, because its frames decode fastest in order."""

    def __init__(self, size_px: tuple[int, int]) -> None:
        self._size_px = size_px
        self._video: Any = None
        self._next: tuple[Path, int] | None = None
        self._topic: Topic | None = None

    def decode(self, image: Image) -> Decoded:
        if image.number is None:
            grey = _decoded(_content(image.file), self._size_px, image.file)
        elif image.topic is None:
            grey = self._frame(image.file, image.number)
        else:
            grey = self._message(image.file, image.topic, image.number)
        if grey is None:
            return None, None
        _check_size(grey.shape[::-1], self._size_px, image.file)
        return grey, read_mask(image.mask, self._size_px) if image.mask else None

    def _message(self, file: Path, topic: str, number: int) -> Any:
        if self._topic is None or self._topic.place != (file, topic):
            self._topic = Topic(file, topic)
        if (message := self._topic.message(number)) is None:
            return None
        if hasattr(message, "encoding"):
            return _in_8_bits(raw_pixels(message, file))
        return _decoded(message.data.tobytes(), self._size_px, file)

    def _frame(self, file: Path, number: int) -> Any:
        if self._next is None or self._next[0] != file or self._next[1] > number:
            if not file.is_file():
                return None
            self._video, self._next = cv2.VideoCapture(str(file.resolve())), (file, 0)
        # Frames are stepped through, since seeking is not exact in many codecs.
        found = all(self._video.grab() for _ in range(number + 1 - self._next[1]))
        self._next = file, number + 1
        colour = self._video.retrieve()[1] if found else None
        return None if colour is None else cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY)


def _content(path: Path) -> bytes:
    try:
        return read_bytes(path)
    except InputError:
        return b""


def _decoded(content: bytes, size_px: tuple[int, int], path: Path) -> Any:
    if (found_px := size_px_of(content, path)) is None:
        return None
    _check_size(found_px, size_px, path)
    flags = cv2.IMREAD_GRAYSCALE | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
    try:
        return _in_8_bits(cv2.imdecode(np.frombuffer(content, np.uint8), flags))
    except cv2.error:
        return None


def _in_8_bits(grey: Any) -> Any:
    if grey is None or grey.dtype == np.uint8:
        return grey
    return cv2.convertScaleAbs(grey, alpha=255 / max(float(grey.max()), 1e-9))  # 10 to 16 bits


def _check_size(found_px: tuple[int, ...], size_px: tuple[int, int], path: Path) -> None:
    if found_px != size_px:
        raise InputError(
            "has {} × {} pixels, but the calibration is for {} × {}".format(*found_px, *size_px),
            "Check camera.calibration. After resizing images, scale its intrinsics and resolution too.",
            file=path,
        )
