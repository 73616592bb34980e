"""Positions as measurements: another program's fixes, or those of a first filter in a cascade.

They come out of a filter, so their errors are correlated in time. Most of each σ is therefore given to a
bias in the state, and only a small share counts as fresh noise. In a city they also jump, whatever their σ
says: a jump goes to the bias, and restless fixes get more fresh noise.
"""

import math
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats, Ints, inner, kernel
from navfusion.engine.navigator import Navigator, Sighting
from navfusion.engine.timing import status_holds_ns
from navfusion.estimation import algebra, steps
from navfusion.estimation.filter import Gates, Measurement
from navfusion.estimation.widening import Widening
from navfusion.geodesy.frames import rot_en_at
from navfusion.geodesy.time import SECOND_NS
from navfusion.geodesy.vectors import dot
from navfusion.records.table import Shared
from navfusion.records.trajectory import Status, Trajectory

_BLOCK = "fix bias"
_MEMORY_S = 10.0
_FRESH_SHARE = 0.3
# Our first filter's error lies in its float ambiguities, and fades only as its σ does. Were it forgotten
# in time, this filter would average the early, worse positions into the late ones.
_PHASE_FRESH_SD_M = 0.01
_LEAST_SD_M = 0.005
_LEAST_VELOCITY_SD_MPS, _LEAST_OWN_VELOCITY_SD_MPS = 0.03, 0.015
_GATES = {count: Gates(np.full(count, 4.0), np.full(count, np.inf)) for count in (3, 6)}
_NEIGHBOURS_NS = 2 * SECOND_NS
_JUMP_RATIO = 4.0
_JUMPING_SD_M = 0.1  # a better fix has its ambiguities fixed, and a step in its residual is the platform's
_CONTRADICTING_WEIGHT, _CONTRADICTING_SIGMAS = 0.05, 20.0

# The rows of a fix's numbers (8, 3). All but the position are north, east and down.
_POSITION_E, _VELOCITY, _FRESH_VARIANCE, _VELOCITY_VARIANCE, _BIAS_VARIANCE, _ROT_NE = range(6)


class _Fixes(Shared):
    """All that can be worked out before the filter runs."""

    def __init__(self, fixes: Trajectory, from_own_filter: bool) -> None:
        self.time_ns = fixes.time_ns
        bias_variance = np.maximum(fixes.position_sd_n, _LEAST_SD_M) ** 2
        fresh_variance = _FRESH_SHARE**2 * bias_variance + _LEAST_SD_M**2
        by_phase = from_own_filter & (fixes.status == Status.FLOAT)
        fresh_variance[by_phase] = np.minimum(fresh_variance[by_phase], _PHASE_FRESH_SD_M**2)
        self.memory_s = np.where(by_phase, np.inf, _MEMORY_S).tolist()
        least_mps = _LEAST_OWN_VELOCITY_SD_MPS if from_own_filter else _LEAST_VELOCITY_SD_MPS
        velocity_variance = np.maximum(fixes.velocity_sd_n, least_mps) ** 2
        vectors = (fixes.position_e, fixes.velocity_n, fresh_variance, velocity_variance, bias_variance)
        self.numbers = np.hstack([*vectors, *rot_en_at(fixes.position_e).transpose(2, 0, 1)])
        self.numbers = np.ascontiguousarray(self.numbers).reshape(-1, 8, 3)
        self.kind = np.rint(np.log10(bias_variance[:, 0]) / 2).astype(int).tolist()  # the decade of σ
        self.has_velocity = np.isfinite(fixes.velocity_n + velocity_variance).all(axis=1)
        columns = (fixes.time_ns, fixes.status, fixes.satellites, status_holds_ns(fixes.time_ns))
        self.sightings = [
            Sighting(time_ns, Status(status), *rest)
            for time_ns, status, *rest in np.transpose(columns).tolist()
        ]


class _Last(NamedTuple):
    """Of the fix before."""

    time_ns: int
    kind: int | None
    numbers: Floats
    left_n: Floats  # of its residual, after the update


