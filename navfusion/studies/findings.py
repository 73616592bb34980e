"""Patterns in the errors that point at the comparison itself: another datum, or another clock."""

import math

import numpy as np

from navfusion.studies.errors import MOVING_MPS, Errors
from navfusion.studies.scores import OutageScores

_FEWEST_EPOCHS = 30
_MOSTLY_SCORED = 0.9
_SMALLEST_OFFSET_M = 0.05
_SMALLEST_LAG_S = 0.005
_SMALLEST_SPEED_SPREAD_MPS = 0.5


def findings(errors: Errors) -> list[str]:
    """Sentences for the report. Give the errors outside outages only."""
    if len(errors) < _FEWEST_EPOCHS:
        return []
    sentences = []
    lag_s = time_lag_s(errors)
    if not math.isnan(lag_s):
        sentences.append(
            f"The along-track error grows with speed, as if the solution's stamps were {abs(lag_s):.3f} s "
            f"{'later' if lag_s > 0 else 'earlier'} than the reference's. Check both clocks."
        )
    east, north, up = errors.position_enu.mean(axis=0)
    scatter_m = errors.position_enu.std(axis=0)
    is_beside = math.hypot(east, north) > max(2 * math.hypot(*scatter_m[:2]), _SMALLEST_OFFSET_M)
    if (is_beside and math.isnan(lag_s)) or abs(up) > max(3 * scatter_m[2], 2 * _SMALLEST_OFFSET_M):
        sentences.append(
            f"Much of the error is a constant offset: {east:+.2f} m east, {north:+.2f} m north, "
            f"{up:+.2f} m up. Either the solution is biased, as PPP is before it converges, "
            "or the reference has another datum, height type, point or base position."
        )
    return sentences


def unscored(outages: OutageScores | None) -> list[str]:
    """A sentence if the outage error may be too kind."""
    each = outages.each if outages else []
    count = sum(score.scored_share < _MOSTLY_SCORED for score in each)
    if not count:
        return []
    return [
        f"In {count} of {len(each)} outages, part is not scored: the reference or the solution has a gap."
    ]


def time_lag_s(errors: Errors) -> float:
    """How far the solution trails the reference; NaN unless that explains most of the along-track error.

    An offset on the ground and a lever arm along the track are fitted beside it, so neither passes for a lag.
    """
    speed_mps = np.hypot(*errors.travel_en.T)
    known = np.isfinite(speed_mps)
    travel_en, speed_mps, error_en = (
        errors.travel_en[known],
        speed_mps[known, None],
        errors.position_enu[known, :2],
    )
    if (speed_mps > MOVING_MPS).sum() < _FEWEST_EPOCHS:
        return math.nan
    ahead = travel_en / np.maximum(speed_mps, MOVING_MPS)
    others = np.column_stack([np.tile(np.eye(2), (len(ahead), 1)), ahead.ravel()])
    both = np.column_stack([travel_en.ravel(), error_en.ravel()])
    travel, error = (both - others @ np.linalg.lstsq(others, both, rcond=None)[0]).T
    if math.sqrt(2 * np.mean(travel**2)) < _SMALLEST_SPEED_SPREAD_MPS:
        return math.nan
    lag_s = float(-(travel @ error) / (travel @ travel))
    explained = lag_s**2 * (travel @ travel) > 0.5 * (error @ error)
    return lag_s if explained and abs(lag_s) >= _SMALLEST_LAG_S else math.nan
