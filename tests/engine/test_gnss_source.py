"""Each mode on real observations, and faults put into them."""

from dataclasses import replace

import numpy as np
import pytest

import navfusion
from navfusion.engine.gnss_loading import load_gnss
from navfusion.engine.loading import Log
from navfusion.engine.run_file import load_run_file
from navfusion.engine.solve import solve_log
from navfusion.formats.rinex_observations import read_observations
from navfusion.geodesy.time import WEEK_NS
from navfusion.gnss.continuity import MILLISECOND_M
from navfusion.records.notes import Notes
from navfusion.records.observations import LOSS_OF_LOCK
from navfusion.records.satellites import system_of
from navfusion.records.trajectory import Status

CARRIER_HZ = {"1": 1575.42e6, "2": 1227.6e6, "5": 1176.45e6, "6": 1278.75e6, "7": 1207.14e6, "8": 1191.795e6}
FAULT_EPOCH = 70


class Station:
    """The first 45 min of a station with phase biases, as a moving receiver."""

    def __init__(self, run_file):
        self.run_file = run_file
        whole = read_observations(load_run_file(run_file, []).gnss.observations, Notes())
        epoch = np.unique(whole.time_ns, return_inverse=True)[1]
        self.observations, self.epoch = whole.take(epoch < 90), epoch[epoch < 90]
        self.always_seen = np.flatnonzero(np.bincount(self.observations.satellite) == 90)

    def solve(self, *overrides, **changed):
        config, notes = load_run_file(self.run_file, ["motion=free", *overrides]), Notes()
        gnss = load_gnss(config, replace(self.observations, **changed), notes)
        span_ns = tuple(gnss.time_ns[[0, -1]].tolist())
        log = Log(span_ns[0] // WEEK_NS, gnss, None, None, config.outages, span_ns)
        return solve_log(config, log, notes, {}, lambda *_: None)

    def errors_m(self, rows):
        return np.linalg.norm(
            rows.position_e - load_run_file(self.run_file, []).reference.position_ecef_m, axis=1
        )

    def rows_of(self, satellites, once=False):
        when = self.epoch == FAULT_EPOCH if once else self.epoch >= FAULT_EPOCH
        return (when & np.isin(self.observations.satellite, satellites))[:, None]

    def carrier_hz(self):
        columns = self.observations.code_m.shape[1]
        table = np.full((3, columns), np.nan)
        for system, letter in ((0, "G"), (2, "E")):
            signals = self.observations.signals[letter]
            table[system, : len(signals)] = [CARRIER_HZ[signal[0]] for signal in signals]
        return table[np.minimum(system_of(self.observations.satellite), 2)]


@pytest.fixture(scope="module")
def station(data):
    return Station(data / "fujisawa" / "run.yaml")


@pytest.fixture(scope="module")
def clean(station):
    return station.solve()


def assert_undisturbed(solution, clean, within_m=0.02):
    assert np.array_equal(solution.forward.time_ns, clean.forward.time_ns)
    assert np.linalg.norm(solution.forward.position_e - clean.forward.position_e, axis=1).max() < within_m


def test_ambiguities_are_fixed_and_the_smoother_carries_them_to_the_start(station, clean):
    assert (clean.forward.status[40:] == Status.FIXED).all()
    assert station.errors_m(clean.forward)[40:].max() < 0.1
    assert clean.forward.status[0] == Status.FLOAT and clean.smoothed.status[0] == Status.FIXED
    assert station.errors_m(clean.smoothed).max() < 0.1 < station.errors_m(clean.forward)[0]


@pytest.mark.parametrize(
    ("cycles", "flag"),
    [
        ({"1": 1}, 0),
        ({"1": 1, "2": 1, "5": 1}, 0),
        ({"1": 9, "2": 7, "5": 7}, 0),
        ({"2": 0.5}, 0),
        ({"1": 1e6}, 1),
    ],
    ids=["one band", "both alike", "hidden from the geometry-free test", "half a cycle", "flagged"],
)
def test_cycle_slips(station, clean, cycles, flag):
    observations, satellites = station.observations, station.always_seen[[1, -2]]
    slip = sum(count * (station.carrier_hz() == CARRIER_HZ[band]) for band, count in cycles.items())
    solution = station.solve(
        phase_cycles=observations.phase_cycles + slip * station.rows_of(satellites),
        flags=observations.flags | flag * LOSS_OF_LOCK * station.rows_of(satellites, once=True),
    )
    assert_undisturbed(solution, clean, 0.04)  # after half a cycle the solution may be float
    assert sum(solution.notes.counts["cycle slips"].values()) > sum(
        clean.notes.counts.get("cycle slips", {}).values()
    )


@pytest.mark.parametrize(("in_code", "in_phase"), [(1, 0), (0, 1), (1, 1)])
def test_a_millisecond_step_of_the_clock(station, clean, in_code, in_phase):
    observations, after = station.observations, station.rows_of(station.observations.satellite)
    solution = station.solve(
        code_m=observations.code_m + in_code * after * MILLISECOND_M,
        phase_cycles=observations.phase_cycles + in_phase * after * station.carrier_hz() / 1000,
    )
    assert_undisturbed(solution, clean)
    assert solution.notes.counts["gnss"]["repaired: receiver clock step"] == 1


@pytest.mark.parametrize("size_m", [20, 3000, 3e5])
def test_code_outliers(station, clean, size_m):
    wrong = station.rows_of(station.always_seen[[0, -1]], once=True)
    assert_undisturbed(station.solve(code_m=station.observations.code_m + size_m * wrong), clean, 0.03)


def test_a_phase_outlier_is_rejected_with_its_reason(station, clean):
    wrong_m = 0.5 * station.rows_of(station.always_seen[2], once=True)
    phase_cycles = station.observations.phase_cycles + wrong_m * station.carrier_hz() / MILLISECOND_M / 1000
    solution = station.solve(phase_cycles=phase_cycles)
    assert_undisturbed(solution, clean)
    assert "phase rejected: it contradicts the others" in solution.notes.counts


def test_a_useless_third_band_leaves_the_other_two_alone(station):
    observations, clean = station.observations, station.solve("gnss.frequencies=3")
    is_gps = system_of(observations.satellite)[:, None] == 0
    is_third = is_gps & (station.carrier_hz() == CARRIER_HZ["5"])
    garbage = np.random.default_rng(0).normal(size=is_third.shape) * is_third
    garbage *= station.rows_of(station.always_seen)
    code_m, phase_cycles = observations.code_m + 50 * garbage, observations.phase_cycles + 20 * garbage
    solution = station.solve("gnss.frequencies=3", code_m=code_m, phase_cycles=phase_cycles)
    assert_undisturbed(solution, clean)
    assert solution.notes.counts["cycle slips"]["a jump between bands"] > 20
    assert "filter" not in solution.notes.counts


def test_a_clock_far_off_does_not_widen_the_sigma_of_a_moving_receiver(data):
    """This receiver measures 43 ms before its tags."""
    last = navfusion.run(data / "f9p-static" / "run.yaml", overrides=["motion=free"]).forward[-1]
    assert np.hypot(last["sd_n_m"], last["sd_e_m"]) < 0.05


def test_a_wrong_phase_bias_does_not_give_a_wrong_fix(station):
    biased = (station.observations.satellite == station.always_seen[3])[:, None]
    rows = station.solve(phase_cycles=station.observations.phase_cycles + 0.45 * biased).forward
    assert np.mean(rows.status[40:] == Status.FIXED) > 0.9
    assert station.errors_m(rows)[rows.status == Status.FIXED].max() < 0.15


def test_without_phase_biases_it_stays_float_and_says_why(station):
    solution = station.solve("gnss.biases=[]")
    assert (solution.forward.status == Status.FLOAT).all()
    assert any("phase bias" in warning for warning in solution.notes.warnings)
    assert solution.notes.counts["ambiguities, by epoch"] == {"float: too few signals with phase biases": 90}


@pytest.mark.parametrize(
    ("change", "within_m"),
    [
        ("gnss.mode=spp", 3.0),
        ("gnss.frequencies=1", 1.0),
        ("gnss.frequencies=3", 0.1),
        ("gnss.ionosphere=ionosphere-free", 0.1),
        *((f"gnss.inter_system_bias={model}", 0.1) for model in ("piecewise", "arc", "white-noise")),
    ],
)
def test_each_model_ends_near_the_station_and_within_its_sigma(station, clean, change, within_m):
    rows = station.solve(change).forward
    assert not np.array_equal(rows.position_e, clean.forward.position_e)
    error_m = station.errors_m(rows)[-1]
    assert error_m < min(within_m, 0.02 + 3 * np.linalg.norm(rows.position_sd_n[-1]))


def test_an_antenna_with_offsets_alone_does_not_bias_the_height(data):
    """Without the estimate of its variation, this station lies 4 cm too low."""
    result = navfusion.run(data / "bjfs" / "run.yaml", overrides=["span.end_sow=280800", "gnss.mode=ppp"])
    assert result.summary["errors"]["forward"]["last_vertical_m"] < 0.02


def test_rtk_on_a_real_drive(data):
    result = navfusion.run(data / "kamakura-drive" / "run-rtk.yaml", overrides=["span.end_sow=282660"])
    assert (result.forward["status"] == "fixed").mean() > 0.95
    assert result.summary["errors"]["forward"]["horizontal_m"] < 0.03


def test_a_few_satellites_help_a_tight_filter(tmp_path):
    scenario = {"duration_s": 100, "drive": {}, "imu": {"grade": "consumer"}, "gnss": {"systems": ["G"]}}
    run_file = navfusion.simulate(scenario, tmp_path / "log")

    def drift_m(keep):
        outage = f"outages=[{{start_sow: 280860, duration_s: 39, keep_satellites: {keep}}}]"
        result = navfusion.run(
            run_file, overrides=[outage, "vehicle.constraints=false", "output.smoothed=false"]
        )
        within = result.forward[(result.forward["gps_sow"] > 280862) & (result.forward["gps_sow"] < 280899)]
        assert set(within["satellites"]) == {0 if keep == "null" else keep}
        return np.hypot(within["sd_n_m"], within["sd_e_m"])[-1], result.summary["errors"]["forward"][
            "outages"
        ]

    (none, total), (one, _), (two, _), (three, partial) = map(drift_m, ("null", 1, 2, 3))
    assert none > one > two > three
    assert partial["error_m"] < total["error_m"] / 3


def test_errors_match_their_sigma_over_seeded_stations(tmp_path):
    ratios = []
    for seed in range(6):
        scenario = {"duration_s": 600, "gnss": {"interval_s": 5}, "start": {"sow": 200_000 + 9000 * seed}}
        result = navfusion.run(
            navfusion.simulate(scenario, tmp_path / str(seed), seed=seed), overrides=["motion=free"]
        )
        for name, rows in (("forward", result.forward), ("smoothed", result.smoothed)):
            errors = result.errors[name]
            ratios += [errors["north_m"] / rows["sd_n_m"], errors["east_m"] / rows["sd_e_m"]]
    assert 0.5 < np.sqrt(np.mean(np.square(ratios))) < 1.6