class FixSource:
    def __init__(self, fixes: Trajectory, from_own_filter: bool = False) -> None:
        self._from_own_filter = from_own_filter
        self._fixes = _Fixes(fixes, from_own_filter)
        self._last: _Last | None = None
        self._restless: dict[int, Widening] = defaultdict(partial(Widening, pace=0.1, loudest=16.0))

    def follow(self, fixes: Trajectory) -> None:
        """Go on with other fixes. The navigator must then be rescheduled."""
        self._fixes = _Fixes(fixes, self._from_own_filter)

    @property
    def time_ns(self) -> Ints:
        return self._fixes.time_ns

    def apply(self, index: int, navigator: Navigator) -> None:
        fixes, filter_ = self._fixes, navigator.filter
        sighting, numbers, kind = fixes.sightings[index], fixes.numbers[index], fixes.kind[index]
        now_ns, restless = sighting.time_ns, self._restless[kind]
        if navigator.platform is None:
            navigator.place(now_ns, numbers[_POSITION_E])
        assert navigator.platform is not None
        if self._last is None:
            filter_.add(_BLOCK, np.zeros(3), np.sqrt(numbers[_BIAS_VARIANCE]))
            self._last = _Last(now_ns, None, numbers, np.zeros(3))
        last, slots = self._last, filter_[_BLOCK]
        # A receiver's own velocity is often smoothed, and so too late for an INS. Our first filter's is not.
        timely = navigator.ins is None or self._from_own_filter
        uses_velocity = timely and navigator.motion != "static" and fixes.has_velocity[index]
        count, antenna = 6 if uses_velocity else 3, navigator.platform.antenna()
        since = (last.numbers, last.left_n, (now_ns - last.time_ns) / SECOND_NS / fixes.memory_s[index])
        known = (*filter_.opened(3), slots, numbers, count, restless.factor, *since, *antenna)
        rows, ratio = _measure(*known)
        if last.kind == kind and now_ns - last.time_ns <= _NEIGHBOURS_NS:
            restless.hear(ratio)
            if ratio > _JUMP_RATIO and numbers[_BIAS_VARIANCE, 0] > _JUMPING_SD_M**2:
                filter_.wander(slots, (rows[0][:3] - last.left_n) ** 2)

        update = filter_.update(Measurement(*rows), _GATES[count])
        self._last = _Last(now_ns, kind, numbers, update.left[:3])
        least = min(update.weight.tolist()[:3])
        navigator.notes.count("fixes", "used" if least == 1 else "weighted down: far from the prediction")
        navigator.sighting = sighting
        agrees = least > _CONTRADICTING_WEIGHT or (
            (self._last.left_n**2 / numbers[_BIAS_VARIANCE]).sum() < _CONTRADICTING_SIGMAS**2
        )
        navigator.judge(now_ns, agrees, numbers[_POSITION_E])


@kernel
def _measure(
    values: Floats,
    covariance: Floats,
    reel: Floats,
    bias_slots: Ints,
    fix: Floats,
    count: int,
    restlessness: float,
    last_fix: Floats,
    last_left_n: Floats,
    memories: float,
    position_e: Floats,
    velocity_e: Floats,
    point_columns: Ints,
    point_jacobian: Floats,
) -> tuple[tuple[Floats, Ints, Floats, Floats], float]:
    """Age the bias by so many `memories`; give the fix as `count` rows: position, then velocity.

    Also the mean square of the residual's change since the last fix, over its expected value. An offset that
    stays says nothing of noise.
    """
    factor, fresh = _ageing(memories, last_fix[_BIAS_VARIANCE], fix[_BIAS_VARIANCE])
    steps.decay(values, covariance, reel, bias_slots, factor, fresh)
    residual, jacobian = _linearize(fix, position_e, velocity_e, point_jacobian)
    width = len(point_columns)
    columns, variance = np.empty(width + 3, np.int64), np.empty(6)
    step_n, step_variance = np.empty(3), np.empty(3)
    for j in range(width + 3):
        columns[j] = point_columns[j] if j < width else bias_slots[j - width]
    for i in range(3):
        residual[i] -= values[bias_slots[i]]
        variance[i], variance[3 + i] = restlessness * fix[_FRESH_VARIANCE, i], fix[_VELOCITY_VARIANCE, i]
        step_n[i], step_variance[i] = residual[i] - last_left_n[i], 2 * variance[i]
    ratio = algebra.misfit(covariance, step_n, columns, jacobian[:3], step_variance) / 3
    return (residual[:count], columns, jacobian[:count], variance[:count]), ratio


@inner
def _ageing(memories: float, before: Floats, now: Floats) -> tuple[Floats, Floats]:
    """As a filter converges, its error keeps the share of the old one by which its variance fell."""
    factor, fresh = np.empty(3), np.empty(3)
    for i in range(3):
        factor[i] = math.exp(-memories) * min(now[i] / before[i], 1.0)
        fresh[i] = now[i] - factor[i] ** 2 * before[i]
    return factor, fresh


@inner
def _linearize(
    fix: Floats, position_e: Floats, velocity_e: Floats, point_jacobian: Floats
) -> tuple[Floats, Floats]:
    """North, east and down residuals of position and velocity; the last three columns are the bias."""
    width, rot_ne = point_jacobian.shape[1], fix[_ROT_NE:]
    residual, jacobian = np.zeros(6), np.zeros((6, width + 3))
    for i in range(3):
        residual[3 + i] = fix[_VELOCITY, i] - dot(rot_ne[i], velocity_e)
        jacobian[i, width + i] = 1.0
        for k in range(3):
            residual[i] += rot_ne[i, k] * (fix[_POSITION_E, k] - position_e[k])
            for j in range(width):
                jacobian[i, j] += rot_ne[i, k] * point_jacobian[k, j]
                jacobian[3 + i, j] += rot_ne[i, k] * point_jacobian[3 + k, j]
    return residual, jacobian
