"""The global ionosphere of SSR streams: spherical harmonics that turn with the Sun."""

from collections.abc import Sequence
from math import factorial, sqrt

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.time import DAY_NS, SECOND_NS
from navfusion.gnss.ionosphere import pierce_point
from navfusion.records.corrections import TECU_L1_M, VtecLayer, VtecModel

_LIFE_NS = 900 * SECOND_NS
_PEAK_NS = 14 * 3600 * SECOND_NS  # the local time at which the model's longitude is zero
_UNSTATED_SD_TECU = 5.0


def vtec_l1_m(
    models: Sequence[VtecModel], time_ns: Ints, geodetic: Floats, azimuth_rad: Floats, elevation_rad: Floats
) -> tuple[Floats, Floats]:
    """Slant delay and its σ by the newest model that had arrived; NaN if that is stale."""
    delay_m, sd_m = np.full((2, len(time_ns)), np.nan)
    newest = np.searchsorted([model.received_ns for model in models], time_ns, "right") - 1
    for index in np.unique(newest[newest >= 0]):
        model = models[index]
        at = np.flatnonzero((newest == index) & (time_ns - model.epoch_ns <= _LIFE_NS))
        turn_rad = 2 * np.pi * ((time_ns[at] - _PEAK_NS) % DAY_NS) / DAY_NS
        delay_m[at] = 0.0
        for layer in model.layers:
            latitude, longitude, obliquity = pierce_point(
                geodetic[at], azimuth_rad[at], elevation_rad[at], layer.height_m
            )
            delay_m[at] += TECU_L1_M * obliquity * _vertical_tecu(layer, latitude, longitude + turn_rad)
            sd_m[at] = TECU_L1_M * obliquity * np.nan_to_num(model.sd_tecu, nan=_UNSTATED_SD_TECU)
    return delay_m, sd_m


def _vertical_tecu(layer: VtecLayer, latitude: Floats, longitude: Floats) -> Floats:
    from scipy.special import lpmv

    degree, order = np.tril_indices(len(layer.cosine_tecu))
    norm = [  # the sign undoes the Condon-Shortley phase of SciPy's functions
        (-1) ** m * sqrt((2 - (m == 0)) * (2 * n + 1) * factorial(n - m) / factorial(n + m))
        for n, m in zip(degree.tolist(), order.tolist(), strict=True)
    ]
    angle = order * longitude[:, None]
    terms = layer.cosine_tecu[degree, order] * np.cos(angle) + layer.sine_tecu[degree, order] * np.sin(angle)
    return np.maximum((terms * lpmv(order, degree, np.sin(latitude)[:, None])) @ norm, 0)
