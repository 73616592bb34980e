from itertools import pairwise

import numpy as np
import pandas as pd
import pyins
import pytest
from scipy.spatial.transform import Rotation

from navfusion.geodesy.frames import rot_en_at, to_ecef
from navfusion.geodesy.rotations import rot_from_euler, rot_from_vector
from navfusion.geodesy.time import SECOND_NS
from navfusion.inertial import mechanization as m
from navfusion.inertial.ins import TIME_OFFSET, carried_point
from navfusion.inertial.process_noise import sensor_variance
from navfusion.inertial.standstill import stop_residual
from navfusion.inertial.vehicle import calm_speed, wheel_readings

PLACE = np.array([48.0, 11.0, 500.0])
POSITION_E = to_ecef(np.r_[np.radians(PLACE[:2]), PLACE[2]])
EULER_DEG = np.array([4.0, -7.0, 130.0])
ROT_EB = rot_en_at(POSITION_E) @ rot_from_euler(np.radians(EULER_DEG))
VELOCITY_B = np.array([12.0, 0.4, -0.3])
STEP_NS = SECOND_NS // 100


def _swaying_log(seconds):
    time_ns = STEP_NS * np.arange(100 * seconds + 1)
    phase = np.outer(time_ns / SECOND_NS, [3.0, 3.0, 0.4]) + np.array([0, np.pi / 2, 1])  # it cones
    return time_ns, 0.2 * np.sin(phase), np.array([-1.2, -0.7, -9.7]) + np.cos(phase)


def _start(size=m.STATES):
    return np.r_[POSITION_E, ROT_EB @ VELOCITY_B, np.zeros(size - 6)]


def _integrated(log, stops_ns, state, rot_eb=ROT_EB):
    state, rot_eb, trend = state.copy(), rot_eb.copy(), np.zeros((m.TRENDS, 3))
    for start_ns, end_ns in pairwise(stops_ns):
        phi = m.integrate(state, rot_eb, trend, *log, start_ns, end_ns)
    return state, rot_eb, trend, phi


def _turn(rot, from_rot):
    return Rotation.from_matrix(rot @ from_rot.T).as_rotvec()


def _differences(function, state, step=1e-4):
    """Central differences of `function(state, rot_eb)` by each error."""

    def moved(error):
        return function(state + error, rot_from_vector(error[m.ATTITUDE : m.ATTITUDE + 3]) @ ROT_EB)

    return np.array([(moved(error) - moved(-error)) / (2 * step) for error in step * np.eye(len(state))]).T


def test_the_path_is_that_of_python_ins():
    time_ns, gyro_b, accel_b = log = _swaying_log(60)
    state, rot_eb, *_ = _integrated(log, time_ns[::20], _start())

    columns = pyins.util.GYRO_COLS + pyins.util.ACCEL_COLS
    samples = pd.DataFrame(np.c_[gyro_b, accel_b] / 100, time_ns / SECOND_NS, columns)
    velocity_n = rot_from_euler(np.radians(EULER_DEG)) @ VELOCITY_B
    start = pd.Series(np.r_[PLACE, velocity_n, EULER_DEG], pyins.util.TRAJECTORY_COLS, name=0.0)
    increments = pyins.strapdown.compute_increments_from_imu(samples, "increment")
    end = pyins.strapdown.Integrator(start).integrate(increments).to_numpy()[-1]
    end_e = to_ecef(np.r_[np.radians(end[:2]), end[2]])

    assert np.linalg.norm(end_e - POSITION_E) > 500
    assert np.linalg.norm(state[:3] - end_e) < 0.05
    assert np.linalg.norm(_turn(rot_eb, rot_en_at(end_e) @ rot_from_euler(np.radians(end[6:])))) < 1e-6


def test_splitting_samples_changes_next_to_nothing():
    log = _swaying_log(10)
    anywhere_ns = np.r_[np.arange(0, 10 * SECOND_NS, 37_123_457), 10 * SECOND_NS]
    whole, split = (_integrated(log, stops_ns, _start()) for stops_ns in (log[0][::20], anywhere_ns))
    assert np.linalg.norm(whole[0][:3] - split[0][:3]) < 1e-3
    assert np.linalg.norm(_turn(whole[1], split[1])) < 2e-5


