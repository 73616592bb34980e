"""Predicting an inter-system bias from its past: a trend plus periodic terms, or a trend plus ARIMA."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

import numpy as np
from scipy.ndimage import median_filter
from threadpoolctl import threadpool_limits

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.time import SECOND_NS
from navfusion.records.biases import IsbSeries
from navfusion.records.errors import InputError
from navfusion.studies.gnss.extra import optional_library
from navfusion.studies.scores import rms

Model = Literal["periodic", "arima"]

HOUR_NS = 3600 * SECOND_NS
_STEPS_NS = np.array([1, 30, 60, 300, 600, 1800]) * SECOND_NS
_MOST_BINS = 96  # but no step is wider than the last of `_STEPS_NS`
_FEWEST_BINS = 12
_WINDOW_H = 23 * 24.0
_MEDIAN_BINS = 5
_MOST_PERIODS = 4
_PEAK_OVER_NOISE = 4.0
_FEWEST_CYCLES = 5
_NOTHING_NS = 1e-6
_MOST_TRIALS = 3
_SEASONAL_DAYS = 3
_MOST_ROWS = 1_000_000


@dataclass(frozen=True)
class _Fit:
    forecast: Callable[[Floats], Floats]  # of hours
    terms: dict[str, Any]


@dataclass(frozen=True)
class IsbPrediction:
    given: IsbSeries
    smoothed: IsbSeries
    predicted: IsbSeries
    period_h: Floats  # the spectrum of `smoothed` about its trend
    amplitude_ns: Floats
    terms: dict[str, Any]
    trial_rms_ns: float


def predict_isb(series: IsbSeries, model: Model, hours: float) -> IsbPrediction:
    """The trend is at most quadratic. Its degree is the one that predicts the series' own end best."""
    end_ns = int(series.time_ns[-1])
    smoothed = _smoothed(series.take(series.time_ns >= end_ns - int(_WINDOW_H * HOUR_NS)))
    time_h, isb_ns = (smoothed.time_ns - end_ns) / HOUR_NS, smoothed.isb_ns
    by_degree = [_trial_rms_ns(_periodic, time_h, isb_ns, degree, hours) for degree in range(3)]
    degree = int(np.argmin(by_degree))
    fit = _periodic if model == "periodic" else _arima
    trial_rms_ns = (
        by_degree[degree] if fit is _periodic else _trial_rms_ns(fit, time_h, isb_ns, degree, hours)
    )
    fitted = fit(time_h, isb_ns, degree)

    ahead_ns = _epochs_ahead_ns(series.time_ns, hours)
    sd_ns = np.full(len(ahead_ns), trial_rms_ns)
    return IsbPrediction(
        series,
        smoothed,
        IsbSeries(end_ns + ahead_ns, fitted.forecast(ahead_ns / HOUR_NS), sd_ns),
        *_spectrum(time_h, isb_ns - _Curve(time_h, isb_ns, degree)(time_h)),
        {"trend_degree": degree, **fitted.terms},
        trial_rms_ns,
    )


