"""Outages slid along a drive: where they go, which sensors ride through them, and how each one ends."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.config import OutageConfig, RunConfig
from navfusion.engine.loading import outage_ns
from navfusion.engine.sweep import OutageSweep, Sensor
from navfusion.geodesy.time import SECOND_NS, to_ns
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Status, Trajectory
from navfusion.studies.errors import MAX_GAP_NS, Errors, errors_against, standing_at
from navfusion.studies.evaluation import Reference, at_reference_point
from navfusion.studies.scores import Honesty, OutageScore, covered_share, honesty, outage_score

GNSS_ALONE = "gnss"
CURVE_SHARES = np.linspace(0, 1, 61)  # of an outage's duration

_AIDS: tuple[Sensor, ...] = ("imu", "constraints", "odometer", "camera")
_ENOUGH_REFERENCE = 0.95
_SETTLING_NS = 60 * SECOND_NS  # after alignment; in a short log, a fifth of it


@dataclass(frozen=True)
class Passage:
    """One trajectory through one outage."""

    score: OutageScore
    curve_m: Floats  # the horizontal error at each of `CURVE_SHARES`
    sigma: Honesty | None


@dataclass(frozen=True)
class Trial:
    sensors: str
    outage: OutageConfig
    forward: Passage
    smoothed: Passage | None


def sensor_sets(config: RunConfig, wanted: Sequence[str], partial: bool) -> dict[str, set[Sensor]]:
    """By name, what each set lacks of the log's aids. By default they are added one after the other."""
    present = (config.imu, config.uses_constraints, config.odometer, config.camera) if config.imu else ()
    aids = [aid for aid, is_there in zip(_AIDS, present, strict=False) if is_there]
    ladder = ["+".join(aids[:k]) or GNSS_ALONE for k in range(0 if partial else 1, len(aids) + 1)]
    if not ladder:
        raise InputError(
            "without an IMU nothing bridges a total outage", "Add one, or make the outages partial."
        )
    sets = {}
    for name in wanted or ladder:
        kept = set(name.lower().replace(" ", "").split("+")) - {GNSS_ALONE}
        if kept - set(aids) or ("imu" not in kept and (kept or not partial)):
            cure = f"Join imu and any of this log's other aids with +. By default: {','.join(ladder)}."
            raise InputError(f"the set of sensors {name!r} cannot be tried", cure)
        sets["+".join(aid for aid in aids if aid in kept) or GNSS_ALONE] = set(aids) - kept  # type: ignore[operator]
    return sets


def place_outages(
    baseline: Trajectory,
    reference: Reference,
    duration_s: float,
    count: int,
    step_s: float | None,
    notes: Notes,
) -> Ints:
    """Starts, each `step_s` or else `count` spread evenly, where there is GNSS and a reference."""
    aligned_ns = baseline.time_ns[baseline.has_attitude]
    first_ns, last_ns = (aligned_ns if len(aligned_ns) else baseline.time_ns)[[0, -1]]
    first_ns += min(_SETTLING_NS, (last_ns - first_ns) // 5)
    length_ns = int(to_ns(duration_s))
    starts_ns = np.arange(-(-first_ns // SECOND_NS) * SECOND_NS, last_ns - length_ns + 1, to_ns(step_s or 1))
    usable = baseline.status[np.searchsorted(baseline.time_ns, starts_ns) - 1] != Status.INERTIAL
    if isinstance(reference, Trajectory):
        shares = [covered_share(reference.time_ns, (start, start + length_ns)) for start in starts_ns]
        usable &= np.array(shares) >= _ENOUGH_REFERENCE
    topic = f"{duration_s:g} s outages"
    notes.count(topic, "places skipped: no GNSS at the start, or no reference", np.count_nonzero(~usable))
    starts_ns = starts_ns[usable]
    if not len(starts_ns):
        notes.warn(
            f"No outage of {duration_s:g} s fits: the log has {(last_ns - first_ns) / SECOND_NS:.0f} s "
            "after the filter has settled, and each outage needs GNSS before it and a reference throughout."
        )
    elif step_s is None and count < len(starts_ns):
        starts_ns = starts_ns[((np.arange(count) + 0.5) * len(starts_ns) / count).astype(int)]
    notes.count(topic, "tried", len(starts_ns))
    return starts_ns


def try_outage(
    sweep: OutageSweep, config: RunConfig, sensors: str, outage: OutageConfig, reference: Reference
) -> Trial:
    """`config` says which point of the vehicle the reference describes."""
    baseline = replace(sweep.baseline, config=config)
    span_ns = outage_ns(outage, baseline.week)

    def passage(rows: Trajectory) -> Passage:
        rows = at_reference_point(rows, baseline, Notes())
        if isinstance(reference, Trajectory):
            near_ns = (span_ns[0] - 2 * MAX_GAP_NS, span_ns[1] + 2 * MAX_GAP_NS)
            truth = reference.take(slice(*np.searchsorted(reference.time_ns, near_ns)))
        else:
            truth = standing_at(reference, rows.time_ns)
        errors = errors_against(rows, truth)
        within = errors.between(*span_ns)
        score = outage_score(errors, span_ns, [truth, baseline.forward], baseline.week)
        return Passage(score, _curve_m(within, span_ns), honesty(within))

    forward, smoothed = sweep.solve(outage)
    return Trial(sensors, outage, passage(forward), None if smoothed is None else passage(smoothed))


def _curve_m(errors: Errors, span_ns: tuple[int, int]) -> Floats:
    if not len(errors):
        return np.full(len(CURVE_SHARES), math.nan)
    length_ns = span_ns[1] - span_ns[0]
    shares = (errors.time_ns - span_ns[0]) / length_ns
    reach = max(MAX_GAP_NS / length_ns, np.median(np.diff(shares)) if len(shares) > 1 else 0)
    is_near = np.abs(CURVE_SHARES[:, None] - shares).min(axis=1) <= reach
    return np.where(is_near, np.interp(CURVE_SHARES, shares, errors.horizontal_m), math.nan)
