"""A made-up inter-system bias, with the sizes that the papers on its prediction report."""

import numpy as np

from navfusion.geodesy.time import SECOND_NS, from_week
from navfusion.records.biases import IsbSeries

_STEP_S = 1800


def simulated_isb(seed: int, days: int = 8) -> tuple[IsbSeries, IsbSeries]:
    """The measured series of all days but the last, and the truth of the last.

    Drift, terms of 24, 12 and 8 h, a datum that is new each day (σ 0.25 ns), noise, and 2 % of outliers.
    """
    rng = np.random.default_rng(seed)
    time_s = _STEP_S * np.arange(days * 86_400 // _STEP_S)
    day = time_s / 86_400
    true_ns = 60 + rng.normal(0, 0.3) * day + rng.normal(0, 0.02) * day**2
    for harmonic, amplitude_ns in enumerate((1.2, 0.5, 0.2), 1):
        true_ns += amplitude_ns * np.sin(2 * np.pi * (harmonic * day + rng.random()))
    true_ns += rng.normal(0, 0.25, days)[day.astype(int)]
    outliers_ns = (rng.random(len(day)) < 0.02) * rng.normal(0, 10, len(day))
    time_ns, unknown = from_week(2200, 0) + SECOND_NS * time_s, np.full(len(day), np.nan)
    measured = IsbSeries(time_ns, true_ns + rng.normal(0, 0.2, len(day)) + outliers_ns, unknown)
    return measured.take(day < days - 1), IsbSeries(time_ns, true_ns, unknown).take(day >= days - 1)
