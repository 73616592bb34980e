"""From simulated stations to a user's position. The simulator's atmosphere is not the one that is fitted."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import yaml
from typer.testing import CliRunner

import navfusion
from navfusion.cli import application
from navfusion.engine.run_file import load_run_file
from navfusion.formats.bias_sinex import write_bias_sinex
from navfusion.formats.biases import read_biases
from navfusion.formats.rinex_observation_writer import write_observations
from navfusion.formats.rinex_observations import read_observations
from navfusion.geodesy.time import from_week
from navfusion.network.corrections import network_corrections
from navfusion.records.biases import ObservableBiases
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.studies.scores import rms

WEEK, START_SOW = 2200, 280_800


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    network = {"stations": 5, "lead_s": 1500, "interval_s": 30, "corrections": False}
    scenario = {"duration_s": 300, "gnss": {"systems": ["G", "E"], "interval_s": 10}, "network": network}
    return navfusion.simulate(scenario, tmp_path_factory.mktemp("network") / "log").parent


@pytest.fixture(scope="module")
def made(simulated):
    out = simulated.parent / "made"
    arguments = ["network", "corrections", *map(str, stations(simulated)), "--out", str(out)]
    assert CliRunner().invoke(application(), arguments, catch_exceptions=False).exit_code == 0
    return out


@pytest.fixture
def log(simulated, tmp_path):
    """A copy to spoil."""
    return shutil.copytree(simulated, tmp_path / "log")


def stations(log):
    return sorted(log.glob("rs*.yaml"))


def corrections_of(log, notes):
    """Written beside the stations, without the page."""
    products = network_corrections([*map(load_run_file, stations(log))], notes)
    products.write(log)
    return products.stations


def user(log, made, *overrides):
    files = [f"gnss.biases={made / 'biases.bia'}", f"gnss.corrections={made / 'atmosphere.txt'}"]
    return navfusion.run(log / "run.yaml", overrides=["motion=free", "gnss.mode=ppp-rtk", *files, *overrides])


def assert_centimetres(result):
    """The test of a fix is cautious, and may refuse a right one now and then."""
    fixed = result.errors["forward"][result.forward["status"] == "fixed"]
    assert fixed["gps_sow"][0] <= START_SOW + 30
    assert len(fixed) > 0.8 * len(result.forward)
    assert rms(np.hypot(fixed["east_m"], fixed["north_m"])) < 0.03
    assert rms(fixed["up_m"]) < 0.06


def spoil(path, change):
    write_observations(path, change(read_observations([path], Notes())))


def move(run_file, by_m):
    keys = yaml.safe_load(run_file.read_text())
    true_e = np.array(keys["reference"]["position_ecef_m"])
    keys["reference"] = None if by_m is None else {"position_ecef_m": (true_e + by_m).tolist()}
    run_file.write_text(yaml.safe_dump(keys))
    return true_e


def position_e(row):
    return np.array([row["x_m"], row["y_m"], row["z_m"]])


@pytest.mark.parametrize("frequencies", [1, 2])
def test_a_user_is_fixed_at_once(simulated, made, frequencies):
    assert_centimetres(user(simulated, made, f"gnss.frequencies={frequencies}"))


def test_a_sound_network_is_fixed_without_warnings_and_shown(made):
    summary = json.loads((made / "corrections.json").read_text())
    assert summary["warnings"] == []
    assert [row["position"] for row in summary["overview"]] == ["given"] * 5
    assert min(row["fixed_percent"] for row in summary["overview"]) > 90
    assert "RS05" in (made / "corrections.html").read_text("utf-8")


@pytest.mark.parametrize("by_m", [(0.0, 0.15, 0.1), (30.0, -200.0, 5.0)])
def test_a_station_with_wrong_coordinates_is_named_and_put_right(log, notes, by_m):
    true_e = move(log / "rs02.yaml", by_m)
    table = corrections_of(log, notes)
    (warning,) = notes.warnings
    assert "coordinates of RS02 are wrong" in warning
    assert np.linalg.norm(position_e(table[1]) - true_e) < 0.05
    assert_centimetres(user(log, log))


def test_a_station_without_coordinates_is_placed(log):
    true_e = move(log / "rs01.yaml", None)
    (first, *_) = navfusion.network_corrections(stations(log)).tables["stations"]
    assert first["position"] == "estimated"
    assert np.linalg.norm(position_e(first) - true_e) < 0.05


def test_stations_may_drop_out_and_return(log, notes):
    gone_ns, back_ns = from_week(WEEK, np.array([START_SOW - 600, START_SOW + 120]))
    spoil(log / "rs01.rnx", lambda seen: seen.take(seen.time_ns < back_ns))
    spoil(log / "rs02.rnx", lambda seen: seen.take((seen.time_ns < gone_ns) | (seen.time_ns >= back_ns)))
    corrections_of(log, notes)
    assert_centimetres(user(log, log))


def test_no_satellite_is_needed_as_a_reference(log, notes):
    """The strongest sets for all stations while the user is under way, and the next one slips at one."""
    now_ns = from_week(WEEK, START_SOW + 90)
    seen = read_observations([log / "rs01.rnx"], Notes())
    then = seen.take((seen.time_ns == now_ns) & (seen.satellite < 64))
    second, first = then.satellite[np.argsort(then.cn0_dbhz[:, 0])[-2:]]
    for path in log.glob("rs*.rnx"):
        spoil(path, lambda seen: seen.take((seen.satellite != first) | (seen.time_ns < now_ns)))

    def slipped(seen):
        later = (seen.satellite == second) & (seen.time_ns >= now_ns)
        return replace(seen, phase_cycles=seen.phase_cycles + later[:, None])

    spoil(log / "rs03.rnx", slipped)
    corrections_of(log, notes)
    assert notes.counts["network"]["cycle slips found between stations"] >= 1
    assert_centimetres(user(log, log))


def test_the_stated_accuracy_follows_the_ionosphere(made, tmp_path):
    network = {"stations": 5, "lead_s": 1500, "interval_s": 30}
    gnss = {"systems": ["G", "E"], "interval_s": 10, "ionosphere_waves_tecu": 1.5}
    run_file = navfusion.simulate({"duration_s": 300, "gnss": gnss, "network": network}, tmp_path / "storm")

    def spread_m(folder):
        lines = (folder / "atmosphere.txt").read_text().splitlines()
        return np.median([float(line.split()[3]) for line in lines if line.startswith("ionosphere")])

    assert 3 < spread_m(run_file.parent) / spread_m(made) < 7  # the waves are five times as high
    errors = navfusion.run(run_file, overrides=["motion=free"]).summary["errors"]["forward"]
    assert errors["wrong_fix_share"] == 0
    assert errors["sigma"]["within_3_sigma"] > 0.9


def test_after_the_last_epoch_of_the_atmosphere_the_user_falls_back_and_is_told(simulated, made, tmp_path):
    text = (made / "atmosphere.txt").read_text()
    (tmp_path / "atmosphere.txt").write_text(text[: text.index(f"epoch {WEEK} {START_SOW + 150}")] + "end\n")
    shutil.copy(made / "biases.bia", tmp_path)
    result = user(simulated, tmp_path)
    assert any("stale or out of area at 18 epochs" in warning for warning in result.warnings)
    assert result.summary["errors"]["forward"]["last_horizontal_m"] < 0.1


def test_a_fix_outlasts_a_gap_in_the_phase_biases(simulated, made, tmp_path, notes):
    biases = read_biases([made / "biases.bia"], notes).observables
    start_ns, end_ns = from_week(WEEK, START_SOW + np.array([100, 200]))
    is_phase = np.char.startswith(biases.observable, "L")
    before = replace(biases, until_ns=np.minimum(biases.until_ns, start_ns)).take(is_phase)
    after = replace(biases, from_ns=np.maximum(biases.from_ns, end_ns)).take(is_phase)
    gapped = ObservableBiases.joined([biases.take(~is_phase), before, after])
    write_bias_sinex(tmp_path / "biases.bia", gapped.take(gapped.from_ns < gapped.until_ns))
    shutil.copy(made / "atmosphere.txt", tmp_path)
    result = user(simulated, tmp_path)
    assert result.summary["counts"]["biases"]["repaired: phase bias predicted across a gap"] > 200
    assert_centimetres(result)


def test_stations_that_never_observe_together_are_refused(log):
    middle_ns = from_week(WEEK, START_SOW - 600)
    spoil(log / "rs01.rnx", lambda seen: seen.take(seen.time_ns < middle_ns))
    spoil(log / "rs02.rnx", lambda seen: seen.take(seen.time_ns > middle_ns))
    with pytest.raises(InputError, match="no two stations track a satellite together"):
        navfusion.network_corrections(stations(log)[:2])


def test_one_station_or_different_products_are_refused(log):
    first, second = stations(log)[:2]
    with pytest.raises(InputError, match="two stations or more"):
        navfusion.network_corrections([first])
    shutil.copy(log / "clocks.clk", log / "other.clk")
    second.write_text(second.read_text().replace("clocks.clk", "other.clk"))
    with pytest.raises(InputError, match=r"differ in gnss\.clocks"):
        navfusion.network_corrections([first, second])
