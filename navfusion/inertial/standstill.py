"""Standing still: no velocity, and the position and heading with which the stop began.

A quiet IMU is not enough, because smooth cruising and even braking are quiet too. The INS must also find no
acceleration, no turn, and a speed that may be zero.
"""

import math
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Bools, Floats, Ints, kernel
from navfusion.estimation.filter import Filter, Measurement
from navfusion.geodesy.constants import STANDARD_GRAVITY_MPS2
from navfusion.geodesy.time import SECOND_NS
from navfusion.geodesy.vectors import dot, product
from navfusion.inertial.ins import Ins
from navfusion.inertial.mechanization import (
    ATTITUDE,
    CALM_ACCELERATION,
    CALM_RATE,
    GYRO_BIAS,
    NAVIGATION,
    POSITION,
    VELOCITY,
)
from navfusion.inertial.noise import ImuNoise
from navfusion.records.motion import BodyState
from navfusion.records.sensors import ImuLog

_PARTS, _PART_NS = 4, SECOND_NS // 4  # means over these parts of the last second hide an idling engine
_QUIET_MPS2 = 0.06
_QUIET_RADPS = math.radians(0.25)
_NOISE_RANGE_SIGMAS = 5.0  # white noise alone spreads four means so far once in 400 times
_STILL_MPS2 = 0.1
_FASTEST_MPS = 3.0
_GATE_SD_MPS = 0.03
_PLAUSIBLE_MISFIT = 16.0
_CONVINCING_S, _WIDEST_GATE = 2.0, 3.0  # the gate on the INS's σ widens by one σ for each such time of quiet
_VARIANCE = np.square([0.01] * 3 + [0.01] * 3 + [math.radians(0.03)])  # velocity, position, heading
_REMEMBERED_NS = 4 * SECOND_NS
_BLOCK = "stop"


def quiet(imu: ImuLog, noise: ImuNoise, time_ns: Ints) -> Bools:
    """Whether force and rate were steady in the second before each time."""
    edges = np.searchsorted(imu.time_ns, time_ns[:, None] - _PART_NS * np.arange(_PARTS, -1, -1), "right")
    counts = np.diff(edges)
    steady = counts.min(axis=1) > 0
    noise_sd = np.sqrt(noise.white_density() * SECOND_NS / _PART_NS)
    limits = np.maximum([_QUIET_MPS2, _QUIET_RADPS], _NOISE_RANGE_SIGMAS * noise_sd).repeat(3)
    for samples, limit in zip((*imu.accel_b_mps2.T, *imu.gyro_b_radps.T), limits, strict=True):
        sums = np.append(0.0, np.cumsum(samples))
        steady &= np.ptp(np.diff(sums[edges]) / np.maximum(counts, 1), axis=1) < limit
    return steady


class _Onset(NamedTuple):
    """Of steady motion or rest: when it began, and the speed that spoke most against rest, with its χ²."""

    time_ns: int
    speed_mps: float
    misfit: float


