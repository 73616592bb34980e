"""Finding the attitude from the IMU and GNSS velocities alone.

Over a few seconds the summed specific force, seen from the body, must match the change of GNSS velocity less
gravity, seen from the Earth. That is Wahba's problem. A road vehicle adds that it points along its track,
forwards or backwards; a very good gyro at rest adds the Earth's axis.
"""

import math
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Bools, Floats
from navfusion.geodesy.constants import EARTH_RATE_RADPS
from navfusion.geodesy.frames import rot_en_at
from navfusion.geodesy.gravity import gravity_e
from navfusion.geodesy.time import SECOND_NS
from navfusion.inertial.ins import Attitude
from navfusion.inertial.mechanization import turned_frames
from navfusion.inertial.noise import ImuNoise
from navfusion.records.sensors import ImuLog

_WINDOW_S = 6.0
_SHORTEST_WINDOW_S = 1.0
_ATTEMPT_EVERY_S = 0.2
_LONGEST_CHORD_S = 2.0
_MOST_VELOCITIES = 3000  # older ones are forgotten, so that an attempt costs the same after hours
_MODEL_SD_MPS = 0.1  # what sensor errors and the lever arm add to a velocity within the window
_INDEPENDENT_AFTER_S = 0.5
_MOUNTING_SD_RAD = math.radians(6)
_TILT_SD_RAD = math.radians(3)
_HEADING_NEEDED_RAD = math.radians(10)
_GYROCOMPASS_NEEDED_RAD = math.radians(3)
_DECISIVE_MISFIT = 9.0
_REVERSING_SD_MPS = 1.0  # vehicles rarely reverse fast
_REST_MPS = 0.2
_REST_RADPS = math.radians(0.5)
_ROCKING_RAD = math.radians(0.2)  # a vehicle tilts so much while it seems to rest, as when it moves off
_LONGEST_CARRY_S = 60.0  # of motion, over which the gyros carry the attitude back


class Fix(NamedTuple):
    """The antenna, as GNSS alone sees it."""

    time_ns: int
    position_e: Floats
    velocity_e: Floats
    position_sd_m: float
    velocity_sd_mps: float


class Alignment(NamedTuple):
    start_ns: int  # the earliest time to which the attitude could be carried back
    attitude: Attitude  # at that time


class _Fit(NamedTuple):
    rot_eb: Floats  # at the window's start
    misfit: float
    heading_sd_rad: float


