import numpy as np
import pytest

from navfusion.records.trajectory import Status


@pytest.mark.parametrize(("point", "odometer"), [("antenna", False), ("imu", True)])
def test_smoothed_rows_reach_back_from_the_first_fix_to_the_imus_start(town, point, odometer):
    drive = town().without_fixes(0, 27)  # a stop, a start and a corner
    solution = drive.solve(odometer, output={"point": point}, vehicle={"rear_axle_m": [-1, 0, 0.5]})
    rows = solution.smoothed
    errors, before = drive.errors(rows, point), drive.during(rows, 0, 27)
    assert drive.errors(solution.forward).time_s[0] == 27
    assert errors.time_s == pytest.approx(np.arange(801) / 10)
    assert (rows.status[before] == Status.INERTIAL).all()
    assert errors.level_m(0, 27) < 1.0
    assert (abs(errors.position_n[before]) < 3 * errors.sd_n[before]).all()
    assert abs(errors.attitude_deg).max() < 0.5
    true = drive.motion.trajectory(rows.time_ns, drive.lever_arm_b * (point == "antenna"))
    assert abs(rows.velocity_n - true.velocity_n)[before].max() < 0.15


def test_the_lead_in_joins_vague_fixes_without_a_step_and_is_no_surer_than_they(town):
    drive = town().without_fixes(0, 27)
    drive.fixes.position_sd_n[:] = 1.0
    drive.fixes.position_e[:] += np.sin(drive.motion.seconds(drive.fixes.time_ns) / 10)[:, None]
    errors = drive.errors(drive.solve().smoothed)
    assert abs(errors.position_n[270] - errors.position_n[269]).max() < 0.01  # at 27 s
    assert (errors.sd_n[:270] >= errors.sd_n[270]).all()


def test_a_long_stretch_that_hides_the_heading_gets_its_attitude_in_hindsight(trip):
    steps = [(70 + k, 1.0 + 1.5 * (k % 2)) for k in range(1, 30)]
    glide = trip([(0, 1), (70, 1), *steps], [(80, 0), (84, 30), (88, 0)], "consumer", fix_interval_s=1.0)
    solution = glide.solve(motion="free", output={"rate_hz": 2})
    forward, smoothed = glide.errors(solution.forward), glide.errors(solution.smoothed)
    assert forward.aligned_s > 70 and smoothed.aligned_s == 0
    assert abs(smoothed.attitude_deg).max() < 4
    assert (solution.smoothed.status == Status.EXTERNAL).all()
