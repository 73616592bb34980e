"""An outage experiment as rows, statistics and a page."""

import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from navfusion.engine.config import RunConfig
from navfusion.records.notes import Notes
from navfusion.report.folder import versioned
from navfusion.report.page import Page
from navfusion.report.plots import legend, logarithmic
from navfusion.report.run_tables import count_table
from navfusion.report.style import COLOURS
from navfusion.report.tables import TextTable, number, percent
from navfusion.studies.outage_trials import CURVE_SHARES, Passage, Trial
from navfusion.studies.scores import mean, rms

_PASSES = ("forward", "smoothed")


def trial_record(trial: Trial) -> dict[str, Any]:
    """A row of `outages.csv`."""
    forward = trial.forward.score
    smoothed = trial.smoothed.score if trial.smoothed else None
    return {
        "sensors": trial.sensors,
        "start_sow": forward.start_sow,
        "duration_s": forward.duration_s,
        "distance_m": forward.distance_m,
        "forward_m": forward.error_m,
        "smoothed_m": smoothed.error_m if smoothed else math.nan,
        "forward_vertical_m": forward.vertical_error_m,
        "smoothed_vertical_m": smoothed.vertical_error_m if smoothed else math.nan,
        "drift_percent": forward.drift_percent,
        "scored_share": forward.scored_share,
    }


def summarise_trials(trials: Sequence[Trial], config: RunConfig, notes: Notes) -> dict[str, Any]:
    """The content of `outages.json`."""
    statistics = [
        {"duration_s": duration_s, "sensors": sensors, "outages": len(own)}
        | {name: _statistics(_passages(own, name)) for name in _PASSES}
        for duration_s, sets in _grouped(trials).items()
        for sensors, own in sets.items()
    ]
    return versioned(
        {
            "reference": "given" if config.reference else "own smoothed solution",
            "partial": trials[0].outage.model_dump(
                exclude={"start_sow", "duration_s"}, exclude_defaults=True
            ),
            "statistics": statistics,
            "warnings": notes.warnings,
            "counts": notes.counts,
            "settings": config.model_dump(mode="json"),
        }
    )


def statistics_table(summary: Mapping[str, Any]) -> TextTable:
    rows = [
        [
            f"{group['duration_s']:g} s",
            group["sensors"],
            str(group["outages"]),
            *(number(group["forward"][key], "m") for key in ("rms_m", "68_m", "95_m")),
            number(group["forward"]["drift_percent"], "%", 2),
            percent(group["forward"]["within_3_sigma"]),
            *(number(group["smoothed"][key], "m") for key in ("rms_m", "95_m")),
        ]
        for group in summary["statistics"]
    ]
    header = [
        "outage",
        "sensors",
        "count",
        "forward RMS",
        "68 %",
        "95 %",
        "drift",
        "in 3σ",
        "smoothed RMS",
        "95 %",
    ]
    return TextTable(header, rows, (0, 1), "Of the largest horizontal error in each outage.")


def write_outage_page(folder: Path, title: str, trials: Sequence[Trial], summary: Mapping[str, Any]) -> None:
    kind = ", ".join(f"{key} = {value}" for key, value in summary["partial"].items())
    page = Page(
        folder, title, f"Partial outages: {kind}" if kind else "Total outages of GNSS", name="outages"
    )
    fullest = {group["duration_s"]: group for group in summary["statistics"]}
    page.tiles(
        {
            f"{duration_s:g} s, RMS {name}": number(group[name]["rms_m"], "m")
            for duration_s, group in fullest.items()
            for name in _PASSES
            if group[name]["rms_m"] is not None
        }
    )
    page.warnings(summary["warnings"])
    page.section("Summary")
    page.text(f"The figures above are for {trials[-1].sensors}.")
    page.table(statistics_table(summary))
    for duration_s, sets in _grouped(trials).items():
        page.section(f"{duration_s:g} s")
        _curve_figure(page, duration_s, sets)
        _place_figure(page, duration_s, sets)
    page.section("Places")
    page.table(count_table(summary))
    page.write()


def _grouped(trials: Sequence[Trial]) -> dict[float, dict[str, list[Trial]]]:
    groups: dict[float, dict[str, list[Trial]]] = {}
    for trial in trials:
        groups.setdefault(trial.outage.duration_s, {}).setdefault(trial.sensors, []).append(trial)
    return groups


def _passages(trials: Sequence[Trial], name: str) -> list[Passage]:
    return [passage for trial in trials if (passage := getattr(trial, name))]


def _statistics(passages: Sequence[Passage]) -> dict[str, float]:
    errors_m = np.array([passage.score.error_m for passage in passages])
    return {
        "rms_m": rms(errors_m),
        **{f"{share}_m": float(_percentile(errors_m, share)) for share in (68, 95, 100)},
        "drift_percent": mean(np.array([passage.score.drift_percent for passage in passages])),
        "within_3_sigma": mean(np.array([p.sigma.within_3_sigma for p in passages if p.sigma])),
    }


def _percentile(values: np.ndarray, share: float) -> np.ndarray:
    """Over the first axis; NaN where no outage has a value."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanpercentile(values, share, axis=0)


def _curve_figure(page: Page, duration_s: float, sets: Mapping[str, Sequence[Trial]]) -> None:
    caption = "At each moment, 68 % of the outages stay under the solid line and 95 % under the dashed one."
    names = [name for name in _PASSES if _passages(next(iter(sets.values())), name)]
    with page.figure(f"{duration_s:g}s", caption, 1, len(names)) as panels:
        for axes, name in zip(panels, names, strict=True):
            for colour, (sensors, own) in zip(COLOURS, sets.items(), strict=False):
                curves_m = np.array([passage.curve_m for passage in _passages(own, name)])
                time_s = duration_s * CURVE_SHARES
                axes.plot(time_s, _percentile(curves_m, 68), color=colour, linewidth=1.7, label=sensors)
                axes.plot(time_s, _percentile(curves_m, 95), "--", color=colour)
            axes.set(title=f"Horizontal error (m), {name}", xlabel="seconds into the outage", ylim=(0, None))
        panels[0].legend(loc="upper left")


def _place_figure(page: Page, duration_s: float, sets: Mapping[str, Sequence[Trial]]) -> None:
    caption = "The largest horizontal error of each outage, forward."
    with page.figure(f"{duration_s:g}s_along_the_drive", caption, row_height_in=1.6) as (axes,):
        for sensors, own in sets.items():
            starts_sow, errors_m = zip(
                *((t.outage.start_sow, t.forward.score.error_m) for t in own), strict=True
            )
            axes.plot(starts_sow, errors_m, ".-", markersize=4, linewidth=0.6, label=sensors)
        axes.set(title="Along the drive (m)", xlabel="start of the outage (s of week)")
        logarithmic(axes)
        legend(axes)
