"""Cold starts in consecutive windows of each log, under each set of settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.config import RunConfig, SpanConfig
from navfusion.engine.jobs import side_by_side
from navfusion.engine.loading import Progress
from navfusion.engine.solve import solve
from navfusion.geodesy.time import SECOND_NS, from_week, seconds_from_week, to_ns
from navfusion.records.columns import table_of, table_of_rows
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Status
from navfusion.studies.errors import Errors
from navfusion.studies.evaluation import evaluate_solution, load_reference
from navfusion.studies.gnss.stations import forward_only, observations_of, usual_step_ns
from navfusion.studies.scores import convergence_s, rms

_LEAST_COVERED = 0.5  # of a last window
_MOST_WINDOWS = 2000
_CURVE_POINTS = 1500


@dataclass(frozen=True)
class _Start:
    setting: str
    log: str
    config: RunConfig
    start_ns: int


@dataclass(frozen=True)
class Convergence:
    starts: np.ndarray  # a row for each cold start
    settings: np.ndarray  # and for each set of settings
    curves: np.ndarray  # and for each of its times since the start


def cold_starts(
    configs: Mapping[str, Mapping[str, RunConfig]],
    window_s: float,
    notes: Notes,
    workers: int | None,
    progress: Progress,
) -> Convergence:
    """`configs` go by the name of the settings and then by that of the log."""
    starts = [
        start
        for setting, logs in configs.items()
        for log, config in logs.items()
        for start in _windows(setting, log, config, window_s, notes)
    ]
    outcomes = side_by_side(_errors_of, starts, workers, progress)
    if not any(errors is not None for errors, _ in outcomes):
        raise InputError(f"no window gave errors against the reference: {outcomes[0][1][-1]}")
    for start, (_, warnings) in zip(starts, outcomes, strict=True):
        for warning in warnings:
            notes.warn(f"{start.log}: {warning}")
    errors = [errors for errors, _ in outcomes]
    table = table_of_rows([_scores(start, own) for start, own in zip(starts, errors, strict=True)])
    curves = [
        _curve(setting, [(s, e) for s, e in zip(starts, errors, strict=True) if s.setting == setting and e])
        for setting in configs
    ]
    width = f"U{max(map(len, configs))}"
    return Convergence(
        table,
        table_of_rows([_overall(setting, table[table["setting"] == setting]) for setting in configs]),
        np.concatenate([curve.astype([("setting", width), *curve.dtype.descr[1:]]) for curve in curves]),
    )


def _windows(setting: str, log: str, config: RunConfig, window_s: float, notes: Notes) -> list[_Start]:
    if load_reference(config, notes) is None:
        raise InputError(
            f"{log} has no reference, so its errors are unknown", "Add `reference` to the run file."
        )
    observations, week = observations_of(config, notes)
    first_sow, last_sow = seconds_from_week(observations.time_ns[[0, -1]], week)
    count = max(int((last_sow - first_sow) / window_s + 1 - _LEAST_COVERED), 1)
    if count > _MOST_WINDOWS:
        raise InputError(
            f"{log} has {count} windows, over the limit of {_MOST_WINDOWS}", "Take longer windows."
        )
    starts = []
    for start_sow in first_sow + window_s * np.arange(count):
        span = SpanConfig(start_sow=start_sow, end_sow=min(start_sow + window_s - 1e-3, last_sow))
        windowed = forward_only(config).model_copy(update={"span": span})
        starts.append(_Start(setting, log, windowed, int(from_week(week, start_sow))))
    return starts


def _errors_of(start: _Start) -> tuple[Errors | None, list[str]]:
    """A window without a solution counts as one that never converged."""
    notes = Notes()
    reference = load_reference(start.config, notes)
    assert reference is not None
    try:
        solution = solve(start.config)
    except InputError as error:
        return None, [f"the window at {start.config.span.start_sow:.12g} s has no solution: {error}"]
    evaluation = evaluate_solution(solution, reference, notes).get("forward")
    return evaluation.errors if evaluation else None, solution.notes.warnings + notes.warnings


def _scores(start: _Start, errors: Errors | None) -> dict[str, Any]:
    row = {"setting": start.setting, "log": start.log, "start_sow": start.config.span.start_sow}
    row |= dict.fromkeys(("convergence_s", "first_fix_s", "horizontal_m", "vertical_m"), np.nan)
    if errors is not None:
        row["convergence_s"] = converged_s = convergence_s(
            errors.time_ns, errors.position_enu, start.start_ns
        )
        for time_ns in errors.time_ns[errors.status == Status.FIXED][:1]:
            row["first_fix_s"] = (time_ns - start.start_ns) / SECOND_NS
        if np.isfinite(converged_s):
            after = errors.take(errors.time_ns >= start.start_ns + to_ns(converged_s))
            row |= {"horizontal_m": rms(after.horizontal_m), "vertical_m": rms(after.position_enu[:, 2])}
    return row


def _overall(setting: str, starts: np.ndarray) -> dict[str, Any]:
    return {
        "setting": setting,
        "starts": len(starts),
        "converged": int(np.isfinite(starts["convergence_s"]).sum()),
        "median_convergence_s": _median_wait_s(starts["convergence_s"]),
        "median_first_fix_s": _median_wait_s(starts["first_fix_s"]),
        "horizontal_m": rms(starts["horizontal_m"]),
        "vertical_m": rms(starts["vertical_m"]),
    }


def _median_wait_s(waits_s: Floats) -> float:
    """A start that never got there counts as the longest; NaN if the median falls on those."""
    median_s = float(np.median(np.nan_to_num(waits_s, nan=np.inf)))
    return median_s if np.isfinite(median_s) else np.nan


def _curve(setting: str, runs: Sequence[tuple[_Start, Errors]]) -> np.ndarray:
    """The errors that 68 % and 95 % of the starts stay under."""
    since_ns: list[Ints] = [errors.time_ns - start.start_ns for start, errors in runs]
    longest_ns = max((int(own[-1]) for own in since_ns), default=0)
    step_ns = min((usual_step_ns(own) for own in since_ns), default=SECOND_NS)
    step_ns *= longest_ns // step_ns // _CURVE_POINTS + 1
    grid_m = np.full((2, len(runs), longest_ns // step_ns + 2), np.nan)
    for k, (own_ns, (_, errors)) in enumerate(zip(since_ns, runs, strict=True)):
        grid_m[:, k, (own_ns + step_ns // 2) // step_ns] = (
            errors.horizontal_m,
            np.abs(errors.position_enu[:, 2]),
        )
    known = np.flatnonzero(np.isfinite(grid_m[0]).any(axis=0))
    columns = {
        f"{name}_{percent}_m": np.nanpercentile(own_m[:, known], percent, axis=0) if runs else np.empty(0)
        for name, own_m in zip(("horizontal", "vertical"), grid_m, strict=True)
        for percent in (68, 95)
    }
    return table_of(setting=np.full(len(known), setting), time_s=known * step_ns / SECOND_NS, **columns)
