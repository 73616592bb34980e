"""What the motion reveals of the IMU's and the odometer's settings. None stands for what it leaves open."""

import math
from dataclasses import dataclass, replace

import numpy as np

from navfusion._numeric import Floats
from navfusion.engine.checks.clocks import usual_offsets_s
from navfusion.engine.checks.grid import excerpt_ns, imu_means, on_grid
from navfusion.engine.checks.ground_track import MOVING_MPS, GroundTrack
from navfusion.engine.config import ImuConfig, OdometerConfig
from navfusion.formats.imu import ACCEL_UNITS, INCREMENTS, axes_of, rot_body_from_file, to_si
from navfusion.formats.odometer import TO_MPS
from navfusion.geodesy.constants import STANDARD_GRAVITY_MPS2
from navfusion.geodesy.time import SECOND_NS, to_ns
from navfusion.inertial.agreement import STEP_S, Motion, Signs, best_reading, down_direction_b
from navfusion.inertial.course import forward_direction_b, turning
from navfusion.inertial.delay import Delay, find_delay
from navfusion.records.sensors import ImuLog, OdometerLog

_GRAVITY_TOLERANCE = 1.3
_SPEED_TOLERANCE = 1.2
_TURN_TOLERANCE = 1.4
_LEAST_EXPLAINED = 0.1
_STEADY_SHARE = 0.25  # what is left of a force without gravity wavers more
_RESTING_MPS, _SHORTEST_REST_S = 0.1, 10
_FASTEST_REVERSING_MPS = 4.5
_SECOND = round(1 / STEP_S)


@dataclass(frozen=True)
class ImuFindings:
    gravity_mps2: float  # as the settings read it
    accel_unit: str | None = None
    down_b: Floats | None = None
    resting_rate_radps: float | None = None  # the least that a gyro surely shows at rest
    gyro_unit: str | None = None
    unfit_turn_ratio: float | None = None  # to the course, if no unit brings it to 1
    is_right_handed: bool = True  # gyros and accelerometers together
    offset_s: float | None = None  # beyond that of the settings
    explained: float | None = None  # share of the manoeuvres
    forward_b: Floats | None = None
    may_reverse: bool = True  # it was so slow that this forward may be its backward

    @property
    def agrees(self) -> bool:
        """Under its best reading. In a city GNSS spoils most manoeuvres, so a few are enough."""
        return self.explained is not None and self.explained >= _LEAST_EXPLAINED

    def axes(self, given: str) -> str:
        """The letters nearest to the true directions. What is unknown stays as near as it can to `given`."""
        assert self.down_b is not None
        down_b = _nearest_axis(self.down_b)
        wanted_b = np.array([1.0, 0.01, 0.1]) if self.forward_b is None else self.forward_b
        forward_b = _nearest_axis(wanted_b * (down_b == 0))
        return axes_of(np.array([forward_b, np.cross(down_b, forward_b), down_b]) @ rot_body_from_file(given))


@dataclass(frozen=True)
class OdometerFindings:
    ratio: float  # to the speed of GNSS, as the settings read it
    unit: str | None
    delay: Delay


def examine_imu(config: ImuConfig, imu: ImuLog, track: GroundTrack, on_road: bool) -> ImuFindings:
    grid_ns = excerpt_ns(imu.time_ns, track)
    gyro, accel = np.hsplit(imu_means(imu, grid_ns), 2)
    if np.isnan(accel).all():
        return ImuFindings(math.nan)
    step_s = float(np.median(np.diff(imu.time_ns[:10_000]))) / SECOND_NS
    gravity_mps2 = float(np.nanmedian(np.linalg.norm(accel, axis=1)))
    factors = {unit: to_si(unit, step_s) / to_si(config.accel_unit, step_s) for unit in ACCEL_UNITS}
    unit = _fitting(factors, config.accel_unit, gravity_mps2 / STANDARD_GRAVITY_MPS2, _GRAVITY_TOLERANCE)
    wavering_mps2 = np.nanmedian(np.abs(np.linalg.norm(accel, axis=1) - gravity_mps2))
    if unit is None or (unit != config.accel_unit and wavering_mps2 > _STEADY_SHARE * gravity_mps2):
        return ImuFindings(gravity_mps2)
    found = ImuFindings(gravity_mps2, unit, down_direction_b(accel))
    rivals: list[str] = [config.gyro_unit, *(("rad", "deg") if unit in INCREMENTS else ("rad/s", "deg/s"))]
    if unit != config.accel_unit and config.gyro_unit not in rivals[1:]:
        rivals = rivals[1:]  # the accelerometers have shown that the file holds the other kind
    units = {to_si(rival, step_s) / to_si(config.gyro_unit, step_s): rival for rival in rivals}
    motion = Motion(on_grid(grid_ns, track.time_ns, track.velocity_n), gyro, accel * factors[unit])
    found = replace(found, resting_rate_radps=_resting_rate_radps(motion))
    return _with_manoeuvres(found, motion, units, usual_offsets_s(int(grid_ns[0])), on_road)


