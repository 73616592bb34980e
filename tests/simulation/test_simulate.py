"""Whole logs, read back through the readers of real ones."""

from pathlib import Path

import numpy as np
import pytest

import navfusion
from navfusion.engine.run_file import load_run_file
from navfusion.formats.biases import read_biases
from navfusion.formats.rinex_observations import read_observations
from navfusion.formats.trajectory_csv import read_trajectory, write_trajectory
from navfusion.geodesy.time import SECOND_NS
from navfusion.records.errors import InputError
from navfusion.simulation.scenario import BUILT_IN, check_size, load_scenario
from navfusion.simulation.simulate import simulate

EVERY_SENSOR = {
    "duration_s": 8,
    "drive": {},
    "street": {"traffic": 0.3},
    "imu": {},
    "odometer": {},
    "camera": {},
}
EXAMPLES = sorted((Path(__file__).parents[2] / "datasets" / "scenarios").glob("*.yaml"))


def contents(run_file):
    return {path.name: path.read_bytes() for path in run_file.parent.iterdir()}


def test_the_seed_decides_everything_and_sensors_do_not_disturb_each_other(tmp_path):
    first, again, other = (
        contents(simulate(EVERY_SENSOR, seed, tmp_path / str(k))) for k, seed in enumerate((1, 1, 2))
    )
    assert first == again
    assert [name for name in first if first[name] == other[name]] == ["camchain.yaml"]
    fewer = contents(simulate(EVERY_SENSOR, 1, tmp_path / "fewer", ["camera=null", "odometer=null"]))
    assert [name for name in fewer if fewer[name] != first[name]] == ["run.yaml"]


@pytest.mark.parametrize("source", [*BUILT_IN, *EXAMPLES], ids=str)
def test_shipped_scenarios_are_valid(source):
    scenario = load_scenario(source)
    check_size(scenario, scenario.duration_s)
    assert "version" in scenario.model_fields_set


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ("urbane", "no such scenario.*demo, open-sky, urban"),
        ({"version": 2}, "version is 2"),
        ({"drive": {"sped_mps": 3}}, "Did you mean drive.speed_mps"),
        ({"camera": {}}, "a camera needs a street"),
        ({"odometer": {}}, "need a drive"),
        ({"duration_s": 86_400}, "gnss.interval_s makes 86,400 epochs"),
        ({"duration_s": 10, "gnss": {"interval_s": 30}}, "gnss.interval_s"),
        ({"duration_s": 50_000, "drive": {}}, "a drive lasts 43200 at most"),
        ({"outages": [{"start_s": 70, "duration_s": 5}]}, "outside the log's 60 s"),
    ],
)
def test_a_bad_scenario_is_explained_before_anything_is_written(tmp_path, scenario, message):
    with pytest.raises(InputError, match=message):
        simulate(scenario, 1, tmp_path / "log")
    assert not (tmp_path / "log").exists()


@pytest.mark.parametrize(
    "overrides",
    [
        ["duration_s=2"],
        ["drive.stops=[{start_s: 0, duration_s: 99}]"],
        ["drive.stops=[]", "drive.speed_mps=50", "street.width_m=20", "street.building_height_m=300"],
        ["street.tunnel={start_s: 7, duration_s: 99}", "street.viaducts_s=[0]"],
        [
            "place={latitude_deg: -89, longitude_deg: 180, height_m: 6000}",
            "gnss.systems=[R]",
            "gnss.frequencies=3",
        ],
    ],
)
@pytest.mark.filterwarnings("error")
def test_extreme_scenarios_give_a_readable_log(tmp_path, notes, overrides):
    config = load_run_file(simulate(EVERY_SENSOR, 1, tmp_path, overrides))
    assert np.isfinite(read_observations(config.gnss.observations, notes).code_m[:, 0]).all()
    assert np.isfinite(np.loadtxt(config.imu.file, delimiter=",", skiprows=1)).all()
    assert not notes.warnings


def test_a_canyon_hides_satellites_and_a_tunnel_all(tmp_path, notes):
    def satellites(street):
        config = load_run_file(simulate({"duration_s": 50, "drive": {}, "street": street}, 1, tmp_path))
        observations = read_observations(config.gnss.observations, notes)
        second = (observations.time_ns - observations.time_ns[0]) // SECOND_NS
        return config, np.bincount(second[np.isfinite(observations.phase_cycles[:, 0])])

    _, open_sky = satellites(None)
    config, canyon = satellites(
        {"building_height_m": 40, "width_m": 30, "tunnel": {"start_s": 30, "duration_s": 10}}
    )
    assert 4 < canyon[:29].mean() < 0.7 * open_sky.mean()
    assert not canyon[32:39].any()
    assert [(each.start_sow % 100, each.duration_s) for each in config.outages] == [(30, 10)]


