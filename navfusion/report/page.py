"""One HTML file that opens offline, built from top to bottom. Each figure is also a PNG beside it."""

import base64
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from navfusion._version import VERSION
from navfusion.report.style import STYLE
from navfusion.report.tables import TextTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH_IN = 11.0
_LEFT_IN, _RIGHT_IN, _TOP_IN, _BOTTOM_IN = 0.8, 0.2, 0.4, 0.55  # fixed margins draw twice as fast as fitted
_BETWEEN_COLUMNS_IN, _BETWEEN_ROWS_IN, _FOR_TICKS_IN = 0.85, 0.42, 0.4
_DRAWING = threading.RLock()  # matplotlib's style is shared by all threads, as those of a Dask worker


@dataclass
class _Section:
    title: str
    folded: bool
    blocks: list[tuple[str, Any]] = field(default_factory=list)


class Page:
    """All text is escaped. What is empty or None is left out, and so is a section without content.

    Each command has its own `name`, which also starts its figures' names, so that they can share a folder.
    """

    def __init__(self, folder: Path, title: str, subtitle: str = "", name: str = "report") -> None:
        self._folder, self._title, self._subtitle, self._name = folder, title, subtitle, name
        self._sections = [_Section("", folded=False)]

    def section(self, title: str, *, folded: bool = False) -> None:
        self._sections.append(_Section(title, folded))

    def text(self, paragraph: str) -> None:
        self._add("text", paragraph)

    def code(self, listing: str) -> None:
        self._add("code", listing)

    def tiles(self, figures: Mapping[str, str]) -> None:
        """Headline figures, by their labels."""
        self._add("tiles", figures)

    def warnings(self, messages: Sequence[str]) -> None:
        self._add("warnings", messages)

    def remarks(self, messages: Sequence[str]) -> None:
        self._add("remarks", messages)

    def table(self, table: TextTable | None) -> None:
        self._add("table", table and table.rows and table)

    @contextmanager
    def figure(
        self,
        name: str,
        caption: str,
        rows: int = 1,
        columns: int = 1,
        *,
        row_height_in: float = 2.6,
        sharex: bool = False,
        **subplots: Any,
    ) -> Iterator[list["Axes"]]:
        """Gives the axes, row by row, to draw in. Then writes the PNG and puts it on the page."""
        import matplotlib.style  # slow to load, and a batch's page has no figure
        from matplotlib.figure import Figure

        gap_in = _BETWEEN_ROWS_IN + (0 if sharex else _FOR_TICKS_IN)
        height_in = _TOP_IN + rows * row_height_in + (rows - 1) * gap_in + _BOTTOM_IN
        column_in = (_WIDTH_IN - _LEFT_IN - _RIGHT_IN - (columns - 1) * _BETWEEN_COLUMNS_IN) / columns
        margins = {
            "left": _LEFT_IN / _WIDTH_IN,
            "right": 1 - _RIGHT_IN / _WIDTH_IN,
            "top": 1 - _TOP_IN / height_in,
            "bottom": _BOTTOM_IN / height_in,
            "wspace": _BETWEEN_COLUMNS_IN / column_in,
            "hspace": gap_in / row_height_in,
        }
        path = self._folder / (f"{name}.png" if self._name == "report" else f"{self._name}_{name}.png")
        with _DRAWING, matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a file's name in another script
            figure = Figure((_WIDTH_IN, height_in))
            axes = figure.subplots(
                rows, columns, sharex=sharex, squeeze=False, gridspec_kw=margins, **subplots
            )
            yield list(axes.flat)
            figure.savefig(path, pil_kwargs={"compress_level": 3})
        png = base64.b64encode(path.read_bytes()).decode()
        self._add("figure", {"caption": caption, "name": path.name, "png": png})

    def write(self) -> None:
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__, "."), autoescape=True, trim_blocks=True
        )
        html = templates.get_template("page.html.j2").render(
            title=self._title,
            subtitle=self._subtitle,
            sections=[section for section in self._sections if section.blocks],
            version=VERSION,
        )
        (self._folder / f"{self._name}.html").write_text(html, "utf-8", "replace")

    def _add(self, kind: str, content: Any) -> None:
        if content:
            self._sections[-1].blocks.append((kind, content))
