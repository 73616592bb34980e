"""Tables with a header, whatever their delimiter, decimal mark, quoting, letter case and column order."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.formats.csv_header import Columns, Header, column_places, find_header, split_row, units_below
from navfusion.formats.text import read_text, shorten, without_cut_line
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

_BLOCK_CHARACTERS = 1 << 21  # bounds the memory that split lines take
_NO_ROW = ' \t\xa0,;|"'
_LOST = re.compile(r'[ "]*#(N/A|NV|#{2,}|[A-Z/0]+[!?])"?[,;|\t]')  # a spreadsheet's error is no comment
_NO_VALUE = frozenset({"", "na", "n/a", "#n/a", "null", "none"})


@dataclass(frozen=True)
class CsvTable:
    """The columns that were asked for. `table["time"]` is a numeric one."""

    path: Path
    lines: Ints  # where each row stands in the file
    numbers: dict[str, Floats]
    texts: dict[str, list[str]]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> Floats:
        return self.numbers[name]

    def stack(self, *names: str) -> Floats:
        return np.column_stack([self.numbers[name] for name in names])

    def refuse(self, bad: Bools, name: str, problem: str, cure: str = "Mend or delete the line.") -> None:
        """Raise for the first bad row, if there is one: `line 7: lat_deg is 95, <problem>`."""
        if bad.any():
            row = int(bad.argmax())
            value = (
                f"{self.numbers[name][row]:.15g}" if name in self.numbers else shorten(self.texts[name][row])
            )
            raise InputError(f"{name} is {value}, {problem}", cure, file=self.path, line=int(self.lines[row]))


def read_table(
    path: Path,
    notes: Notes,
    numbers: Sequence[str],
    texts: Sequence[str] = (),
    optional: Sequence[str] = (),
) -> CsvTable:
    """Read columns by their lower-case names; others are ignored. There is at least one row.

    Numbers are finite, except that a column also named in `optional` may be absent or have empty cells,
    which are NaN or "".
    """
    return parse_table(read_text(path, notes), path, notes, numbers, texts, optional)


def parse_table(
    text: str,
    path: Path,
    notes: Notes,
    numbers: Sequence[str],
    texts: Sequence[str] = (),
    optional: Sequence[str] = (),
    names: Sequence[str] = (),
    columns: Columns | None = None,
) -> CsvTable:
    """`read_table` for text that has been read. `names` stand in for the header of a format without one."""
    return next(parse_pieces(iter([(text, 1)]), path, notes, numbers, texts, optional, names, columns))


def parse_pieces(
    pieces: Iterator[tuple[str, int]],
    path: Path,
    notes: Notes,
    numbers: Sequence[str],
    texts: Sequence[str] = (),
    optional: Sequence[str] = (),
    names: Sequence[str] = (),
    columns: Columns | None = None,
) -> Iterator[CsvTable]:
    """A table for each piece of text that has rows. Each piece comes with the number of its first line."""
    text, _ = next(pieces)
    required = [name for name in (*numbers, *texts) if name not in optional]
    places, negated = column_places(columns or {}, numbers, texts, path)
    places = {name: place for place, name in enumerate(names) if name} if names else places
    header = find_header(text, path, required, places, texts)
    for name in (*numbers, *texts):
        if header.names.count(name) > 1:
            raise InputError(f"two columns are named {name}", "Rename one.", file=path, line=header.line)
    if units := units_below(text, header):
        notes.warn(
            f"{path}: {shorten(units.strip())} is taken as a row of units; those of the run file count."
        )
        header = replace(header, line=header.line + 1, end=header.end + len(units))
    parser, is_empty = _RowParser(path, header, numbers, texts, optional), True
    for piece, first_line in chain([(text, 1)], pieces):
        whole = without_cut_line(piece, path, notes, header.delimiter, first_line)
        start = (header.end, header.line + 1) if first_line == 1 else (0, first_line)
        if parts := [parser.parse(rows, lines) for rows, lines in row_blocks(whole, *start)]:
            is_empty = False
            yield _joined(parts, optional, negated)
    if is_empty:
        raise InputError("there is no row below the header", "Check that the file is complete.", file=path)


def _joined(parts: list[CsvTable], optional: Sequence[str], negated: set[str]) -> CsvTable:
    numbers = list(parts[0].numbers)
    table = CsvTable(
        parts[0].path,
        np.concatenate([part.lines for part in parts]),
        {name: np.concatenate([part.numbers.pop(name) for part in parts]) for name in numbers},
        {name: [cell for part in parts for cell in part.texts[name]] for name in parts[0].texts},
    )
    for name in numbers:
        bad = np.isinf(table[name]) if name in optional else ~np.isfinite(table[name])
        table.refuse(bad, name, "where a finite number is needed")
        if name in negated:
            table.numbers[name] *= -1
    return table


def row_blocks(text: str, start: int = 0, line: int = 1) -> Iterator[tuple[list[str], Ints]]:
    """The lines from `start` on that are neither empty nor comments, with their numbers, in blocks."""
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        lines = text[start:end].removesuffix("\n").split("\n")
        kept = [k for k, row in enumerate(lines) if row.lstrip(_NO_ROW)[:1] not in "#%" or _LOST.match(row)]
        if kept:
            yield lines if len(kept) == len(lines) else [lines[k] for k in kept], line + np.array(kept)
        start, line = end, line + len(lines)


@dataclass
class _RowParser:
    """Clean blocks go through numpy's reader. Any other is taken cell by cell, which also finds the fault."""

    path: Path
    header: Header
    numbers: Sequence[str]
    texts: Sequence[str]
    optional: Sequence[str]
    decimal_mark: str | None = None

    def parse(self, rows: list[str], lines: Ints) -> CsvTable:
        try:
            columns = self._clean_columns(rows)
        except ValueError:
            columns = self._cells(rows, lines)
        numbers = {name: self._numbers(columns.get(name), name, lines) for name in self.numbers}
        blank = [""] * len(rows)
        texts = {name: [cell.strip() for cell in columns.get(name, blank)] for name in self.texts}
        return CsvTable(self.path, lines, numbers, texts)

    def _clean_columns(self, rows: list[str]) -> dict[str, np.ndarray]:
        names, delimiter = self.header.names, self.header.delimiter
        plain = [name in self.numbers and name not in self.optional for name in names]
        dtype = [(str(k), float if is_plain else object) for k, is_plain in enumerate(plain)]
        values = np.loadtxt(rows, dtype, None, delimiter.strip(" ") or None, quotechar='"', ndmin=1)
        if len(values) != len(rows):
            raise ValueError("an open quote joined lines")
        return {name: values[str(k)] for k, name in enumerate(names)}

    def _cells(self, rows: list[str], lines: Ints) -> dict[str, np.ndarray]:
        names = self.header.names
        needed = max(k for k, name in enumerate(names) if name and name not in self.optional) + 1
        cells = np.full((len(rows), len(names)), "", object)
        for k, row in enumerate(rows):
            values = split_row(row, self.header.delimiter)
            if len(values) < needed or any(values[len(names) :]):
                raise InputError(
                    f"{len(values)} values stand under {len(names)} names in {shorten(row)}",
                    "Mend or delete the line. Decimal commas need semicolons or tabs between the values.",
                    file=self.path,
                    line=int(lines[k]),
                )
            cells[k, : len(values)] = values[: len(names)]
        return dict(zip(names, cells.T, strict=True))

    def _numbers(self, cells: np.ndarray | None, name: str, lines: Ints) -> Floats:
        if cells is None:
            return np.full(len(lines), np.nan)
        if cells.dtype != object:
            return cells.copy()
        if self.decimal_mark != ",":
            try:
                values = np.where(cells == "", "nan" if name in self.optional else "", cells).astype(float)
            except ValueError:
                pass
            else:
                self.decimal_mark = "." if (values > np.floor(values)).any() else self.decimal_mark
                return values
        return np.array([self._number(*place, name) for place in zip(cells, lines.tolist(), strict=True)])

    def _number(self, cell: str, line: int, name: str) -> float:
        if name in self.optional and cell.strip().lower() in _NO_VALUE:
            return np.nan
        for mark in ".,":
            if mark in cell:
                self.decimal_mark = self.decimal_mark or mark
                if mark != self.decimal_mark:
                    problem = (
                        f"{name} is {shorten(cell)}, but the decimal mark so far is '{self.decimal_mark}'"
                    )
                    cure = "Use one decimal mark, and no separator of thousands."
                    raise InputError(problem, cure, file=self.path, line=line)
        try:
            return float(cell.replace(",", ".").replace("−", "-"))
        except ValueError:
            problem = f"{name} is {shorten(cell)}, which is not a number"
            is_date = name == "time" and ":" in cell
            cure = "For dates, set time.format to iso." if is_date else "Mend or delete the line."
            raise InputError(problem, cure, file=self.path, line=line) from None