def _with_manoeuvres(
    found: ImuFindings, motion: Motion, units: dict[float, str], suspects_s: list[float], on_road: bool
) -> ImuFindings:
    """`units` are the gyros' rival ones by their factors. A vehicle's bends are the surer witness."""
    bends = turning(motion) if on_road else None
    fitting = {
        f: unit for f, unit in units.items() if bends and _is_near_one(bends.ratio * f, _TURN_TOLERANCE)
    }
    if bends and not fitting:
        found = replace(found, unfit_turn_ratio=bends.ratio)
    elif bends:
        units, suspects_s = fitting, [*suspects_s, bends.offset_s]
        found = replace(found, gyro_unit=next(iter(units.values())), is_right_handed=bends.ratio > 0)
    if not found.is_right_handed or (agreement := best_reading(motion, list(units), suspects_s)) is None:
        return found
    reading = agreement.reading
    found = replace(
        found,
        gyro_unit=units[reading.gyro_factor],
        is_right_handed=reading.signs is Signs.RIGHT,
        offset_s=reading.offset_s,
        explained=agreement.explained,
    )
    if not (on_road and found.agrees):
        return found
    speed_mps = float(np.nanpercentile(np.linalg.norm(motion.velocity_n, axis=1), 90))
    forward_b = forward_direction_b(motion, reading.offset_s)
    return replace(found, forward_b=forward_b, may_reverse=speed_mps < _FASTEST_REVERSING_MPS)


def _resting_rate_radps(motion: Motion) -> float | None:
    seconds = len(motion.velocity_n) // _SECOND
    velocity_n, rate_b = (
        values[: seconds * _SECOND].reshape(seconds, _SECOND, 3).mean(axis=1)
        for values in (motion.velocity_n, motion.gyro_b_radps)
    )
    rate_b = rate_b[(np.linalg.norm(velocity_n, axis=1) < _RESTING_MPS) & np.isfinite(rate_b[:, 0])]
    if len(rate_b) < _SHORTEST_REST_S:
        return None
    low, high = np.percentile(rate_b, (10, 90), axis=0)
    return float(np.max(np.maximum(low, -high).clip(0)))


def examine_odometer(
    config: OdometerConfig, odometer: OdometerLog, track: GroundTrack
) -> OdometerFindings | None:
    grid_ns = excerpt_ns(odometer.time_ns, track)
    true_mps = on_grid(grid_ns, track.time_ns, np.linalg.norm(track.velocity_n, axis=1))
    speeds_mps = (true_mps, on_grid(grid_ns, odometer.time_ns, np.abs(odometer.speed_mps)))
    seen, felt = (speed[2 * _SECOND :] - speed[: -2 * _SECOND] for speed in speeds_mps)
    if not np.isfinite(seen + felt).any():
        return None
    delay = find_delay(seen, felt, STEP_S)
    shift_ns = to_ns(delay.offset_s if delay.is_clear else 0)
    given_mps = on_grid(grid_ns, odometer.time_ns + shift_ns, np.abs(odometer.speed_mps))
    moving = (true_mps > 2 * MOVING_MPS) & np.isfinite(given_mps)
    if moving.sum() < 5 * _SECOND:
        return None
    ratio = float(np.median(given_mps[moving] / true_mps[moving]))
    factors = {unit: factor / TO_MPS[config.unit] for unit, factor in TO_MPS.items()}
    return OdometerFindings(ratio, _fitting(factors, config.unit, ratio, _SPEED_TOLERANCE), delay)


def _fitting(factors: dict[str, float], given: str, ratio: float, tolerance: float) -> str | None:
    """The unit whose factor brings a ratio to 1, if the given one does not."""
    return next((unit for unit in (given, *factors) if _is_near_one(ratio * factors[unit], tolerance)), None)


def _is_near_one(ratio: float, tolerance: float) -> bool:
    return 1 / tolerance < abs(ratio) < tolerance


def _nearest_axis(direction: Floats) -> Floats:
    return np.sign(direction) * (np.arange(3) == np.argmax(np.abs(direction)))
