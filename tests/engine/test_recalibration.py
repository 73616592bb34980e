from dataclasses import replace

import numpy as np
import pytest

from navfusion.geodesy.time import to_ns


@pytest.mark.parametrize("late_s", [0.2, -0.4])
def test_wrong_stamps_are_reported_and_do_not_spoil_the_smoothed_rows(town, late_s):
    drive = town().without_fixes(58, 72)
    sound_m = drive.errors(drive.solve().smoothed).level_m(58, 72)
    drive.imu = replace(drive.imu, time_ns=drive.imu.time_ns + to_ns(late_s))
    solution = drive.solve()
    assert solution.calibration["imu_time_offset_s"].value[0] == pytest.approx(-late_s, abs=0.01)
    assert drive.errors(solution.smoothed).level_m(58, 72) < sound_m + 0.02
    (warning,) = solution.notes.warnings
    assert "Set imu.time.offset_s to" in warning


def test_a_wrong_lever_arm_is_reported_and_the_imu_is_placed_by_the_right_one(town):
    drive = town()
    drive.lever_arm_b = drive.lever_arm_b + np.array([0.5, 0, 0])
    solution = drive.solve(output={"point": "imu"})
    assert solution.calibration["lever_arm_m"].value[:2] == pytest.approx((0.4, -0.2), abs=0.07)
    errors = drive.errors(solution.smoothed, "imu")
    assert errors.level_m(errors.aligned_s) < 0.08
    assert (abs(errors.position_n[0]) < 3 * errors.sd_n[0]).all()
    (warning,) = solution.notes.warnings
    assert "Set gnss.lever_arm_m to" in warning


def test_what_the_drive_cannot_reveal_of_the_arm_does_not_spoil_the_imus_rows(town):
    drive = town(grade="consumer")
    solution = drive.solve(output={"point": "imu"})
    errors = drive.errors(solution.forward, "imu")
    late = errors.time_s > 25
    assert solution.calibration["lever_arm_m"].revealed == (True, True, False)
    assert abs(errors.position_n[late]).max() < 0.05 and errors.sd_n[late].max() < 0.05


def test_the_imus_errors_are_listed_in_datasheet_units(town):
    drive = town(grade="tactical")
    drive.grade = "industrial"
    drive.imu.gyro_b_radps[:, 2] += np.radians(200 / 3600)
    states = drive.solve().imu_states
    assert states.values[-1, states.names.index("gyro_bias_down_deg_h")] == pytest.approx(200, abs=20)


def test_an_imu_that_is_worse_than_its_grade_is_named_and_weighted_so(trip):
    drive = trip(
        [(0, 0), (5, 0), (12, 10), (240, 10)], [(k, 10 * (-1) ** (k // 10)) for k in range(10, 240, 10)]
    )
    walk = np.random.default_rng(1).normal(size=drive.imu.accel_b_mps2.shape).cumsum(axis=0)
    drive.imu.accel_b_mps2[:] += 5e-4 * walk
    solution = drive.without_fixes(220, 241).solve(output={"rate_hz": 1})
    errors = drive.errors(solution.forward.take(drive.during(solution.forward, 220, 241)))
    assert any("imu.grade" in warning for warning in solution.notes.warnings)
    assert np.mean(abs(errors.position_n[:, :2]) < 3 * errors.sd_n[:, :2]) >= 0.9