def _epochs_ahead_ns(time_ns: Ints, hours: float) -> Ints:
    step_ns = max(int(np.median(np.diff(time_ns))), int(hours * HOUR_NS / _MOST_ROWS))
    return step_ns * np.arange(1, -(-round(hours * HOUR_NS) // step_ns) + 1)


def _smoothed(series: IsbSeries) -> IsbSeries:
    """Medians of even bins, in which an outlier gives way to the sliding median of its neighbours."""
    time_ns = series.time_ns
    widths_ns = _STEPS_NS[time_ns[-1] - time_ns[0] <= _STEPS_NS * _MOST_BINS]
    own_ns = int(np.median(np.diff(time_ns))) if len(series) > 1 else 1
    step_ns = max(int(np.append(widths_ns, _STEPS_NS[-1])[0]), own_ns)
    _, starts = np.unique((time_ns - time_ns[0] + own_ns // 2) // step_ns, return_index=True)
    if len(starts) < _FEWEST_BINS:
        problem = f"the series has {len(starts)} usable values in its last {_WINDOW_H / 24:.0f} days"
        raise InputError(f"{problem}, and a model needs {_FEWEST_BINS}", "Give a longer series.")
    middle_ns = np.array([part[0] + int(np.mean(part - part[0])) for part in np.split(time_ns, starts[1:])])
    isb_ns = np.array([np.median(part) for part in np.split(series.isb_ns, starts[1:])])
    sliding_ns = median_filter(isb_ns, _MEDIAN_BINS, mode="mirror")
    usual_ns = np.median(np.abs(np.diff(isb_ns)))
    isb_ns = np.where(np.abs(isb_ns - sliding_ns) > 3 * usual_ns, sliding_ns, isb_ns)
    return IsbSeries(middle_ns, isb_ns, np.full(len(starts), np.nan))


def _trial_rms_ns(
    fit: Callable[[Floats, Floats, int], _Fit], time_h: Floats, isb_ns: Floats, degree: int, hours: float
) -> float:
    """The error of predictions made at earlier times, as the window slides to the series' end."""
    count = min(max(int(np.sum(time_h > time_h[-1] - hours)), 1), len(time_h) // 4)
    trials = min(_MOST_TRIALS * max(1, 4 // count), len(time_h) // (2 * count))
    errors_ns = [
        fit(time_h[:cut], isb_ns[:cut], degree).forecast(time_h[cut : cut + count])
        - isb_ns[cut : cut + count]
        for cut in len(time_h) - count * np.arange(1, trials + 1)
    ]
    return rms(np.concatenate(errors_ns))


class _Curve:
    """A polynomial plus sinusoids, by least squares."""

    def __init__(self, time_h: Floats, isb_ns: Floats, degree: int, periods_h: Sequence[float] = ()) -> None:
        self._end_h, self._span_h, self._degree = time_h[-1], time_h[-1] - time_h[0], degree
        self.periods_h = np.array(periods_h)
        self._weights = np.linalg.lstsq(self._design(time_h), isb_ns, rcond=None)[0]
        self.amplitudes_ns = np.hypot(*self._weights[degree + 1 :].reshape(2, -1))

    def __call__(self, at_h: Floats) -> Floats:
        return self._design(at_h) @ self._weights

    def _design(self, at_h: Floats) -> Floats:
        angle = 2 * np.pi * at_h[:, None] / self.periods_h
        powers = np.vander((at_h - self._end_h) / self._span_h, self._degree + 1)
        return np.hstack([powers, np.cos(angle), np.sin(angle)])


def _spectrum(time_h: Floats, rest_ns: Floats) -> tuple[Floats, Floats]:
    """Amplitudes by period, for periods that the series holds twice. Gaps count as zero."""
    step_h = np.median(np.diff(time_h))
    even_ns = np.bincount(np.rint((time_h - time_h[0]) / step_h).astype(np.int64), rest_ns)
    size = 16 * len(even_ns)
    per_hour = np.fft.rfftfreq(size, step_h)
    seen = (per_hour * (time_h[-1] - time_h[0]) >= 2) & (per_hour * step_h <= 0.4)
    return 1 / per_hour[seen], 2 * np.abs(np.fft.rfft(even_ns, size))[seen] / len(time_h)


def _periodic(time_h: Floats, isb_ns: Floats, degree: int) -> _Fit:
    """Takes the spectrum's highest peak, fits again, and goes on while a peak stands out."""
    span_h = time_h[-1] - time_h[0]
    periods_h: list[float] = []
    for _ in range(_MOST_PERIODS):
        period_h, amplitude_ns = _spectrum(time_h, isb_ns - _Curve(time_h, isb_ns, degree, periods_h)(time_h))
        if (
            not len(period_h)
            or amplitude_ns.max() <= _PEAK_OVER_NOISE * np.median(amplitude_ns) + _NOTHING_NS
        ):
            break
        periods_h.append(_snapped_to_day(period_h[amplitude_ns.argmax()], span_h))
    # A period that was seen only a few times comes of day jumps or the weather, and will not go on.
    lasting_h = {period for period in periods_h if period in (24, 12) or _FEWEST_CYCLES * period <= span_h}
    curve = _Curve(time_h, isb_ns, degree, sorted(lasting_h, reverse=True))
    return _Fit(curve, {"periods_h": curve.periods_h.tolist(), "amplitudes_ns": curve.amplitudes_ns.tolist()})


def _snapped_to_day(period_h: float, span_h: float) -> float:
    """A harmonic of the day, if the series is too short to tell the peak from it."""
    harmonic = round(24 / period_h)
    return 24 / harmonic if harmonic and abs(harmonic / 24 - 1 / period_h) < 0.3 / span_h else float(period_h)


def _arima(time_h: Floats, isb_ns: Floats, degree: int) -> _Fit:
    """What the trend leaves, by the order with the least AIC. A long series keeps its daily cycle."""
    arima = optional_library("statsmodels.tsa.arima.model").ARIMA
    kpss = optional_library("statsmodels.tsa.stattools").kpss
    step_h, span_h = np.median(np.diff(time_h)), time_h[-1] - time_h[0]
    daily = span_h >= 24 * _SEASONAL_DAYS - step_h and step_h <= 3
    curve = _Curve(time_h, isb_ns, degree, (24, 12, 8) if daily else ())
    rest_ns, place = isb_ns - curve(time_h), np.rint((time_h - time_h[0]) / step_h).astype(np.int64)
    scale_ns = rms(rest_ns)
    if scale_ns < _NOTHING_NS:
        return _Fit(curve, {"order": [0, 0, 0], "periods_h": curve.periods_h.tolist()})
    even = np.full(place[-1] + 1, np.nan)
    even[place] = rest_ns / scale_ns
    with warnings.catch_warnings(), threadpool_limits(1, "blas"):  # more threads only spin
        warnings.simplefilter("ignore")  # of orders that fit badly, which then lose
        differences = int(kpss(rest_ns)[1] <= 0.01)
        orders = [(p, differences, q) for p, q in product(range(3), range(2))]
        best = min((arima(even, order=order, trend="n").fit() for order in orders), key=lambda fit: fit.aic)

    def forecast(at_h: Floats) -> Floats:
        steps = (at_h - time_h[-1]) / step_h
        ahead = best.forecast(int(steps.max()) + 1)
        return curve(at_h) + scale_ns * np.interp(steps, 1 + np.arange(len(ahead)), ahead)

    return _Fit(forecast, {"order": list(best.model.order), "periods_h": curve.periods_h.tolist()})
