"""Strokes that all figures share. Long logs are thinned without losing a peak, and gaps stay open."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.time import SECOND_NS, describe
from navfusion.report.style import OUTAGE_SHADE

_BINS = 1500  # about one for each pixel
_GAP_STEPS = 5


@dataclass(frozen=True)
class Timeline:
    """The time axis of a page: seconds, minutes or hours from the start, with the outages shaded."""

    start_ns: int
    end_ns: int
    outages_ns: Sequence[tuple[int, int]] = ()

    def at(self, time_ns: Any) -> Floats:
        return (np.asarray(time_ns) - self.start_ns) / (self._unit()[1] * SECOND_NS)

    def line(self, axes: Axes, time_ns: Ints, values: Floats, **style: Any) -> None:
        place, low, high = _envelope(self.at(time_ns), values)
        axes.plot(np.repeat(place, 2), np.column_stack([low, high]).ravel(), **style)

    def band(self, axes: Axes, time_ns: Ints, half_width: Floats, **style: Any) -> None:
        place, _, high = _envelope(self.at(time_ns), half_width)
        axes.fill_between(place, -high, high, linewidth=0, alpha=0.18, **style)

    def frame(self, *panels: Axes) -> None:
        for axes in panels:
            spans = [(start, end - start) for start, end in self.at(np.reshape(self.outages_ns, (-1, 2)))]
            axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), fc=OUTAGE_SHADE, zorder=0)
            axes.set_xlim(0, float(self.at(max(self.end_ns, self.start_ns + SECOND_NS))))
            if axes.get_subplotspec().is_last_row():  # type: ignore[union-attr]
                axes.set_xlabel(f"{self._unit()[0]} from {describe(self.start_ns)}")

    def _unit(self) -> tuple[str, int]:
        span_s = (self.end_ns - self.start_ns) / SECOND_NS
        return ("seconds", 1) if span_s < 900 else ("minutes", 60) if span_s < 4 * 3600 else ("hours", 3600)


def legend(axes: Axes) -> None:
    """On the line of the title, where it hides no data; more than five entries go inside."""
    count = len(axes.get_legend_handles_labels()[1])
    if count > 5:
        axes.legend(loc="upper right", ncols=1 + count // 7, frameon=True, edgecolor="none", markerscale=3)
    elif count:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, ncols=count, markerscale=3)


def literal(text: str) -> str:
    """A user's text as a label: matplotlib takes `$` for a formula, and hides what starts with `_`."""
    return ("\N{ZERO WIDTH SPACE}" if text.startswith("_") else "") + text.replace("$", r"\$")


def logarithmic(axes: Axes, axis: str = "y", smallest: float = 1e-3) -> None:
    """Call it after drawing: whole decades with plain numbers, down to `smallest` at most."""
    values = axes.dataLim.intervaly if axis == "y" else axes.dataLim.intervalx
    low, high = np.log10(np.nan_to_num(values, posinf=smallest, neginf=smallest).clip(smallest))
    axes.set(**{f"{axis}lim": (10 ** np.floor(low), 10 ** max(high + 0.1, np.floor(low) + 1))})
    axes.set(**{f"{axis}scale": "log"})
    ticks = axes.yaxis if axis == "y" else axes.xaxis
    ticks.set_major_locator(LogLocator(subs=(1, 2, 5) if high - low < 1.5 else (1,)))
    ticks.set_major_formatter("{x:g}")
    ticks.set_minor_locator(NullLocator())


def thinned(count: int, at_most: int = 20_000) -> slice:
    return slice(None, None, count // at_most + 1)


def _envelope(place: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Place, least and greatest value of each bin of a pixel's width, with NaN in the gaps."""
    if len(place) < 2:
        return place, values, values
    bin_width = (place[-1] - place[0]) / _BINS
    firsts = np.flatnonzero(np.diff((place - place[0]) // bin_width, prepend=-1))
    longest_step = max(_GAP_STEPS * float(np.median(np.diff(place))), 2.5 * bin_width)
    gaps = 1 + np.flatnonzero(np.diff(place[firsts]) > longest_step)
    parts = place[firsts], np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    place, low, high = (np.insert(part.astype(float), gaps, np.nan) for part in parts)
    return place, low, high
