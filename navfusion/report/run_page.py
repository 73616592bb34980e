"""`report.html` of one run."""

from collections.abc import Mapping
from pathlib import Path

import yaml

from navfusion.engine.config import RunConfig
from navfusion.engine.result import Solution
from navfusion.geodesy.time import describe
from navfusion.records.trajectory import Trajectory
from navfusion.report import error_figures, run_tables
from navfusion.report.camera_figures import add_camera
from navfusion.report.error_tables import outage_table
from navfusion.report.filter_figures import residual_figure, residual_table, series_figure
from navfusion.report.page import Page
from navfusion.report.plots import Timeline
from navfusion.report.run_tables import Summary
from navfusion.report.tables import NOTHING, duration, number, percent
from navfusion.report.track_figures import motion_figure, sigma_figure, status_figure, track_figure
from navfusion.studies.evaluation import Evaluation, Reference, trajectories_of


def write_run_page(
    folder: Path,
    title: str,
    solution: Solution,
    reference: Reference | None,
    evaluations: Mapping[str, Evaluation],
    summary: Summary,
) -> None:
    tracks = trajectories_of(solution)
    best_name, best = list(tracks.items())[-1]
    timeline = Timeline(int(best.time_ns[0]), int(best.time_ns[-1]), solution.outages_ns)
    page = Page(folder, title, f"{describe_setup(solution.config)} · {describe(timeline.start_ns)}")
    page.tiles(_tiles(summary, best_name))
    page.warnings(summary["warnings"])
    page.remarks(run_tables.findings_of(summary))

    page.section("Track")
    shown = "forward" if solution.config.motion == "static" else best_name  # smoothed, that is one point
    page.text(f"{run_tables.rows_sentence(summary)}. The figures here show the {shown} rows.")
    page.text(" ".join(run_tables.position_sentences(summary)))
    truth = _during(reference, timeline) if evaluations else None
    track_figure(page, {shown: tracks[shown]}, truth, by_status=True)
    if solution.config.motion != "static":
        motion_figure(page, best, timeline)
    if evaluations:
        _add_errors(page, evaluations, summary, timeline)
    else:
        page.section("Uncertainty")
        sigma_figure(page, tracks, timeline)
    _add_sensors(page, solution, summary, timeline)

    page.section("Used, repaired and rejected")
    page.table(run_tables.count_table(summary))
    page.section("Settings", folded=True)
    page.code(
        yaml.safe_dump(summary["settings"], sort_keys=False, default_flow_style=None, allow_unicode=True)
    )
    page.write()


def describe_setup(config: RunConfig) -> str:
    gnss = "given fixes" if config.gnss.mode == "fixes" else config.gnss.mode.upper()
    if config.imu is None:
        return gnss
    coupling = "loose" if config.gnss.mode == "fixes" else config.coupling
    aids = [name for name in ("odometer", "camera") if getattr(config, name)]
    return " + ".join([gnss, f"IMU ({coupling})", *aids])


def _tiles(summary: Summary, best_name: str) -> dict[str, str]:
    rows = summary["trajectories"]["forward"]
    tiles = {"duration": duration(rows["end_sow"] - rows["start_sow"])}
    if share := rows["status_shares"]["fixed"]:
        tiles["fixed, forward"] = percent(share)
    for name, figures in summary["errors"].items():
        if figures["outages"]:
            tiles[f"outage error, {name}"] = number(figures["outages"]["error_m"], "m")
        else:
            tiles[f"horizontal RMS, {name}"] = number(figures["horizontal_m"], "m")
    if best := summary["errors"].get(best_name):
        tiles[f"horizontal RMS, {best_name}"] = number(best["horizontal_m"], "m")
        tiles[f"vertical RMS, {best_name}"] = number(best["vertical_m"], "m")
        tiles["availability"] = percent(best["availability"])
    else:
        tiles |= {"rows": f"{rows['rows']:,}", "without GNSS": percent(rows["status_shares"]["inertial"])}
    return {label: value for label, value in tiles.items() if value != NOTHING}


def _add_errors(
    page: Page, evaluations: Mapping[str, Evaluation], summary: Summary, timeline: Timeline
) -> None:
    errors = {name: evaluation.errors for name, evaluation in evaluations.items()}
    page.section("Errors")
    error_figures.bounded_error_figure(page, errors, timeline)
    error_figures.distribution_figure(page, errors)
    page.table(run_tables.statistics_table(summary))
    error_figures.attitude_error_figure(page, errors, timeline)
    if timeline.outages_ns:
        page.section("Outages")
        error_figures.outage_figure(page, errors, timeline.outages_ns)
        page.table(outage_table(summary["errors"]))


def _add_sensors(page: Page, solution: Solution, summary: Summary, timeline: Timeline) -> None:
    page.section("GNSS")
    status_figure(page, solution.forward, timeline)
    if solution.residuals:
        residual_figure(page, solution.residuals, timeline)
        page.table(residual_table(solution.residuals))
    if solution.gnss_states:
        series_figure(page, "gnss_states", "As the forward filter held them.", solution.gnss_states, timeline)
    if solution.camera:
        add_camera(page, solution.camera, timeline)
    page.section("Calibration")
    page.table(run_tables.calibration_table(summary))
    if solution.imu_states:
        series_figure(page, "imu_states", "As the forward filter held them.", solution.imu_states, timeline)


def _during(reference: Reference | None, timeline: Timeline) -> Reference | None:
    if not isinstance(reference, Trajectory):
        return reference
    return reference.take((reference.time_ns >= timeline.start_ns) & (reference.time_ns <= timeline.end_ns))
