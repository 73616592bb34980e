"""The content of `summary.json`."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from navfusion.engine.result import Solution
from navfusion.geodesy.time import seconds_from_week
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory
from navfusion.report.folder import versioned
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
            "errors": {name: error_figures(evaluation) for name, evaluation in evaluations.items()},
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


def error_figures(evaluation: Evaluation) -> dict[str, Any]:
    return {
        "availability": evaluation.availability,
        **asdict(evaluation.accuracy),
        "convergence_s": evaluation.convergence_s,
        "outages": asdict(evaluation.outages) if evaluation.outages else None,
        "findings": evaluation.findings,
    }


def _rows(trajectory: Trajectory, week: int) -> dict[str, Any]:
    start_sow, end_sow = seconds_from_week(trajectory.time_ns[[0, -1]], week)
    return {
        "rows": len(trajectory),
        "start_sow": start_sow,
        "end_sow": end_sow,
        "status_shares": status_shares(trajectory),
        "first_fix_s": first_fix_s(trajectory),
    }
