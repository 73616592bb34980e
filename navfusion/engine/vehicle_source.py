"""The vehicle's aids as one source: standstill, no side slip and no lift, and the odometer."""

import math

import numpy as np

from navfusion._numeric import Ints
from navfusion.engine.config import RunConfig
from navfusion.engine.navigator import Navigator, Rig
from navfusion.engine.timing import grid_ns
from navfusion.estimation.filter import Filter, Gates, Measurement
from navfusion.estimation.widening import Widening
from navfusion.geodesy.time import SECOND_NS
from navfusion.inertial.ins import TIME_OFFSET_IN_RIG, Ins
from navfusion.inertial.standstill import Standstill, quiet
from navfusion.inertial.vehicle import (
    AXLE,
    DELAY,
    SCALE,
    calm_speed,
    constraint_variance,
    odometer_variance,
    wheel_readings,
)
from navfusion.records.calibration import Estimate
from navfusion.records.notes import Notes
from navfusion.records.sensors import OdometerLog
from navfusion.records.table import Shared

_BLOCK = "vehicle"
_RATE_HZ = 2.0
_MOUNTING_SD_RAD = math.radians(8)
_UNKNOWN_AXLE_SD_M, _GIVEN_AXLE_SD_M = (1.0, 0.3, 0.7), (0.1, 0.1, 0.1)
_LEAN_SD_RAD_PER_MPS2 = 0.005
_SCALE_SD, _DELAY_SD_S = 0.03, 0.2
_SCALE_WALK = np.array([1e-9 / _RATE_HZ])  # tyres warm up
_SOFTEN, _REJECT = np.array([2.5, 3.0, 3.0]), np.array([5.0, np.inf, np.inf])  # odometer, side slip, lift
_WIDENING_PACE = 0.03
_SUSPECT_WIDENING = 100.0

_USED, _REJECTED = "used", "rejected: wheel slip or a wrong reading"


class _Readings(Shared):
    """The odometer and the IMU's quiet at each update. The speed is NaN where no reading is new."""

    def __init__(self, time_ns: Ints, rig: Rig, odometer: OdometerLog | None) -> None:
        self.time_ns = time_ns
        self.may_rest = quiet(rig.imu, rig.noise, time_ns)
        self.speed_mps, self.age_s = np.full(len(time_ns), np.nan), np.zeros(len(time_ns))
        self.signed = np.zeros(len(time_ns), bool)
        if odometer is not None:
            last = np.searchsorted(odometer.time_ns, time_ns, "right") - 1
            age_s = np.where(last >= 0, (time_ns - odometer.time_ns[last]) / SECOND_NS, np.inf)
            self.may_rest &= (age_s > 1) | (
                np.abs(odometer.speed_mps[last]) < 3 * odometer_variance(1.0) ** 0.5
            )
            new = age_s < 1 / _RATE_HZ
            self.speed_mps[new] = calm_speed(odometer.time_ns, odometer.speed_mps)[last[new]]
            self.age_s[new] = age_s[new]
            self.signed = np.logical_or.accumulate(odometer.speed_mps < -0.5)[last] & new


