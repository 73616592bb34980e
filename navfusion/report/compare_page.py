"""A comparison as statistics, files and a page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from navfusion.formats.csv_writer import write_columns
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory
from navfusion.report import error_figures
from navfusion.report.error_tables import DETAILS, FOR_STATIONS, HEADLINES, error_table, outage_table
from navfusion.report.folder import versioned
from navfusion.report.page import Page
from navfusion.report.plots import Timeline
from navfusion.report.summary import error_columns, error_statistics
from navfusion.report.tables import TextTable, percent
from navfusion.report.track_figures import track_figure
from navfusion.studies.comparison import improvement
from navfusion.studies.evaluation import Evaluation, Reference

Evaluations = Mapping[str, Evaluation]

_LIMITS_M = (0.1, 0.3, 1.0, 3.0)


def summarise_comparison(
    evaluations: Evaluations, settings: Mapping[str, Any], notes: Notes
) -> dict[str, Any]:
    """The content of `compare.json`. Improvements are over the first trajectory."""
    (_, first), *others = evaluations.items()
    return versioned(
        {
            "errors": {name: error_statistics(own) for name, own in evaluations.items()},
            "availability_within_m": {
                name: {f"{m:g}": own.availability * np.mean(own.errors.horizontal_m < m) for m in _LIMITS_M}
                for name, own in evaluations.items()
            },
            "improvement": {name: improvement(own.errors, first.errors) for name, own in others},
            "warnings": notes.warnings,
            "counts": notes.counts,
            "settings": settings,
        }
    )


def write_errors(folder: Path, evaluations: Evaluations) -> None:
    for name, evaluation in evaluations.items():
        write_columns(folder / f"errors_{name}.csv", error_columns(evaluation.errors))


def improvement_table(summary: Mapping[str, Any]) -> TextTable | None:
    keys, first = ("east", "north", "up", "horizontal"), next(iter(summary["errors"]))
    rows = [
        [name, *(percent(own[key]) for key in keys), f"{own['epochs']:,}"]
        for name, own in summary["improvement"].items()
    ]
    caption = "By how much the RMS is lower, over the epochs that both have."
    return TextTable([f"improvement over {first}", *keys, "epochs"], rows, caption=caption) if rows else None


def findings_of(summary: Mapping[str, Any]) -> list[str]:
    return [f"{name}: {finding}" for name, own in summary["errors"].items() for finding in own["findings"]]


def write_comparison_page(
    folder: Path,
    tracks: Mapping[str, Trajectory],
    reference: Reference,
    evaluations: Evaluations,
    outages_ns: Sequence[tuple[int, int]],
    summary: Mapping[str, Any],
) -> None:
    errors = {name: evaluation.errors for name, evaluation in evaluations.items()}
    times_ns = np.concatenate([own.time_ns[[0, -1]] for own in errors.values()])
    timeline = Timeline(int(times_ns.min()), int(times_ns.max()), outages_ns)
    page = Page(folder, ", ".join(tracks), f"against {summary['settings']['reference']}", name="compare")
    page.warnings(summary["warnings"])
    page.remarks(findings_of(summary))
    page.section("Statistics")
    for_station = {} if isinstance(reference, Trajectory) else FOR_STATIONS
    page.table(error_table(summary["errors"], HEADLINES | for_station | DETAILS))
    page.table(improvement_table(summary))
    page.section("Track")
    track_figure(page, tracks, reference, by_status=False)
    page.section("Position")
    error_figures.position_error_figure(page, errors, timeline)
    error_figures.along_across_figure(page, errors, timeline)
    page.section("Distribution")
    error_figures.distribution_figure(page, errors)
    page.table(_availability_table(summary))
    page.section("Velocity and attitude")
    error_figures.velocity_error_figure(page, errors, timeline)
    error_figures.attitude_error_figure(page, errors, timeline)
    page.section("Outages")
    page.table(outage_table(summary["errors"]) if outages_ns else None)
    page.write()


def _availability_table(summary: Mapping[str, Any]) -> TextTable:
    rows = [
        [name, *map(percent, shares.values())] for name, shares in summary["availability_within_m"].items()
    ]
    caption = "The share of all reference epochs that have a solution with a smaller horizontal error."
    return TextTable(["", *(f"within {limit_m:g} m" for limit_m in _LIMITS_M)], rows, caption=caption)
