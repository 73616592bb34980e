import numpy as np
import pytest
from scipy.spatial.transform import Rotation

GYROS, ACCELS = ("gx", "gy", "gz"), ("ax", "ay", "az")


def scaled(gyro=1.0, accel=1.0):
    def change(rows):
        for names, factor in ((GYROS, gyro), (ACCELS, accel)):
            for name in names:
                rows[name] *= factor

    return change


def turned(matrix):
    def change(rows):
        for names in (GYROS, ACCELS):
            for name, values in zip(names, matrix @ [rows[name] for name in names], strict=True):
                rows[name] = values

    return change


def outage_error_m(result):
    return result.summary["errors"]["forward"]["outages"]["error_m"]


@pytest.mark.parametrize(
    ("gyro", "accel", "cures"),
    [
        (180 / np.pi, 1, ["gyro_unit to deg/s"]),
        (1, 1 / 9.80665, ["accel_unit to g"]),
        (180 / np.pi, 1 / 9.80665, ["gyro_unit to deg/s", "accel_unit to g"]),
        (0.01, 0.01, ["gyro_unit to rad.", "accel_unit to m/s."]),
        (1.8 / np.pi, 0.01, ["gyro_unit to deg.", "accel_unit to m/s."]),
    ],
)
def test_an_undeclared_unit_is_named_and_then_read(kitti, gyro, accel, cures):
    kitti.edit_table("imu.csv.gz", scaled(gyro, accel))
    message, result = kitti.cured()
    assert all(cure in message for cure in cures)
    assert outage_error_m(result) < outage_error_m(kitti.good()) + 2


@pytest.mark.parametrize(
    ("log", "fault", "cure"),
    [
        ("boulder-walk", "imu.gyro_unit=rad/s", "Set imu.gyro_unit to deg/s."),
        ("boulder-walk", "imu.accel_unit=m/s^2", "Set imu.accel_unit to g."),
        ("boulder-drive", "imu.axes=FLU", "Set imu.axes to BRU."),
        ("tokyo-2020", "imu.gyro_unit=deg/s", "Set imu.gyro_unit to rad/s."),
        ("tokyo-2020", "imu.time.scale=gps", "Set imu.time.scale to utc."),
        ("tokyo-2021", "odometer.unit=km/h", "Set odometer.unit to m/s."),
    ],
)
def test_wrong_settings_show_on_foot_and_in_a_city_too(real, log, fault, cure):
    assert real(log).refusal(fault).endswith(cure)


def test_accelerations_with_gravity_taken_out_are_refused(kitti):
    def without_gravity(rows):
        rows["az"] -= 9.81

    kitti.edit_table("imu.csv.gz", without_gravity)
    assert "gravity left in" in kitti.refusal()


@pytest.mark.parametrize(
    ("axis", "angle_deg", "axes"), [("x", 180, "FRD"), ("z", 90, "RFU"), ("y", 90, "ULB")]
)
def test_other_axes_are_named_and_then_read(kitti, apart_m, axis, angle_deg, axes):
    kitti.edit_table("imu.csv.gz", turned(Rotation.from_euler(axis, angle_deg, degrees=True).as_matrix()))
    message, result = kitti.cured()
    assert f"Set imu.axes to {axes}" in message
    assert apart_m(result, kitti.good()) < 1e-3


def test_a_left_handed_set_is_refused_whether_declared_or_not(kitti):
    assert "left-handed" in kitti.refusal("imu.axes=FRU")
    kitti.edit_table("imu.csv.gz", turned(np.diag([1, -1, 1])))
    assert "wrong sign" in kitti.refusal()


def test_a_yaw_gyro_of_the_wrong_sign_is_refused(kitti):
    def reversed_yaw(rows):
        rows["gz"] *= -1

    kitti.edit_table("imu.csv.gz", reversed_yaw)
    assert "turns left where GNSS turns right" in kitti.refusal()


def test_the_constraints_allow_for_a_skewed_mounting(kitti):
    kitti.edit_table("imu.csv.gz", turned(Rotation.from_euler("zy", [15, 10], degrees=True).as_matrix()))
    assert outage_error_m(kitti.run()) < outage_error_m(kitti.good()) + 2


