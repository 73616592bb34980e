from dataclasses import replace

import numpy as np
import pytest


@pytest.mark.parametrize("grade", ["consumer", "industrial", "tactical"])
def test_sigma_is_honest_in_outages(town, grade):
    forward, smoothed = [], []
    for seed in range(6):
        drive = town(grade=grade, seed=seed).without_fixes(50, 72)
        solution = drive.solve(odometer=seed % 2, output={"rate_hz": 2})
        for ratios, rows in ((forward, solution.forward), (smoothed, solution.smoothed)):
            errors = drive.errors(rows.take(drive.during(rows, 50, 72)))
            ratios.append(errors.position_n / errors.sd_n)
    for ratios in (np.array(forward), np.array(smoothed)):
        assert np.mean(abs(ratios) < 3) > 0.97
        assert 0.3 < np.sqrt(np.mean(ratios**2)) < 1.3


def test_each_aid_shortens_the_drift(town):
    drive = town(grade="consumer").without_fixes(50, 81)
    solutions = drive.solve(vehicle={"constraints": False}), drive.solve(), drive.solve(odometer=True)
    alone, on_track, with_odometer = (drive.errors(solution.forward).level_m() for solution in solutions)
    assert with_odometer < on_track < alone / 2


def test_mounting_axle_and_odometer_are_calibrated(town):
    drive = town(mounting_deg=(0, -4, 7))
    drive.odometer = replace(drive.odometer, time_ns=drive.odometer.time_ns + 150_000_000)
    found = drive.solve(odometer=True).calibration
    assert found["imu_mounting_pitch_yaw_deg"].value == pytest.approx((-4, 7), abs=0.3)
    assert found["rear_axle_m"].value[0] == pytest.approx(-0.95, abs=0.15)
    assert found["rear_axle_m"].revealed[0] and not found["rear_axle_m"].revealed[2]
    assert found["odometer_scale"].value[0] == pytest.approx(1.02, abs=0.003)
    assert found["odometer_time_offset_s"].value[0] == pytest.approx(-0.15, abs=0.02)


def test_an_imu_that_sits_far_askew_is_found_so(town):
    found = town(mounting_deg=(10, -20, 25)).solve().calibration
    assert found["imu_mounting_pitch_yaw_deg"].value == pytest.approx(
        (-15.2, 28.0), abs=0.5
    )  # of the rolled IMU


def test_a_long_stop_without_gnss_holds_position_and_heading(trip):
    drive = trip([(0, 0), (3, 0), (10, 10), (15, 10), (22, 0), (150, 0)], grade="consumer").without_fixes(
        18, 151
    )
    errors = drive.errors(drive.solve(output={"rate_hz": 1}).forward)
    stopped = errors.time_s >= 30  # the stop's first seconds still correct what the braking left
    assert errors.level_m(30) < errors.level_m(22, 30)
    assert np.ptp(errors.position_n[stopped], axis=0).max() < 0.03
    assert np.ptp(errors.attitude_deg[stopped, 2]) < 0.2


@pytest.mark.parametrize(
    "speeds",
    [
        [(10, 15), (70, 15)],
        [(10, 6), (15, 1.5), (70, 1.5)],
        [(10, 8), (15, 8), (30, 0.4), (31, 0.4), (40, 8)],
    ],
    ids=["fast", "creeping", "braking evenly"],
)
def test_smooth_driving_is_not_taken_for_a_stop(trip, speeds):
    drive = trip([(0, 3), *speeds], grade="tactical").without_fixes(20, 71)
    assert "standstill updates" not in drive.solve().notes.counts["vehicle"]


@pytest.mark.parametrize("signed", [False, True])
def test_an_odometer_follows_a_car_that_reverses(trip, signed):
    drive = trip([(0, 0), (3, 0), (10, 10), (20, 10), (27, 0), (30, 0), (33, -3), (45, -3), (50, 4), (55, 4)])
    if signed:
        drive.odometer.speed_mps[drive.during(drive.odometer, 29, 47.15)] *= -1
    solution = drive.without_fixes(25, 56).solve(odometer=True)
    assert drive.errors(solution.forward).level_m(25) < 0.6
    assert list(solution.notes.counts["odometer"]) == ["used"]


def test_a_spinning_wheel_is_not_believed(town):
    drive = town().without_fixes(47, 81)
    sound_m = drive.errors(drive.solve(odometer=True).forward).level_m()
    drive.odometer.speed_mps[drive.during(drive.odometer, 49, 52)] *= 1.4
    solution = drive.solve(odometer=True)
    assert drive.errors(solution.forward).level_m() < sound_m + 0.5  # believing it would cost 10 m
    assert solution.notes.counts["odometer"]["rejected: wheel slip or a wrong reading"] >= 6


def test_an_odometer_in_the_wrong_unit_is_named(town):
    drive = town()
    drive.odometer.speed_mps[:] *= 3.6
    solution = drive.solve(odometer=True)
    assert any("odometer.unit" in warning for warning in solution.notes.warnings)
    assert drive.errors(solution.forward).level_m(20) < 0.2
