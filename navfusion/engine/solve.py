"""One log from its files to its solution."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import StrEnum
from functools import partial

import numpy as np
import scipy.linalg  # noqa: F401  The kernels' BLAS: only a library that is loaded can be limited.
from threadpoolctl import threadpool_limits

from navfusion.engine.config import RunConfig
from navfusion.engine.lead_in import with_lead_in
from navfusion.engine.loading import Log, Progress, load
from navfusion.engine.loop import navigate, require_aligned
from navfusion.engine.navigator import Navigator
from navfusion.engine.outages import outage_ns
from navfusion.engine.pipeline import first_stage, handed_over, has_two_stages, last_stage
from navfusion.engine.recalibration import recalibrated, warn_of_refuted
from navfusion.engine.recorder import Recorder
from navfusion.engine.result import Solution
from navfusion.geodesy.time import describe
from navfusion.gnss.epochs import GnssLog
from navfusion.records.calibration import Estimate
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory

_PROGRESS_STEPS = 200
_MOST_SMOOTHING_PASSES = 4


class Stage(StrEnum):
    """A pass of a filter over the log, as the progress bar names it."""

    FIRST = "GNSS filter"
    LAST = "filter"
    SMOOTHING = "smoothing"  # the last again, with what only the whole log could tell


Observer = Callable[[Stage, Navigator, int], None]  # called before a pass, and after each time in it


def solve(config: RunConfig, progress: Progress | None = None) -> Solution:
    """The estimator. It is given no reference."""
    progress = progress or (lambda stage, share: None)
    notes, timings_s = Notes(), dict[str, float]()
    with threadpool_limits(1, "blas"):  # the matrices are too small to share out
        with timed("reading", timings_s):
            log = load(config.model_copy(update={"reference": None}), notes, progress)
        return solve_log(config, log, notes, timings_s, progress)


def solve_log(
    config: RunConfig,
    log: Log,
    notes: Notes,
    timings_s: dict[str, float],
    progress: Progress,
    observe: Observer | None = None,
) -> Solution:
    run = partial(_run, progress=progress, observe=observe)
    smoothing = config.output.smoothed
    first, gnss = None, log.gnss
    with timed("forward", timings_s):
        if has_two_stages(config, log):
            first = run(first_stage(config, log, smoothing), Stage.FIRST)
            gnss = _required(handed_over(first.source(Recorder).forward()), first.notes)
        last = run(last_stage(config, log, gnss, smoothing and first is None), Stage.LAST)
        forward = _required(last.source(Recorder).forward(), last.notes)
    outages_ns = [outage_ns(outage, log.week) for outage in log.outages]
    solution = Solution(config, log.week, forward, None, outages_ns, notes, log.span_ns, timings_s=timings_s)
    for navigator in (first, last) if first else (last,):
        solution = _with_findings(solution, navigator)
    if smoothing:
        with timed("smoothing", timings_s):
            progress("smoothing", 0.0)
            if first is not None:
                gnss = handed_over(_smoothed(first))
                first.retire()
            solution = _with_smoothed(solution, log, gnss, last, run)
    warn_of_refuted(config, solution.calibration, notes)
    return solution


def _with_smoothed(
    solution: Solution,
    log: Log,
    gnss: Trajectory | GnssLog,
    last: Navigator,
    run: Callable[[Navigator, Stage], Navigator],
) -> Solution:
    """The last stage runs again if it kept no tape, or while the log refutes the settings that it had."""
    config = solution.config
    for _ in range(_MOST_SMOOTHING_PASSES):
        better = recalibrated(config, log, solution.calibration)
        if better is None and last.filter.tape is not None:
            break
        config, log = better or (config, log)
        last.retire()
        last = run(last_stage(config, log, gnss, smoothing=True), Stage.SMOOTHING)
        solution.calibration.update(_calibration(last))
    smoothed = with_lead_in(config, log, solution.forward, _smoothed(last))
    return replace(solution, smoothed=_required(smoothed, last.notes))


@contextmanager
def timed(stage: str, timings_s: dict[str, float]) -> Iterator[None]:
    start_s = time.perf_counter()
    yield
    timings_s[stage] = time.perf_counter() - start_s


def _run(navigator: Navigator, stage: Stage, progress: Progress, observe: Observer | None) -> Navigator:
    first_ns, last_ns = navigator.span_ns
    due_ns = first_ns

    def watch(current: Navigator, now_ns: int) -> None:
        nonlocal due_ns
        if observe is not None:
            observe(stage, current, now_ns)
        if now_ns >= due_ns:
            progress(stage, (now_ns - first_ns) / max(last_ns - first_ns, 1))
            due_ns = now_ns + (last_ns - first_ns) // _PROGRESS_STEPS

    watch(navigator, first_ns - 1)
    navigator = navigate(navigator, watch)
    require_aligned(navigator)
    navigator.finish()
    return navigator


def _smoothed(navigator: Navigator) -> Trajectory:
    """A source may have `revised(smoothed, forward)`, for what it knows that the tape does not."""
    rows = navigator.source(Recorder).smoothed(navigator.filter)
    for source in navigator.sources:
        if hasattr(source, "revised"):
            rows = source.revised(rows, navigator.source(Recorder).forward())
    return rows


def _with_findings(solution: Solution, navigator: Navigator) -> Solution:
    """A source may have `calibration(navigator)`, and `findings(navigator)` with fields of the solution."""
    solution.calibration.update(_calibration(navigator))
    for source in navigator.sources:
        if hasattr(source, "findings"):
            solution = replace(solution, **source.findings(navigator))
    solution.notes.absorb(navigator.notes)
    return solution


def _calibration(navigator: Navigator) -> dict[str, Estimate]:
    parts = (source.calibration(navigator) for source in navigator.sources if hasattr(source, "calibration"))
    return {name: estimate for part in parts for name, estimate in part.items()}


def _required(rows: Trajectory, notes: Notes) -> Trajectory:
    if not len(rows):
        raise InputError(
            "no epoch gave a position",
            " ".join(notes.warnings) or "Check gnss.systems, gnss.elevation_mask_deg and the outages.",
        )
    broken = ~np.isfinite(rows.position_e + rows.position_sd_n).all(axis=1)
    if broken.any():
        raise InputError(
            f"the filter diverged at {describe(int(rows.time_ns[broken][0]))}",
            "Check the units, axes and time offsets of the sensors.",
        )
    return rows
