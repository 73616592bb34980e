"""The receiver's clock and its drift, in metres. A model of them is what makes one satellite useful."""

import numpy as np

from navfusion._numeric import Floats
from navfusion.estimation.filter import Filter
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.continuity import MILLISECOND_M

_BLOCK = "receiver clock"
_UNKNOWN_SD = np.array([100.0, 10.0])
_UNMEASURED_DRIFT_SD_MPS = 300.0
_OFFSET_WALK_M2PS, _DRIFT_WALK_M2PS3 = 0.02, 0.1  # a temperature-compensated crystal
_LONGEST_PREDICTION_S = 5.0
_JUMP_SIGMAS, _JUMP_M = 5.0, 30.0


class ReceiverClock:
    def __init__(self, filter_: Filter, noisy: bool) -> None:
        """A `noisy` clock holds what is left of a base station's too."""
        self.slots = filter_.add(_BLOCK, np.zeros(2), _UNKNOWN_SD)
        self._walk_m2ps = _OFFSET_WALK_M2PS + 100.0 * noisy
        self._time_ns: int | None = None
        self._step_s = 1.0

    def advance(self, filter_: Filter, time_ns: int, rough_m: float, range_rates_mps: Floats) -> None:
        """Predict, or start anew from rough values if that cannot be done."""
        step_s = np.inf if self._time_ns is None else (time_ns - self._time_ns) / SECOND_NS
        self._time_ns, self._step_s = time_ns, step_s
        if step_s > _LONGEST_PREDICTION_S:
            if not len(range_rates_mps):
                filter_.reset(self.slots, (rough_m, 0.0), (_UNKNOWN_SD[0], _UNMEASURED_DRIFT_SD_MPS))
            else:
                filter_.reset(self.slots, (rough_m, _middle(range_rates_mps)), _UNKNOWN_SD)
            return
        offset, drift = self.slots
        filter_.values[offset] += step_s * filter_.values[drift]
        wander = _DRIFT_WALK_M2PS3 * step_s
        between = wander * step_s / 2
        noise = np.array([[self._walk_m2ps * step_s + wander * step_s**2 / 3, between], [between, wander]])
        filter_.transition(self.slots, self.slots, np.array([[1.0, step_s], [0.0, 1.0]]), noise)

    def follow_jump(self, filter_: Filter, residuals_m: Floats, position_variance_m2: float) -> float:
        """Take up what all ranges' residuals share, if no drift explains it, and return it."""
        offset = self.slots[0]
        common_m = _middle(residuals_m)
        sd_m = np.sqrt(filter_.covariance[offset, offset] + position_variance_m2)
        if abs(common_m) < _JUMP_M + _JUMP_SIGMAS * sd_m:
            return 0.0
        filter_.reset(self.slots[:1], filter_.values[offset] + common_m, _UNKNOWN_SD[0])
        rest_m = common_m - MILLISECOND_M * round(common_m / MILLISECOND_M)
        if abs(rest_m) > _JUMP_M and np.isfinite(self._step_s):  # or the drift is wrong
            filter_.decay(self.slots[1:], np.ones(1), np.square([min(abs(rest_m) / self._step_s, 300.0)]))
        return common_m


def _middle(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2]) if len(values) else 0.0
