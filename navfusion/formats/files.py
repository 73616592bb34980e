"""Opening a file, whatever it was compressed with."""

import bz2
import gzip
import io
import shutil
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

from navfusion.records.errors import InputError

SIZE_LIMIT_BYTES = 2 * 1024**3
_MOST_LAYERS = 3
_FETCH_AGAIN = "Fetch or copy the file again."


def read_bytes(path: Path) -> bytes:
    """The plain content of a file. gzip, compress, bzip2, zip and compact RINEX are known by content."""
    try:
        content = _unpacked(_stored(path), path)
    except _TooLarge:
        raise InputError(
            f"holds more than the limit of {SIZE_LIMIT_BYTES / 1024**2:.0f} MiB",
            "Split it into shorter files.",
            file=path,
        ) from None
    if not content or content.isspace():
        raise InputError("the file is empty", _FETCH_AGAIN, file=path)
    return content


class _TooLarge(Exception):
    pass


class _BoundedBuffer(io.BytesIO):
    """Stops a small archive from filling the memory."""

    def write(self, chunk: Any) -> int:
        if self.tell() + len(chunk) > SIZE_LIMIT_BYTES:
            raise _TooLarge
        return super().write(chunk)


def _stored(path: Path) -> bytes:
    try:
        if path.is_file():
            if path.stat().st_size > SIZE_LIMIT_BYTES:
                raise _TooLarge
            return path.read_bytes()
        problem = "is a folder" if path.is_dir() else "is not a file" if path.exists() else "no such file"
    except (OSError, ValueError) as error:
        problem = f"cannot be read: {getattr(error, 'strerror', error)}"
    raise InputError(problem, "Check the path.", file=path)


def _unpacked(content: bytes, path: Path) -> bytes:
    for _ in range(_MOST_LAYERS):
        if not content.startswith((b"\x1f\x8b", b"\x1f\x9d", b"BZh", b"PK\x03\x04")):
            return _from_compact_rinex(content, path) if content[60:71] == b"CRINEX VERS" else content
        try:
            content = _decompressed(content)
        except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
            raise InputError(f"cannot be unpacked: {error}", _FETCH_AGAIN, file=path) from None
    raise InputError("is an archive within an archive within an archive", "Unpack it first.", file=path)


def _decompressed(content: bytes) -> bytes:
    packed, plain = io.BytesIO(content), _BoundedBuffer()
    if content.startswith(b"\x1f\x9d"):
        import ncompress

        ncompress.decompress(packed, plain)
    elif content.startswith(b"PK"):
        archive = zipfile.ZipFile(packed)
        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        if len(members) != 1:
            raise ValueError(f"a zip archive must hold one file, and this holds {len(members)}")
        shutil.copyfileobj(archive.open(members[0]), plain)
    else:
        shutil.copyfileobj(bz2.open(packed) if content.startswith(b"BZh") else gzip.open(packed), plain)  # noqa: SIM115
    return plain.getvalue()


def _from_compact_rinex(content: bytes, path: Path) -> bytes:
    import hatanaka

    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # crx2rnx warns when its output is corrupted
        try:
            return hatanaka.crx2rnx(content)
        except (hatanaka.HatanakaException, UserWarning) as error:
            detail = " ".join(str(error).split())[:160] or "it cannot be expanded"
            raise InputError(f"damaged compact RINEX: {detail}", _FETCH_AGAIN, file=path) from None
