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

from navfusion._numeric import Floats, Ints, kernel
from navfusion.engine.navigator import Navigator, Sighting
from navfusion.engine.timing import status_holds_ns
from navfusion.estimation.filter import Filter, Gates, Measurement
from navfusion.estimation.widening import Widening
from navfusion.geodesy.frames import rot_en_at
from navfusion.geodesy.time import SECOND_NS
from navfusion.geodesy.vectors import dot
from navfusion.records.table import Shared
from navfusion.records.trajectory import Status, Trajectory

_BLOCK = "fix bias"
_MEMORY_S = 10.0
_FRESH_SHARE = 0.3
_LEAST_SD_M = 0.005
_LEAST_VELOCITY_SD_MPS = 0.03
_GATES = {count: Gates(np.full(count, 4.0), np.full(count, np.inf)) for count in (3, 6)}
_NEIGHBOURS_NS = 2 * SECOND_NS
_JUMP_RATIO = 4.0
_JUMPING_SD_M = 0.1  # a better fix has its ambiguities fixed, and a step in its residual is the platform's
_CONTRADICTING_WEIGHT, _CONTRADICTING_SIGMAS = 0.05, 20.0


class _Fixes(Shared):
    """All that can be worked out before the filter runs."""

    def __init__(self, fixes: Trajectory) -> None:
        self.rows = fixes
        self.rot_ne = np.ascontiguousarray(rot_en_at(fixes.position_e).transpose(0, 2, 1))
        columns = (
            map(Status, fixes.status),
            fixes.satellites.tolist(),
            status_holds_ns(fixes.time_ns).tolist(),
        )
        self.labels: list[tuple[Status, int, int]] = list(zip(*columns, strict=True))
        self.bias_variance = np.maximum(fixes.position_sd_n, _LEAST_SD_M) ** 2
        self.kind = np.rint(np.log10(self.bias_variance[:, 0]) / 2).astype(int).tolist()  # the decade of σ
        velocity_variance = np.maximum(fixes.velocity_sd_n, _LEAST_VELOCITY_SD_MPS) ** 2
        self.variance = np.hstack([_FRESH_SHARE**2 * self.bias_variance + _LEAST_SD_M**2, velocity_variance])
        self.has_velocity = np.isfinite(fixes.velocity_n + velocity_variance).all(axis=1)


class _Last(NamedTuple):
    """Of the fix before."""

    time_ns: int
    kind: int
    bias_variance: Floats
    residual_n: Floats  # after its update


class FixSource:
    def __init__(self, fixes: Trajectory) -> None:
        self._fixes = _Fixes(fixes)
        self._last: _Last | None = None
        self._restless: dict[int, Widening] = defaultdict(partial(Widening, pace=0.1, loudest=16.0))

    def follow(self, fixes: Trajectory) -> None:
        """Go on with other fixes. The navigator must then be rescheduled."""
        self._fixes = _Fixes(fixes)

    @property
    def time_ns(self) -> Ints:
        return self._fixes.rows.time_ns

    def apply(self, index: int, navigator: Navigator) -> None:
        fixes, rows, filter_ = self._fixes, self._fixes.rows, navigator.filter
        now_ns, position_e, kind = int(rows.time_ns[index]), rows.position_e[index], fixes.kind[index]
        if navigator.platform is None:
            navigator.place(now_ns, position_e)
        assert navigator.platform is not None
        bias_variance, antenna = fixes.bias_variance[index], navigator.platform.antenna()
        slots = self._age_bias(filter_, now_ns, bias_variance)
        # An INS gets its velocity from the positions; a receiver's own is often smoothed, and so late.
        uses_velocity = navigator.ins is None and navigator.motion != "static" and fixes.has_velocity[index]
        count = 6 if uses_velocity else 3
        measured = (position_e, rows.velocity_n[index], fixes.rot_ne[index])
        residual, jacobian = _linearize(
            *measured, *antenna[:2], antenna.jacobian, filter_.values[slots], count
        )
        variance, columns = fixes.variance[index, :count].copy(), np.concatenate([antenna.columns, slots])
        variance[:3] *= self._restless[kind].factor
        measurement = Measurement(residual, columns, jacobian, variance)
        self._watch_step(filter_, now_ns, kind, measurement, bias_variance)

        update = filter_.update(measurement, _GATES[count])
        left_n = residual[:3] - jacobian[:3].dot(update.correction[columns])
        self._last = _Last(now_ns, kind, bias_variance, left_n)
        least = min(update.weight.tolist()[:3])
        navigator.notes.count("fixes", "used" if least == 1 else "weighted down: far from the prediction")
        navigator.sighting = Sighting(now_ns, *fixes.labels[index])
        agrees = least > _CONTRADICTING_WEIGHT or (left_n**2 / bias_variance).sum() < _CONTRADICTING_SIGMAS**2
        navigator.judge(now_ns, agrees, position_e)

    def _age_bias(self, filter_: Filter, now_ns: int, variance: Floats) -> Ints:
        if (last := self._last) is None:
            return filter_.add(_BLOCK, np.zeros(3), np.sqrt(variance))
        slots = filter_[_BLOCK]
        filter_.decay(slots, *_ageing((now_ns - last.time_ns) / SECOND_NS, last.bias_variance, variance))
        return slots

    def _watch_step(
        self, filter_: Filter, now_ns: int, kind: int, fix: Measurement, variance: Floats
    ) -> None:
        """Judge the residual's change since the fix before: an offset that stays says nothing of noise."""
        last = self._last
        if last is None or last.kind != kind or now_ns - last.time_ns > _NEIGHBOURS_NS:
            return
        step_n = fix.residual[:3] - last.residual_n
        ratio = filter_.misfit(Measurement(step_n, fix.columns, fix.jacobian[:3], 2 * fix.variance[:3])) / 3
        self._restless[kind].hear(ratio)
        if ratio > _JUMP_RATIO and variance[0] > _JUMPING_SD_M**2:
            filter_.wander(filter_[_BLOCK], step_n**2)


@kernel
def _ageing(step_s: float, before: Floats, now: Floats) -> tuple[Floats, Floats]:
    """As a filter converges, its error keeps the share of the old one by which its variance fell."""
    factor, fresh = np.empty(3), np.empty(3)
    for i in range(3):
        factor[i] = math.exp(-step_s / _MEMORY_S) * min(now[i] / before[i], 1.0)
        fresh[i] = now[i] - factor[i] ** 2 * before[i]
    return factor, fresh


@kernel
def _linearize(
    fix_e: Floats,
    fix_velocity_n: Floats,
    rot_ne: Floats,
    position_e: Floats,
    velocity_e: Floats,
    point_jacobian: Floats,
    bias_n: Floats,
    count: int,
) -> tuple[Floats, Floats]:
    """North, east and down residuals of position and velocity; the last three columns are the bias."""
    width = point_jacobian.shape[1]
    residual, jacobian = np.zeros(6), np.zeros((6, width + 3))
    for i in range(3):
        residual[i], residual[3 + i] = -bias_n[i], fix_velocity_n[i] - dot(rot_ne[i], velocity_e)
        jacobian[i, width + i] = 1.0
        for k in range(3):
            residual[i] += rot_ne[i, k] * (fix_e[k] - position_e[k])
            for j in range(width):
                jacobian[i, j] += rot_ne[i, k] * point_jacobian[k, j]
                jacobian[3 + i, j] += rot_ne[i, k] * point_jacobian[3 + k, j]
    return residual[:count], jacobian[:count]
