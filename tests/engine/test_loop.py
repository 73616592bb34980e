"""Alignment, and starting anew."""

from dataclasses import replace

import numpy as np
import pytest

from navfusion.inertial.noise import PRESETS
from navfusion.records.errors import InputError


@pytest.mark.parametrize("fix_interval_s", [0.2, 1.0])
@pytest.mark.parametrize("grade", ["consumer", "tactical"])
@pytest.mark.parametrize(
    ("speeds", "moves_s"),
    [
        ([(0, 0), (5, 0), (12, 10), (20, 10)], 5),
        ([(0, 20), (20, 20)], 0),
        ([(0, 0), (5, 0), (7, -2), (11, -2), (13, 0), (20, 8)], 5),
    ],
    ids=["from rest", "cruising", "reversing"],
)
def test_a_car_is_aligned_within_three_seconds_of_moving(trip, speeds, moves_s, grade, fix_interval_s):
    drive = trip(speeds, grade=grade, fix_interval_s=fix_interval_s)
    solution = drive.solve()
    forward, smoothed = drive.errors(solution.forward), drive.errors(solution.smoothed)
    assert forward.time_s[0] == smoothed.time_s[0] == 0
    assert moves_s < forward.aligned_s <= moves_s + 3
    assert smoothed.aligned_s <= 0.5
    assert np.nanmax(abs(forward.attitude_deg)) < 8
    if moves_s:  # straight cruising cannot tell heading from mounting
        assert np.nanmax(abs(smoothed.attitude_deg)) < 1
    assert not solution.notes.warnings


def test_an_accelerometer_that_misjudges_gravity_does_not_hold_up_alignment(trip):
    drive = trip([(0, 0), (5, 0), (12, 10), (20, 10)], grade="consumer", fix_interval_s=1.0)
    drive.imu.accel_b_mps2[:, 2] += 0.6
    assert drive.errors(drive.solve().forward).aligned_s <= 8


def test_on_foot_the_imu_may_point_anywhere(trip):
    steps = [(3 + k, 0.6 + 1.0 * (k % 2)) for k in range(1, 30)]
    walk = trip(
        [(0, 0), (3, 0), *steps], [(8, 0), (12, 30), (16, 0)], "consumer", mounting_deg=(40, -25, 110)
    )
    errors = walk.errors(walk.solve(motion="free").forward)
    assert errors.aligned_s < 10
    assert abs(errors.attitude_deg[-1]).max() < 3


@pytest.mark.parametrize("motion", ["road", "static"])
def test_good_gyros_find_north_at_rest(trip, motion):
    parked = trip([(0, 0), (40, 0)], grade="navigation")
    errors = parked.errors(parked.solve(motion=motion).forward)
    assert errors.aligned_s < 10
    assert abs(errors.attitude_deg[-1]).max() < 1
    assert errors.level_m(10) < 0.02


def test_gyros_that_are_worse_than_their_grade_do_not_invent_north(trip):
    parked = trip([(0, 0), (30, 0)], grade="navigation")
    parked.imu = replace(
        parked.imu, gyro_b_radps=parked.imu.gyro_b_radps + PRESETS["industrial"].gyro_turn_on_radps
    )
    with pytest.raises(InputError, match=r"could not be aligned.*top speed under GNSS was 0\.\d m/s"):
        parked.solve()


def test_a_station_with_a_plain_imu_is_solved_without_it(trip):
    station = trip([(0, 0), (10, 0)])
    solution = station.solve(motion="static")
    assert station.errors(solution.smoothed).level_m() < 0.01
    assert np.isnan(solution.forward.attitude_rad).all()
    assert "The IMU is not used" in solution.notes.warnings[0]


def test_a_log_that_starts_without_sky_starts_with_its_first_fix(town):
    drive = town().without_fixes(0, 20)
    errors = drive.errors(drive.solve().forward)
    assert errors.time_s[0] == 20 and errors.aligned_s <= 23
    assert errors.level_m(23) < 0.1


def test_a_short_hole_in_the_imu_log_is_bridged(town):
    drive = town()
    drive.imu = drive.imu.take(~drive.during(drive.imu, 38.2, 39.2))  # as a corner begins
    solution = drive.solve()
    errors = drive.errors(solution.forward)
    assert np.isfinite(errors.attitude_deg[errors.time_s > 10]).all()
    assert errors.level_m(10) < 0.2 and abs(errors.attitude_deg[-1]).max() < 0.5
    assert not solution.notes.warnings


def test_the_ins_starts_anew_after_a_long_hole(town):
    drive = town()
    drive.imu = drive.imu.take(~drive.during(drive.imu, 30, 42))
    solution = drive.solve()
    errors = drive.errors(solution.forward)
    unaligned_s = errors.time_s[np.isnan(errors.attitude_deg[:, 2]) & (errors.time_s > 10)]
    assert unaligned_s[0] == pytest.approx(32, abs=0.11) and 42 < unaligned_s[-1] < 45
    assert errors.level_m(10) < 0.3 and abs(errors.attitude_deg[-1]).max() < 1
    assert any("hole of 12" in warning for warning in solution.notes.warnings)


def test_divergence_is_told_and_overcome(town):
    drive = town()
    drive.imu.gyro_b_radps[drive.during(drive.imu, 26, 26.5), 0] += 2.0
    solution = drive.solve()
    errors = drive.errors(solution.forward)
    assert "diverged from GNSS and restarted" in solution.notes.warnings[0]
    assert errors.level_m(50) < 0.1 and abs(errors.attitude_deg[-1]).max() < 1


def test_a_few_wild_fixes_do_not_move_the_ins(town):
    drive = town()
    drive.fixes.position_e[drive.during(drive.fixes, 55, 56.5)] += 5.0
    assert drive.errors(drive.solve().forward).level_m(50) < 0.2
