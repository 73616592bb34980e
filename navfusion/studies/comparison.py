"""Trajectories from anywhere, held against one reference and against each other."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from navfusion._numeric import Floats
from navfusion.geodesy.frames import from_local, rot_en_at
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory
from navfusion.studies.errors import Errors, moved_by, to_enu
from navfusion.studies.evaluation import Evaluation, Reference, evaluate, no_common_epoch
from navfusion.studies.scores import rms


def evaluate_at(
    name: str,
    track: Trajectory,
    reference: Reference,
    lever_arm_b: Floats,
    notes: Notes,
    outages_ns: Sequence[tuple[int, int]] = (),
    week: int = 0,
) -> Evaluation:
    """At the reference's point. The lever arm turns with the track's attitude, else the reference's."""
    if lever_arm_b.any():
        if track.has_attitude.any():
            track = turned = moved_by(track, lever_arm_b)
        elif isinstance(reference, Trajectory) and reference.has_attitude.any():
            reference = turned = moved_by(reference, -lever_arm_b)
        else:
            raise InputError(f"neither {name} nor the reference has an attitude", "Leave out --lever-arm.")
        if missing := np.count_nonzero(~turned.has_attitude):
            notes.warn(f"{name}: {missing} rows have no attitude and are compared without the lever arm.")
    evaluation = evaluate(track, reference, outages_ns, week)
    if evaluation is None:
        assert isinstance(reference, Trajectory)  # a station has every epoch
        raise InputError(
            f"{name}: {no_common_epoch(track, reference)}", "Check the files, or give --time-offset."
        )
    return evaluation


def without_mean_error(
    name: str, track: Trajectory, reference: Reference, lever_arm_b: Floats, notes: Notes
) -> Trajectory:
    mean_enu = np.array([evaluate_at(name, track, reference, lever_arm_b, notes).accuracy.mean_enu_m])
    notes.warn(
        "{} is aligned: its mean error of {:+.3f} m east, {:+.3f} m north, {:+.3f} m up is removed.".format(
            name, *mean_enu[0]
        )
    )
    mean_n = to_enu(mean_enu)  # the exchange of axes is its own inverse
    return replace(track, position_e=track.position_e - from_local(rot_en_at(track.position_e), mean_n))


def improvement(errors: Errors, baseline: Errors) -> dict[str, float]:
    """By what share each RMS is lower than the baseline's, over the epochs that both have."""
    _, own, other = np.intersect1d(errors.time_ns, baseline.time_ns, return_indices=True)
    new, old = (
        [*map(rms, rows.position_enu.T), rms(rows.horizontal_m)]
        for rows in (errors.take(own), baseline.take(other))
    )
    shares = (1 - after / before if before > 0 else math.nan for after, before in zip(new, old, strict=True))
    return {"epochs": len(own), **dict(zip(("east", "north", "up", "horizontal"), shares, strict=True))}
