"""PPP-B2b with an IMU, loosely coupled

Half an hour of real B2b pages corrects simulated observations of the real satellites, whose truth is CODE's
final orbits and clocks. The drive, its four outages of 30 s and both IMUs follow the paper on BDS-3
PPP-B2b/INS loose coupling, experiment A, which has no vehicle constraints. Its IMU biases are taken as
those at turn-on; a tenth of each wanders. In an outage, a figure is the forward error's growth since the
last GNSS epoch, as the RMS of the four; the paper gives means.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import navfusion
from benchmarks.bench import Bench
from benchmarks.rows import Figure, Row

_WEEK, _START_SOW = 2274, 507_700
_DURATION_S, _CONVERGED_S = 1760, 600
_OUTAGES_S = np.array([600, 900, 1200, 1500])
_INTO_OUTAGE_S = (5, 10, 15, 20, 25, 30)
_SETTINGS = ("vehicle.constraints=false", "output.smoothed=false")
_AXES = ("east", "north", "up")
# Rate in Hz, gyro bias in °/h, accelerometer bias in mg, random walks in °/√h and m/s/√h, scale error in ppm.
_IMUS = {"MEMS": (100, 10, 1.5, 0.34, 0.18, 1000), "tactical": (200, 0.75, 1.0, 0.03, 0.1, 300)}
# The paper's tables 3 and 4: east, north and up in cm.
_PAPER_WITH_GNSS = {"no": "8.1 / 24.2 / 27.5", "MEMS": "7.9 / 24.0 / 27.0", "tactical": "7.1 / 23.8 / 26.5"}
_PAPER_IN_OUTAGES = {
    "MEMS": (
        "3.8 / 8.0 / 1.8",
        "17.4 / 35.2 / 7.2",
        "45.7 / 87.3 / 15.7",
        "97.4 / 174.6 / 24.7",
        "180.5 / 308.9 / 33.4",
        "300.6 / 498.0 / 41.0",
    ),
    "tactical": (
        "0.5 / 0.8 / 0.4",
        "1.8 / 2.5 / 1.3",
        "3.9 / 5.3 / 2.5",
        "7.7 / 9.3 / 3.7",
        "12.7 / 14.6 / 5.0",
        "18.6 / 21.8 / 6.1",
    ),
}


def rows(bench: Bench) -> Iterator[Row]:
    pages = bench.data / "b2b" / "223v_bdsb2b.txt.gz"
    stream = ("gnss.orbits=null", f"gnss.corrections=['{pages}']", *_SETTINGS)
    drives = {name: _simulated(bench, name) for name in _IMUS}
    yield _with_gnss("no", bench.run(drives["MEMS"], *stream, "imu=null", "outages=[]").errors["forward"])
    for name, run_file in drives.items():
        loose, tight = (
            bench.run(run_file, *stream, f"coupling={kind}").errors["forward"] for kind in ("loose", "tight")
        )
        yield _with_gnss(name, bench.run(run_file, *stream, "coupling=loose", "outages=[]").errors["forward"])
        for into_s, paper in zip(_INTO_OUTAGE_S, _PAPER_IN_OUTAGES[name], strict=True):
            yield _row(f"{name} IMU, {into_s} s without GNSS", _growth_m(loose, into_s), paper)
        yield _row(f"{name} IMU, 30 s without GNSS, tightly coupled", _growth_m(tight, 30))


def _simulated(bench: Bench, name: str) -> Path:
    rate_hz, gyro_deg_h, accel_mg, gyro_noise, accel_noise, scale_ppm = _IMUS[name]
    grade = {"gyro_bias_deg_h": gyro_deg_h / 10, "accel_bias_mg": accel_mg / 10, "scale_ppm": scale_ppm}
    grade |= {"gyro_noise_deg_rth": gyro_noise, "accel_noise_mps_rth": accel_noise}
    satellites = {
        "orbits": bench.data / "b2b" / "COD0MGXFIN_20232230000_01D_05M_ORB.SP3.gz",
        "navigation": bench.data / "b2b" / "NAV223.23p.gz",
        "antennas": bench.data / "antennas" / "igs20-subset.atx.gz",
        "code_biases": bench.data / "b2b" / "223v_bdsb2b.txt.gz",  # its navigation file has none for B1I
    }
    scenario: dict[str, Any] = {
        "duration_s": _DURATION_S,
        "start": {"week": _WEEK, "sow": _START_SOW},
        "place": {"latitude_deg": 35.95, "longitude_deg": 120.17},  # Qingdao
        "drive": {"speed_mps": 15, "turn_every_s": 110},
        "gnss": {"systems": ["G", "C"], "real_satellites": satellites},
        "imu": {"rate_hz": rate_hz, "grade": grade},
        "reference_hz": 1,
        "outages": [{"start_s": start_s, "duration_s": 30} for start_s in _OUTAGES_S.tolist()],
    }
    return navfusion.simulate(scenario, bench.scratch / f"b2b-{name}")


def _at(errors: np.ndarray, since_start_s: np.ndarray) -> np.ndarray:
    """East, north and up (n, 3) in m; NaN where there is no solution."""
    chosen = errors[np.isin(errors["gps_sow"], _START_SOW + since_start_s)]
    if len(chosen) < len(since_start_s):
        return np.full((len(since_start_s), 3), np.nan)
    return np.column_stack([chosen[f"{axis}_m"] for axis in _AXES])


def _growth_m(errors: np.ndarray, into_s: int) -> np.ndarray:
    last_with_gnss_s = _OUTAGES_S - 1
    return _at(errors, last_with_gnss_s + into_s) - _at(errors, last_with_gnss_s)


def _with_gnss(name: str, errors: np.ndarray) -> Row:
    converged_m = _at(errors, np.arange(_CONVERGED_S, _DURATION_S))
    return _row(f"{name} IMU, no outage, after 10 min", converged_m, _PAPER_WITH_GNSS[name])


def _row(title: str, errors_m: np.ndarray, paper: str = "") -> Row:
    rms_cm = 100 * np.sqrt(np.mean(errors_m**2, axis=0))
    figures = (Figure(axis, value, "cm", decimals=1) for axis, value in zip(_AXES, rms_cm, strict=True))
    return Row(title, *figures, data="hybrid", peer=paper and f"the paper, real data: {paper} cm")
