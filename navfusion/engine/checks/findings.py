"""What the motion reveals of each sensor's settings. None stands for what it leaves open."""

import math
from dataclasses import dataclass, replace

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.checks.clocks import usual_offsets_s
from navfusion.engine.checks.ground_track import LONGEST_STEP_S, MOVING_MPS, GroundTrack
from navfusion.engine.config import ImuConfig, OdometerConfig
from navfusion.formats.imu import ACCEL_UNITS, INCREMENTS, axes_of, rot_body_from_file, to_si
from navfusion.formats.odometer import TO_MPS
from navfusion.geodesy.constants import STANDARD_GRAVITY_MPS2
from navfusion.geodesy.time import SECOND_NS, to_ns
from navfusion.inertial.agreement import STEP_S, Motion, Signs, best_reading, down_direction_b
from navfusion.inertial.course import forward_direction_b, turning
from navfusion.inertial.delay import Delay, find_delay, resampled
from navfusion.records.camera import CameraLog
from navfusion.records.sensors import ImuLog, OdometerLog

_EXCERPT_NS = 900 * SECOND_NS
_MARGIN_NS = 120 * SECOND_NS  # the largest offset that is sure to be found
_GRAVITY_TOLERANCE = 1.3
_SPEED_TOLERANCE = 1.2
_TURN_TOLERANCE = 1.4
_LEAST_EXPLAINED = 0.1
_SECOND = round(1 / STEP_S)


@dataclass(frozen=True)
class ImuFindings:
    gravity_mps2: float  # as the settings read it
    accel_unit: str | None = None
    down_b: Floats | None = None
    gyro_unit: str | None = None
    unfit_turn_ratio: float | None = None  # to the course, if no unit brings it to 1
    is_right_handed: bool = True  # gyros and accelerometers together
    offset_s: float | None = None  # beyond that of the settings
    explained: float | None = None  # share of the manoeuvres
    forward_b: Floats | None = None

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
    grid_ns = _grid_ns(imu.time_ns, track)
    gyro, accel = np.hsplit(_means(imu, grid_ns), 2)
    if np.isnan(accel).all():
        return ImuFindings(math.nan)
    step_s = float(np.median(np.diff(imu.time_ns[:10_000]))) / SECOND_NS
    gravity_mps2 = float(np.nanmedian(np.linalg.norm(accel, axis=1)))
    factors = {unit: to_si(unit, step_s) / to_si(config.accel_unit, step_s) for unit in ACCEL_UNITS}
    unit = _fitting(factors, config.accel_unit, gravity_mps2 / STANDARD_GRAVITY_MPS2, _GRAVITY_TOLERANCE)
    if unit is None:
        return ImuFindings(gravity_mps2)
    found = ImuFindings(gravity_mps2, unit, down_direction_b(accel))
    rivals = (config.gyro_unit, *(("rad", "deg") if unit in INCREMENTS else ("rad/s", "deg/s")))
    if unit != config.accel_unit and config.gyro_unit not in rivals[1:]:
        rivals = rivals[1:]  # the accelerometers have shown that the file holds the other kind
    units = {to_si(rival, step_s) / to_si(config.gyro_unit, step_s): rival for rival in rivals}
    motion = Motion(_on_grid(grid_ns, track.time_ns, track.velocity_n), gyro, accel * factors[unit])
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
    return (
        replace(found, forward_b=forward_direction_b(motion, reading.offset_s))
        if on_road and found.agrees
        else found
    )


def examine_odometer(
    config: OdometerConfig, odometer: OdometerLog, track: GroundTrack
) -> OdometerFindings | None:
    grid_ns = _grid_ns(odometer.time_ns, track)
    true_mps = _on_grid(grid_ns, track.time_ns, np.linalg.norm(track.velocity_n, axis=1))
    speeds_mps = (true_mps, _on_grid(grid_ns, odometer.time_ns, np.abs(odometer.speed_mps)))
    seen, felt = (speed[2 * _SECOND :] - speed[: -2 * _SECOND] for speed in speeds_mps)
    if not np.isfinite(seen + felt).any():
        return None
    delay = find_delay(seen, felt, STEP_S)
    shift_ns = to_ns(delay.offset_s if delay.is_clear else 0)
    given_mps = _on_grid(grid_ns, odometer.time_ns + shift_ns, np.abs(odometer.speed_mps))
    moving = (true_mps > 2 * MOVING_MPS) & np.isfinite(given_mps)
    if moving.sum() < 5 * _SECOND:
        return None
    ratio = float(np.median(given_mps[moving] / true_mps[moving]))
    factors = {unit: factor / TO_MPS[config.unit] for unit, factor in TO_MPS.items()}
    return OdometerFindings(ratio, _fitting(factors, config.unit, ratio, _SPEED_TOLERANCE), delay)


