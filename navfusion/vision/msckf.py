"""The multi-state constraint filter (Mourikis and Roumeliotis 2007): tracks as measurements of keyframes."""

import math
from typing import Protocol

import numpy as np
from scipy.linalg.lapack import dpstrf

from navfusion._numeric import Bools, Floats, Ints
from navfusion.estimation.filter import Filter, Gates, Measurement, Update
from navfusion.geodesy.rotations import skew
from navfusion.geodesy.time import SECOND_NS
from navfusion.records.camera import Fate, Verdicts
from navfusion.vision import traffic
from navfusion.vision.geometry import FREEDOM, MISFIT, MOVED, POSITION, Fitted, fit_tracks
from navfusion.vision.mounting import CameraPose
from navfusion.vision.road import Road
from navfusion.vision.track_noise import WHITE, TrackNoise
from navfusion.vision.window import Frame, Window

KEYFRAMES = 11
SHORTEST_STEP_NS, _LONGEST_STEP_NS = 140_000_000, SECOND_NS // 2
_LEAST_FLOW_PX = 3.0
_LEAST_SURVIVING = 0.7
_TAIL = 4.0  # degrees of freedom of the Student distribution of a track's noise
_OWN_SHARE = 1 / 3  # neighbouring tracks slide alike, so each tells only so much that is new
_JUMP_M, _HARDEST_MPS2 = 0.5, 10.0
_FEWEST_STILL = 10
_STILL_PX, _STILL_WHITE = 0.2, 2.0
_UNSEEN_M_PER_RAD = 50.0  # we may move this far before the usual street scene shifts by a radian
_FASTEST_STILL_MPS = 2.0
_STILL_MISFIT = 16.0
_RANK_TOLERANCE = 1e-10


class Apply(Protocol):
    def __call__(self, measurement: Measurement, gates: Gates | None = None) -> Update: ...


