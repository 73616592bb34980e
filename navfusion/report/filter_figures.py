"""Figures of what the filter saw: its residuals, and its states other than the trajectory."""

from collections.abc import Iterator

import numpy as np

from navfusion._numeric import Floats
from navfusion.records.diagnostics import Kind, Residuals, Series
from navfusion.records.satellites import SYSTEM_NAMES, system_of
from navfusion.report.page import Page
from navfusion.report.plots import Timeline, legend, thinned
from navfusion.report.style import COLOURS, SYSTEM_COLOURS
from navfusion.report.tables import TextTable, number, percent, words_and_unit
from navfusion.report.track_figures import time_panels
from navfusion.studies.scores import mean, rms

_KINDS = {Kind.CODE: ("Code", "m"), Kind.PHASE: ("Phase", "m"), Kind.DOPPLER: ("Doppler", "m/s")}
_RARE_SHARE = 0.005
_COMPONENTS = {"x", "y", "z", "forward", "right", "down", "north", "east"}
_COMPONENTS |= {name.lower() for name in SYSTEM_COLOURS}


def residual_figure(page: Page, residuals: Residuals, timeline: Timeline) -> None:
    kinds = [kind for kind in Kind if np.mean(residuals.kind == kind) > _RARE_SHARE]
    caption = "After the update; long logs are thinned, and the widest half per cent is left out."
    with page.figure("residuals", caption, len(kinds), row_height_in=1.35, sharex=True) as panels:
        for axes, kind in zip(panels, kinds, strict=True):
            own = residuals.take(residuals.kind == kind)
            limit = 1.2 * np.percentile(np.nan_to_num(np.abs(own.residual)), 99.5) + 1e-4
            for system, rows in _by_system(own.take(thinned(len(own)))):
                (dots,) = axes.plot(timeline.at(rows.time_ns), rows.residual, ".", markersize=2.5, mew=0)
                dots.set(color=COLOURS[system], label=SYSTEM_NAMES[system], alpha=0.6)
            axes.set(title="{} residuals ({})".format(*_KINDS[kind]), ylim=(-limit, limit))
        legend(panels[0])
        timeline.frame(*panels)


def residual_table(residuals: Residuals) -> TextTable:
    rows = [
        [
            name,
            SYSTEM_NAMES[system],
            f"{len(own):,}",
            number(rms(own.residual[own.weight > 0]), unit, 4 if kind == Kind.PHASE else 3),
            percent(mean((own.weight > 0) & (own.weight < 1))),
            percent(mean(own.weight == 0)),
        ]
        for kind, (name, unit) in _KINDS.items()
        for system, own in _by_system(residuals.take(residuals.kind == kind))
    ]
    return TextTable(
        ["", "system", "measurements", "RMS of those used", "weighted down", "rejected"], rows, (0, 1)
    )


def series_figure(page: Page, name: str, caption: str, series: Series, timeline: Timeline) -> None:
    """Quantities whose names differ only in an axis or a system share a panel."""
    panels: dict[str, dict[str, Floats]] = {}
    for quantity, values in zip(series.names, series.values.T, strict=True):
        words, unit = words_and_unit(quantity)
        words = words.replace("inter system", "inter-system")
        component = " ".join(word for word in words.split() if word.lower() in _COMPONENTS)
        title = " ".join(word for word in words.split() if word.lower() not in _COMPONENTS)
        panels.setdefault(f"{title[:1].upper()}{title[1:]}" + (unit and f" ({unit})"), {})[component] = values
    time_panels(page, name, caption, series.time_ns, panels, timeline)


def _by_system(residuals: Residuals) -> Iterator[tuple[int, Residuals]]:
    systems = system_of(residuals.satellite)
    return ((system, residuals.take(systems == system)) for system in np.unique(systems))
