"""A run's trajectories held against the run file's reference."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.config import RunConfig
from navfusion.engine.result import Solution
from navfusion.engine.sources import read_reference
from navfusion.geodesy.time import describe, from_week
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory
from navfusion.studies.errors import Errors, errors_against, moved_by, standing_at
from navfusion.studies.findings import findings, unscored
from navfusion.studies.poses import arm_to
from navfusion.studies.scores import Accuracy, OutageScores, accuracy, convergence_s, inside, outage_scores

Reference = Trajectory | Floats  # or a station's Earth-fixed position

_ENOUGH_STATION_ROWS = 0.95


@dataclass(frozen=True)
class Evaluation:
    """One trajectory against the reference."""

    errors: Errors
    availability: float
    accuracy: Accuracy
    convergence_s: float
    outages: OutageScores | None
    findings: list[str]


def load_reference(config: RunConfig, notes: Notes) -> Reference | None:
    if config.reference is None:
        return None
    if config.reference.file is not None:
        return read_reference(config, notes)
    return station_position_e(config.reference.position_ecef_m, "reference.position_ecef_m")


def station_position_e(values: Sequence[float] | None, name: str) -> Floats:
    position_e = np.array(values, float)
    if position_e.shape != (3,) or not 6.3e6 < math.hypot(*position_e) < 6.4e6:
        problem = f"{name} is {position_e.tolist()}, which is not on the Earth's surface"
        raise InputError(problem, "Give Earth-fixed X, Y and Z in metres.")
    return position_e


def evaluate_solution(solution: Solution, reference: Reference, notes: Notes) -> dict[str, Evaluation]:
    """For "forward" and "smoothed". A reference that shares no epoch with them gives only a warning."""
    if isinstance(reference, Trajectory):
        whole, reference = reference, reference.take(_in_span(reference.time_ns, solution))
    evaluations = {}
    for name, trajectory in trajectories_of(solution).items():
        at_point = at_reference_point(trajectory, solution, notes)
        evaluation = evaluate(at_point, reference, solution.outages_ns, solution.week)
        if evaluation is None:
            notes.warn(f"No errors are given: {no_common_epoch(trajectory, whole)}.")
            return {}
        if not isinstance(reference, Trajectory):
            epochs = _epochs_spanned(trajectory.time_ns, solution.span_ns)
            evaluation = replace(evaluation, availability=len(trajectory) / epochs)
        evaluations[name] = evaluation
    availability = evaluations["forward"].availability
    if not isinstance(reference, Trajectory) and availability < _ENOUGH_STATION_ROWS:
        notes.warn(f"Only {availability:.0%} of the station's epochs have a row: its errors say little.")
    return evaluations


def evaluate(
    trajectory: Trajectory, reference: Reference, outages_ns: Sequence[tuple[int, int]] = (), week: int = 0
) -> Evaluation | None:
    """None if they share no epoch."""
    if isinstance(reference, Trajectory):
        epochs = len(reference)
    else:
        epochs = _epochs_spanned(trajectory.time_ns, trajectory.time_ns[[0, -1]].tolist())
        reference = standing_at(reference, trajectory.time_ns)
    errors = errors_against(trajectory, reference)
    if not len(errors):
        return None
    outages = outage_scores(errors, outages_ns, [reference, trajectory], week) if outages_ns else None
    return Evaluation(
        errors=errors,
        availability=len(errors) / epochs,
        accuracy=accuracy(errors),
        convergence_s=convergence_s(errors.time_ns, errors.position_enu, int(trajectory.time_ns[0])),
        outages=outages,
        findings=findings(errors.take(~inside(errors.time_ns, outages_ns))) + unscored(outages),
    )


def trajectories_of(solution: Solution) -> dict[str, Trajectory]:
    both = {"forward": solution.forward, "smoothed": solution.smoothed}
    return {name: trajectory for name, trajectory in both.items() if trajectory is not None}


def at_reference_point(trajectory: Trajectory, solution: Solution, notes: Notes) -> Trajectory:
    """The rows, moved from `output.point` to the reference's."""
    config = solution.config
    if config.reference is None:
        return trajectory
    arm_b = arm_to(config.reference.point, solution) + config.reference.lever_arm_m
    if not arm_b.any():
        return trajectory
    if not trajectory.has_attitude.all():
        notes.warn("Rows without attitude are compared as they are, not at the reference's point.")
    return moved_by(trajectory, arm_b)


def no_common_epoch(trajectory: Trajectory, reference: Trajectory) -> str:
    solution_span, reference_span = (
        " to ".join(describe(int(time_ns)) for time_ns in rows.time_ns[[0, -1]])
        for rows in (trajectory, reference)
    )
    return f"the solution, {solution_span}, shares no epoch with the reference, {reference_span}"


def _in_span(time_ns: Ints, solution: Solution) -> slice:
    start, end = solution.config.span.start_sow, solution.config.span.end_sow
    return slice(
        None if start is None else np.searchsorted(time_ns, from_week(solution.week, start)),
        None if end is None else np.searchsorted(time_ns, from_week(solution.week, end), "right"),
    )


def _epochs_spanned(time_ns: Ints, span_ns: Sequence[int]) -> int:
    """How many rows there would be in the span, at their usual rate and without gaps."""
    if len(time_ns) < 2:
        return len(time_ns)
    return max(len(time_ns), round((span_ns[1] - span_ns[0]) / np.median(np.diff(time_ns))) + 1)