def test_datasheet_values_serve_and_flattering_ones_get_a_warning(real):
    def warnings(grade):
        return log.run(
            f"imu.grade={grade}", "span.end_sow=243320", "outages=[]", "output.smoothed=false"
        ).warnings

    log = real("boulder-drive")
    sheet = {
        "gyro_noise_deg_rth": 0.8,
        "accel_noise_mps_rth": 0.1,
        "gyro_bias_deg_h": 100,
        "accel_bias_mg": 2,
    }
    assert not any("imu.grade" in warning for warning in warnings(sheet))
    assert any("imu.grade" in warning for warning in warnings(sheet | {"gyro_bias_deg_h": 1}))
    assert any("imu.grade" in warning for warning in warnings("navigation"))


def test_missing_samples_are_bridged_and_counted(kitti):
    kitti.edit_table("imu.csv.gz", lambda rows: np.delete(rows, np.r_[600:640, 2000:2010, 3000:4000:3]))
    result = kitti.run()
    assert result.summary["counts"]["imu"]["holes bridged"] >= 2
    assert outage_error_m(result) < outage_error_m(kitti.good()) + 2


def test_a_long_hole_is_named_and_the_solution_restarts_after_it(kitti):
    kitti.edit_table("imu.csv.gz", lambda rows: np.delete(rows, np.s_[2000:2600]))
    result = kitti.run("outages=[]")
    assert any("hole of 6.0 s" in warning and "477645" in warning for warning in result.warnings)
    assert np.isfinite(result.forward["yaw_deg"][-100:]).all()
    assert result.summary["errors"]["forward"]["attitude_deg"][2] < 3


@pytest.mark.parametrize("start", ["span.start_sow=477650", "outages=[{start_sow: 477600, duration_s: 50}]"])
def test_a_log_that_starts_in_motion_or_without_sky_aligns_itself(kitti, start):
    result = kitti.run("outages=[]", start)
    assert result.forward["gps_sow"][np.isfinite(result.forward["yaw_deg"])][0] < 477_655
    assert result.summary["errors"]["forward"]["attitude_deg"][2] < 3


def test_a_log_that_cannot_be_aligned_fails_with_the_unmet_condition(drive, tmp_path):
    with pytest.raises(Exception, match=r"could not be aligned: .*\d.* need") as refused:
        drive.run("span.end_sow=604774", out=tmp_path / "out")
    assert refused.typename == "InputError"
    assert not (tmp_path / "out").exists()


def test_a_stop_without_gnss_holds_position_and_heading(real):
    stop = ["span.end_sow=243330", "outages=[{start_sow: 243268, duration_s: 25}]"]
    rows = real("boulder-drive").run(*stop).smoothed
    rows = rows[(rows["gps_sow"] > 243_268) & (rows["gps_sow"] < 243_293)]
    assert len(rows) > 200
    assert np.hypot(np.ptp(rows["lat_deg"]), np.ptp(rows["lon_deg"])) * 111e3 < 0.1
    assert np.ptp(rows["yaw_deg"]) < 0.3


def test_a_drive_that_is_declared_static_is_refused(real):
    assert "Set motion to road" in real("hongkong-tst").refusal("motion=static")


def test_a_nan_is_caught_with_its_line(kitti):
    def spoil(rows):
        rows["gy"][98] = np.nan

    kitti.edit_table("imu.csv.gz", spoil)
    assert "imu.csv.gz, line 100: gy is nan" in kitti.refusal()


def test_zero_sigmas_are_not_believed(kitti):
    def zeroed(text):
        rows = [line.split() for line in text.splitlines()[1:]]
        return "\n".join([text.splitlines()[0], *(" ".join(r[:7] + ["0"] * 3 + r[10:]) for r in rows), ""])

    kitti.edit_text("fixes.pos", zeroed)
    result = kitti.run()
    assert any("σ of zero" in warning for warning in result.warnings)
    assert (result.forward["sd_n_m"] > 0).all()
    zero = "imu.grade={gyro_noise_deg_rth: 0, accel_noise_mps_rth: 1, gyro_bias_deg_h: 1, accel_bias_mg: 1}"
    assert "gyro_noise_deg_rth is 0" in kitti.refusal(zero)


def test_a_span_outside_the_data_is_refused_with_the_span_of_the_data(kitti):
    assert "477625" in kitti.refusal("span={start_sow: 100, end_sow: 200}")


def test_divergence_is_told_with_its_time_and_no_nan_is_written(kitti):
    def saturated(rows):
        rows["gx"][3500:3600] = 3.0

    kitti.edit_table("imu.csv.gz", saturated)
    result = kitti.run("outages=[]")
    assert any("diverged" in warning and "4776" in warning for warning in result.warnings)
    for rows in (result.forward, result.smoothed):
        assert np.isfinite(rows["lat_deg"] + rows["height_m"] + rows["sd_n_m"]).all()
