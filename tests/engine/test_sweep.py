"""Outages and causality, from files: with raw GNSS, with fixes, and in two stages."""

import pickle
import shutil
from dataclasses import fields

import numpy as np
import pytest

from navfusion.engine.config import OutageConfig
from navfusion.engine.run_file import load_run_file
from navfusion.engine.solve import solve
from navfusion.engine.sweep import OutageSweep
from navfusion.formats.rinex_observation_writer import write_observations
from navfusion.formats.rinex_observations import read_observations
from navfusion.geodesy.time import from_week
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Status
from navfusion.simulation.simulate import simulate

START_SOW = 280_800
BOULDER_SOW = 243_300


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    scenario = {"duration_s": 50, "drive": {}, "imu": {}, "odometer": {}, "gnss": {"systems": ["G", "E"]}}
    return simulate(scenario, 1, tmp_path_factory.mktemp("drive"))


@pytest.fixture(params=["tight", "loose", "fixes"])
def log(request):
    """Makes the settings of a log, and gives the second from which its last 50 count."""
    if request.param == "fixes":
        run_file = request.getfixturevalue("data") / "boulder-drive" / "run.yaml"
        fixed, start_sow = ["outages=[]", f"span.end_sow={BOULDER_SOW + 50}"], BOULDER_SOW
    else:
        run_file, fixed, start_sow = (
            request.getfixturevalue("simulated"),
            [f"coupling={request.param}"],
            START_SOW,
        )
    return (lambda *overrides: load_run_file(run_file, [*fixed, *overrides])), start_sow


def _assert_same(rows, others):
    for field in fields(rows):
        np.testing.assert_array_equal(getattr(rows, field.name), getattr(others, field.name), field.name)


def _distance_m(rows, whole):
    same = whole.take(np.isin(whole.time_ns, rows.time_ns))
    return np.linalg.norm(rows.position_e - same.position_e, axis=1).max()


@pytest.mark.parametrize("end_s", [9.0, 21.0, 33.437])
def test_cutting_the_logs_end_changes_no_forward_row(log, end_s):
    settings, start_sow = log
    whole = solve(settings("output.smoothed=false")).forward
    cut = solve(settings(f"span.end_sow={start_sow + end_s}")).forward
    assert len(cut) > 80
    _assert_same(cut, whole.take(slice(len(cut))))


def test_an_outage_equals_deleting_the_fixes(data, tmp_path):
    folder, span = data / "boulder-drive", "span.end_sow=243370"
    lines = (folder / "fixes.pos").read_text().splitlines(keepends=True)
    kept = [line for line in lines if not "19:35:43.5" <= line[11:23] < "19:35:58.5"]
    (tmp_path / "fixes.pos").write_text("".join(kept))
    withheld = solve(load_run_file(folder / "run.yaml", [span]))
    deleted = solve(
        load_run_file(folder / "run.yaml", [span, "outages=[]", f"gnss.fixes={tmp_path}/fixes.pos"])
    )
    assert len(lines) - len(kept) == 60
    _assert_same(withheld.forward, deleted.forward)
    _assert_same(withheld.smoothed, deleted.smoothed)


def test_an_outage_equals_deleting_the_observations(simulated, tmp_path):
    folder = shutil.copytree(simulated.parent, tmp_path / "log")
    observations = read_observations([folder / "rover.rnx"], Notes())
    start_ns, end_ns = from_week(2200, START_SOW + np.array([20, 30]))
    kept = (observations.time_ns < start_ns) | (observations.time_ns >= end_ns)
    write_observations(folder / "rover.rnx", observations.take(kept))
    withheld = solve(load_run_file(simulated, [f"outages=[{{start_sow: {START_SOW + 20}, duration_s: 10}}]"]))
    deleted = solve(load_run_file(folder / "run.yaml"))
    assert (deleted.forward.status == Status.INERTIAL).sum() > 90
    _assert_same(withheld.forward, deleted.forward)
    _assert_same(withheld.smoothed, deleted.smoothed)


def test_a_swept_outage_gives_the_rows_of_a_whole_run(log):
    settings, start_sow = log
    sweep = pickle.loads(pickle.dumps(OutageSweep(settings(), _no_progress)))
    sweep.solve(OutageConfig(start_sow=start_sow + 26, duration_s=10))  # must leave no trace
    rows = sweep.solve(OutageConfig(start_sow=start_sow + 25, duration_s=15))
    whole = solve(settings(f"outages=[{{start_sow: {start_sow + 25}, duration_s: 15}}]"))
    assert 250 < len(rows.forward) < 310
    assert _distance_m(rows.forward, whole.forward) < 0.05 < _distance_m(rows.forward, sweep.baseline.forward)
    # Up to its checkpoint, a second stage was handed forward positions, not smoothed ones.
    limit_m = 0.5 * rows.smoothed.position_sd_n[0, 2] if settings().coupling == "loose" else 0.1
    assert _distance_m(rows.smoothed, whole.smoothed) < limit_m


def test_partial_outages_and_fewer_sensors(simulated):
    sweep = OutageSweep(load_run_file(simulated), _no_progress)
    outage = OutageConfig(start_sow=START_SOW + 25, duration_s=10, keep_satellites=3)
    assert (sweep.solve(outage).forward.satellites == 3).sum() == 100
    assert "odometer_scale" not in sweep.without({"odometer"}).baseline.calibration
    assert np.isnan(sweep.without({"imu"}).solve(outage).forward.attitude_rad).all()


def test_fixes_cannot_be_withheld_in_part(data):
    sweep = OutageSweep(
        load_run_file(data / "boulder-drive" / "run.yaml", ["span.end_sow=243320"]), _no_progress
    )
    with pytest.raises(InputError, match="partial outage needs raw observations"):
        sweep.solve(OutageConfig(start_sow=243_310, duration_s=5, keep_satellites=3))


def _no_progress(stage, share):
    pass
