"""The figures by which a trajectory is judged. Field names are the keys in `summary.json`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.frames import rot_en_at, to_local
from navfusion.geodesy.time import SECOND_NS, seconds_from_week
from navfusion.records.trajectory import Status, Trajectory
from navfusion.studies.errors import MAX_GAP_NS, Errors, interpolate

CONVERGED_M = 0.10
CONVERGED_EPOCHS = 20
WRONG_FIX_M = 0.10

_SHORTEST_DRIVE_M = 1.0


@dataclass(frozen=True)
class Honesty:
    """North and east errors against their σ."""

    within_3_sigma: float
    rms_error_over_sigma: float
    honest: bool


@dataclass(frozen=True)
class Accuracy:
    """RMS values unless named otherwise. NaN where there is nothing to measure."""

    epochs: int
    horizontal_m: float
    vertical_m: float
    rms_enu_m: list[float]
    mean_enu_m: list[float]
    horizontal_scatter_m: float  # about the mean
    vertical_scatter_m: float
    horizontal_68_m: float
    horizontal_95_m: float
    horizontal_max_m: float
    along_track_m: float
    across_track_m: float
    last_horizontal_m: float
    last_vertical_m: float
    velocity_enu_mps: list[float]
    attitude_deg: list[float]  # roll, pitch, yaw
    wrong_fix_share: float  # of the fixed epochs, those over 10 cm off horizontally
    sigma: Honesty | None


@dataclass(frozen=True)
class OutageScore:
    start_sow: float
    duration_s: float
    scored_share: float  # of its duration, what has both a reference and a solution
    distance_m: float
    error_m: float  # the largest horizontal one
    vertical_error_m: float
    drift_percent: float


@dataclass(frozen=True)
class OutageScores:
    error_m: float  # RMS over the outages
    drift_percent: float  # their mean
    sigma: Honesty | None
    each: list[OutageScore]


def accuracy(errors: Errors) -> Accuracy:
    """Of at least one epoch."""
    enu, horizontal_m = errors.position_enu, errors.horizontal_m
    scatter_m = enu.std(axis=0)
    along_m, across_m = errors.along_across_m.T
    fixed = errors.status == Status.FIXED
    return Accuracy(
        epochs=len(errors),
        horizontal_m=rms(horizontal_m),
        vertical_m=rms(enu[:, 2]),
        rms_enu_m=[rms(axis) for axis in enu.T],
        mean_enu_m=enu.mean(axis=0).tolist(),
        horizontal_scatter_m=math.hypot(*scatter_m[:2]),
        vertical_scatter_m=float(scatter_m[2]),
        horizontal_68_m=float(np.percentile(horizontal_m, 68)),
        horizontal_95_m=float(np.percentile(horizontal_m, 95)),
        horizontal_max_m=float(horizontal_m.max()),
        along_track_m=rms(along_m),
        across_track_m=rms(across_m),
        last_horizontal_m=float(horizontal_m[-1]),
        last_vertical_m=float(abs(enu[-1, 2])),
        velocity_enu_mps=[rms(axis) for axis in errors.velocity_enu.T],
        attitude_deg=[math.degrees(rms(axis)) for axis in errors.attitude_rad.T],
        wrong_fix_share=mean(horizontal_m[fixed] > WRONG_FIX_M),
        sigma=honesty(errors),
    )


def honesty(errors: Errors) -> Honesty | None:
    """σ is honest if 90 % of the errors lie within 3σ and it is not over three times too wide."""
    known = np.isfinite(errors.sd_enu[:, :2])
    if not known.any():
        return None
    ratios = np.abs(errors.position_enu[:, :2][known]) / np.maximum(errors.sd_enu[:, :2][known], 1e-9)
    within, ratio = mean(ratios <= 3), rms(ratios)
    return Honesty(within, ratio, honest=within >= 0.9 and ratio >= 0.3)


def convergence_s(time_ns: Ints, position_enu: Floats, start_ns: int) -> float:
    """From `start_ns` to the first of 20 epochs in a row with east, north and up under 10 cm; else NaN."""
    good_so_far = np.concatenate([[0], np.cumsum((np.abs(position_enu) < CONVERGED_M).all(axis=1))])
    firsts = np.flatnonzero(
        good_so_far[CONVERGED_EPOCHS:] - good_so_far[:-CONVERGED_EPOCHS] == CONVERGED_EPOCHS
    )
    return float(time_ns[firsts[0]] - start_ns) / SECOND_NS if len(firsts) else math.nan


def status_shares(trajectory: Trajectory) -> dict[str, float]:
    return {status.name.lower(): mean(trajectory.status == status) for status in reversed(Status)}


def first_fix_s(trajectory: Trajectory) -> float:
    fixed_ns = trajectory.time_ns[trajectory.status == Status.FIXED]
    return float(fixed_ns[0] - trajectory.time_ns[0]) / SECOND_NS if len(fixed_ns) else math.nan


def outage_scores(
    errors: Errors, spans_ns: Sequence[tuple[int, int]], paths: Sequence[Trajectory], week: int
) -> OutageScores:
    """`paths` measure the distance driven: the first of them that has no gap in that outage."""
    each = [outage_score(errors, span_ns, paths, week) for span_ns in spans_ns]
    return OutageScores(
        error_m=rms(np.array([score.error_m for score in each])),
        drift_percent=mean(np.array([score.drift_percent for score in each])),
        sigma=honesty(errors.take(inside(errors.time_ns, spans_ns))),
        each=each,
    )


def outage_score(
    errors: Errors, span_ns: tuple[int, int], paths: Sequence[Trajectory], week: int
) -> OutageScore:
    start_ns, end_ns = span_ns
    within = errors.between(start_ns, end_ns)
    path = next((p for p in paths if covered_share(p.time_ns, span_ns) > 0.99), paths[-1])
    distance_m = _distance_m(path, span_ns)
    error_m = float(within.horizontal_m.max()) if len(within) else math.nan
    return OutageScore(
        start_sow=float(seconds_from_week(start_ns, week)),
        duration_s=(end_ns - start_ns) / SECOND_NS,
        scored_share=covered_share(errors.time_ns, span_ns),
        distance_m=distance_m,
        error_m=error_m,
        vertical_error_m=float(np.abs(within.position_enu[:, 2]).max()) if len(within) else math.nan,
        drift_percent=100 * error_m / distance_m if distance_m >= _SHORTEST_DRIVE_M else math.nan,
    )


def inside(time_ns: Ints, spans_ns: Sequence[tuple[int, int]]) -> np.ndarray:
    within = np.zeros(len(time_ns), bool)
    for span_ns in spans_ns:
        within[slice(*np.searchsorted(time_ns, span_ns))] = True
    return within


def covered_share(time_ns: Ints, span_ns: tuple[int, int]) -> float:
    """The share of a span that lies between epochs no more than 1.5 s apart."""
    first, last = np.searchsorted(time_ns, span_ns)
    near_ns = time_ns[max(first - 1, 0) : last + 1]
    covered_ns = np.diff(np.clip(near_ns, *span_ns))[np.diff(near_ns) <= MAX_GAP_NS].sum()
    return float(covered_ns / max(span_ns[1] - span_ns[0], 1))


def rms(values: Floats) -> float:
    return math.sqrt(mean(np.square(values)))


def mean(values: np.ndarray) -> float:
    """Of the values that are not NaN; NaN without any."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else math.nan


def _distance_m(path: Trajectory, span_ns: tuple[int, int]) -> float:
    first, last = np.searchsorted(path.time_ns, span_ns)
    _, rows = interpolate(path, np.concatenate([span_ns[:1], path.time_ns[first:last], span_ns[1:]]))
    steps_n = to_local(rot_en_at(rows.position_e[1:]), np.diff(rows.position_e, axis=0))
    return float(np.hypot(steps_n[:, 0], steps_n[:, 1]).sum())
