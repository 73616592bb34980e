"""The studies that rest on PPP, and the predicted inter-system bias in PPP."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import navfusion
from benchmarks import by_hand
from navfusion.cli import main
from navfusion.engine.isb_prior import adaptive_factor
from navfusion.engine.run_file import load_run_file
from navfusion.formats.bias_sinex import write_bias_sinex
from navfusion.formats.biases import read_biases
from navfusion.formats.result_csv import write_result
from navfusion.geodesy.time import from_week
from navfusion.records.biases import IsbSeries
from navfusion.records.columns import table_of
from navfusion.records.observations import Receiver
from navfusion.studies.gnss.isb_runs import RunBiases, midnight_jumps
from navfusion.studies.gnss.time_transfer import Link, allan_deviation


@pytest.fixture(scope="module")
def pair(data):
    return [data / "wettzell" / name for name in ("run.yaml", "run-wtzz.yaml")]


def test_the_link_agrees_with_common_view(pair, tmp_path):
    study = navfusion.study_time_transfer(*pair, tmp_path, workers=1)
    runs, link = [load_run_file(path) for path in pair], study.tables["link"]
    time_ns, expected_ns = by_hand.common_view_ns(runs, runs[0].gnss.navigation[0])
    assert np.array_equal(from_week(link["gps_week"], link["gps_sow"]), time_ns)
    assert np.std(link["offset_ns"] - expected_ns) < 1
    assert abs(np.mean(link["offset_ns"] - expected_ns)) < 10  # the delays of other codes differ by that
    assert (tmp_path / "link.csv").read_text().startswith("gps_week,gps_sow,offset_ns\n")


def test_the_allan_deviation_of_white_phase_noise_with_a_gap():
    kept = np.delete(np.arange(4000), slice(2000, 2100))
    link = Link(from_week(2200, 30 * kept), 1e5 + np.random.default_rng(0).normal(0, 0.1, len(kept)))
    rows = allan_deviation("white", link)
    assert [row["allan_deviation"] * row["tau_s"] for row in rows] == pytest.approx(
        [3**0.5 * 1e-10] * len(rows), rel=0.1, abs=0
    )


def test_lanes_lie_at_integers_only_with_the_true_biases(data, tmp_path, notes):
    run = data / "fujisawa/run.yaml"
    true = read_biases(load_run_file(run).gnss.biases, notes).observables
    is_phase = np.char.startswith(true.observable, "L")
    wrong_m = true.bias_m + is_phase * np.random.default_rng(0).uniform(0, 1, len(true))
    until_ns = np.where(is_phase & (true.satellite == 128 + 4), true.from_ns, true.until_ns)
    write_bias_sinex(tmp_path / "wrong.bia", replace(true, bias_m=wrong_m, until_ns=until_ns))

    good = navfusion.study_biases(run, tmp_path / "out").tables
    bad = navfusion.study_biases(run, overrides=[f"gnss.biases={tmp_path / 'wrong.bia'}"]).tables

    for lane in ("wide_lane_cycles", "narrow_lane_cycles"):
        assert np.mean(np.abs(good["lane_residuals"][lane]) < 0.25) > 0.9
        assert np.mean(np.abs(bad["lane_residuals"][lane]) < 0.25) < 0.75
    assert (good["biases"]["availability"] == 1).all()
    assert set(bad["biases"]["satellite"][bad["biases"]["availability"] < 0.01]) == {"E04"}


def test_a_log_without_phase_biases_is_refused(pair):
    with pytest.raises(navfusion.InputError, match="no signal in use has a phase bias"):
        navfusion.study_biases(pair[0])


def test_each_cold_start_is_the_run_that_a_user_would_make(data, tmp_path):
    run, variants = data / "fujisawa/run.yaml", ["gnss.mode=ppp", ["gnss.mode=spp", "gnss.systems=[G]"]]
    tables = navfusion.study_convergence(run, tmp_path, window_hours=1, variants=variants, workers=1).tables
    second = tables["convergence"][1]
    span = f"span={{start_sow: {second['start_sow']}, end_sow: {second['start_sow'] + 3599}}}"
    own = navfusion.run(run, overrides=["gnss.mode=ppp", "motion=free", span])
    assert second["convergence_s"] == own.summary["errors"]["forward"]["convergence_s"]
    assert tables["convergence_by_setting"][["starts", "converged"]].tolist() == [(2, 2), (2, 0)]
    curve = tables["convergence_curves"][:120]
    assert curve["horizontal_95_m"][-1] < 0.1 < curve["horizontal_95_m"][0]
    assert (curve["horizontal_68_m"] <= curve["horizontal_95_m"]).all()


def test_convergence_needs_a_reference(pair):
    with pytest.raises(navfusion.InputError, match="has no reference"):
        navfusion.study_convergence(pair[0], overrides=["reference=null"])


@pytest.fixture(scope="module")
def isb(pair, tmp_path_factory):
    folder = tmp_path_factory.mktemp("isb")
    return folder, navfusion.study_isb(pair, folder, workers=1).tables


def test_biases_are_listed_by_receiver(isb):
    levels = isb[1]["isb"]
    assert levels["system"].tolist() == ["glonass", "galileo"] * 2
    assert len(set(levels["receiver"])) == 2
    assert set(levels["product"]) == {"GRG"}
    assert (levels["sd_ns"][1::2] < 0.3).all()


def test_a_jump_between_two_days_runs_is_found():
    def day(number, isb_ns, marker="A"):
        time_ns = from_week(2200, 86_400 * number + np.arange(1800, 86_400, 300))
        series = IsbSeries(time_ns, np.full(len(time_ns), isb_ns), np.zeros(len(time_ns)))
        return RunBiases(Receiver(marker), "COD", {"galileo": series}, [])

    (jump,) = midnight_jumps([day(1, 7.5), day(0, 5.0), day(2, 1.0, "B"), day(4, 0.0)])
    assert (jump["marker"], jump["gps_sow"], jump["jump_ns"]) == ("A", 86_400, 2.5)


@pytest.mark.parametrize("use", ["prior", "adaptive"])
def test_a_good_prediction_narrows_the_first_position_and_a_bad_one_is_refused(pair, isb, tmp_path, use):
    def first_row(error_ns):
        overrides = ["gnss.systems=[G, E]", "gnss.elevation_mask_deg=40", "span={end_sow: 345900}"]
        if error_ns is not None:
            values = {
                "gps_week": [2111],
                "gps_sow": [345_600],
                "isb_ns": [isb[1]["isb"]["mean_ns"][1] + error_ns],
            }
            write_result(tmp_path / "isb.csv", table_of(**values))
            overrides += [
                f"gnss.isb_prediction.galileo={tmp_path / 'isb.csv'}",
                f"gnss.isb_prediction.use={use}",
            ]
        return navfusion.run(pair[0], overrides=overrides).forward[0]

    plain, helped, misled = map(first_row, (None, 0.0, 100.0))
    assert np.hypot(helped["sd_n_m"], helped["sd_e_m"]) < 0.99 * np.hypot(plain["sd_n_m"], plain["sd_e_m"])
    assert misled["height_m"] == plain["height_m"]


def test_a_prediction_of_another_day_is_named(pair, tmp_path):
    (tmp_path / "isb.csv").write_text("gps_week,gps_sow,isb_ns\n2000,0,1\n")
    result = navfusion.run(pair[0], overrides=[f"gnss.isb_prediction.galileo={tmp_path / 'isb.csv'}"])
    assert any("isb.csv is not used" in warning for warning in result.warnings)


def test_the_adaptive_factor():
    assert [adaptive_factor(distance) for distance in (1.0, 3.0, 5.0)] == [1, 0.125, 0]


def test_the_command_predicts_a_series_of_the_study(isb, tmp_path, capsys):
    series = str(isb[0] / "isb_1_galileo.csv")
    for options, status in ((["--predict-hours", "0.2"], 0), (["--set", "motion=free"], 2)):
        with pytest.raises(SystemExit) as exit_:
            main(["study", "isb", series, *options, "--out", str(tmp_path)])
        assert exit_.value.code == status
    assert "do not go together" in capsys.readouterr().err
    assert len((tmp_path / "prediction.csv").read_text().splitlines()) == 1 + 24


def test_a_users_text_stays_text_in_a_table(tmp_path):
    write_result(tmp_path / "table.csv", table_of(name=['=1+1,"x"', "b"], value=[-100.0, np.nan]))
    rows = list(csv.reader((tmp_path / "table.csv").read_text().splitlines()))
    assert rows == [["name", "value"], ['\'=1+1,"x"', "-100"], ["b", ""]]
