import re

import numpy as np
import pytest


def shifted(seconds):
    def change(rows):
        rows["time"] += seconds

    return change


def test_stamps_in_utc_are_converted_by_the_leap_seconds_of_their_day(filmed, apart_m):
    for name in ("imu.csv.gz", "tracks.csv.gz"):
        filmed.edit_table(name, shifted(-15))  # as of 2011
    assert apart_m(filmed.run("imu.time.scale=utc", "camera.time.scale=utc"), filmed.good()) < 1e-3


@pytest.mark.parametrize(
    ("late_s", "cause"),
    [
        (-18, "18 s ahead of UTC. Set imu.time.scale to utc"),
        (18, "18 s ahead of UTC"),
        (36, "the wrong way round"),
        (37, "TAI is 37 s ahead of UTC"),
        (-7, "too early. Set imu.time.offset_s"),
    ],
)
def test_a_wrong_time_scale_is_named(real, late_s, cause):
    assert cause in real("boulder-drive").refusal(f"imu.time.offset_s={late_s - 0.17}")


@pytest.mark.parametrize("sensor", ["imu", "odometer"])
def test_the_cure_for_a_wrong_time_scale_works(drive, sensor, apart_m):
    drive.edit_table(f"{sensor}.csv", shifted(-18))
    message, result = drive.cured()
    assert f"{sensor}.time.scale to utc" in message
    assert apart_m(result, drive.good()) < 0.05


def test_a_camera_on_another_time_scale_is_named(filmed):
    assert "Set camera.time.scale to gps" in filmed.refusal("camera.time.scale=utc")


def test_a_refusal_can_be_overruled(kitti):
    warnings = kitti.run("checks=warn", "imu.time.offset_s=2.5").warnings
    assert "stamps are 2.5" in warnings[0]


def test_without_a_week_it_comes_from_the_gnss_data(kitti, apart_m):
    assert apart_m(kitti.run("imu.time.week=null"), kitti.good()) == 0


@pytest.mark.parametrize("week", [1654, 1655 - 1024, 1655 + 1024])
def test_a_wrong_week_is_refused_with_both_spans_and_the_right_week(kitti, week, apart_m):
    message, result = kitti.cured(f"imu.time.week={week}")
    assert re.findall(r"\(week (\d+),", message) == [str(week)] * 2 + ["1655"] * 2
    assert apart_m(result, kitti.good()) == 0


def test_stamps_in_local_time_are_named(kitti, apart_m):
    kitti.edit_table("imu.csv.gz", shifted(2 * 3600))
    assert apart_m(kitti.cured()[1], kitti.good()) < 1e-3


def test_a_receiver_whose_week_rolled_over_is_named(receiver):
    def roll_over(rows, _):
        rows.time_ns[:] -= 1024 * 604_800 * 10**9

    receiver.edit_observations(roll_over)
    message = receiver.refusal()
    assert all(part in message for part in ("rolled over", "week 1176", "week 2200"))


def test_a_drive_across_saturday_midnight_has_no_gap_and_no_jump(drive, apart_m):
    def wrap(rows):
        rows["time"] %= 604_800

    for name in ("imu.csv", "odometer.csv"):
        drive.edit_table(name, wrap)
    result = drive.run("imu.time.week=null")
    assert apart_m(result, drive.good()) < 1e-3
    assert len(result.forward) == 601
    assert set(result.forward["gps_week"]) == {2200, 2201}
    for errors in (result.errors["smoothed"], drive.run("gnss.mode=spp").errors["smoothed"]):
        assert np.hypot(np.diff(errors["east_m"]), np.diff(errors["north_m"])).max() < 0.05


def test_repeated_and_reversed_stamps_are_counted_and_change_nothing(kitti, apart_m):
    kitti.edit_table("imu.csv.gz", lambda rows: rows[np.r_[:500, 499, 499, 501, 500, 502 : len(rows)]])
    result = kitti.run()
    assert result.summary["counts"]["imu"]["dropped: repeated stamp"] == 2
    assert result.summary["counts"]["imu"]["repaired: stamp out of order"] == 1
    assert apart_m(result, kitti.good()) < 1e-6


def test_measurements_at_unrelated_rates_are_each_applied_at_their_own_time(drive):
    def at_seven_and_a_bit_hertz(rows):  # the file holds increments
        ends = np.arange(7, len(rows), 7)
        thinned = rows[ends]
        for name in rows.dtype.names[1:]:
            thinned[name] = np.add.reduceat(rows[name][: ends[-1] + 1], ends - 6)
        return thinned

    drive.edit_table("imu.csv", at_seven_and_a_bit_hertz)
    errors = drive.run("output.rate_hz=30").summary["errors"]["smoothed"]
    assert errors["horizontal_scatter_m"] < 0.03  # the nearest sample would be up to 0.7 m off
