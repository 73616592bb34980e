"""What an IMU measures on a given motion."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.constants import EARTH_RATE_RADPS, STANDARD_GRAVITY_MPS2
from navfusion.geodesy.frames import to_local
from navfusion.geodesy.gravity import gravity_e
from navfusion.geodesy.time import SECOND_NS
from navfusion.inertial.noise import ImuNoise
from navfusion.records.sensors import ImuLog
from navfusion.simulation.motion import Motion

_GAUSS_NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_GRAVITY_STEP = 10  # samples, between which gravity is interpolated
_BIAS_CORRELATION_S = (100.0, 1000.0)  # two processes stand in for flicker noise
_AXIS_SKEW_PER_SCALE = 0.2
_DEG_PER_HOUR = np.radians(1) / 3600
_MILLI_G = STANDARD_GRAVITY_MPS2 / 1000


def true_imu(motion: Motion, time_ns: Ints) -> ImuLog:
    """Mean rate and specific force over the interval before each of these evenly spaced times."""
    end_s = motion.seconds(time_ns)
    earth_rate_w = EARTH_RATE_RADPS * motion.rot_ew[2]
    gravity_w = _gravity_w(motion, end_s)
    gyro_b, accel_b = np.zeros((2, len(end_s), 3))
    for node in _GAUSS_NODES:
        time_s = np.maximum(end_s - node * (end_s[1] - end_s[0]), 0)
        rot_wb, coriolis_w = motion.rot_wb(time_s), 2 * np.cross(earth_rate_w, motion.position_w(time_s, 1))
        gyro_b += (motion.turn_rate_b(time_s) + to_local(rot_wb, earth_rate_w)) / 2
        accel_b += to_local(rot_wb, motion.position_w(time_s, 2) + coriolis_w - gravity_w) / 2
    return ImuLog(time_ns, gyro_b, accel_b)


def with_errors(imu: ImuLog, noise: ImuNoise, rng: Generator) -> ImuLog:
    """Scale errors, skewed axes, a bias from turn-on, a wandering bias, and white noise."""
    step_s = (imu.time_ns[1] - imu.time_ns[0]) / SECOND_NS

    def spoilt(true: Floats, turn_on: float, in_run: float, walk_per_rts: float) -> Floats:
        coupling = 1e-6 * noise.scale_ppm * np.where(np.eye(3), 1, _AXIS_SKEW_PER_SCALE)
        bias = rng.normal(0, turn_on, 3) + in_run * _flicker(rng, len(true), step_s)
        white = rng.normal(0, walk_per_rts / np.sqrt(step_s), true.shape)
        return true + true @ rng.normal(0, coupling) + bias + white

    gyro = noise.gyro_turn_on_radps, noise.gyro_bias_deg_h * _DEG_PER_HOUR, noise.gyro_noise_rad_rts
    accel = noise.accel_turn_on_mg * _MILLI_G, noise.accel_bias_mg * _MILLI_G, noise.accel_noise_mps_rth / 60
    return ImuLog(imu.time_ns, spoilt(imu.gyro_b_radps, *gyro), spoilt(imu.accel_b_mps2, *accel))


def _gravity_w(motion: Motion, time_s: Floats) -> Floats:
    nodes_s = np.append(time_s[:-1:_GRAVITY_STEP], time_s[-1])
    at_nodes = (
        np.array([gravity_e(place) for place in motion.point_e(nodes_s, np.zeros(3))[0]]) @ motion.rot_ew
    )
    return np.stack([np.interp(time_s, nodes_s, axis) for axis in at_nodes.T], axis=-1)


def _flicker(rng: Generator, count: int, step_s: float) -> Floats:
    """Three series of unit variance."""
    total = np.zeros((count, 3))
    for correlation_s in _BIAS_CORRELATION_S:
        kept, pushes = np.exp(-step_s / correlation_s), rng.standard_normal((count, 3))
        pushes[1:] *= np.sqrt(1 - kept**2)
        total += lfilter([1.0], [1.0, -kept], pushes, axis=0)
    return total / np.sqrt(len(_BIAS_CORRELATION_S))