def examine_camera(camera: CameraLog, imu: ImuLog, track: GroundTrack) -> Delay | None:
    """The features' sideways drift against the turn that the gyros feel about the image's vertical."""
    grid_ns, calibration = _grid_ns(imu.time_ns, track), camera.calibration
    bounds = camera.tracks.frame_bounds()
    frames_ns = camera.tracks.time_ns[bounds[:-1]] + to_ns(calibration.time_shift_s)
    inside = np.flatnonzero((frames_ns[:-1] >= grid_ns[0]) & (frames_ns[1:] <= grid_ns[-1]))
    inside = inside[np.diff(frames_ns[inside] // (SECOND_NS // 2), prepend=0) != 0]
    if len(inside) < 2:
        return None
    feature, u_px, drift_px = camera.tracks.feature, camera.tracks.pixel[:, 0], []
    for first, second, end in zip(bounds[inside], bounds[inside + 1], bounds[inside + 2], strict=True):
        _, before, after = np.intersect1d(feature[first:second], feature[second:end], True, True)
        drift_px.append(np.median(u_px[second + after] - u_px[first + before]) if len(before) else np.nan)
    steps_ns = frames_ns[inside + 1] - frames_ns[inside]
    seen = -np.array(drift_px) / calibration.lens.focal_px[0] * SECOND_NS / steps_ns
    felt = _means(imu, grid_ns + to_ns(STEP_S / 2))[:, :3] @ calibration.rot_bc[:, 1]
    return find_delay(felt, _on_grid(grid_ns, frames_ns[inside] + steps_ns // 2, seen), STEP_S)


def _grid_ns(sensor_ns: Ints, track: GroundTrack) -> Ints:
    """An excerpt from where the platform first moves, so that a long log costs no more than a short one."""
    first_ns, last_ns = sensor_ns[0] - _MARGIN_NS, sensor_ns[-1] + _MARGIN_NS
    near_ns = track.time_ns[(track.time_ns >= first_ns) & (track.time_ns <= last_ns)]
    speed_mps = np.linalg.norm(track.velocity_n[np.searchsorted(track.time_ns, near_ns)], axis=1)
    moving_ns = near_ns[speed_mps > MOVING_MPS]
    start_ns = moving_ns[min(len(moving_ns) - 1, 20)] if len(moving_ns) else sensor_ns[0]
    ends_ns = np.concatenate([sensor_ns[[0, -1]], near_ns[:1], near_ns[-1:]])
    first_ns, last_ns = max(start_ns - _MARGIN_NS, ends_ns.min()), min(start_ns + _EXCERPT_NS, ends_ns.max())
    return np.arange(first_ns, last_ns + 1, to_ns(STEP_S))


def _on_grid(grid_ns: Ints, time_ns: Ints, values: Floats) -> Floats:
    at_s, seconds = ((times - grid_ns[0]) / SECOND_NS for times in (grid_ns, time_ns))
    return resampled(at_s, seconds, values, LONGEST_STEP_S)


def _means(imu: ImuLog, grid_ns: Ints) -> Floats:
    """Rates and forces (n, 6) over the step before each time."""
    first, stop = np.searchsorted(imu.time_ns, grid_ns[[0, -1]])
    imu = imu.take(slice(max(first - 1, 0), stop + 1))
    steps_s = np.diff(imu.time_ns, prepend=imu.time_ns[:1]) / SECOND_NS
    sums = np.cumsum(np.hstack([imu.gyro_b_radps, imu.accel_b_mps2]) * steps_s[:, None], axis=0)
    return np.diff(_on_grid(grid_ns, imu.time_ns, sums), axis=0, prepend=np.nan) / STEP_S


def _fitting(factors: dict[str, float], given: str, ratio: float, tolerance: float) -> str | None:
    """The unit whose factor brings a ratio to 1, if the given one does not."""
    return next((unit for unit in (given, *factors) if _is_near_one(ratio * factors[unit], tolerance)), None)


def _is_near_one(ratio: float, tolerance: float) -> bool:
    return 1 / tolerance < abs(ratio) < tolerance


def _nearest_axis(direction: Floats) -> Floats:
    return np.sign(direction) * (np.arange(3) == np.argmax(np.abs(direction)))