class Aligner:
    """Takes GNSS velocities one by one until they reveal the attitude. Looks at no later sample."""

    def __init__(self, imu: ImuLog, noise: ImuNoise, on_road: bool) -> None:
        self._imu, self._noise, self._on_road = imu, noise, on_road
        self._samples: list[int] = []  # the IMU's last before each velocity
        self._time_ns: list[int] = []
        self._velocity_e: list[Floats] = []
        self._sd_mps: list[float] = []
        self._rest_radps: list[Floats] = []  # mean gyro since the velocity before; NaN if moving
        self._last: Fix | None = None
        self.top_speed_mps = 0.0
        self.best_heading_sd_rad = math.pi

    def observe(self, fix: Fix) -> Alignment | None:
        step_s = (fix.time_ns - self._last.time_ns) / SECOND_NS if self._last else math.inf
        if step_s < 0.95 * _ATTEMPT_EVERY_S:
            return None
        last, self._last = self._last, fix
        if last is not None and step_s <= _LONGEST_CHORD_S:
            # Without Doppler, a filter's velocity is mostly a guess; the chord between good positions is not.
            chord_sd_mps = math.hypot(fix.position_sd_m, last.position_sd_m) / step_s
            if chord_sd_mps < fix.velocity_sd_mps / 2:
                chord_e = (fix.position_e - last.position_e) / step_s
                return self._take((fix.time_ns + last.time_ns) // 2, fix.position_e, chord_e, chord_sd_mps)
        return self._take(fix.time_ns, fix.position_e, fix.velocity_e, fix.velocity_sd_mps)

    def _take(self, time_ns: int, position_e: Floats, velocity_e: Floats, sd_mps: float) -> Alignment | None:
        sample = int(np.searchsorted(self._imu.time_ns, time_ns, "right")) - 1
        speed_mps = float(np.linalg.norm(velocity_e))
        at_rest = speed_mps < _REST_MPS + min(sd_mps, _REST_MPS)
        since = self._imu.gyro_b_radps[(self._samples[-1] if self._samples else sample) + 1 : sample + 1]
        self._rest_radps.append(np.mean(since, axis=0) if at_rest and len(since) else np.full(3, np.nan))
        self._samples.append(sample)
        self._time_ns.append(time_ns)
        self._velocity_e.append(velocity_e)
        self._sd_mps.append(sd_mps)
        for history in (self._rest_radps, self._samples, self._time_ns, self._velocity_e, self._sd_mps):
            del history[:-_MOST_VELOCITIES]
        self.top_speed_mps = max(self.top_speed_mps, speed_mps)
        return self._gyrocompass(position_e) if at_rest else self._in_motion(position_e, speed_mps)

    def unmet_condition(self) -> str:
        if not self._time_ns:
            return "GNSS gave no position while the IMU was recording"
        if self.best_heading_sd_rad == math.pi:
            return f"nothing revealed the heading; the top speed under GNSS was {self.top_speed_mps:.1f} m/s"
        return (
            f"the heading was at best known to {math.degrees(self.best_heading_sd_rad):.0f}°, and "
            f"{math.degrees(_HEADING_NEEDED_RAD):.0f}° are needed; the top speed under GNSS was "
            f"{self.top_speed_mps:.1f} m/s, with a σ of {min(self._sd_mps):.2f} m/s or more"
        )

    def _rest(self) -> tuple[Bools, Floats]:
        """Which intervals were at rest, and the gyros' mean in them: their bias plus the Earth's rate."""
        rates = np.array(self._rest_radps)
        resting = np.isfinite(rates[:, 0])
        if resting.any():
            resting &= np.linalg.norm(rates - np.median(rates[resting], axis=0), axis=1) < _REST_RADPS
        if np.diff(self._time_ns)[resting[1:]].sum() < SECOND_NS:
            return np.zeros_like(resting), np.zeros(3)
        return resting, rates[resting].mean(axis=0)

    def _turned(self, first: int, last: int, drift_radps: Floats) -> tuple[Floats, Floats]:
        """`turned_frames` from one velocity's time to another's, at each velocity."""
        samples = np.array(self._samples[first : last + 1])
        imu = self._imu.take(slice(samples[0], samples[-1] + 1))
        rot, summed = turned_frames(imu.time_ns, imu.gyro_b_radps - drift_radps, imu.accel_b_mps2)
        return rot[samples - samples[0]], summed[samples - samples[0]]

    def _in_motion(self, position_e: Floats, speed_mps: float) -> Alignment | None:
        first = int(np.searchsorted(self._time_ns, self._time_ns[-1] - int(_WINDOW_S * SECOND_NS)))
        stamps_ns = self._imu.time_ns[self._samples[first:]]
        seconds = (stamps_ns - stamps_ns[0]) / SECOND_NS
        if seconds[-1] < 0.95 * _SHORTEST_WINDOW_S:
            return None
        resting, drift_radps = self._rest()
        rot, summed_b = self._turned(first, len(self._samples) - 1, drift_radps)
        velocity_e, sd_mps = np.array(self._velocity_e[first:]), np.array(self._sd_mps[first:])
        gravity = gravity_e(position_e)
        weight = min(1.0, seconds[-1] / len(seconds) / _INDEPENDENT_AFTER_S) / (sd_mps**2 + _MODEL_SD_MPS**2)
        summed_e = velocity_e - np.outer(seconds, gravity)
        in_body, in_earth = (
            np.sqrt(weight)[:, None] * (v - np.average(v, axis=0, weights=weight))
            for v in (summed_b, summed_e)
        )
        down_e = gravity / np.linalg.norm(gravity)
        ramp = np.sqrt(weight) * (seconds - np.average(seconds, weights=weight)) * self._noise.gravity_sd_mps2
        if self._on_road:
            course_sd_rad = math.hypot(sd_mps[-1] / speed_mps, _MOUNTING_SD_RAD)
            in_earth = np.vstack([in_earth, velocity_e[-1] / speed_mps / course_sd_rad])
            forward, backward = (
                _match(np.vstack([in_body, sign * rot[-1][:, 0] / course_sd_rad]), in_earth, down_e, ramp)
                for sign in (1, -1)
            )
            evidence = backward.misfit + (speed_mps / _REVERSING_SD_MPS) ** 2 - forward.misfit
            if abs(evidence) < _DECISIVE_MISFIT:
                return None
            fit = forward if evidence > 0 else backward
        else:
            fit = _match(in_body, in_earth, down_e, ramp)
        heading_sd_rad = fit.heading_sd_rad * math.sqrt(max(1.0, fit.misfit / (3 * seconds[-1] + 3)))
        self.best_heading_sd_rad = min(self.best_heading_sd_rad, heading_sd_rad)
        if heading_sd_rad > _HEADING_NEEDED_RAD:
            return None
        return self._carried_back(first, fit.rot_eb, heading_sd_rad, position_e, resting, drift_radps)

    def _carried_back(
        self,
        first: int,
        rot_eb: Floats,
        heading_sd_rad: float,
        position_e: Floats,
        resting: Bools,
        drift_radps: Floats,
    ) -> Alignment:
        moving_s = np.cumsum(np.r_[0, np.diff(self._time_ns)] * ~resting) / SECOND_NS
        drift_sd_radps = self._noise.gyro_turn_on_radps / (10 if resting.any() else 1)
        longest_s = min(_LONGEST_CARRY_S, _HEADING_NEEDED_RAD / drift_sd_radps)
        start = int(np.searchsorted(moving_s, moving_s[first] - longest_s))
        rot_eb = rot_eb @ self._turned(start, first, drift_radps)[0][-1].T
        carry_sd_rad = drift_sd_radps * (moving_s[first] - moving_s[start])
        tilt_sd_rad = math.hypot(_TILT_SD_RAD, carry_sd_rad)
        if resting[start + 1]:
            force_b = self._imu.accel_b_mps2[self._samples[start] : self._samples[start + 1] + 1].mean(axis=0)
            rot_eb = _levelled(rot_eb.T @ rot_en_at(position_e)[:, 0], force_b, position_e)
        bias_radps = self._credible(drift_radps - EARTH_RATE_RADPS * rot_eb[2], resting)
        sd_n = np.array([tilt_sd_rad, tilt_sd_rad, math.hypot(1.5 * heading_sd_rad, carry_sd_rad)])
        return Alignment(self._time_ns[start], Attitude(rot_eb, _covariance_e(sd_n, position_e), bias_radps))

    def _credible(self, measured_radps: Floats, resting: Bools) -> Floats:
        """Good gyros have less bias than rocking adds to their mean, unless that mean refutes their grade."""
        rest_s = np.diff(self._time_ns)[resting[1:]].sum() / SECOND_NS
        if not rest_s:
            return np.zeros(3)
        doubt = (_ROCKING_RAD / rest_s) ** 2
        expected = np.maximum(self._noise.gyro_turn_on_radps**2, (measured_radps / 3) ** 2 - doubt)
        return measured_radps * expected / (expected + doubt)

    def _gyrocompass(self, position_e: Floats) -> Alignment | None:
        north_rate_radps = EARTH_RATE_RADPS * math.hypot(*position_e[:2]) / float(np.linalg.norm(position_e))
        if self._noise.gyro_turn_on_radps > _GYROCOMPASS_NEEDED_RAD * north_rate_radps:
            return None
        resting, _ = self._rest()
        start = int(np.flatnonzero(~resting).max(initial=0))
        imu = self._imu.take(slice(self._samples[start], self._samples[-1] + 1))
        rest_s = (imu.time_ns[-1] - imu.time_ns[0]) / SECOND_NS
        if rest_s < _WINDOW_S:
            return None
        # Rocking leaves an angle in the summed rates that the datasheet knows nothing of.
        angle_rad = np.cumsum(imu.gyro_b_radps - imu.gyro_b_radps.mean(axis=0), axis=0) * rest_s / len(imu)
        noise_rad = max(self._noise.gyro_noise_rad_rts * math.sqrt(rest_s), 2 * angle_rad.std(axis=0).max())
        heading_sd_rad = math.hypot(self._noise.gyro_turn_on_radps, noise_rad / rest_s) / north_rate_radps
        if heading_sd_rad > _GYROCOMPASS_NEEDED_RAD:
            return None
        rate_b = imu.gyro_b_radps.mean(axis=0)
        rot_eb = _levelled(rate_b, imu.accel_b_mps2.mean(axis=0), position_e)
        if np.linalg.norm(rate_b - EARTH_RATE_RADPS * rot_eb[2]) > 4 * heading_sd_rad * north_rate_radps:
            return None  # what these gyros see is not the Earth's turn: they are worse than their grade
        covariance = _covariance_e(np.array([0.1, 0.1, 1.5]) * _GYROCOMPASS_NEEDED_RAD, position_e)
        return Alignment(self._time_ns[start], Attitude(rot_eb, covariance, np.zeros(3)))


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)


