import numpy as np
import pytest
import yaml

import navfusion


def outage_error_m(result):
    return result.summary["errors"]["forward"]["outages"]["error_m"]


def inverted(key):
    def change(text):
        camera = yaml.safe_load(text)["cam0"]
        inverse = np.linalg.inv(camera.pop("T_cam_imu")).round(12).tolist()
        return yaml.safe_dump({"cam0": camera | {key: inverse}})

    return change


def test_the_transform_may_be_given_in_either_direction_and_the_report_says_where_the_camera_is(
    filmed, apart_m, tmp_path
):
    filmed.edit_text("camchain.yaml", inverted("T_imu_cam"))
    assert apart_m(filmed.run(out=tmp_path / "out"), filmed.good()) < 1e-3
    assert "1.14 m ahead of the IMU" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_transform_of_the_wrong_direction_gets_a_warning(filmed):
    filmed.edit_text("camchain.yaml", inverted("T_cam_imu"))
    assert any("rename T_cam_imu to T_imu_cam" in w for w in navfusion.check(filmed.run_file).warnings)
    assert not filmed.good().warnings


def test_dropped_repeated_and_jittering_frames_and_a_long_gap(filmed):
    def spoil(rows):
        stamps, frame = np.unique(rows["time"], return_inverse=True)
        rng = np.random.default_rng(1)
        rows["time"] += rng.normal(0, 0.0005, len(stamps))[frame]
        kept = (rng.random(len(stamps)) > 0.2)[frame] & ((frame < 60) | (frame > 110))
        return np.concatenate([rows[kept], rows[kept & (frame % 50 == 0)]])

    filmed.edit_table("tracks.csv.gz", spoil)
    result = filmed.run()
    assert len(result.forward) == len(filmed.good().forward)
    assert outage_error_m(result) < outage_error_m(filmed.good("camera=null")) / 2


def test_a_cameras_delay_is_added_to_its_stamps_and_frames_outside_the_imu_log_are_counted(filmed, apart_m):
    def early(rows):
        before = rows[rows["time"] == rows["time"][0]]
        before["time"] -= 5
        rows = np.concatenate([before, rows])
        rows["time"] -= 0.25
        return rows

    def skipped(result):
        return result.summary["counts"]["camera"].get("frames skipped: outside the IMU log or the span", 0)

    filmed.edit_table("tracks.csv.gz", early)
    filmed.edit_text("camchain.yaml", lambda text: text.replace("imu: 0.0", "imu: 0.1"))
    result = filmed.run("camera.time.offset_s=0.15")
    assert apart_m(result, filmed.good()) < 1e-3
    assert skipped(result) == skipped(filmed.good()) + 1


def test_features_seen_from_a_stopped_vehicle_are_not_triangulated(tmp_path):
    stops = [{"start_s": 10, "duration_s": 14}]
    scenario = {"duration_s": 24, "drive": {"stops": stops, "speed_mps": 5}, "street": {}, "camera": {}}
    scenario |= {"imu": {"rate_hz": 50}, "outages": [{"start_s": 14, "duration_s": 10}]}
    run_file = navfusion.simulate(scenario | {"gnss": {"systems": ["G"]}}, tmp_path / "stop", seed=1)
    result = navfusion.run(run_file, overrides=["vehicle.constraints=false", "output.smoothed=false"])
    standing = result.forward[-100:]
    assert result.summary["counts"]["camera"]["keyframes at a standstill"] > 5
    assert np.ptp(standing["lat_deg"]) * 111e3 == pytest.approx(0, abs=0.2)
