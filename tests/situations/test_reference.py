import time

import numpy as np
import pytest

import navfusion
from navfusion.cli import main


def errors(result):
    return result.summary["errors"]["smoothed"]


def test_a_reference_at_another_rate_with_a_gap_is_compared_only_where_both_have_rows(
    kitti, capsys, tmp_path
):
    def sparse(rows):
        rows["yaw_deg"] -= 360 * (rows["yaw_deg"] > 180)
        return rows[np.r_[0:300:17, 700 : len(rows) : 17]]

    kitti.edit_table("reference.csv.gz", sparse)
    result, good = kitti.run("outages=[]"), kitti.good("outages=[]")
    assert 37 <= errors(result)["epochs"] <= 39
    assert errors(result)["horizontal_m"] < 1.5 * errors(good)["horizontal_m"]
    assert errors(result)["attitude_deg"][2] < 1
    with pytest.raises(SystemExit):
        main(
            [
                "run",
                str(kitti.run_file),
                "--out",
                str(tmp_path / "out"),
                "--set=camera=null",
                "--set=output.report=false",
            ]
        )
    assert "availab" in capsys.readouterr().out.lower()


def test_a_lever_arm_moves_the_solution_to_the_references_point(kitti):
    def two_metres_ahead(rows):
        yaw, pitch = np.radians([rows["yaw_deg"], rows["pitch_deg"]])
        rows["lat_deg"] += 2 * np.cos(yaw) / 111_210
        rows["lon_deg"] += 2 * np.sin(yaw) / 73_172
        rows["height_m"] += 2 * np.sin(pitch)

    kitti.edit_table("reference.csv.gz", two_metres_ahead)
    assert errors(kitti.run("outages=[]"))["along_track_m"] > 1.9
    assert errors(kitti.run("outages=[]", "reference.lever_arm_m=[2, 0, 0]"))["horizontal_m"] < 0.1


def test_another_datum_is_pointed_out_and_not_removed(kitti):
    def above_the_geoid(rows):
        rows["height_m"] -= 47.6

    kitti.edit_table("reference.csv.gz", above_the_geoid)
    found = errors(kitti.run("outages=[]"))
    assert found["vertical_m"] == pytest.approx(47.6, abs=0.2)
    assert found["vertical_scatter_m"] < 0.3
    assert any("constant offset" in sentence for sentence in found["findings"])


def test_a_reference_that_lags_is_pointed_out_and_can_be_set_right(kitti):
    def late(rows):
        rows["gps_sow"] += 0.1

    kitti.edit_table("reference.csv.gz", late)
    (sentence,) = errors(kitti.run("outages=[]"))["findings"]
    assert float(sentence.split("were ")[1].split()[0]) == pytest.approx(0.1, abs=0.01)
    assert errors(kitti.run("outages=[]", "reference.offset_s=-0.1"))["horizontal_m"] < 0.1


def test_the_saved_settings_repeat_a_result_on_a_slower_computer(filmed):
    first = filmed.good()
    again = navfusion.run(first.summary["settings"], progress=lambda *_: time.sleep(0.001))
    assert again.forward.tobytes() == first.forward.tobytes()
    assert first.summary["program_version"] == navfusion.__version__
