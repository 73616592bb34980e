"""Standing still: no velocity and no turn.

A quiet IMU is not enough, because smooth cruising is quiet too. The INS must also find no acceleration and a
speed that may be zero.
"""

import math

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.estimation.filter import Filter, Measurement
from navfusion.geodesy.time import SECOND_NS
from navfusion.inertial.ins import Ins
from navfusion.records.sensors import ImuLog

_PARTS, _PART_NS = 4, SECOND_NS // 4  # means over these parts of the last second hide an idling engine
_QUIET_MPS2 = 0.06
_QUIET_RADPS = math.radians(0.25)
_FASTEST_MPS = 1.0
_VELOCITY_SD_MPS = 0.01
_HEADING_SD_RAD = math.radians(0.03)
_PLAUSIBLE_MISFIT = 16.0
_BLOCK = "heading at the stop"


def quiet(imu: ImuLog, time_ns: Ints) -> Bools:
    """Whether force and rate were steady in the second before each time."""
    edges = np.searchsorted(imu.time_ns, time_ns[:, None] - _PART_NS * np.arange(_PARTS, -1, -1), "right")
    counts = np.diff(edges)
    steady = counts.min(axis=1) > 0
    for samples, limit in ((imu.accel_b_mps2, _QUIET_MPS2), (imu.gyro_b_radps, _QUIET_RADPS)):
        sums = np.concatenate([np.zeros((1, 3)), np.cumsum(samples, axis=0)])
        means = np.diff(sums[edges], axis=1) / np.maximum(counts, 1)[..., None]
        steady &= np.ptp(means, axis=1).max(axis=1) < limit
    return steady


class Standstill:
    """Holds the velocity at zero, and the heading at what it was when the stop began."""

    def __init__(self) -> None:
        self._rot_eb: Floats | None = None

    def hold(self, ins: Ins) -> bool:
        """Apply the constraints if the INS agrees that it may be at rest, and tell whether it did."""
        body, filter_ = ins.body(), ins.filter
        if np.linalg.norm(body.velocity_e) > _FASTEST_MPS:
            return False
        still = Measurement(-body.velocity_e, body.columns[3:6], np.eye(3), np.full(3, _VELOCITY_SD_MPS**2))
        if filter_.misfit(still._replace(variance=9 * still.variance)) > _PLAUSIBLE_MISFIT:
            return False
        ins.update_relative(still)
        body = ins.body()
        up_e = body.position_e / np.linalg.norm(body.position_e)
        if self._rot_eb is None:
            filter_.derive(_BLOCK, np.zeros(1), body.columns[6:], up_e[None], np.zeros((1, 1)))
            self._rot_eb = body.rot_eb
            return True
        turn = body.rot_eb @ self._rot_eb.T
        turned_rad = up_e @ (turn - turn.T)[(2, 0, 1), (1, 2, 0)] / 2
        heading = Measurement(
            filter_.values[filter_[_BLOCK]] - turned_rad,
            np.concatenate([body.columns[6:], filter_[_BLOCK]]),
            np.r_[up_e, -1.0][None],
            np.array([_HEADING_SD_RAD**2]),
        )
        if filter_.misfit(heading) > _PLAUSIBLE_MISFIT:
            return False
        ins.update_relative(heading)
        return True

    def release(self, filter_: Filter) -> None:
        if self._rot_eb is not None:
            filter_.remove(_BLOCK)
            self._rot_eb = None