class Standstill:
    def __init__(self) -> None:
        self._began_rot_eb: Floats | None = None
        self._held_ns = 0
        self._onset: _Onset | None = None

    def hold(self, ins: Ins, certain: bool) -> bool:
        """Apply the constraints if the INS agrees that it may be at rest, and tell whether it did."""
        body, filter_ = ins.body(), ins.filter
        if not (certain or self._may_rest(ins, body)):
            return False
        self._held_ns = ins.time_ns
        if self._began_rot_eb is not None:
            columns = np.concatenate([body.columns, filter_[_BLOCK]])
            residual, jacobian = stop_residual(*body[:3], self._began_rot_eb, filter_.values[filter_[_BLOCK]])
            stopped = Measurement(residual, columns, jacobian, _VARIANCE)
            if certain or filter_.misfit(stopped) < 2 * _PLAUSIBLE_MISFIT:
                ins.update_relative(stopped)
                return True
            filter_.remove(_BLOCK)
        ins.update_relative(_no_velocity(body, _VARIANCE[0]))
        body = ins.body()
        began = np.append(body.position_e, 0.0)
        _, jacobian = stop_residual(*body[:3], body.rot_eb, began)
        filter_.derive(_BLOCK, began, body.columns, jacobian[3:, :NAVIGATION].copy(), np.zeros((4, 4)))
        self._began_rot_eb = body.rot_eb
        return True

    def release(self, filter_: Filter, now_ns: int, still_quiet: bool) -> None:
        """The stop is remembered for a while, because a slammed door does not end it."""
        if not still_quiet:
            self._onset = None
        if self._began_rot_eb is not None and now_ns - self._held_ns > _REMEMBERED_NS:
            filter_.remove(_BLOCK)
            self._began_rot_eb = None

    def _may_rest(self, ins: Ins, body: BodyState) -> bool:
        """Speed is judged as the steady motion begins: later the INS knows less, and nothing has changed."""
        if not _steady(ins.filter.covariance, ins.slots, ins.trend):
            self._onset = None
            return False
        speed_mps = math.hypot(*body.velocity_e)
        misfit = ins.filter.misfit(_no_velocity(body, _GATE_SD_MPS**2))
        if self._onset is None or misfit > self._onset.misfit or speed_mps < self._onset.speed_mps / 2:
            self._onset = _Onset(self._onset.time_ns if self._onset else ins.time_ns, speed_mps, misfit)
        gate = min(1 + (ins.time_ns - self._onset.time_ns) / SECOND_NS / _CONVINCING_S, _WIDEST_GATE)
        if speed_mps > _FASTEST_MPS or self._onset.misfit > _PLAUSIBLE_MISFIT * gate**2:
            return False
        if misfit > _PLAUSIBLE_MISFIT:
            # Either it creeps, or the INS is too sure of its speed. Only the INS's share of σ is in doubt.
            if (
                ins.filter.misfit(_no_velocity(body, (_GATE_SD_MPS / gate) ** 2))
                > _PLAUSIBLE_MISFIT * gate**2
            ):
                return False
            slots, doubt_e = body.columns[VELOCITY:ATTITUDE], body.velocity_e / 3
            ins.filter.transition(slots, slots, np.eye(3), np.outer(doubt_e, doubt_e))
        return True


def _no_velocity(body: BodyState, variance: float) -> Measurement:
    return Measurement(-body.velocity_e, body.columns[VELOCITY:ATTITUDE], np.eye(3), np.full(3, variance))


def _steady(covariance: Floats, slots: Ints, trend: Floats) -> bool:
    """No level acceleration and no turn, beyond what the INS's own errors explain."""
    variance = covariance.diagonal()[slots].tolist()
    tilt_sd_rad = math.sqrt(min(variance[ATTITUDE : ATTITUDE + 3]))
    forward, right, _ = trend[CALM_ACCELERATION].tolist()
    return bool(
        math.hypot(forward, right) < _STILL_MPS2 + STANDARD_GRAVITY_MPS2 * tilt_sd_rad
        and abs(trend[CALM_RATE, 2]) < _QUIET_RADPS + 3 * math.sqrt(variance[GYRO_BIAS + 2])
    )


@kernel
def stop_residual(
    rot_eb: Floats, position_e: Floats, velocity_e: Floats, began_rot_eb: Floats, began: Floats
) -> tuple[Floats, Floats]:
    """Velocity, position and heading (7,) against the stop's block: a position and a heading error."""
    residual, jacobian = np.zeros(7), np.zeros((7, NAVIGATION + 4))
    turn, radius_m = product(rot_eb, began_rot_eb.T.copy()), math.sqrt(dot(position_e, position_e))
    residual[6], jacobian[6, NAVIGATION + 3] = began[3], -1.0
    for i in range(3):
        residual[i], jacobian[i, VELOCITY + i] = -velocity_e[i], 1.0
        residual[3 + i] = began[i] - position_e[i]
        jacobian[3 + i, POSITION + i], jacobian[3 + i, NAVIGATION + i] = 1.0, -1.0
        a, b, up = (i + 1) % 3, (i + 2) % 3, position_e[i] / radius_m
        residual[6] -= up * (turn[b, a] - turn[a, b]) / 2
        jacobian[6, ATTITUDE + i] = up
    return residual, jacobian