def _covariance_e(sd_n: Floats, position_e: Floats) -> Floats:
    root = rot_en_at(position_e) * sd_n
    return root @ root.T


def _match(in_body: Floats, in_earth: Floats, down_e: Floats, ramp: Floats) -> _Fit:
    """The rotation that best takes one set of vectors, each divided by its σ, to the other.

    `ramp` is what one σ of error in the sensed gravity adds to the first vectors. No rotation mends that.
    """
    left, _, right = np.linalg.svd(in_earth.T @ in_body)
    rot_eb = left @ np.diag([1.0, 1.0, np.linalg.det(left @ right)]) @ right
    # Only what both sets show is information: GNSS noise alone must not look like a manoeuvre.
    shared = in_earth.T @ in_body @ rot_eb.T
    information = np.trace(shared) * np.eye(3) - shared + np.eye(3) / math.pi**2
    heading_variance = abs(down_e @ np.linalg.solve(information, down_e))
    apart = in_earth - in_body @ rot_eb.T
    misfit = np.sum(apart**2) - (ramp @ apart[: len(ramp)] @ down_e) ** 2 / (ramp @ ramp + 1)
    return _Fit(rot_eb, float(misfit), math.sqrt(heading_variance))


def _levelled(northward_b: Floats, force_b: Floats, position_e: Floats) -> Floats:
    """The attitude under which a specific force at rest points up, and another vector has no east part."""
    down_b = -_unit(force_b)
    east_b = _unit(np.cross(down_b, northward_b))
    return rot_en_at(position_e) @ np.array([np.cross(east_b, down_b), east_b, down_b])
