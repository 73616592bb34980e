"""A car on an invented road. Its rear axle follows the road; the body slips, leans and shakes."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline, make_interp_spline

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.constants import STANDARD_GRAVITY_MPS2
from navfusion.geodesy.rotations import euler_from_rot, rot_from_euler
from navfusion.records.sensors import OdometerLog
from navfusion.simulation.chance import Swell
from navfusion.simulation.motion import Motion
from navfusion.simulation.scenario import Drive, Scenario

IMU_IN_CAR_M = np.array([0.9, 0.1, -0.7])  # from the road beneath the middle of the rear axle
ROAD_MARGIN_M = 400.0  # the road goes on before the start and after the end

_STEP_S = 0.02
_ACCELERATION_MPS2 = 1.5
_PEDAL_S = 2.0  # in which the driver changes the acceleration
_TURN_SPEED_MPS, _TURN_LENGTH_M = 5.0, 32.0
_TURN_S = _TURN_LENGTH_M / _TURN_SPEED_MPS
_CLEAR_OF_TUNNEL_S = 8.0
_LONGEST_OUTBOUND_M = 40e3  # a longer road is coiled, since the frame w is flat and the Earth is not
_COIL_RADIUS_M, _COIL_WIDENING = 15e3, 0.03
_ROLL_RAD_PER_G, _PITCH_RAD_PER_G = np.radians(4.0), np.radians(2.0)
_BUMP_RAD, _BUMP_M = np.radians(0.15), 0.008
_ODOMETER_SCALE_SD, _ODOMETER_NOISE_MPS, _WHEEL_SLIP_PER_G = 0.01, 0.03, 0.02


@dataclass(frozen=True)
class Road:
    """The middle of our lane in the frame w, by the distance from the start."""

    centre_w: BSpline

    def rot_wr(self, distance_m: Floats, side_slip_rad: Floats | float = 0.0) -> Floats:
        """Along the road, to its right, and down."""
        north, east, down = np.moveaxis(self.centre_w(distance_m, 1), -1, 0)
        pitch, yaw = np.arctan2(-down, np.hypot(north, east)), np.arctan2(east, north) + side_slip_rad
        return rot_from_euler(np.stack([np.zeros_like(yaw), pitch, yaw], axis=-1))

    def point_w(self, distance_m: Floats, right_m: Floats | float, up_m: Floats | float = 0.0) -> Floats:
        beside_w = np.asarray(right_m)[..., None] * self.rot_wr(distance_m)[..., 1]
        return self.centre_w(distance_m) + beside_w - np.asarray(up_m)[..., None] * [0, 0, 1]


@dataclass(frozen=True)
class Journey:
    road: Road
    distance_m: BSpline  # of seconds since the start
    motion: Motion


def invent_journey(scenario: Scenario, drive: Drive, origin_e: Floats, rng: Generator) -> Journey:
    time_s = np.linspace(0, scenario.duration_s, round(scenario.duration_s / _STEP_S) + 1)
    turns_s = _turn_times_s(scenario, drive, rng)
    distance_m = cumulative_trapezoid(_speeds_mps(time_s, drive, turns_s, rng), time_s, initial=0)
    road = _road(distance_m[-1], np.interp(turns_s, time_s, distance_m), rng)
    progress = make_interp_spline(time_s, distance_m, 5)

    rot_wv = _car_attitude(road, progress, time_s, drive, rng)
    axle_w = road.point_w(distance_m, 0.0, _BUMP_M * Swell(rng, 2, 40)(distance_m))
    rot_wb = rot_wv @ rot_from_euler(np.radians(drive.mounting_deg))
    euler_w = np.unwrap(euler_from_rot(rot_wb), axis=0)
    motion = Motion.through(scenario.start_ns, origin_e, time_s, axle_w + rot_wv @ IMU_IN_CAR_M, euler_w)
    return Journey(road, progress, motion)


def odometer_log(journey: Journey, time_ns: Ints, rng: Generator) -> OdometerLog:
    """The rear wheels' speed, with a wrong radius, slip under power, and noise. At rest it is zero."""
    time_s = journey.motion.seconds(time_ns)
    speed_mps, acceleration_mps2 = journey.distance_m(time_s, 1), journey.distance_m(time_s, 2)
    scale = rng.normal(1, _ODOMETER_SCALE_SD) + _WHEEL_SLIP_PER_G * acceleration_mps2 / STANDARD_GRAVITY_MPS2
    measured_mps = abs(scale * speed_mps + rng.normal(0, _ODOMETER_NOISE_MPS, len(time_s)))
    return OdometerLog(time_ns, np.where(speed_mps > 0.05, measured_mps, 0.0))


