from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from navfusion.engine.config import RunConfig
from navfusion.engine.loading import Log
from navfusion.engine.navigator import Rig
from navfusion.engine.solve import solve_log
from navfusion.geodesy.frames import rot_en_at, to_ecef, to_local
from navfusion.geodesy.rotations import euler_from_rot, rot_from_euler
from navfusion.geodesy.time import from_week
from navfusion.inertial.noise import PRESETS
from navfusion.records.notes import Notes
from navfusion.records.sensors import OdometerLog
from navfusion.simulation.imu import true_imu, with_errors
from navfusion.simulation.motion import Motion

_WEEK = 2200
_ORIGIN_E = to_ecef(np.array([0.8, 0.2, 300.0]))
_ARM_B = np.array([0.4, -0.2, -1.0])


@dataclass
class Errors:
    time_s: np.ndarray
    position_n: np.ndarray
    sd_n: np.ndarray
    attitude_deg: np.ndarray

    def level_m(self, start_s=0.0, end_s=np.inf):
        """The largest."""
        return np.hypot(*self.position_n[(self.time_s >= start_s) & (self.time_s < end_s), :2].T).max()

    @property
    def aligned_s(self):
        return self.time_s[np.isfinite(self.attitude_deg[:, 2])][0]


class Trip:
    """A drive with fixes, held in memory. Its parts may be spoilt before it is solved."""

    def __init__(
        self, speeds, turns=((0, 0),), grade="industrial", seed=0, mounting_deg=(1, -2, 3), fix_interval_s=0.2
    ):
        """`speeds` (m/s) and `turns` (°/s) are pairs of time and value, joined by lines."""
        time_s, rng = np.arange(0, speeds[-1][0] + 0.01, 0.02), np.random.default_rng(seed)
        speed, turn = (
            gaussian_filter1d(np.interp(time_s, *np.transpose(knots)), 10, mode="nearest")
            for knots in (speeds, turns)
        )
        yaw = rng.uniform(0, 6.28) + np.radians(cumulative_trapezoid(turn, time_s, initial=0))
        rot_wv = rot_from_euler(np.outer(yaw, [0, 0, 1]))
        axle_w = cumulative_trapezoid(rot_wv[:, :, 0] * speed[:, None], time_s, axis=0, initial=0)
        euler_w = np.unwrap(euler_from_rot(rot_wv @ rot_from_euler(np.radians(mounting_deg))), axis=0)
        start_ns = int(from_week(_WEEK, 1000))
        self.motion = Motion.through(start_ns, _ORIGIN_E, time_s, axle_w + rot_wv @ [1, 0, -0.5], euler_w)
        self.grade, self.lever_arm_b = grade, _ARM_B
        self.imu = with_errors(true_imu(self.motion, self.motion.times_ns(0.01)), PRESETS[grade], rng)
        self.odometer = OdometerLog(self.motion.times_ns(0.1), 1.02 * np.abs(speed[::5]))
        true = self.motion.trajectory(self.motion.times_ns(fix_interval_s), _ARM_B)
        noise = rng.normal(size=true.position_e.shape)
        self.fixes = replace(
            true,
            position_e=true.position_e + 0.006 * noise,
            position_sd_n=np.full(noise.shape, 0.02),
            velocity_n=np.nan * noise,
        )

    def during(self, log, start_s, end_s):
        time_s = self.motion.seconds(log.time_ns)
        return (time_s >= start_s) & (time_s < end_s)

    def without_fixes(self, start_s, end_s):
        self.fixes = self.fixes.take(~self.during(self.fixes, start_s, end_s))
        return self

    def solve(self, odometer=False, **settings):
        gnss = {"mode": "fixes", "fixes": "unread", "lever_arm_m": self.lever_arm_b.tolist()}
        wheels = {"file": "unread"} if odometer else None
        config = RunConfig(gnss=gnss, imu={"file": "unread"}, odometer=wheels, **settings)
        rig = Rig(self.imu, PRESETS[self.grade], self.lever_arm_b)
        span_ns = tuple(self.motion.times_ns(0.01)[[0, -1]].tolist())
        log = Log(_WEEK, self.fixes, rig, self.odometer if odometer else None, (), span_ns)
        return solve_log(config, log, Notes(), {}, lambda *_: None)

    def errors(self, rows, point="antenna"):
        true = self.motion.trajectory(rows.time_ns, _ARM_B * (point == "antenna"))
        return Errors(
            self.motion.seconds(rows.time_ns),
            to_local(rot_en_at(true.position_e), rows.position_e - true.position_e),
            rows.position_sd_n,
            (np.degrees(rows.attitude_rad - true.attitude_rad) + 180) % 360 - 180,
        )


@pytest.fixture(scope="session")
def trip():
    return Trip


@pytest.fixture
def town():
    """Eighty seconds of stops, starts and corners."""
    speeds = [(0, 0), (5, 0), (12, 10), (18, 5), (24, 5), (30, 13), (38, 5), (46, 5), (52, 11), (80, 9)]
    turns = [
        (18, 0),
        (19, 18),
        (23, 18),
        (24, 0),
        (38, 0),
        (39, -20),
        (45, -20),
        (46, 0),
        (62, 0),
        (66, 8),
        (70, 0),
    ]
    return lambda **options: Trip(speeds, turns, **options)
