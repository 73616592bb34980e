"""The simulator shares models with the engine, so programs that share none must agree with it."""

import subprocess

import numpy as np
import pandas as pd
import pyins
import pytest

from navfusion.engine.run_file import load_run_file
from navfusion.formats.trajectories import read_any_trajectory
from navfusion.formats.trajectory_csv import read_trajectory
from navfusion.geodesy.frames import to_ecef
from navfusion.simulation.simulate import simulate

_RTKLIB_SYSTEMS = {"G": 1, "R": 4, "E": 8, "J": 16, "C": 32}
_PPP = {
    "pos1-frequency": "l1+l2+l5",
    "pos1-tidecorr": "on",
    "pos1-ionoopt": "dual-freq",
    "pos1-tropopt": "est-ztd",
    "pos1-sateph": "precise",
    **{f"pos1-posopt{k}": "on" for k in (1, 2, 3)},
    "pos2-armode": "off",
    "ant1-anttype": "*",
    "file-satantfile": "antennas.atx",
    "file-rcvantfile": "antennas.atx",
}
_SINGLE = {"pos1-posmode": "single", "pos1-ionoopt": "brdc", "pos1-tropopt": "saas", "out-outvel": "on"}


def _solve(rnx2rtkp, folder, systems, options, notes):
    options = options | {"pos1-navsys": sum(map(_RTKLIB_SYSTEMS.get, systems)), "pos1-elmask": 10}
    (folder / "rtklib.conf").write_text("".join(f"{key}={value}\n" for key, value in options.items()))
    files = ["rover.rnx", "navigation.rnx", "orbits.sp3", "clocks.clk"]
    command = [rnx2rtkp, "-k", "rtklib.conf", "-o", "rtklib.pos", *files]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return read_any_trajectory(folder / "rtklib.pos", notes)


@pytest.mark.parametrize(("systems", "seed"), [("G", 1), ("GRE", 2)])
def test_rtklib_finds_a_station(rnx2rtkp, tmp_path, notes, systems, seed):
    scenario = {"duration_s": 7200, "gnss": {"systems": [*systems], "interval_s": 30}}
    truth_e = load_run_file(simulate(scenario, seed, tmp_path)).reference.position_ecef_m
    solution = _solve(rnx2rtkp, tmp_path, systems, _PPP | {"pos1-posmode": "ppp-static"}, notes)
    assert len(solution) == 241
    assert np.linalg.norm(solution.position_e[-1] - truth_e) < 0.1


@pytest.mark.parametrize("systems", ["G", "R", "E", "C", "GJ"])
def test_rtklib_follows_a_drive_with_broadcast_messages(rnx2rtkp, tmp_path, notes, systems):
    gnss = {"systems": [*systems], "noise": 0.3}
    simulate({"duration_s": 40, "start": {"sow": 604_780}, "drive": {}, "gnss": gnss}, 3, tmp_path)
    truth = read_trajectory(tmp_path / "reference.csv", notes)
    solution = _solve(rnx2rtkp, tmp_path, systems, _SINGLE, notes)
    assert len(solution) == len(truth)
    assert np.linalg.norm(solution.position_e - truth.position_e, axis=1).max() < (
        25 if systems == "R" else 10
    )
    assert abs(solution.velocity_n - truth.velocity_n).max() < 0.1


def test_pyins_reproduces_the_path_from_the_true_imu(tmp_path):
    imu = {"errors": False, "rate_hz": 200}
    simulate({"duration_s": 100, "drive": {}, "imu": imu, "gnss": {"lever_arm_m": [0, 0, 0]}}, 1, tmp_path)
    samples, truth = pd.read_csv(tmp_path / "imu.csv", index_col=0), pd.read_csv(tmp_path / "reference.csv")
    samples.columns = pyins.util.GYRO_COLS + pyins.util.ACCEL_COLS
    start = pd.Series(truth.iloc[0, 2:11].to_numpy(float), pyins.util.TRAJECTORY_COLS, name=samples.index[0])
    increments = pyins.strapdown.compute_increments_from_imu(samples, "increment")
    path = pyins.strapdown.Integrator(start).integrate(increments).to_numpy()[::20]
    true = truth.iloc[:, 2:11].to_numpy()

    position_e, true_e = (to_ecef(np.c_[np.radians(rows[:, :2]), rows[:, 2]]) for rows in (path, true))
    assert np.linalg.norm(true_e[-1] - true_e[0]) > 500
    assert np.linalg.norm(position_e - true_e, axis=1).max() < 0.1
    assert abs((path[:, 6:] - true[:, 6:] + 180) % 360 - 180).max() < 1e-3
