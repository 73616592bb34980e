"""How far two records of one motion lie apart in time."""

import math
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats

_LEAST_OVERLAP_S, _LEAST_OVERLAP_SHARE = 12.0, 0.4
_CONVINCING_CORRELATION, _CONVINCING_SIGMAS = 0.7, 4.0
_MANOEUVRE_S = 4.0


class Delay(NamedTuple):
    offset_s: float  # to add to the stamps of the second record
    correlation: float
    correlation_as_stamped: float
    overlap_s: float

    @property
    def is_clear(self) -> bool:
        """Fisher's test, with one independent value for each manoeuvre."""
        sigmas = math.atanh(max(self.correlation, 0)) * math.sqrt(self.overlap_s / _MANOEUVRE_S)
        return self.correlation > _CONVINCING_CORRELATION and sigmas > _CONVINCING_SIGMAS

    @property
    def refutes_stamps(self) -> bool:
        return self.is_clear and 1 - self.correlation_as_stamped > 2 * (1 - self.correlation)


def resampled(at_s: Floats, seconds: Floats, values: Floats, longest_step_s: float) -> Floats:
    """Rows interpolated linearly; NaN outside the samples and in longer steps."""
    if len(seconds) < 2:
        return np.full((*at_s.shape, *values.shape[1:]), np.nan)
    after = np.searchsorted(seconds, at_s).clip(1, len(seconds) - 1)
    step_s = seconds[after] - seconds[after - 1]
    share = (at_s - seconds[after - 1]) / step_s
    share[(share < 0) | (share > 1) | (step_s > longest_step_s)] = np.nan
    share = share.reshape(*at_s.shape, *[1] * (values.ndim - 1))
    return values[after - 1] + share * (values[after] - values[after - 1])


def find_delay(first: Floats, second: Floats, step_s: float) -> Delay:
    """The peak of the correlation of two series on one grid, which may have gaps (Padfield 2012)."""
    size = 1 << (2 * len(first)).bit_length()
    a, b = (np.fft.rfft(_powers(series), size) for series in (first, second))
    pairs = ((0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (1, 1))
    count, sum_a, sum_b, square_a, square_b, product = (np.fft.irfft(a[i] * b[j].conj()) for i, j in pairs)
    count = np.maximum(count, 1)
    spreads = np.maximum(square_a - sum_a**2 / count, 0) * np.maximum(square_b - sum_b**2 / count, 0)
    correlation = (product - sum_a * sum_b / count) / np.sqrt(spreads + 1e-9)
    too_short = count < max(_LEAST_OVERLAP_S / step_s, _LEAST_OVERLAP_SHARE * count.max())
    correlation = np.where(too_short, 0, correlation.clip(-1, 0.999))
    # Over a short overlap a high correlation comes by chance.
    peak = int(np.argmax(np.arctanh(correlation.clip(0)) * np.sqrt(count)))
    steps = (
        (peak + size // 2) % size
        - size // 2
        + vertex(*-correlation.take(peak + np.arange(-1, 2), mode="wrap"))
    )
    return Delay(steps * step_s, float(correlation[peak]), float(correlation[0]), count[peak] * step_s)


def vertex(before: float, here: float, after: float) -> float:
    """Where between −1 and 1 the parabola through three values is lowest."""
    bend = before - 2 * here + after
    return float(np.clip((before - after) / (2 * bend), -1, 1) if bend > 0 else np.sign(before - after))


def _powers(series: Floats) -> Floats:
    """Powers 0, 1 and 2, with zeros in the gaps. Outliers are clipped."""
    known = np.isfinite(series)
    limit = np.percentile(np.abs(series[known]), 98) if known.any() else 0.0
    values = np.where(known, series, 0).clip(-limit, limit)
    return np.array([known, values, values**2])
