"""The content of `summary.json`, and errors as columns."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from navfusion.engine.result import Solution
from navfusion.formats.csv_writer import Labels, Numbers
from navfusion.formats.trajectory_csv import STATUS_NAMES, time_columns
from navfusion.geodesy.time import seconds_from_week
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory
from navfusion.report.folder import versioned
from navfusion.studies.errors import Errors
from navfusion.studies.evaluation import Evaluation, trajectories_of
from navfusion.studies.scores import first_fix_s, status_shares


def summarise(
    solution: Solution, evaluations: Mapping[str, Evaluation], notes: Notes, timings_s: Mapping[str, float]
) -> dict[str, Any]:
    return versioned(
        {
            "week": solution.week,
            "trajectories": {
                name: _rows(rows, solution.week) for name, rows in trajectories_of(solution).items()
            },
            "errors": {name: error_statistics(evaluation) for name, evaluation in evaluations.items()},
            "calibration": {
                name: asdict(estimate) | {"revealed": estimate.revealed}
                for name, estimate in solution.calibration.items()
            },
            "warnings": notes.warnings,
            "counts": notes.counts,
            "timings_s": {stage: round(seconds, 3) for stage, seconds in timings_s.items()},
            "settings": solution.config.model_dump(mode="json"),
        }
    )


def error_statistics(evaluation: Evaluation) -> dict[str, Any]:
    return {
        "availability": evaluation.availability,
        **asdict(evaluation.accuracy),
        "convergence_s": evaluation.convergence_s,
        "outages": asdict(evaluation.outages) if evaluation.outages else None,
        "findings": evaluation.findings,
    }


def error_columns(errors: Errors) -> dict[str, Numbers | Labels]:
    names = ("east_m", "north_m", "up_m", "along_m", "across_m")
    values = np.hstack([errors.position_enu, errors.along_across_m]).T
    lengths = {name: Numbers(column, 4) for name, column in zip(names, values, strict=True)}
    return {**time_columns(errors.time_ns), **lengths, "status": Labels(errors.status, STATUS_NAMES)}


def _rows(trajectory: Trajectory, week: int) -> dict[str, Any]:
    start_sow, end_sow = seconds_from_week(trajectory.time_ns[[0, -1]], week)
    return {
        "rows": len(trajectory),
        "start_sow": start_sow,
        "end_sow": end_sow,
        "status_shares": status_shares(trajectory),
        "first_fix_s": first_fix_s(trajectory),
        "last_position_ecef_m": trajectory.position_e[-1].round(4),
    }
