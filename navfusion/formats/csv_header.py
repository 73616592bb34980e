"""Which column of a table is which: by its header, or as the run file's `columns` says."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from navfusion.formats.text import shorten
from navfusion.records.errors import InputError

Columns = Mapping[str, str | int]  # by our name: the file's name, or its number from 1. A minus negates
Places = Mapping[str, str | int]  # by our name: the file's name made plain, or its index

_DELIMITERS = (";", "\t", "|", ",", " ")  # the last two also stand within values
_LINES_ABOVE_HEADER = 200
_LONGEST_LINE = 20_000
_UNIT = re.compile(r"(?i)(?!nan|inf|n/?a)[(\[]?(-|[a-zµ°][a-zµ°/ ]{0,9}(\^?-?[12²])?)[)\]]?")
_VALUE = re.compile(r"[-+−]?[.,]?\d[-+\d.,eE]*|\d{4}[-/]\d\d?[-/]\d\d?[T ]\d[-+\d:.Z]*")


@dataclass(frozen=True)
class Header:
    names: list[str]
    delimiter: str
    line: int
    end: int  # where the text goes on


def column_places(
    columns: Columns, numbers: Sequence[str], texts: Sequence[str], path: Path
) -> tuple[Places, set[str]]:
    """Where each of the columns is, and which are negated."""
    places: dict[str, str | int] = {}
    for ours, theirs in columns.items():
        if ours not in (*numbers, *texts):
            cure = f"Its keys here are {', '.join((*numbers, *texts))}."
            raise InputError(f"the setting columns has the key {shorten(ours)}", cure, file=path)
        place = abs(theirs) - 1 if isinstance(theirs, int) else _plain(theirs.strip().removeprefix("-"))
        if place in ("", -1) or place in places.values():
            cure = "Give each a name or a number of its own. Numbers start at 1."
            raise InputError(f"the setting columns.{ours} is {shorten(theirs)}", cure, file=path)
        places[ours] = place
    return places, {ours for ours, theirs in columns.items() if str(theirs).strip().startswith("-")}


def find_header(
    text: str, path: Path, required: Sequence[str], places: Places, texts: Sequence[str]
) -> Header:
    """With our names. A file needs no header if all required columns are placed by their index."""
    wanted = {**{name: name for name in required}, **places}.values()
    names = [place for place in wanted if isinstance(place, str)]
    indices = {ours: place for ours, place in places.items() if isinstance(place, int)}
    of_values = [place for ours, place in indices.items() if ours == "time" or ours not in texts]
    header = (
        _named_line(text, path, names)
        if names
        else _above_first_row(text, path, of_values, max(indices.values()))
    )
    renamed = ["" if name in places else name for name in header.names]
    for ours, place in places.items():
        found = [k for k, name in enumerate(header.names) if place in (k, name)]
        if len(found) != 1 or renamed[found[0]] in (*places, *required):
            problem = f"the setting columns.{ours} fits no single column of these {len(renamed)}"
            raise InputError(problem, "Give the column's number, from 1.", file=path, line=header.line)
        renamed[found[0]] = ours
    return replace(header, names=renamed)


def units_below(text: str, header: Header) -> str:
    """The line under the header if each of its cells is empty or could be a unit, such as `[m/s^2]`."""
    line = text[header.end : text.find("\n", header.end) + 1]
    cells = list(filter(None, split_row(line.rstrip("\n"), header.delimiter)))
    is_units = cells and not line.startswith(("#", "%")) and all(map(_UNIT.fullmatch, cells))
    return line if is_units else ""


def cells_under(text: str, names: Sequence[str]) -> dict[str, str] | None:
    """The first row under a header with these names, by every name in it; None if there is no such header."""
    start = _plain(text[: 2 * _LONGEST_LINE])
    if not all(name in start for name in names):
        return None
    try:
        header = _named_line(text, Path(), names)
    except InputError:
        return None
    row = re.compile(r"(?m)^(?![#%]).*\d.*").search(text, header.end, header.end + _LONGEST_LINE)
    cells = split_row(row[0], header.delimiter) if row else []
    return dict(zip(header.names, cells + [""] * len(header.names), strict=False))


def first_rows(text: str) -> tuple[list[str], list[str]]:
    """Of any table: the names in its header, if it has one, and the cells of its first row."""
    above: list[str] = []
    for _, _, _, content in _first_lines(text):
        for delimiter in _DELIMITERS:
            cells = split_row(content, delimiter)
            if len(cells) > 1 and _values_lead(cells) >= 0:
                headers = (split_row(line.lstrip("#%"), delimiter) for line in above)
                return next((names for names in headers if len(names) == len(cells)), []), cells
        above.append(content)
    return [], []


def split_row(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _plain(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.lstrip("#%").strip().lower())


def _first_lines(text: str) -> Iterator[tuple[int, int, int, str]]:
    """Number, start, end and content of those that can be a header or the first row."""
    start = 0
    for line in range(1, _LINES_ABOVE_HEADER + 1):
        end = text.find("\n", start) + 1 or len(text)
        if end - start < _LONGEST_LINE and text[start:end].strip("#% \t\n"):
            yield line, start, end, text[start:end].strip("\n")
        start = end


def _named_line(text: str, path: Path, required: Sequence[str]) -> Header:
    """The first line that has all required names under some delimiter."""
    nearest: tuple[int, int, str, list[str]] | None = None
    for line, _, end, content in _first_lines(text):
        for delimiter in _DELIMITERS:
            names = [_plain(cell) for cell in split_row(content.lstrip("#%"), delimiter)]
            missing = [name for name in required if name not in names]
            if not missing:
                return Header(names, delimiter, line, end)
            if nearest is None or len(missing) < nearest[0]:
                nearest = len(missing), line, content, missing
    cure = (
        f"The file needs a header that names the columns {', '.join(required)}. "
        "Or give its own names or numbers for them under the setting columns."
    )
    if nearest is None:
        raise InputError("it has no header", cure, file=path)
    _, line, content, missing = nearest
    raise InputError(f"no column {', '.join(missing)} in {shorten(content)}", cure, file=path, line=line)


def _above_first_row(text: str, path: Path, of_values: Sequence[int], last: int) -> Header:
    for line, start, _, content in _first_lines(text):
        for delimiter in () if content.startswith(("#", "%")) else _DELIMITERS:
            cells = split_row(content, delimiter)
            if len(cells) > last and _values_lead([cells[k] for k in of_values]) > 0:
                return Header([""] * len(cells), delimiter, line - 1, start)
    problem = f"it starts with no row of {last + 1} values"
    raise InputError(problem, "Check the file, and the numbers under the setting columns.", file=path)


def _values_lead(cells: Sequence[str]) -> int:
    """How many more of the cells are numbers or dates than are not."""
    return sum(1 if _VALUE.fullmatch(cell) else -1 for cell in cells)