def test_no_sample_after_the_step_is_read():
    log, stops_ns = _swaying_log(1), [0, 15 * STEP_NS + STEP_NS // 2]
    cut = tuple(column[:16] for column in log)
    assert (_integrated(log, stops_ns, _start())[0] == _integrated(cut, stops_ns, _start())[0]).all()


def test_phi_against_finite_differences():
    log, stops_ns = _swaying_log(1), [3 * STEP_NS, 13 * STEP_NS]
    _, end_eb, _, phi = _integrated(log, stops_ns, _start())

    def ended(state, rot_eb):
        state, rot_eb, *_ = _integrated(log, stops_ns, state, rot_eb)
        return np.r_[state[:6], _turn(rot_eb, end_eb)]

    numeric = _differences(ended, _start(), step=1e-3)
    np.testing.assert_allclose(phi, numeric, atol=5e-4)
    np.testing.assert_allclose(phi[6:, 6:9], numeric[6:, 6:9], atol=1e-8)  # the Earth's turn
    np.testing.assert_allclose(phi[3:6, 3:6], numeric[3:6, 3:6], atol=1e-7)  # Coriolis
    np.testing.assert_allclose(phi[3:6, :3], _differences(ended, _start(), 1e-1)[3:6, :3], atol=3e-9)


def _steady_trend(rate_b):
    """Of a steady turn."""
    trend = np.zeros((m.TRENDS, 3))
    trend[m.RATE] = trend[m.CALM_RATE] = rate_b
    trend[m.CALM_ACCELERATION] = np.cross(rate_b, VELOCITY_B)
    trend[m.ACCELERATION] = ROT_EB @ trend[m.CALM_ACCELERATION]
    return trend


def test_the_jacobian_of_a_carried_point():
    rate_b, shift_b, start = np.array([0.02, -0.03, 0.2]), np.array([0.1, 0.0, 0.2]), _start(m.STATES + 4)
    start[m.STATES : TIME_OFFSET] = 0.5, -0.3, -1.0

    def point(state, rot_eb):
        trend = _steady_trend(rate_b)
        trend[m.RATE] -= state[m.GYRO_BIAS : m.GYRO_BIAS + 3]
        position_e, velocity_e, then_eb, _ = carried_point(state, rot_eb, trend, shift_b)
        return np.r_[position_e, velocity_e, _turn(then_eb, ROT_EB)]

    jacobian, numeric = (
        carried_point(start, ROT_EB, _steady_trend(rate_b), shift_b)[3],
        _differences(point, start),
    )
    np.testing.assert_allclose(jacobian[:, :TIME_OFFSET], numeric[:, :TIME_OFFSET], atol=1e-4)
    np.testing.assert_allclose(jacobian[:, TIME_OFFSET], numeric[:, TIME_OFFSET], atol=0.03)


def test_the_jacobian_of_the_wheels():
    trend, start = _steady_trend(np.array([0.02, -0.03, 0.2])), _start(m.NAVIGATION + 9)
    trend[m.CALM_CHANGE] = 1.0, 0.0, 0.0
    start[m.NAVIGATION :] = 0.1, -0.08, -1.0, 0.2, 0.6, 0.004, -0.003, 0.02, 0.0

    def readings(state, rot_eb):
        return wheel_readings(rot_eb, state[3:6], trend, state[m.NAVIGATION :], 0.0)

    numeric = _differences(lambda *at: readings(*at)[0], start)
    exact = np.r_[: m.NAVIGATION, m.NAVIGATION + 2 : len(start)]
    np.testing.assert_allclose(readings(start, ROT_EB)[1][:, exact], numeric[:, exact], atol=1e-6)
    # The mounting also turns the load on the tyres, which is left out: it is worth a hundredth.
    np.testing.assert_allclose(readings(start, ROT_EB)[1], numeric, atol=0.01 * VELOCITY_B[0])


def test_the_jacobian_of_a_stop():
    start = np.r_[_start(m.NAVIGATION), POSITION_E, 0.0]

    def stop(state, rot_eb):
        return stop_residual(rot_eb, state[:3], state[3:6], ROT_EB, state[m.NAVIGATION :])

    np.testing.assert_allclose(
        stop(start, ROT_EB)[1], -_differences(lambda *at: stop(*at)[0], start), atol=1e-4
    )


def test_the_ins_and_the_odometer_take_the_same_fading_mean():
    time_ns, gyro_b, accel_b = _swaying_log(4)
    log, speeds_mps = (time_ns, 0 * gyro_b, accel_b), []
    for end in range(0, 401, 10):
        state, rot_eb, trend, _ = _integrated(log, [*time_ns[: end + 1 : 10], time_ns[end]], _start())
        speeds_mps.append(rot_eb[:, 0] @ state[3:6])
    calm_mps = wheel_readings(rot_eb, state[3:6], trend, np.zeros(9), 0.0)[0][0]
    assert abs(calm_mps - speeds_mps[-1]) > 0.03
    assert calm_mps == pytest.approx(calm_speed(time_ns[::10].copy(), np.array(speeds_mps))[-1], abs=0.003)


def test_vibration_adds_noise_to_its_own_axis_and_manoeuvres_add_none():
    time_ns, gyro_b, accel_b = _swaying_log(1)
    step = (50 * STEP_NS, 70 * STEP_NS, np.array([1e-5, 1e-8]))
    assert sensor_variance(time_ns, gyro_b, accel_b, *step) == pytest.approx(
        np.outer([2e-6, 2e-9], np.ones(3))
    )
    gyro_b[:, 1] += 0.1 * np.sin(2.0 * np.arange(len(time_ns)))
    roll, pitch, _ = sensor_variance(time_ns, gyro_b, accel_b, *step)[1]
    assert pitch > 10 * roll > 1e-6
