"""Figures of a station's run, in centimetres, and cold starts in minutes."""

from typing import Any

import numpy as np

import navfusion
from benchmarks.bench import Bench
from benchmarks.rows import Figure

MOVING, FORWARD_ONLY = "motion=free", "output.smoothed=false"
_ENOUGH_ROWS = 0.95


def errors_after(result: navfusion.Result, skipped_s: float, of: str = "forward") -> np.ndarray:
    """Empty if the station has too few rows for its figures to count."""
    errors = result.errors[of]
    counts = result.summary["errors"][of]["availability"] >= _ENOUGH_ROWS
    return errors[counts & (errors["gps_sow"] >= errors["gps_sow"][0] + skipped_s)]


def horizontal_m(errors: np.ndarray) -> np.ndarray:
    return np.hypot(errors["east_m"], errors["north_m"])


def rms_cm(values_m: np.ndarray) -> float:
    return 100 * float(np.sqrt(np.mean(values_m**2))) if len(values_m) else np.nan


def h_and_v(errors: np.ndarray, h_cm: float | None = None, v_cm: float | None = None) -> list[Figure]:
    return [
        Figure("H", rms_cm(horizontal_m(errors)), "cm", at_most=h_cm, decimals=2),
        Figure("V", rms_cm(errors["up_m"]), "cm", at_most=v_cm, decimals=2),
    ]


def cold_starts(bench: Bench, log: str, *overrides: str) -> Any:
    """The summary of eight windows of 3 h."""
    study = navfusion.study_convergence(bench.run_file(log), overrides=overrides)
    return study.tables["convergence_by_setting"][0]