def test_a_network_has_its_spacing_and_must_find_phase_biases_itself(tmp_path, notes):
    network = {"lead_s": 60, "corrections": False}
    rover = load_run_file(simulate({"duration_s": 30, "network": network}, 1, tmp_path))
    stations = [load_run_file(path) for path in tmp_path.glob("rs*.yaml")]
    places_e = np.array([each.reference.position_ecef_m for each in stations])
    apart_m = np.sort(np.linalg.norm(places_e[:, None] - places_e, axis=2))
    assert len(stations) == 7
    assert apart_m[:, 1:4].mean() == pytest.approx(40e3, rel=0.1)
    assert np.linalg.norm(places_e - rover.reference.position_ecef_m, axis=1).min() > 15e3
    assert len(np.unique(read_observations(stations[0].gnss.observations, notes).time_ns)) == 7
    assert {name[0] for name in read_biases(rover.gnss.biases, notes).observables.observable} == {"C"}


def test_a_route_is_followed_and_its_heading_recovered(tmp_path, notes):
    drive = {"mounting_deg": [0, 0, 0], "slip_deg_per_g": 0}
    simulate({"duration_s": 40, "drive": drive}, 1, tmp_path / "first")
    route = read_trajectory(tmp_path / "first/reference.csv", notes)
    attitude_rad = route.attitude_rad.copy()
    route.attitude_rad[:] = np.nan
    write_trajectory(tmp_path / "route.csv", route)
    simulate({"route": {"file": tmp_path / "route.csv"}, "imu": {}}, 1, tmp_path / "second")
    followed = read_trajectory(tmp_path / "second/reference.csv", notes).take(slice(None, None, 10))
    assert abs(followed.position_e - route.position_e).max() < 0.001
    assert (
        np.degrees(abs(np.angle(np.exp(1j * (followed.attitude_rad - attitude_rad)))))[:, 2].max() < 6
    )  # the point lies ahead of the axle

    write_trajectory(tmp_path / "route.csv", route.take(np.r_[:10, 25:40]))
    with pytest.raises(InputError, match="a gap of 16 s"):
        simulate({"route": {"file": tmp_path / "route.csv"}}, 1, tmp_path / "third")


def test_real_satellites_need_their_own_day(data, tmp_path, notes):
    real = {
        "orbits": data / "b2b/COD0MGXFIN_20232230000_01D_05M_ORB.SP3.gz",
        "navigation": data / "b2b/NAV223.23p.gz",
        "antennas": data / "antennas/igs20-subset.atx.gz",
    }
    scenario = {"duration_s": 5, "gnss": {"systems": ["G"], "real_satellites": real}}
    config = load_run_file(simulate(scenario, 1, tmp_path, ["start={week: 2274, sow: 508000}"]))
    assert len(np.unique(read_observations(config.gnss.observations, notes).satellite)) > 4
    with pytest.raises(InputError, match="sees no satellite"):
        simulate(scenario, 1, tmp_path)


def test_real_b2b_pages_position_a_receiver_that_sees_their_satellites(data, tmp_path):
    """BDS is there only by the stream's code biases, and its clocks need them."""
    pages = data / "b2b/223v_bdsb2b.txt.gz"
    real = {
        "orbits": data / "b2b/COD0MGXFIN_20232230000_01D_05M_ORB.SP3.gz",
        "navigation": data / "b2b/NAV223.23p.gz",
        "antennas": data / "antennas/igs20-subset.atx.gz",
        "code_biases": pages,
    }
    scenario = {"duration_s": 2400, "start": {"week": 2274, "sow": 507_720}}
    scenario["gnss"] = {"systems": ["C"], "interval_s": 30, "real_satellites": real}
    result = navfusion.run(
        simulate(scenario, 1, tmp_path), overrides=["gnss.orbits=[]", f"gnss.corrections={pages}"]
    )
    assert result.summary["errors"]["forward"]["last_horizontal_m"] < 0.5
