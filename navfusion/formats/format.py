"""What a format's module gives the registry, and what its functions are given."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, Self

from navfusion._numeric import Floats, Ints
from navfusion.formats.csv_header import Columns
from navfusion.formats.csv_table import CsvTable, parse_pieces, parse_table
from navfusion.formats.files import read_head
from navfusion.formats.kinds import Kind
from navfusion.formats.stamps import Stamps
from navfusion.formats.text import read_pieces, read_text, roughly_decoded
from navfusion.geodesy.time import WEEK_NS
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

Settings = Mapping[str, Any]  # keys of a section of the run file
Holdings = Mapping[Kind[Any], Settings]


@dataclass(frozen=True)
class Sample:
    """The start of a file, unpacked: all that a format is known by. A folder has no bytes."""

    path: Path
    head: bytes

    @classmethod
    def of(cls, path: Path) -> Self:
        return cls(path, b"" if path.is_dir() else read_head(path))

    @cached_property
    def text(self) -> str:
        """Empty for a binary file."""
        return roughly_decoded(self.head)

    def has_line(self, start: str) -> bool:
        return start in self.text and any(line.lstrip().startswith(start) for line in self.text.split("\n"))

    @property
    def first_line(self) -> str:
        return self.text[:200].partition("\n")[0]


@dataclass(frozen=True)
class Source:
    """Files to read, and what the run file says about them."""

    paths: Sequence[Path]
    stamps: Stamps = field(default_factory=Stamps)
    near_ns: int | None = None  # a time in the log, for files that lack the week or the day
    columns: Columns = field(default_factory=dict)
    topic: str | None = None
    origin_deg_m: Floats | None = None  # of positions in a local frame

    @property
    def path(self) -> Path:
        return self.paths[0]

    def timed_table(
        self, notes: Notes, numbers: Sequence[str], texts: Sequence[str] = (), optional: Sequence[str] = ()
    ) -> tuple[CsvTable, Ints]:
        """These columns of a CSV file, as `read_table` gives them, and the GPS time of each row."""
        numbers, texts = (*self.stamps.number_columns, *numbers), (*self.stamps.text_columns, *texts)
        text = read_text(self.path, notes)
        table = parse_table(text, self.path, notes, numbers, texts, optional, columns=self.columns)
        return table, self.stamps.of_table(table, self.near_ns)

    def timed_pieces(self, notes: Notes, numbers: Sequence[str]) -> Iterator[tuple[CsvTable, Ints]]:
        """`timed_table` piece by piece, for a file that may not fit in memory."""
        stamps, pieces, last_ns = self.stamps, read_pieces(self.path, notes), None
        wanted = ((*stamps.number_columns, *numbers), stamps.text_columns)
        for table in parse_pieces(pieces, self.path, notes, *wanted, columns=self.columns):
            time_ns = stamps.of_table(table, self.near_ns)
            if last_ns is not None and stamps.format == "seconds_of_week":  # a week may have ended since
                time_ns += round((last_ns - int(time_ns[0])) / WEEK_NS) * WEEK_NS
            last_ns = int(time_ns[-1])
            yield table, time_ns


Reader = Callable[[Source, Notes], Any]


@dataclass(frozen=True)
class Format:
    name: str
    recognises: Callable[[Sample], object]  # true for its own files
    readers: Mapping[Kind[Any], Reader]
    takes: tuple[Literal["time", "columns", "topic"], ...] = ()  # the keys that mean something to it
    defaults: Holdings = field(default_factory=dict)  # in place of the run file's own
    survey: Callable[[Sample], Holdings] | None = None  # what one file holds, if not simply all of `readers`


@dataclass(frozen=True)
class OfPaths:
    """A reader that needs nothing but its files. Formats that share one may be mixed."""

    read: Callable[[Sequence[Path], Notes], Any]

    def __call__(self, source: Source, notes: Notes) -> Any:
        return self.read(source.paths, notes)


def library(name: str, extra: str, path: Path) -> ModuleType:
    """One that only an extra installs."""
    try:
        return import_module(name)
    except ImportError:
        problem = f"reading this needs the package {name.partition('.')[0]}"
        raise InputError(problem, f"Install it with: pip install 'navfusion[{extra}]'", file=path) from None
