"""Speed of loose coupling

Ours is the whole process: start, reading, the filter with the vehicle's aids, the smoother, scoring and
writing. Of python-ins only the call of its filter is timed, on the same IMU samples and fixes. It runs
the first tenth of them, and its time is multiplied by ten. That favours it: its cost per sample grows.
"""

import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import pyins

from benchmarks.bench import Bench, Cost, race
from benchmarks.rows import Figure, Row
from navfusion.engine.loading import Log, load
from navfusion.geodesy.frames import to_geodetic
from navfusion.geodesy.time import SECOND_NS, seconds_from_week
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory

_LOG = "tokyo-2021"
_START = ("lat_deg", "lon_deg", "height_m", "vn_mps", "ve_mps", "vd_mps", "roll_deg", "pitch_deg", "yaw_deg")
_FIX_SD_M = 0.5
_WARM_UP_SAMPLES = 100
_PARTS = 10


def rows(bench: Bench) -> Iterator[Row]:
    log = load(bench.config(_LOG), Notes(), lambda stage, share: None)
    duration_s = (log.span_ns[1] - log.span_ns[0]) / SECOND_NS
    smoothed = bench.run(_LOG).smoothed
    assert smoothed is not None
    theirs = _python_ins(log, smoothed[np.isfinite(smoothed["yaw_deg"])][0])
    (ours,) = race(bench.run_command(_LOG))
    yield Row(
        f"`{_LOG}`, forward and smoothed",
        Figure("speed", duration_s / ours.wall_s, "× real time", at_least=600, decimals=0),
        Figure("by processor time", duration_s / ours.cpu_s, "×", decimals=0),
        data="real",
        peer="KF-GINS, forward only, measured apart: 600 ×",
    )
    yield Row(
        f"`{_LOG}`, against python-ins",
        Figure("speed", theirs.wall_s / ours.wall_s, "×", at_least=20, decimals=1),
        Figure("by processor time", theirs.cpu_s / ours.cpu_s, "×", decimals=1),
        data="real",
        peer=f"python-ins, forward only: {theirs.wall_s:.0f} s",
    )


def _python_ins(log: Log, first_row: np.void) -> Cost:
    """Its feedback filter with the same 21 states, started from our first smoothed attitude."""
    assert log.rig is not None and isinstance(log.gnss, Trajectory)
    imu, noise, columns = log.rig.imu, log.rig.noise, pyins.util
    samples = pd.DataFrame(
        np.c_[imu.gyro_b_radps, imu.accel_b_mps2],
        seconds_from_week(imu.time_ns, log.week),
        columns.GYRO_COLS + columns.ACCEL_COLS,
    ).loc[first_row["gps_sow"] :]
    increments = pyins.strapdown.compute_increments_from_imu(samples, "rate")
    start = pd.Series([first_row[name] for name in _START], columns.TRAJECTORY_COLS, name=samples.index[0])
    place = to_geodetic(log.gnss.position_e)
    place[:, :2] = np.degrees(place[:, :2])
    fixes = pd.DataFrame(place, seconds_from_week(log.gnss.time_ns, log.week), columns.LLA_COLS)
    sd, walk = noise.sensor_sd(), np.sqrt(noise.wander_density())
    accel_noise, gyro_noise = np.sqrt(noise.white_density())
    run = partial(
        pyins.filters.run_feedback_filter,
        *(start, 1.0, 0.1, 1.0, 2.0),  # σ of position, velocity, level and heading
        gyro_model=pyins.inertial_sensor.EstimationModel(sd[0], gyro_noise, walk[0], sd[6] * np.eye(3)),
        accel_model=pyins.inertial_sensor.EstimationModel(sd[3], accel_noise, walk[3], sd[9] * np.eye(3)),
        measurements=[pyins.measurements.Position(fixes, _FIX_SD_M)],
    )
    with warnings.catch_warnings(action="ignore"):
        run(increments.iloc[:_WARM_UP_SAMPLES])  # it compiles, too
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        run(increments.iloc[: len(increments) // _PARTS])
    return Cost(_PARTS * (time.perf_counter() - wall_s), _PARTS * (time.process_time() - cpu_s), np.nan)
