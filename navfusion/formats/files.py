"""Opening a file, whatever it was compressed with."""

import bz2
import gzip
import io
import shutil
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from navfusion.records.errors import InputError

SIZE_LIMIT_BYTES = 4 * 1024**3
MAX_EXPANSION = 100  # logs shrink by ten at best
HEAD_BYTES = 1 << 17

_PIECE_BYTES = 16 * 1024**2
_ANY_EXPANSION_BYTES = 64 * 1024**2
_HELD_ON_TRUST_BYTES = 256 * 1024**2
_GZIP, _COMPRESS, _BZIP2, _ZIP = _PACKED = (b"\x1f\x8b", b"\x1f\x9d", b"BZh", b"PK\x03\x04")
_UNPACKING_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile)
_MOST_LAYERS = 3
_FETCH_AGAIN = "Fetch or copy the file again."


def read_bytes(path: Path) -> bytes:
    """The plain content of a file. gzip, compress, bzip2, zip and compact RINEX are known by content."""
    with _opened(path) as file:
        stored_bytes = path.stat().st_size
        if stored_bytes > SIZE_LIMIT_BYTES:
            raise _too_large(SIZE_LIMIT_BYTES, path)
        content = file.read()
    limit_bytes = min(max(MAX_EXPANSION * stored_bytes, _ANY_EXPANSION_BYTES), SIZE_LIMIT_BYTES)
    for _ in range(_MOST_LAYERS):
        if not content.startswith(_PACKED):
            break
        content = _unpacked(content, limit_bytes, path)
    else:
        raise InputError("is an archive within an archive within an archive", "Unpack it first.", file=path)
    if not content or content.isspace():
        raise InputError("the file is empty", _FETCH_AGAIN, file=path)
    return _from_compact_rinex(content, path) if content[60:71] == b"CRINEX VERS" else content


def plain_pieces(path: Path, longest_line: int) -> Iterator[bytes]:
    """A large file of lines, so many at a time. Nothing if it is small, packed or beyond the limit."""
    with _opened(path) as file:
        head = file.read(HEAD_BYTES)
        is_plain = b"\n" in head and b"\0" not in head and not head.startswith(_PACKED)
        if is_plain and 2 * _PIECE_BYTES < (size := path.stat().st_size) <= SIZE_LIMIT_BYTES:
            file.seek(0)
            while size - file.tell() > 2 * _PIECE_BYTES:  # a cut last line is judged by those before it
                yield file.read(_PIECE_BYTES) + file.readline(longest_line)
            yield file.read()


def read_head(path: Path) -> bytes:
    """The first `HEAD_BYTES` of the unpacked content, or what can be unpacked of them."""
    with _opened(path) as file:
        stream = file
        for _ in range(_MOST_LAYERS):
            head = stream.read(HEAD_BYTES)
            if not head.startswith(_PACKED):
                break
            stream.seek(0)
            plain = _Sink(HEAD_BYTES, HEAD_BYTES)
            with suppress(_Full, *_UNPACKING_ERRORS):
                _unpack(stream, plain)
            stream = io.BytesIO(plain.getvalue())
    return head


class _Full(Exception):
    pass


class _Sink(io.BytesIO):
    """Keeps the first bytes, counts the rest, and gives up at a limit."""

    def __init__(self, kept_bytes: int, limit_bytes: int) -> None:
        self._kept_bytes, self._limit_bytes = kept_bytes, limit_bytes
        self.size = 0

    def write(self, chunk: Any) -> int:
        super().write(chunk[: max(self._kept_bytes - self.size, 0)])
        self.size += len(chunk)
        if self.size > self._limit_bytes:
            raise _Full
        return len(chunk)


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        if path.is_file():
            with path.open("rb") as file:
                yield file
            return
        problem = "is a folder" if path.is_dir() else "is not a file" if path.exists() else "no such file"
    except (OSError, ValueError) as error:
        problem = f"cannot be read: {getattr(error, 'strerror', error)}"
    raise InputError(problem, "Check the path.", file=path)


def _too_large(limit_bytes: int, path: Path) -> InputError:
    problem = f"holds more than the limit of {limit_bytes / 1024**2:,.0f} MiB"
    if limit_bytes == SIZE_LIMIT_BYTES:
        return InputError(problem, "Split it into shorter files.", file=path)
    return InputError(f"{problem} for an archive of its size", "If it is a real log, unpack it.", file=path)


def _unpacked(content: bytes, limit_bytes: int, path: Path) -> bytes:
    """What is large is measured first and unpacked again, so that a refusal costs little memory."""
    try:
        _unpack(io.BytesIO(content), plain := _Sink(_HELD_ON_TRUST_BYTES, limit_bytes))
        if plain.size > _HELD_ON_TRUST_BYTES:
            _unpack(io.BytesIO(content), plain := _Sink(limit_bytes, limit_bytes))
    except _Full:
        raise _too_large(limit_bytes, path) from None
    except _UNPACKING_ERRORS as error:
        raise InputError(f"cannot be unpacked: {error}", _FETCH_AGAIN, file=path) from None
    return plain.getvalue()


def _unpack(packed: BinaryIO, plain: _Sink) -> None:
    start = packed.read(4)
    packed.seek(0)
    if start.startswith(_COMPRESS):
        import ncompress

        ncompress.decompress(packed, plain)
    elif start.startswith(_ZIP):
        archive = zipfile.ZipFile(packed)
        members = [
            m for m in archive.infolist() if not m.filename.endswith("/") and "__MACOSX" not in m.filename
        ]
        if len(members) != 1:
            raise ValueError(f"a zip archive must hold one file, and this holds {len(members)}")
        if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("its zip method is not deflate")  # zipfile unpacks the others without a bound
        shutil.copyfileobj(archive.open(members[0]), plain)
    else:
        shutil.copyfileobj(bz2.open(packed) if start.startswith(_BZIP2) else gzip.open(packed), plain)  # noqa: SIM115


def _from_compact_rinex(content: bytes, path: Path) -> bytes:
    import hatanaka

    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # crx2rnx warns when its output is corrupted
        try:
            return hatanaka.crx2rnx(content)
        except (hatanaka.HatanakaException, UserWarning) as error:
            detail = " ".join(str(error).split())[:160] or "it cannot be expanded"
            raise InputError(f"damaged compact RINEX: {detail}", _FETCH_AGAIN, file=path) from None
