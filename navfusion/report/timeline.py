"""A log's inputs along time, as a table with bars."""

from collections.abc import Sequence

import numpy as np

from navfusion.engine.checks.timeline import Coverage
from navfusion.geodesy.time import to_datetime64
from navfusion.report.tables import TextTable, duration

_BAR_CELLS = 30


def timeline_table(timeline: Sequence[Coverage], span_ns: tuple[int, int]) -> TextTable:
    """The bars run over `span_ns`."""
    header = ("input", "from (GPS time)", "to", "rate", "gaps", "during the GNSS data")
    rows = [
        (each.key, *_ends(each), _rate(each.interval_s), _gaps(each), _bar(each, span_ns))
        for each in timeline
    ]
    return TextTable(header, rows, text_columns=(0, 1, 2, 4, 5))


def _ends(each: Coverage) -> tuple[str, str]:
    ends = to_datetime64(np.array([each.stretches_ns.min(), each.stretches_ns.max()]))
    first, last = (text.replace("T", " ") for text in np.datetime_as_string(ends, unit="s").tolist())
    return first, last.removeprefix(first[: first.index(" ") + 1])


def _rate(interval_s: float | None) -> str:
    if interval_s is None:
        return ""
    return f"{1 / interval_s:.4g} Hz" if interval_s <= 1 else duration(interval_s)


def _gaps(each: Coverage) -> str:
    has_gaps = len(each.gaps_s) and each.key != "outages"
    return f"{len(each.gaps_s)}, up to {duration(each.gaps_s.max())}" if has_gaps else ""


def _bar(each: Coverage, span_ns: tuple[int, int]) -> str:
    """A cell is `#` if it is covered, `-` if partly, and `.` if not at all."""
    edges_ns = np.linspace(0, max(span_ns[1] - span_ns[0], 1), _BAR_CELLS + 1)
    starts_ns, ends_ns = (each.stretches_ns - span_ns[0]).T
    share = np.diff(edges_ns[:, None].clip(starts_ns, ends_ns).sum(axis=1)) / np.diff(edges_ns)
    return "".join(np.select([share > 0.95, share > 0], ["#", "-"], "."))
