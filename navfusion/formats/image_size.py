"""An image's size from its header, before any memory goes to its pixels."""

import io
import warnings
from pathlib import Path

from navfusion.formats.camera_fields import MAX_PIXELS
from navfusion.records.errors import InputError

_KINDS = ("PNG", "JPEG", "PPM", "BMP", "TIFF", "WEBP", "JPEG2000")


def size_px_of(content: bytes, path: Path) -> tuple[int, int] | None:
    """Width and height; None if it is no image."""
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"):
            width, height = Image.open(io.BytesIO(content), formats=_KINDS).size
    except Image.DecompressionBombError:
        width = height = MAX_PIXELS
    except Exception:  # each of Pillow's parsers has its own
        return None
    if width * height > MAX_PIXELS:
        raise InputError(f"the image passes the limit of {MAX_PIXELS:,} pixels", "Scale it down.", file=path)
    return width, height
