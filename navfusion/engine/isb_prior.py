"""A predicted inter-system bias in the filter: a prior, or a virtual observation that may be doubted."""

from collections.abc import Mapping

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.config import IsbPredictionConfig
from navfusion.engine.navigator import Navigator
from navfusion.estimation.filter import Constraint
from navfusion.formats.isb_csv import read_isb
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.epochs import GnssLog
from navfusion.gnss.unknowns import FIRST_KEY, TIME_SYSTEMS, Unknown, time_system
from navfusion.records.notes import Notes

Predictions = Mapping[int, tuple[Floats, Floats]]  # by key: bias and σ in metres at each epoch, or NaN

# The bias rests on code, so it differs with the satellites in view by more than a smooth series lets on.
_LEAST_SD_NS, _LEAST_GLONASS_SD_NS = 1.0, 2.5
_REACH_NS = 1800 * SECOND_NS  # beyond a prediction's ends
_TRUSTED, _REFUSED = 1.5, 4.5  # in σ of the difference from the estimate


def load_predictions(config: IsbPredictionConfig, log: GnssLog, notes: Notes) -> Predictions:
    predictions, time_ns, tracked = {}, log.time_ns, time_system(log.links.satellite)
    for system, name in enumerate(TIME_SYSTEMS):
        if (path := getattr(config, name, None)) is None:
            continue
        series = read_isb(path, notes)
        covered = (time_ns >= series.time_ns[0] - _REACH_NS) & (time_ns <= series.time_ns[-1] + _REACH_NS)
        if not covered.any() or system == tracked[0] or system not in tracked:
            notes.warn(f"{path} is not used: the log has no inter-system bias of {name} at its times.")
            continue
        sd_ns = np.fmax(series.sd_ns, _LEAST_GLONASS_SD_NS if name == "glonass" else _LEAST_SD_NS)
        bias_m, sd_m = (
            np.where(covered, 1e-9 * LIGHT_SPEED_MPS * np.interp(time_ns, series.time_ns, values_ns), np.nan)
            for values_ns in (series.isb_ns, sd_ns)
        )
        predictions[int(FIRST_KEY[Unknown.INTER_SYSTEM_BIAS]) + system] = bias_m, sd_m
    return predictions


def adaptive_factor(distance: float) -> float:
    """The weight of a prediction that lies so many σ from the estimate (Yang et al. 2001)."""
    if distance <= _TRUSTED:
        return 1.0
    return _TRUSTED / distance * (max(_REFUSED - distance, 0.0) / (_REFUSED - _TRUSTED)) ** 2


class IsbSource:
    """It acts after the GNSS update of the same epoch.

    A prior enters the filter once. A virtual observation only constrains the rows, epoch by epoch, so the
    filter's own estimate stays free to contradict it.
    """

    def __init__(self, config: IsbPredictionConfig, log: GnssLog, predictions: Predictions) -> None:
        self._log, self._waiting, self._adaptive = log, dict(predictions), config.use == "adaptive"

    @property
    def time_ns(self) -> Ints:
        return self._log.time_ns

    def apply(self, index: int, navigator: Navigator) -> None:
        filter_, rows = navigator.filter, []
        for key, (bias_m, sd_m) in list(self._waiting.items()):
            if ("gnss", key) not in filter_ or np.isnan(bias_m[index]):
                continue
            (slot,), variance_m2 = filter_["gnss", key], sd_m[index] ** 2
            apart_m = abs(bias_m[index] - filter_.values[slot])
            factor = adaptive_factor(apart_m / np.sqrt(variance_m2 + filter_.covariance[slot, slot]))
            navigator.notes.count("inter-system bias", "prediction used" if factor else "prediction refused")
            if factor:
                rows.append((bias_m[index], slot, variance_m2 / factor if self._adaptive else variance_m2))
            if not self._adaptive:
                del self._waiting[key]
        navigator.predicted_biases = None
        if rows:
            target_m, slots, variances_m2 = map(np.array, zip(*rows, strict=True))
            constraint = Constraint(target_m, slots, np.eye(len(rows)), variances_m2)
            if self._adaptive:
                navigator.predicted_biases = constraint
            else:
                filter_.update(constraint.against(filter_.values))