class Msckf:
    def __init__(self, filter_: Filter, lens_slots: Ints, reject_dynamic: bool, on_road: bool) -> None:
        self._filter, self._lens_slots = filter_, lens_slots
        self._reject_dynamic, self._on_road = reject_dynamic, on_road
        self.window = Window(filter_)
        self.noise = TrackNoise()
        self.road = Road(filter_)

    def wants(self, frame: Frame) -> bool:
        """Whether it is a keyframe. They come slowly when little moves, so the window keeps its baseline."""
        window = self.window
        if not len(window) or frame.time_ns - window.time_ns[-1] >= _LONGEST_STEP_NS:
            return True
        flow_px = window.flow_px(frame)
        if len(flow_px) < _LEAST_SURVIVING * len(window.feature):
            return True
        due = frame.time_ns - window.time_ns[-1] >= SHORTEST_STEP_NS
        return bool(due and 2 * np.count_nonzero(flow_px > _LEAST_FLOW_PX) > len(flow_px))

    def take(self, frame: Frame, camera: CameraPose, apply: Apply) -> tuple[Verdicts, bool]:
        """Add a keyframe and use the tracks that end or fill the window. Also: did it stand still?"""
        window = self.window
        if len(window) and self._jumped(frame, camera):
            window.clear()
        if len(window):
            self.road.travel(math.dist(camera.pose[POSITION], window.poses[-1, POSITION]))
        flow_px = window.flow_px(frame)
        window.add(frame, camera)
        still = self._hold_still(flow_px, apply)

        columns = np.concatenate([self._lens_slots, window.slots])
        state = (window.poses, self._filter.values[self._lens_slots], self._filter.covariance_of(columns))
        first, stop = window.spans.T
        due = (stop < len(window)) | (stop - first == KEYFRAMES)
        condemned = (window.moving > 0) & (window.moving < Fate.MOVES_WITH_OTHERS.value)
        fitted = fit_tracks(*state, self.noise.sd_px, window.views, window.spans, due, condemned)
        fate = self._judge(fitted.fits, due)
        if (used := due & (fate == Fate.USED.value)).any():
            self._update(fitted, used, columns, apply)
        verdicts = Verdicts(window.feature, window.time_ns[first], window.time_ns[stop - 1], fate).take(due)
        window.spend(due)
        return verdicts, still

    def _update(self, fitted: Fitted, used: Bools, columns: Ints, apply: Apply) -> None:
        on_road = self.road.measure(self.window, fitted, used, columns) if self._on_road else None
        self.window.uses[used] += 1
        correction = apply(_compressed(_weighted(fitted, used, self.window.uses), columns)).correction
        if on_road is not None:  # independent of the rows just used, but taken about the same estimate
            heights, gates = on_road
            residual = heights.residual - heights.jacobian @ correction[heights.columns]
            apply(heights._replace(residual=residual), gates)
        self.window.take_corrections(relative=True)

    def _judge(self, fits: Floats, due: Bools) -> Ints:
        window, fate = self.window, traffic.judge_fits(fits)
        telling = fits[fits[:, FREEDOM] > 2]
        self.noise.learn(telling[:, MISFIT] / telling[:, FREEDOM])
        if not self.noise.explains_tracks:
            return np.full(len(fits), Fate.UNUSED.value)
        if not self._reject_dynamic or len(window) < 2:
            return fate
        lofty = np.zeros(len(fits), bool)
        if self._on_road:
            lofty = traffic.judge_places(window.poses, window.spans, fits, fate)
        traffic.judge_company(window.views[:, -2].copy(), fits, window.moving, lofty, fate)
        traffic.judge_past(fits, due, window.moving, fate)
        return fate

    def _jumped(self, frame: Frame, camera: CameraPose) -> bool:
        """Whether the INS was moved without the keyframes, as when it lets go of its position."""
        step_s = (frame.time_ns - self.window.time_ns[-1]) / SECOND_NS
        miss = camera.pose[POSITION] - self.window.poses[-1, POSITION] - camera.velocity_e * step_s
        return bool(miss @ miss > (_JUMP_M + _HARDEST_MPS2 * step_s**2 / 2) ** 2)

    def _hold_still(self, flow_px: Floats, apply: Apply) -> bool:
        """If the picture has not moved, neither has the camera. Tracks without parallax cannot tell that."""
        window, limit_px = self.window, _STILL_PX + _STILL_WHITE * self.noise.sd_px[WHITE]
        if np.count_nonzero(flow_px < limit_px) < max(_FEWEST_STILL, len(flow_px) / 2):
            return False
        before, now = window.poses[-2:]
        moved = now[POSITION] - before[POSITION]
        if np.linalg.norm(moved) > _FASTEST_STILL_MPS * (window.time_ns[-1] - window.time_ns[-2]) / SECOND_NS:
            return False
        # As the earlier keyframe sees it, so that turning the scene changes nothing.
        jacobian = np.hstack([-np.eye(3), skew(before[MOVED] + moved), np.eye(3), -skew(now[MOVED])])
        sd_m = _UNSEEN_M_PER_RAD * limit_px / window.views[0, -1, 2]
        still = Measurement(-moved, window.slots[-12:], jacobian, np.full(3, sd_m**2))
        if self._filter.misfit(still) > _STILL_MISFIT:
            return False
        apply(still)
        window.take_corrections(relative=True)
        return True


def _weighted(fitted: Fitted, used: Bools, uses: Ints) -> Floats:
    """The used tracks' rows. Some are ten times sharper than others, and each one's misfit tells.

    A track slides on as it did before, so each further stretch of it tells less that is new.
    """
    weight = _OWN_SHARE * (_TAIL + fitted.fits[:, FREEDOM]) / (_TAIL + fitted.fits[:, MISFIT])
    kept = used[fitted.track]
    track = fitted.track[kept]
    return fitted.rows[kept] * np.sqrt(weight[track] / uses[track])[:, None]


def _compressed(rows: Floats, columns: Ints) -> Measurement:
    """As few rows as say the same, by a pivoted Cholesky factor of the normal equations.

    It stops at their rank, so rounding leaves no trace along what the camera cannot see.
    """
    normal = rows.T @ rows
    scale = np.sqrt(normal.diagonal()) + 1e-9
    scale[0] *= 1 / _RANK_TOLERANCE  # the residual is carried along, and never chosen as a pivot
    factor, order, rank, _ = dpstrf(normal / scale / scale[:, None], tol=_RANK_TOLERANCE)
    root = np.empty((rank, len(normal)))
    root[:, order - 1] = np.triu(factor[:rank]) * scale[order - 1]
    return Measurement(root[:, 0].copy(), columns, root[:, 1:].copy(), np.ones(rank))
