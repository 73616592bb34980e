"""Velocities from GNSS alone, as a yardstick for the other sensors."""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.frames import rot_en_at, to_local
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.epochs import BANDS, GnssLog, earlier_rows
from navfusion.inertial.delay import resampled
from navfusion.records.table import Table
from navfusion.records.trajectory import Trajectory

LONGEST_STEP_S = 1.5
MOVING_MPS = 1.0
FAR_M = 200.0  # no reflection carries a standing antenna this far

_NEAR_M = 15.0
_PIECES = 20
_SHORTEST_STEP_NS = SECOND_NS // 4
_FEWEST_RATES = 5
_OUTLIERS_FROM_MPS = (np.inf, 1.0, 0.3)


@dataclass(frozen=True)
class GroundTrack(Table):
    time_ns: Ints
    velocity_n: Floats  # (n, 3)


def ground_track(gnss: Trajectory | GnssLog) -> GroundTrack:
    if isinstance(gnss, Trajectory):
        track = _from_fixes(gnss)
    elif np.isfinite(gnss.signals.range_rate_mps).mean() > 0.25:
        track = _from_doppler(gnss)
    else:
        track = _from_phase(gnss)
    return track.take(np.isfinite(track.velocity_n.sum(axis=1)))


def extent_m(gnss: Trajectory | GnssLog) -> float:
    """How far apart the antenna has been. Medians over pieces of the log keep blunders out."""
    position_e = gnss.position_e if isinstance(gnss, Trajectory) else gnss.epochs.position_e
    pieces = np.array_split(position_e, max(1, min(_PIECES, len(position_e) // 5)))
    middles_e = np.array([np.median(piece, axis=0) for piece in pieces])
    return float(np.linalg.norm(middles_e[:, None] - middles_e, axis=2).max())


def has_moved(gnss: Trajectory | GnssLog) -> bool:
    if not _NEAR_M < (distance_m := extent_m(gnss)) < FAR_M:
        return distance_m >= FAR_M
    speed_mps = np.linalg.norm(ground_track(gnss).velocity_n[:, :2], axis=1)
    return bool(np.sum(speed_mps > MOVING_MPS / 2) > len(speed_mps) / 4)


def _from_fixes(fixes: Trajectory) -> GroundTrack:
    if np.mean(np.abs(fixes.velocity_n[:, 0]) > 0) > 0.25:  # some programs write zeros for none
        return GroundTrack(fixes.time_ns, fixes.velocity_n)
    seconds = (fixes.time_ns - fixes.time_ns[0]) / SECOND_NS
    before, after = (resampled(seconds + k, seconds, fixes.position_e, LONGEST_STEP_S) for k in (-0.5, 0.5))
    return GroundTrack(fixes.time_ns, to_local(rot_en_at(fixes.position_e), after - before))


def _from_doppler(gnss: GnssLog) -> GroundTrack:
    in_use = np.diff(gnss.time_ns // _SHORTEST_STEP_NS, prepend=0) != 0
    rate_mps = np.where(in_use[gnss.links.epoch[gnss.signals.link]], gnss.signals.range_rate_mps, np.nan)
    return GroundTrack(gnss.time_ns, to_local(rot_en_at(gnss.epochs.position_e), _velocity_e(gnss, rate_mps)))


def _from_phase(gnss: GnssLog) -> GroundTrack:
    """The phase is relative to the rough position, so its change corrects that position's."""
    signals, position_e = gnss.signals, gnss.epochs.position_e
    epoch = gnss.links.epoch[signals.link]
    earlier = earlier_rows(gnss.links.satellite[signals.link] * BANDS + signals.band)
    goes_on = (earlier >= 0) & (epoch[earlier] == epoch - 1) & (signals.arc[earlier] == signals.arc)
    steps_ns = np.diff(gnss.time_ns, prepend=0)
    change_m = np.where(goes_on, signals.phase_m - signals.phase_m[earlier], np.nan)
    moved_e = np.diff(position_e, axis=0, prepend=np.nan)
    if goes_on.any():
        moved_e += _velocity_e(gnss, change_m)
    velocity_n = to_local(rot_en_at(position_e), moved_e * (SECOND_NS / steps_ns)[:, None])
    return GroundTrack(gnss.time_ns - steps_ns // 2, velocity_n)


def _velocity_e(gnss: GnssLog, rate: Floats) -> Floats:
    """Reweighted least squares at each epoch, from one rate a satellite, beside the clock's drift."""
    known = np.flatnonzero(np.isfinite(rate))
    link, first = np.unique(gnss.signals.link[known], return_index=True)
    rate, epoch, count = rate[known[first]], gnss.links.epoch[link], len(gnss.epochs)
    design = np.column_stack([-gnss.links.sight_e[link], np.ones(len(link))])
    products = (design[:, :, None] * np.column_stack([design, rate])[:, None, :]).reshape(-1, 20).T
    state = np.zeros((count, 4))
    for width in _OUTLIERS_FROM_MPS:
        weight = 1 / (1 + ((rate - np.sum(design * state[epoch], axis=1)) / width) ** 2)
        normal = np.array([np.bincount(epoch, weight * row, count) for row in products]).T.reshape(-1, 4, 5)
        state = np.linalg.solve(normal[..., :4] + 1e-9 * np.eye(4), normal[..., 4:])[..., 0]
    return np.where(np.bincount(epoch, minlength=count)[:, None] < _FEWEST_RATES, np.nan, state[:, :3])
