"""Positions as measurements: another program's fixes, or those of a first filter in a cascade.

They come out of a filter, so their errors are correlated in time. Most of each σ is therefore given to a
bias in the state, and only a small share counts as fresh noise.
"""

import math

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.engine.navigator import Navigator, Sighting
from navfusion.engine.timing import status_holds_ns
from navfusion.estimation.filter import Gates, Measurement
from navfusion.geodesy.frames import rot_en_at
from navfusion.geodesy.time import SECOND_NS
from navfusion.geodesy.vectors import dot
from navfusion.records.table import Shared
from navfusion.records.trajectory import Status, Trajectory

_BLOCK = "fix bias"
_MEMORY_S = 20.0
_FRESH_SHARE = 0.3
_LEAST_SD_M = 0.005
_LEAST_VELOCITY_SD_MPS = 0.03
_SOFTEN_SIGMAS = 4.0
_CONTRADICTING_WEIGHT = 0.05


class _Fixes(Shared):
    """All that can be worked out before the filter runs."""

    def __init__(self, fixes: Trajectory) -> None:
        self.rows = fixes
        self.rot_ne = np.ascontiguousarray(rot_en_at(fixes.position_e).transpose(0, 2, 1))
        self.holds_ns = status_holds_ns(fixes.time_ns)
        self.bias_variance = np.maximum(fixes.position_sd_n, _LEAST_SD_M) ** 2
        velocity_variance = np.maximum(fixes.velocity_sd_n, _LEAST_VELOCITY_SD_MPS) ** 2
        self.variance = np.hstack([_FRESH_SHARE**2 * self.bias_variance + _LEAST_SD_M**2, velocity_variance])
        self.has_velocity = np.isfinite(fixes.velocity_n + velocity_variance).all(axis=1)


class FixSource:
    def __init__(self, fixes: Trajectory) -> None:
        self._fixes = _Fixes(fixes)
        self._last: tuple[int, Floats] | None = None  # the time and the bias variance of the fix before

    def follow(self, fixes: Trajectory) -> None:
        """Go on with other fixes. The navigator must then be rescheduled."""
        self._fixes = _Fixes(fixes)

    @property
    def time_ns(self) -> Ints:
        return self._fixes.rows.time_ns

    def apply(self, index: int, navigator: Navigator) -> None:
        fixes, rows, filter_ = self._fixes, self._fixes.rows, navigator.filter
        now_ns, position_e = int(rows.time_ns[index]), rows.position_e[index]
        if navigator.platform is None:
            navigator.place(now_ns, position_e)
        assert navigator.platform is not None
        slots = self._age_bias(index, navigator)
        antenna = navigator.platform.antenna()
        # An INS gets its velocity from the positions; a receiver's own is often smoothed, and so late.
        count = (
            6 if fixes.has_velocity[index] and navigator.ins is None and navigator.motion != "static" else 3
        )
        measured = (position_e, rows.velocity_n[index], fixes.rot_ne[index])
        residual, jacobian = _linearize(
            *measured, *antenna[:2], antenna.jacobian, filter_.values[slots], count
        )
        columns = np.concatenate([antenna.columns, slots])
        gates = Gates(np.full(count, _SOFTEN_SIGMAS), np.full(count, np.inf))
        weight = filter_.update(
            Measurement(residual, columns, jacobian, fixes.variance[index, :count]), gates
        ).weight
        least = min(weight.tolist()[:3])
        navigator.notes.count("fixes", "used" if least == 1 else "weighted down: far from the prediction")
        status, satellites = Status(rows.status[index]), int(rows.satellites[index])
        navigator.sighting = Sighting(now_ns, status, satellites, int(fixes.holds_ns[index]))
        navigator.judge(now_ns, least > _CONTRADICTING_WEIGHT, position_e)

    def _age_bias(self, index: int, navigator: Navigator) -> Ints:
        """As a filter converges, its error keeps the share of the old one by which its variance fell."""
        filter_, variance, last = navigator.filter, self._fixes.bias_variance[index], self._last
        self._last = (int(self.time_ns[index]), variance)
        if last is None:
            return filter_.add(_BLOCK, np.zeros(3), np.sqrt(variance))
        fading = math.exp(-(self._last[0] - last[0]) / SECOND_NS / _MEMORY_S)
        factor = fading * np.minimum(variance / last[1], 1.0)
        filter_.decay(filter_[_BLOCK], factor, variance - factor**2 * last[1])
        return filter_[_BLOCK]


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
