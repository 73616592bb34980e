"""Inter-frequency clock biases, satellite clocks and baselines."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import navfusion
from navfusion.cli import main
from navfusion.engine.run_file import load_run_file
from navfusion.formats.biases import read_biases
from navfusion.formats.rinex_clock import read_clocks, write_rinex_clock
from navfusion.formats.rinex_observation_writer import write_observations
from navfusion.formats.rinex_observations import read_observations
from navfusion.geodesy.time import DAY_NS, SECOND_NS
from navfusion.gnss.products import Products
from navfusion.network.clocks.assessment import compare_clocks
from navfusion.network.clocks.elimination import Equations, clocks_m, lasting_parameters
from navfusion.network.ifcb import Combinations, accumulate
from navfusion.records.notes import Notes
from navfusion.records.products import ClockProduct
from navfusion.records.satellites import system_of


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Four stations 150 km apart, for two hours."""
    network = {"stations": 4, "spacing_m": 150e3, "lead_s": 0, "interval_s": 60, "corrections": False}
    gnss = {"systems": ["G", "E"], "frequencies": 3, "interval_s": 300}
    scenario = {"duration_s": 7200, "gnss": gnss, "network": network}
    return sorted(
        navfusion.simulate(scenario, tmp_path_factory.mktemp("network") / "log").parent.glob("rs*.yaml")
    )


def network(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["network", *map(str, arguments)])
    assert ended.value.code == 0


def placed(run, shift_m):
    position_e = np.add(load_run_file(run).reference.position_ecef_m, shift_m)
    return load_run_file(run, [f"reference.position_ecef_m={position_e.tolist()}"])


def swing_m(satellite, time_ns):
    return 0.1 * np.sin(2 * np.pi * (time_ns % DAY_NS) / (DAY_NS / 4) + satellite)


def test_a_bias_put_on_l5_is_found_and_taken_off_again_on_the_next_day_too(runs, tmp_path):
    changed = []
    for run in runs[:2]:
        seen = read_observations(load_run_file(run).gnss.observations, Notes())
        cycles = seen.phase_cycles.copy()
        cycles[:, 2] += (system_of(seen.satellite) == 0) * swing_m(seen.satellite, seen.time_ns) / 0.254828
        write_observations(path := tmp_path / f"{run.stem}.rnx", replace(seen, phase_cycles=cycles))
        changed.append(load_run_file(run, [f"gnss.observations={path}"]))
    study = navfusion.network_ifcb(changed, tmp_path / "out", workers=1)
    assert (tmp_path / "out" / "ifcb.csv").read_text().startswith("gps_week,gps_sow,satellite,ifcb_m\n")
    table = study.tables["ifcb_by_satellite"]
    assert np.median(table["range_m"][np.char.startswith(table["satellite"], "E")]) < 0.015

    biases = read_biases([tmp_path / "out" / "satellites.ifcb"], Notes())
    given = biases.inter_frequency
    own = given.take(given.satellite == np.bincount(given.satellite).argmax())
    ones, arcs = np.ones(len(own), int), []
    for days in (0, 1):
        asked = own.satellite, own.time_ns + days * DAY_NS, 5 * ones, ord("Q") * ones, ord("Q") * ones
        applied = Products(object(), biases=biases).signal_biases(*asked)
        assert np.ptp(applied.phase_m) > 0.04
        assert np.std(applied.phase_m - swing_m(own.satellite, own.time_ns)) < 0.004
        arcs.append(applied.phase_arc[0])
    assert arcs[0] != arcs[1]  # the series steps at midnight


def test_the_bias_is_handed_from_station_to_station_past_a_slip(notes):
    def station(epochs, ambiguity_m):
        time_ns, ones = 30 * SECOND_NS * epochs, np.ones(len(epochs), int)
        return Combinations(time_ns, ones, ones, 1.0 * ones, swing_m(1, time_ns) + ambiguity_m)

    early, late = np.arange(400), np.arange(300, 700)
    found = accumulate([station(early, 5 + 0.32 * (early > 200)), station(late, -70)], ["a", "b"], notes)
    assert np.ptp(found.clocks.bias_m - swing_m(1, found.clocks.time_ns)) < 0.002
    assert np.bincount(found.stations).tolist() == [0, 601, 99]


def test_ifcb_needs_three_bands(data):
    with pytest.raises(navfusion.InputError, match="three bands"):
        navfusion.network_ifcb(data / "bjfs" / "run.yaml", overrides=["span.end_sow=260000"])


def test_block_iif_has_an_ifcb_and_galileo_none(data):
    study = navfusion.network_ifcb(data / "esbc" / "run.yaml", overrides=["span.end_sow=381600"])
    range_m = dict(study.tables["ifcb_by_satellite"][["satellite", "range_m"]].tolist())
    assert range_m["G25"] == pytest.approx(0.17, abs=0.015)
    assert max(value for name, value in range_m.items() if name[0] == "E") < 0.03


def test_eliminating_the_clocks_equals_solving_for_everything():
    rng = np.random.default_rng(1)
    epoch, receiver, satellite = np.indices((6, 3, 4)).reshape(3, -1)
    count = len(epoch)
    columns, coefficients = rng.integers(0, 5, (count, 2)), rng.normal(size=(count, 2))
    rows = Equations(
        epoch, receiver, satellite, rng.normal(size=count), rng.uniform(1, 9, count), columns, coefficients
    )
    prior = rng.normal(size=5)
    lasting = (np.eye(5)[columns] * coefficients[..., None]).sum(axis=1)
    design = np.c_[lasting, np.eye(18)[3 * epoch + receiver], -np.eye(24)[4 * epoch + satellite]]
    normal = design.T * rows.weight @ design + np.diag(np.r_[np.ones(5), np.zeros(18), np.full(24, 1e-4)])
    expected = np.linalg.solve(normal, design.T * rows.weight @ rows.value_m + np.r_[prior, np.zeros(42)])
    found = lasting_parameters(rows, sparse.eye_array(5).tocsr(), prior)
    assert found == pytest.approx(expected[:5])
    assert clocks_m(rows, found)[1] == pytest.approx(expected[23 + 4 * epoch + satellite], abs=1e-8)


