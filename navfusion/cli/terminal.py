"""Results go to standard output; progress, warnings and errors go to standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from navfusion.report.tables import TextTable

OUR_FAULT, INPUT_AT_FAULT = 1, 2  # exit statuses

_COMPILING = "Compiling for this machine, which takes up to a minute."
_NO_CACHE = "To keep the result for later runs, set NUMBA_CACHE_DIR to a writable folder."

_Progress = Callable[[str, float], None]


def show(*lines: str) -> None:
    _write(sys.stdout, lines)


def tell(*lines: str) -> None:
    _write(sys.stderr, lines)


def warn(warnings: Iterable[str]) -> None:
    tell(*(f"warning: {warning}" for warning in warnings))


def show_where(out: Path, page: str) -> None:
    show(f"Results are in {out}" + (f"; open {out / page}" if (out / page).exists() else ""))


def show_table(table: "TextTable | None") -> None:
    if table is not None:
        show(*table.lines())


@contextmanager
def progress_bar() -> Iterator[_Progress]:
    """A bar on a terminal, and a line for each stage in a log file."""
    with _announcing_compilation(), _bar() if sys.stderr.isatty() else _stage_lines() as progress:
        yield progress


@contextmanager
def _bar() -> Iterator[_Progress]:
    from rich import progress as rich
    from rich.console import Console

    stage = rich.TextColumn("{task.description:<24}", markup=False)
    columns = (
        rich.SpinnerColumn(),
        stage,
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeElapsedColumn(),
    )
    with rich.Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("starting", total=100.01)  # never full: a full bar stops its clock
        yield lambda stage, share: bar.update(task, description=_printable(stage), completed=100 * share)


@contextmanager
def _stage_lines() -> Iterator[_Progress]:
    told: set[str] = set()

    def progress(stage: str, share: float) -> None:
        if stage not in told:
            told.add(stage)
            tell(f"{stage} ...")

    yield progress


@contextmanager
def _announcing_compilation() -> Iterator[None]:
    from numba.core import event

    class Announcer(event.Listener):
        has_told = False

        def on_start(self, started: Any) -> None:
            if not self.has_told:
                self.has_told = True
                is_kept = started.data["dispatcher"].stats.cache_path is not None
                tell(f"{_COMPILING} {'Later runs start at once.' if is_kept else _NO_CACHE}")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def _write(stream: TextIO, lines: Iterable[str]) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    for line in lines:
        stream.write(_printable(line).encode(encoding, "replace").decode(encoding) + "\n")
    stream.flush()


def _printable(text: str) -> str:
    """A file's name or header must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
