import json
import re

import numpy as np
import pytest

import navfusion

COLUMNS = (
    "gps_week,gps_sow,lat_deg,lon_deg,height_m,vn_mps,ve_mps,vd_mps,roll_deg,pitch_deg,yaw_deg,"
    "sd_n_m,sd_e_m,sd_d_m,status,satellites"
)


@pytest.fixture(scope="module")
def written(simulated_drive, tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    return navfusion.run(simulated_drive, out), out


def test_the_files_hold_what_python_gets(written):
    result, out = written
    assert json.loads((out / "summary.json").read_text()).items() >= result.summary.items()
    for name in ("forward", "smoothed"):
        assert (out / f"{name}.csv").read_text().startswith(COLUMNS)
        rows = np.genfromtxt(out / f"{name}.csv", delimiter=",", names=True)
        np.testing.assert_allclose(rows["height_m"], getattr(result, name)["height_m"], atol=1e-4, rtol=0)
        errors = result.errors[name]
        horizontal_m = np.sqrt(np.mean(errors["east_m"] ** 2 + errors["north_m"] ** 2))
        assert result.summary["errors"][name]["horizontal_m"] == pytest.approx(horizontal_m)


def test_the_report_needs_no_other_file_and_each_figure_is_a_png(written):
    _, out = written
    page = (out / "report.html").read_text("utf-8")
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page))
    figures = set(re.findall(r'<img alt="([^"]*)', page))
    assert figures == {path.name for path in out.glob("*.png")}
    assert figures >= {f"{name}.png" for name in ("track", "errors", "outages", "satellites", "residuals")}


def test_nothing_is_written_unless_asked_and_saved_settings_repeat_a_run(small_log, tmp_path, monkeypatch):
    log = small_log("log")
    monkeypatch.chdir(tmp_path)
    before = set(tmp_path.rglob("*"))
    result = navfusion.run(log)
    assert set(tmp_path.rglob("*")) == before
    for config in (result.config, result.summary["settings"]):
        assert navfusion.run(config).forward.tobytes() == result.forward.tobytes()


def test_the_references_clock_can_be_set_right(small_log):
    result = navfusion.run(small_log("log"), overrides=["reference.offset_s=1"])
    assert np.median(result.errors["smoothed"]["north_m"]) == pytest.approx(10, abs=0.01)


def test_a_reference_of_another_day_gives_a_warning_and_no_figures(small_log):
    result = navfusion.run(small_log("log"), overrides=["reference.offset_s=86400"])
    assert result.summary["errors"] == {}
    assert "shares no epoch with the reference" in result.warnings[-1]


@pytest.mark.parametrize("override", ["reference=null", "span={end_sow: 0}"])
def test_a_report_without_a_reference_and_one_of_a_single_row(small_log, tmp_path, override):
    navfusion.run(small_log("log"), tmp_path / "out", overrides=[override, "output.report=true"])
    assert (tmp_path / "out" / "sigma.png").exists() == (override == "reference=null")
    assert "nan" not in re.sub(r'src="[^"]*"', "", (tmp_path / "out" / "report.html").read_text("utf-8"))


def test_a_simulation_never_replaces_a_users_run_file(small_log):
    log = small_log("log")
    text = log.read_text()
    with pytest.raises(navfusion.InputError, match="no earlier result"):
        navfusion.simulate({"duration_s": 10}, log.parent)
    assert log.read_text() == text


def test_the_nod_of_a_car_that_moves_off_is_not_taken_for_a_good_gyros_bias(tmp_path):
    scenario = {"duration_s": 50, "drive": {}, "imu": {"grade": "tactical"}, "gnss": {"systems": ["G"]}}
    result = navfusion.run(navfusion.simulate(scenario, tmp_path), overrides=["vehicle.constraints=false"])
    assert max(result.summary["errors"]["smoothed"]["attitude_deg"][:2]) < 0.05
