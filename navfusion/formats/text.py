"""Text as people save it: any byte-order mark, UTF-16, a legacy code page, any line ending."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from navfusion.formats.files import plain_pieces, read_bytes
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

MAX_LINE_CHARACTERS = 100_000
MAX_SHORT_LINES = 1_000_000

_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LINES_TO_COMPARE = 50
_SHORTEST_USUAL_LINE = 5
_CHARACTERS_TO_JUDGE = 4096


def read_text(path: Path, notes: Notes) -> str:
    """The file's text, decompressed, with `\\n` between its lines."""
    return _as_text(read_bytes(path), 1, path, notes)


def read_pieces(path: Path, notes: Notes) -> Iterator[tuple[str, int]]:
    """`read_text` in pieces of whole lines, each with the number of its first. Most files make only one."""
    line = 1
    for content in plain_pieces(path, 4 * MAX_LINE_CHARACTERS + 4):  # enough bytes to show a line too long
        yield (text := _as_text(content, line, path, notes)), line
        line += text.count("\n")
    if line == 1:
        yield read_text(path, notes), line


def _as_text(content: bytes, first_line: int, path: Path, notes: Notes) -> str:
    text = _decode(content, path, notes)
    refuse_empty_lines(text.count("\n") + text.count("\r"), len(text), path)
    if "\r" in text:
        text = _with_line_feeds(text)
    text = text.rstrip("\0\x1a")  # what a power cut and what DOS leave at the end
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + first_line
        raise InputError("this is binary data, not text", "Save it as plain text.", file=path, line=line)
    _refuse_long_lines(text, first_line, path)
    return text


def roughly_decoded(head: bytes) -> str:
    """The start of a file, well enough to recognise it by. Empty if it is binary."""
    text = head.decode(_encoding(head), "replace").rstrip("\0\x1a")
    return "" if "\0" in text[:_CHARACTERS_TO_JUDGE] else _with_line_feeds(text)


def as_single_bytes(content: bytes) -> bytes:
    """Text in fixed columns that an editor saved with a byte-order mark or as UTF-16, a byte for a column."""
    encoding = _encoding(content)
    return (
        content if encoding == "utf-8" else content.decode(encoding, "replace").encode("latin-1", "replace")
    )


def refuse_empty_lines(line_count: int, size: int, path: Path) -> None:
    """Each line costs memory and time, however short it is."""
    if line_count > max(MAX_SHORT_LINES, size // _SHORTEST_USUAL_LINE):
        problem = f"its lines are nearly empty, and more than the limit of {MAX_SHORT_LINES:,} such lines"
        raise InputError(problem, "Check that this is the right file.", file=path)


def without_cut_line(
    text: str, path: Path, notes: Notes, separators: str = ",;| \t", first_line: int = 1
) -> str:
    """Drop a last row that ends early. One that merely lacks its line ending is kept.

    It ends early if it has fewer values than any of the rows before it, or fewer decimals in its last value.
    """
    if text.endswith("\n"):
        return text
    *earlier, last = text[-2 * MAX_LINE_CHARACTERS :].split("\n")[-_LINES_TO_COMPARE:]

    def extent(line: str) -> tuple[int, int]:
        values = re.split(f"[{re.escape(separators)}]+", line.strip())
        return len(values), len(re.sub(r"^[^.,]*[.,]?", "", values[-1]))

    rows = [line for line in earlier if re.match(r'[\s"]*[-+\d]', line)]
    if not rows or not last.strip(separators + " \t") or extent(last) >= min(map(extent, rows)):
        return text
    line = text.count("\n") + first_line
    notes.warn(f"{path} is cut off in its last line, {line}; it is used up to there.")
    return text[: -len(last)]


def shorten(value: object, limit: int = 60) -> str:
    """A user's value as messages quote it."""
    shown = repr(value)
    return shown if len(shown) <= limit else shown[: limit - 1] + "…"


def _decode(content: bytes, path: Path, notes: Notes) -> str:
    encoding = _encoding(content)
    try:
        return codecs.getincrementaldecoder(encoding)().decode(content)  # forgives a cut last character
    except UnicodeError as error:
        if encoding != "utf-8":
            raise InputError(f"its {encoding} text is damaged", "Save it as UTF-8.", file=path) from error
    notes.warn(
        f"{path} is not UTF-8 and was read as Windows-1252; save it as UTF-8 if a name comes out wrong."
    )
    return content.decode("cp1252", "replace")


def _with_line_feeds(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(content: bytes) -> str:
    return next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked(content)


def _unmarked(content: bytes) -> str:
    """Without a mark, UTF-16 shows by the zero in every second byte of Latin text."""
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return "utf-8"


def _refuse_long_lines(text: str, first_line: int, path: Path) -> None:
    start = 0
    while len(text) - start > MAX_LINE_CHARACTERS:
        end = text.rfind("\n", start, start + MAX_LINE_CHARACTERS + 1)
        if end < 0:
            raise InputError(
                f"the line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters",
                "Check that this is the right file.",
                file=path,
                line=text.count("\n", 0, start) + first_line,
            )
        start = end + 1
