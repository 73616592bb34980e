"""Processing one log."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from navfusion.api.arguments import (
    AnyConfig,
    AnyPath,
    as_config,
    files_named_in,
    no_progress,
    title_of,
)
from navfusion.api.arrays import errors_array, trajectory_array
from navfusion.engine.config import RunConfig
from navfusion.engine.loading import Progress
from navfusion.engine.result import Solution
from navfusion.engine.solve import solve, timed
from navfusion.engine.sources import stamps_of
from navfusion.formats.diagnostics_csv import write_residuals, write_series
from navfusion.formats.tracks import write_fates, write_tracks
from navfusion.formats.trajectory_csv import write_trajectory
from navfusion.records.notes import Notes
from navfusion.report.folder import check_writable, staged, write_index
from navfusion.report.summary import summarise
from navfusion.studies.evaluation import evaluate_solution, load_reference, trajectories_of
from navfusion.studies.poses import camera_poses

SUMMARY = "summary.json"
CAMERA_POSES = "camera_poses.csv"


@dataclass(frozen=True, eq=False)
class Result:
    """What `run` gives. Its arrays are structured: `result.forward["lat_deg"]` is a column."""

    config: RunConfig = field(repr=False)
    forward: np.ndarray = field(repr=False)
    smoothed: np.ndarray | None = field(repr=False)
    errors: dict[str, np.ndarray] = field(repr=False)  # of "forward" and "smoothed"
    summary: dict[str, Any] = field(repr=False)  # as in summary.json
    warnings: list[str]


def run(
    config: AnyConfig,
    out: AnyPath | None = None,
    *,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
) -> Result:
    """Process one log, given as a run file, a `RunConfig` or a mapping with the run file's keys.

    Nothing is written unless `out` names a folder. `overrides` are as for `--set`: `["camera=null"]`.
    Raises `InputError` if the input is at fault.
    """
    settings = as_config(config, overrides)
    progress = progress or no_progress
    if out is not None:
        check_writable(Path(out))
    notes, timings_s = Notes(), dict[str, float]()
    with timed("reference", timings_s):
        reference = load_reference(settings, notes)  # first, so that a bad one fails early
    solution = solve(settings, progress)
    notes.absorb(solution.notes)
    timings_s |= solution.timings_s
    with timed("evaluation", timings_s):
        evaluations = {} if reference is None else evaluate_solution(solution, reference, notes)

    summary = summarise(solution, evaluations, notes, timings_s)
    if out is not None:
        with staged(Path(out), SUMMARY, files_named_in(settings)) as folder:
            progress("writing", 0.0)
            with timed("writing", timings_s):
                _write_tables(folder, solution)
            if settings.output.report:
                from navfusion.report.run_page import write_run_page

                progress("report", 0.0)
                with timed("report", timings_s):
                    write_run_page(folder, title_of(config), solution, reference, evaluations, summary)
            summary = summarise(solution, evaluations, notes, timings_s)
            write_index(folder / SUMMARY, summary)
    return Result(
        config=settings,
        forward=trajectory_array(solution.forward),
        smoothed=None if solution.smoothed is None else trajectory_array(solution.smoothed),
        errors={name: errors_array(evaluation.errors) for name, evaluation in evaluations.items()},
        summary=summary,
        warnings=notes.warnings,
    )


def _write_tables(folder: Path, solution: Solution) -> None:
    for name, trajectory in trajectories_of(solution).items():
        write_trajectory(folder / f"{name}.csv", trajectory)
    if poses := camera_poses(solution):
        write_trajectory(folder / CAMERA_POSES, poses)
    if solution.gnss_states:
        write_series(folder / "gnss_states.csv", solution.gnss_states, decimals=5)
    if solution.imu_states:
        write_series(folder / "imu_states.csv", solution.imu_states, decimals=5)
    if solution.residuals:
        write_residuals(folder / "residuals.csv", solution.residuals)
    if solution.camera and solution.config.camera:
        write_fates(folder / "features.csv", solution.camera, solution.week)
        if solution.camera.log.images:
            stamps = stamps_of(solution.config.camera.time)
            write_tracks(folder / "tracks.csv", solution.camera.log.tracks, solution.week, stamps)