@pytest.mark.parametrize("method", ["batch", "mixed"])
def test_the_clocks_owe_nothing_to_those_that_they_start_from(runs, tmp_path, method):
    true = load_run_file(runs[0]).gnss.clocks
    clocks = read_clocks(true, Notes())
    wrong_s = 3e-9 * np.sin(clocks.satellite + clocks.time_ns % DAY_NS / 2e12)
    write_rinex_clock(tmp_path / "wrong.clk", replace(clocks, clock_s=clocks.clock_s + wrong_s))
    options = {"method": method, "against": true, "workers": 1}
    study = navfusion.network_clocks(runs, overrides=[f"gnss.clocks={tmp_path / 'wrong.clk'}"], **options)
    table = study.tables["clocks_by_system"]
    assert table["system"].tolist() == ["GPS", "Galileo"]
    assert table["time_dependent_bias_ns"].max() < 0.12
    assert table["initial_bias_ns"].max() < 1


def test_ppp_of_a_left_out_station_takes_the_clocks_of_the_command(runs, tmp_path):
    unplaced = shutil.copytree(runs[0].parent, tmp_path / "log") / runs[1].name
    unplaced.write_text(unplaced.read_text().partition("reference:")[0])
    arguments = [runs[0], unplaced, runs[2], "--align", "--workers", "1", "--out", tmp_path / "out"]
    network("clocks", *arguments)
    assert "RS02: no reference.position_ecef_m" in (tmp_path / "out" / "clocks.html").read_text()
    assert (
        np.genfromtxt(tmp_path / "out" / "clocks_by_system.csv", delimiter=",", names=True)["rms_ns"].max()
        < 0.15
    )
    result = navfusion.run(runs[3], overrides=[f"gnss.clocks={tmp_path / 'out' / 'satellites.clk'}"])
    assert result.summary["errors"]["forward"]["last_horizontal_m"] < 0.04


def test_the_assessment_tells_initial_from_time_dependent_bias_whatever_the_time_scale():
    satellite, epoch = np.indices((4, 200)).reshape(2, -1)
    theirs = ClockProduct(satellite + 1, 30 * SECOND_NS * epoch, 0 * epoch, 1e-4 * satellite + 1e-10 * epoch)
    sign = np.array([1, -1, 0, 0])[satellite]
    error_s = 1e-9 * (np.array([1, 1, -1, -1])[satellite] + 0.1 * sign * (-1) ** epoch + 50 * np.sin(epoch))
    ours = replace(theirs, clock_s=theirs.clock_s + error_s).take(epoch >= 50 * (satellite == 3))
    apart = compare_clocks(ours, theirs)
    first, last = (apart.take(apart.satellite == number).figures() for number in (1, 4))
    assert first["initial_bias_ns"] + last["initial_bias_ns"] == pytest.approx(2, abs=1e-4)
    assert (first["time_dependent_bias_ns"], last["time_dependent_bias_ns"]) == pytest.approx(
        (0.1, 0), abs=1e-4
    )
    assert last["regional_effect_ns"] == pytest.approx(50 / np.sqrt(2), rel=0.02)


def test_the_network_keeps_its_shape_when_a_given_position_is_wrong(runs):
    study = navfusion.network_baselines([*runs[:3], placed(runs[3], [0, 0, 0.4])], workers=1)
    lines = study.tables["baselines"]
    assert lines["off_m"] == pytest.approx(0.4 * (lines["to"] == "RS04"), abs=0.03)
    assert any("RS04 lies 0.3" in warning for warning in study.warnings)
    delays = study.tables["zenith_delays"]
    assert delays["zenith_delay_m"] == pytest.approx(2.45, abs=0.2) and delays["sd_m"].max() < 0.05


@pytest.mark.parametrize("systems", ["G", "R", "G, R"])
def test_the_baseline_of_wettzell(data, tmp_path, systems):
    pair = [str(data / "wettzell" / name) for name in ("run.yaml", "run-wtzz.yaml")]
    options = ["--set", f"gnss.systems=[{systems}]", "--workers", "1", "--out", str(tmp_path)]
    network("baselines", *pair, *options)
    line, counts = (
        np.genfromtxt(tmp_path / f"{name}.csv", delimiter=",", names=True)
        for name in ("baselines", "ambiguities")
    )
    assert line["off_m"] < 0.02
    assert counts["fixed"].sum() > 0.8 * counts["ambiguities"].sum()


@pytest.mark.parametrize("job", [navfusion.network_clocks, navfusion.network_baselines])
def test_bad_networks_are_refused(runs, job):
    start_sow = 280_800
    early = [f"span.end_sow={start_sow + 120}"]
    for stations, overrides, message in (
        (runs[:1], [], "two stations or more"),
        ([runs[0], load_run_file(runs[0])], [], "two run files name"),
        (runs[:2], ["gnss.antennas=null"], "lacks precise orbits or antennas"),
        ([runs[0], load_run_file(runs[1], ["gnss.clocks=null"])], [], "differ in gnss.clocks"),
        ([runs[0], placed(runs[1], 100)], early, "RS02 is 17. m from"),
        (runs[:2], early, "ten minutes"),
    ):
        with pytest.raises(navfusion.InputError, match=message):
            job(stations, overrides=overrides, workers=1)