def _turn_times_s(scenario: Scenario, drive: Drive, rng: Generator) -> Floats:
    count = int(scenario.duration_s / drive.turn_every_s) + 1
    turns_s = drive.turn_every_s * (np.arange(count) + rng.uniform(0.45, 0.75, count))
    if scenario.street and (tunnel := scenario.street.tunnel):
        is_before, is_after = tunnel.start_s - turns_s, turns_s - tunnel.end_s
        turns_s = turns_s[np.maximum(is_before, is_after) > _CLEAR_OF_TUNNEL_S]
    for stop in drive.stops:
        turns_s = turns_s[np.maximum(stop.start_s - turns_s, turns_s - stop.end_s) > _TURN_S]
    return turns_s[turns_s < scenario.duration_s - _TURN_S / 2]


def _speeds_mps(time_s: Floats, drive: Drive, turns_s: Floats, rng: Generator) -> Floats:
    """The wished speed, lowered in time for each turn and stop."""
    speed_mps = drive.speed_mps * (1 + 0.1 * Swell(rng, 15, 90)(time_s))
    limits = [(turn_s, _TURN_S, _TURN_SPEED_MPS) for turn_s in turns_s]
    limits += [(stop.start_s + stop.duration_s / 2, stop.duration_s + _PEDAL_S, 0.0) for stop in drive.stops]
    braking_s = speed_mps.max() / _ACCELERATION_MPS2
    for middle_s, length_s, limit_mps in limits:
        near = slice(*np.searchsorted(time_s, middle_s + np.array([-1, 1]) * (length_s / 2 + braking_s)))
        away_s = np.maximum(abs(time_s[near] - middle_s) - length_s / 2, 0)
        speed_mps[near] = np.minimum(speed_mps[near], limit_mps + _ACCELERATION_MPS2 * away_s)
    half = round(_PEDAL_S / _STEP_S / 2)
    window = np.hanning(2 * half + 1)
    return np.convolve(np.pad(speed_mps, half, "edge"), window / window.sum(), "valid")


def _road(length_m: float, turns_m: Floats, rng: Generator) -> Road:
    """Turns go left and right in turn, so the road never crosses itself."""
    distance_m = np.arange(-ROAD_MARGIN_M, length_m + ROAD_MARGIN_M + 1)
    heading = rng.uniform(0, 2 * np.pi) + np.radians(8) * Swell(rng, 250, 1200)(distance_m)
    heading += rng.choice([-1, 1]) * np.pi / 2 * _turned(distance_m, turns_m)
    if length_m > _LONGEST_OUTBOUND_M:
        heading += np.log1p(_COIL_WIDENING * distance_m / _COIL_RADIUS_M) / _COIL_WIDENING
    slope = 0.012 * Swell(rng, 200, 1500)(distance_m)
    tangent_w = rot_from_euler(np.stack([np.zeros_like(slope), slope, heading], axis=-1))[..., 0]
    centre_w = make_interp_spline(distance_m, tangent_w, 5).antiderivative()
    centre_w.c -= centre_w(0.0)
    return Road(centre_w)


def _turned(distance_m: Floats, turns_m: Floats) -> Floats:
    """From 0 smoothly to 1 in the first turn, back to 0 in the second, and so on."""
    steps = np.zeros_like(distance_m)
    for k, turn_m in enumerate(turns_m):
        near = slice(*np.searchsorted(distance_m, [turn_m - _TURN_LENGTH_M, turn_m + _TURN_LENGTH_M]))
        share = np.clip((distance_m[near] - turn_m) / _TURN_LENGTH_M + 0.5, 0, 1)
        steps[near] += (-1) ** k * np.diff(share - np.sin(2 * np.pi * share) / (2 * np.pi), prepend=0)
    return np.cumsum(steps)


def _car_attitude(road: Road, progress: BSpline, time_s: Floats, drive: Drive, rng: Generator) -> Floats:
    """In a bend the nose points inside the path and the body leans out; under power the nose lifts."""
    distance_m, forward_g = progress(time_s), progress(time_s, 2) / STANDARD_GRAVITY_MPS2
    curvature = np.cross(road.centre_w(distance_m, 1), road.centre_w(distance_m, 2))[:, 2]
    rightward_g = curvature * progress(time_s, 1) ** 2 / STANDARD_GRAVITY_MPS2
    roll = -_ROLL_RAD_PER_G * rightward_g + _BUMP_RAD * Swell(rng, 2, 30)(distance_m)
    pitch = _PITCH_RAD_PER_G * forward_g + _BUMP_RAD * Swell(rng, 2, 30)(distance_m)
    lean = rot_from_euler(np.stack([roll, pitch, np.zeros_like(roll)], axis=-1))
    return road.rot_wr(distance_m, np.radians(drive.slip_deg_per_g) * rightward_g) @ lean