class VehicleSource:
    """Any platform may stand still; only one with `motion: road` is held to its track."""

    def __init__(
        self, config: RunConfig, span_ns: tuple[int, int], rig: Rig, odometer: OdometerLog | None
    ) -> None:
        self._readings = _Readings(grid_ns(*span_ns, _RATE_HZ), rig, odometer)
        self._static = config.motion == "static"
        self._standstill = Standstill() if config.uses_constraints or self._static else None
        self._on_track = config.uses_constraints and config.motion == "road"
        self._odometer = config.odometer if odometer is not None else None
        axle_m = config.vehicle.rear_axle_m
        axle_sd_m = _UNKNOWN_AXLE_SD_M if axle_m is None else _GIVEN_AXLE_SD_M
        self._prior = np.array([0, 0, *(axle_m or (0, 0, 0)), 0, 0, 0, 0], float)
        self._prior_sd = np.array(
            [*[_MOUNTING_SD_RAD] * 2, *axle_sd_m, *[_LEAN_SD_RAD_PER_MPS2] * 2, _SCALE_SD, _DELAY_SD_S]
        )
        self._widenings = [Widening(_WIDENING_PACE, loudest=4.0) for _ in range(3)]

    @property
    def time_ns(self) -> Ints:
        return self._readings.time_ns

    def apply(self, index: int, navigator: Navigator) -> None:
        ins = navigator.ins
        if self._standstill is not None:
            may_rest = self._static or self._readings.may_rest[index]
            if ins is not None and may_rest and self._standstill.hold(ins, certain=self._static):
                navigator.notes.count("vehicle", "standstill updates")
                return
            self._standstill.release(navigator.filter, int(self.time_ns[index]), may_rest)
        if ins is not None and (self._on_track or not math.isnan(self._readings.speed_mps[index])):
            self._roll(index, ins, navigator.notes)

    def _roll(self, index: int, ins: Ins, notes: Notes) -> None:
        readings, filter_, body = self._readings, ins.filter, ins.body()
        slots = self._slots(filter_)
        filter_.wander(slots[SCALE:DELAY], _SCALE_WALK)
        predicted, jacobian = wheel_readings(
            body.rot_eb, body.velocity_e, ins.trend, filter_.values[slots], readings.age_s[index]
        )
        speed_mps, forward_mps = float(readings.speed_mps[index]), float(predicted[0])
        if not readings.signed[index]:  # it may have no sign of its own, and takes the INS's
            speed_mps = math.copysign(speed_mps, forward_mps)
        residual = -predicted
        residual[0] += speed_mps
        sideways = constraint_variance(forward_mps, float(body.rate_b_radps[2]))
        modelled = (odometer_variance(speed_mps), sideways, sideways)
        variance = np.array(
            [v * widening.factor for v, widening in zip(modelled, self._widenings, strict=True)]
        )
        rows = slice(int(math.isnan(speed_mps)), 3 if self._on_track else 1)
        columns = np.concatenate([body.columns, slots])
        measurement = Measurement(residual[rows], columns, jacobian[rows], variance[rows])
        update = ins.update_relative(measurement, Gates(_SOFTEN[rows], _REJECT[rows]))
        weights = update.weight.tolist()
        ratios = (update.left**2 / measurement.variance).tolist()
        for widening, ratio in zip(self._widenings[rows], ratios, strict=True):
            widening.hear(ratio)
        if rows.start == 0:
            notes.count("odometer", _USED if weights[0] else _REJECTED)
        if self._on_track:
            notes.count(
                "vehicle", "no-slip updates" if min(weights[-2:]) == 1 else "weighted down: slip or lift"
            )
        if self._widenings[0].factor > _SUSPECT_WIDENING:
            notes.warn(
                "The odometer disagrees with the other sensors. Check odometer.unit and odometer.time."
            )
        if self._widenings[1].factor > _SUSPECT_WIDENING:
            notes.warn("The platform slips sideways as no car does. Check imu.axes, or set motion to free.")

    def _slots(self, filter_: Filter) -> Ints:
        return filter_[_BLOCK] if _BLOCK in filter_ else filter_.add(_BLOCK, self._prior, self._prior_sd)

    def calibration(self, navigator: Navigator) -> dict[str, Estimate]:
        filter_ = navigator.filter
        if _BLOCK not in filter_:
            return {}
        slots = filter_[_BLOCK]
        table = np.array([filter_.values[slots], filter_.sd(slots), self._prior_sd])
        found = {
            "imu_mounting_pitch_yaw_deg": Estimate.of(*np.degrees(table[:, :AXLE])),
            "rear_axle_m": Estimate.of(*table[:, AXLE : AXLE + 3]),
        }
        if self._odometer is not None:
            # The delay is against the IMU, whose own offset leads on to GPS time.
            both, signs = np.array([filter_["rig"][TIME_OFFSET_IN_RIG], slots[DELAY]]), np.array([1.0, -1.0])
            offset_s = self._odometer.time.offset_s + signs @ filter_.values[both]
            offset_sd_s = math.sqrt(signs @ filter_.covariance_of(both) @ signs)
            found["odometer_scale"] = Estimate.of(1 + table[0, SCALE], *table[1:, SCALE])
            found["odometer_time_offset_s"] = Estimate.of(offset_s, offset_sd_s, _DELAY_SD_S)
        return found
