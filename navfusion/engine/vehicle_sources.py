"""The vehicle's aids as sources: its constraints, and its odometer."""

import math

import numpy as np

from navfusion._numeric import Ints
from navfusion.engine.config import RunConfig
from navfusion.engine.navigator import Navigator
from navfusion.engine.timing import grid_ns
from navfusion.estimation.filter import Filter
from navfusion.geodesy.time import SECOND_NS
from navfusion.inertial import vehicle
from navfusion.inertial.standstill import Standstill, quiet
from navfusion.records.calibration import Estimate
from navfusion.records.sensors import ImuLog, OdometerLog

_ODOMETER_SD = np.array([0.03, 0.2])  # scale, and delay in s
_ODOMETER_WALK = np.array([1e-9, 0.0])  # tyres warm up


class _VehicleBlock:
    """Mounting and rear axle, which either source may be the first to need."""

    def __init__(self, config: RunConfig) -> None:
        axle_m = config.vehicle.rear_axle_m
        axle_sd_m = vehicle.UNKNOWN_AXLE_SD_M if axle_m is None else vehicle.GIVEN_AXLE_SD_M
        self._value = np.r_[0, 0, axle_m or (0, 0, 0), 0, 0].astype(float)
        self._sd = np.r_[[vehicle.MOUNTING_SD_RAD] * 2, axle_sd_m, [vehicle.LEAN_SD_RAD_PER_MPS2] * 2]

    def ensure(self, filter_: Filter) -> None:
        if "vehicle" not in filter_:
            filter_.add("vehicle", self._value, self._sd)

    def calibration(self, filter_: Filter) -> dict[str, Estimate]:
        self.ensure(filter_)
        slots = filter_["vehicle"]
        table = np.array([filter_.values[slots], filter_.sd(slots), self._sd])
        return {
            "imu_mounting_pitch_yaw_deg": Estimate.of(*math.degrees(1) * table[:, : vehicle.AXLE]),
            "rear_axle_m": Estimate.of(*table[:, vehicle.AXLE : vehicle.AXLE + 3]),
        }


class ConstraintSource:
    """Standstill for any platform; no side slip and no lift for one that is not `motion: free`."""

    def __init__(self, config: RunConfig, imu: ImuLog, odometer: OdometerLog | None) -> None:
        self.time_ns = grid_ns(int(imu.time_ns[0]), int(imu.time_ns[-1]), 1 / vehicle.CONSTRAINT_INTERVAL_S)
        self._may_rest = quiet(imu, self.time_ns)
        if odometer is not None:
            last = np.searchsorted(odometer.time_ns, self.time_ns, "right") - 1
            fresh = (last >= 0) & (self.time_ns - odometer.time_ns[last] < SECOND_NS)
            self._may_rest &= ~fresh | (odometer.speed_mps[last] == 0)
        self._block = _VehicleBlock(config) if config.motion != "free" else None
        self._standstill = Standstill()

    def apply(self, index: int, navigator: Navigator) -> None:
        ins, notes = navigator.ins, navigator.notes
        if ins is not None and self._may_rest[index] and self._standstill.hold(ins):
            notes.count("vehicle", "standstill updates")
            return
        self._standstill.release(navigator.filter)
        if ins is not None and self._block is not None:
            self._block.ensure(navigator.filter)
            notes.count(
                "vehicle", "no-slip updates" if vehicle.constrain(ins) else "weighted down: slip or lift"
            )

    def calibration(self, navigator: Navigator) -> dict[str, Estimate]:
        return self._block.calibration(navigator.filter) if self._block else {}


class OdometerSource:
    def __init__(self, config: RunConfig, odometer: OdometerLog) -> None:
        assert config.odometer is not None
        self._log = odometer
        self._block = _VehicleBlock(config)
        self._given_offset_s = config.odometer.time.offset_s
        self._signed = False

    @property
    def time_ns(self) -> Ints:
        return self._log.time_ns

    def apply(self, index: int, navigator: Navigator) -> None:
        speed_mps = float(self._log.speed_mps[index])
        self._signed |= speed_mps < 0
        if (ins := navigator.ins) is None or index == 0:
            return
        filter_, interval_s = navigator.filter, (self.time_ns[index] - self.time_ns[index - 1]) / SECOND_NS
        self._block.ensure(filter_)
        if "odometer" not in filter_:
            filter_.add("odometer", np.zeros(2), _ODOMETER_SD)
        filter_.decay(filter_["odometer"], np.ones(2), _ODOMETER_WALK * interval_s)
        weight = vehicle.apply_odometer(ins, speed_mps, self._signed, interval_s)
        navigator.notes.count("odometer", "used" if weight else "rejected: wheel slip or a wrong reading")

    def calibration(self, navigator: Navigator) -> dict[str, Estimate]:
        filter_ = navigator.filter
        if "odometer" not in filter_:
            return {}
        scale, delay = filter_["odometer"][:, None]
        # The delay is against the IMU, whose own offset leads on to GPS time.
        slots, signs = np.r_[filter_["rig"][3], delay], np.array([1.0, -1.0])
        offset_s = self._given_offset_s + signs @ filter_.values[slots]
        offset_sd_s = math.sqrt(signs @ filter_.covariance_of(slots) @ signs)
        return self._block.calibration(filter_) | {
            "odometer_scale": Estimate.of(1 + filter_.values[scale], filter_.sd(scale), _ODOMETER_SD[0]),
            "odometer_time_offset_s": Estimate.of(offset_s, offset_sd_s, _ODOMETER_SD[1]),
        }
