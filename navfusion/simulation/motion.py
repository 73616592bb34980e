"""The true motion of the IMU, as smooth functions of time, so that all sensors agree with each other."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline, make_smoothing_spline

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.frames import from_local, rot_en_at, to_local
from navfusion.geodesy.rotations import euler_from_rot, rot_from_euler
from navfusion.geodesy.time import SECOND_NS, describe, to_ns
from navfusion.records.errors import InputError
from navfusion.records.trajectory import Status, Trajectory

_FEWEST_ROUTE_ROWS = 8
_LONGEST_ROUTE_GAP_S = 10.0
_HEADING_SPEED_MPS = 1.0  # below it, a position's jitter hides the direction of travel
_ATTITUDE_SMOOTHING_S = 0.4


@dataclass(frozen=True)
class Motion:
    """All is held in the frame w: north, east and down at `origin_e`, fixed to the Earth."""

    start_ns: int
    duration_s: float
    origin_e: Floats
    position_w: BSpline  # of seconds since the start
    euler_w: BSpline

    @classmethod
    def through(
        cls, start_ns: int, origin_e: Floats, time_s: Floats, position_w: Floats, euler_w: Floats
    ) -> "Motion":
        degree = min(5, len(time_s) - 1)
        position, euler = (make_interp_spline(time_s, values, degree) for values in (position_w, euler_w))
        return cls(start_ns, float(time_s[-1]), origin_e, position, euler)

    @classmethod
    def at_rest(cls, start_ns: int, duration_s: float, position_e: Floats) -> "Motion":
        """Level, and facing north."""
        return cls.through(
            start_ns, position_e, np.array([0, duration_s]), np.zeros((2, 3)), np.zeros((2, 3))
        )

    @classmethod
    def along(cls, route: Trajectory, lever_arm_b_m: Floats) -> "Motion":
        """The point at this lever arm follows the route. Without an attitude, the IMU faces where it goes."""
        _check_route(route)
        time_s, origin_e = (route.time_ns - route.time_ns[0]) / SECOND_NS, route.position_e[0]
        rot_ew = rot_en_at(origin_e)
        point_w = to_local(rot_ew, route.position_e - origin_e)
        if np.isfinite(route.attitude_rad).all():
            rot_wb = rot_ew.T @ rot_en_at(route.position_e) @ rot_from_euler(route.attitude_rad)
            euler_w = np.unwrap(euler_from_rot(rot_wb), axis=0)
        else:
            euler_w = _facing_forward(time_s, make_interp_spline(time_s, point_w)(time_s, 1))
        position_w = point_w - rot_from_euler(euler_w) @ lever_arm_b_m
        return cls.through(int(route.time_ns[0]), origin_e, time_s, position_w, euler_w)

    @property
    def rot_ew(self) -> Floats:
        return rot_en_at(self.origin_e)

    def times_ns(self, interval_s: float, lead_s: float = 0.0) -> Ints:
        """The multiples of the interval that lie within the log."""
        step_ns, end_ns = int(to_ns(interval_s)), self.start_ns + to_ns(self.duration_s)
        first_ns = -((to_ns(lead_s) - self.start_ns) // step_ns) * step_ns
        return first_ns + step_ns * np.arange((end_ns - first_ns) // step_ns + 1)

    def seconds(self, time_ns: Ints) -> Floats:
        return (time_ns - self.start_ns) / SECOND_NS

    def rot_wb(self, time_s: Floats) -> Floats:
        return rot_from_euler(self.euler_w(time_s))

    def turn_rate_b(self, time_s: Floats) -> Floats:
        """Against the Earth, in rad/s."""
        (roll, pitch, _), (rolling, pitching, yawing) = self.euler_w(time_s).T, self.euler_w(time_s, 1).T
        level = yawing * np.cos(pitch)
        return np.stack(
            [
                rolling - yawing * np.sin(pitch),
                pitching * np.cos(roll) + level * np.sin(roll),
                level * np.cos(roll) - pitching * np.sin(roll),
            ],
            axis=-1,
        )

    def point_w(self, time_s: Floats, lever_arm_b_m: Floats) -> tuple[Floats, Floats]:
        """Position and velocity of a point on the body."""
        rot_wb, swing_b = self.rot_wb(time_s), np.cross(self.turn_rate_b(time_s), lever_arm_b_m)
        position_w = self.position_w(time_s) + rot_wb @ lever_arm_b_m
        return position_w, self.position_w(time_s, 1) + from_local(rot_wb, swing_b)

    def point_e(self, time_s: Floats, lever_arm_b_m: Floats) -> tuple[Floats, Floats]:
        position_w, velocity_w = self.point_w(time_s, lever_arm_b_m)
        return self.origin_e + position_w @ self.rot_ew.T, velocity_w @ self.rot_ew.T

    def trajectory(self, time_ns: Ints, lever_arm_b_m: Floats) -> Trajectory:
        time_s = self.seconds(time_ns)
        position_e, velocity_e = self.point_e(time_s, lever_arm_b_m)
        rot_en, unknown = rot_en_at(position_e), np.full_like(position_e, np.nan)
        return Trajectory(
            time_ns=time_ns,
            position_e=position_e,
            velocity_n=to_local(rot_en, velocity_e),
            attitude_rad=euler_from_rot(np.swapaxes(rot_en, 1, 2) @ self.rot_ew @ self.rot_wb(time_s)),
            position_sd_n=unknown,
            velocity_sd_n=unknown,
            status=np.full(len(time_ns), Status.EXTERNAL),
            satellites=np.zeros(len(time_ns), np.int64),
        )


def _check_route(route: Trajectory) -> None:
    if len(route) < _FEWEST_ROUTE_ROWS:
        raise InputError(f"route.file has {len(route)} rows", f"It needs {_FEWEST_ROUTE_ROWS} or more.")
    steps_s = np.diff(route.time_ns) / SECOND_NS
    if steps_s.max() > _LONGEST_ROUTE_GAP_S:
        problem = (
            f"route.file has a gap of {steps_s.max():g} s after {describe(route.time_ns[steps_s.argmax()])}"
        )
        raise InputError(problem, f"Cut it to a part without gaps over {_LONGEST_ROUTE_GAP_S:g} s.")


def _facing_forward(time_s: Floats, velocity_w: Floats) -> Floats:
    """Roll, pitch and yaw of a vehicle that never reverses. They hold still while it does."""
    north, east, down = velocity_w.T
    speed_mps = np.hypot(north, east)
    moves = speed_mps > _HEADING_SPEED_MPS
    if not moves.any():
        return np.zeros_like(velocity_w)
    travelled_m = np.cumsum(np.where(speed_mps > 0.1, speed_mps, 0) * np.gradient(time_s))
    slope_and_heading = np.arctan2(-down, speed_mps)[moves], np.unwrap(np.arctan2(east, north)[moves])
    penalty = _ATTITUDE_SMOOTHING_S**4 / np.median(np.diff(time_s))
    pitch, yaw = (
        make_smoothing_spline(time_s, np.interp(travelled_m, travelled_m[moves], angle), lam=penalty)(time_s)
        for angle in slope_and_heading
    )
    return np.stack([np.zeros_like(yaw), pitch, yaw], axis=-1)
