"""Bridging short gaps in phase biases by polynomial prediction, so that ambiguities survive them."""

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.time import SECOND_NS

LONGEST_GAP_S = 900  # narrow-lane biases are stable for this long

_HISTORY_S = 3600
_HISTORY_FOR_A_PARABOLA_S = 1800  # from less, the prediction would mostly magnify noise


def bridge_gaps(series: Ints, time_ns: Ints, bias_m: Floats, arc: Ints | None = None) -> tuple[Floats, Ints]:
    """The biases with each NaN predicted from the earlier values of its series, and their arcs.

    A series is one signal of one satellite; rows may come in any order. Only values of the same `arc` are
    fitted, and a prediction belongs to that arc. Nothing is predicted further than `LONGEST_GAP_S`.
    """
    arc = np.zeros(len(series), np.int64) if arc is None else arc
    if np.isnan(bias_m).all() or np.isfinite(bias_m).all():
        return bias_m, arc
    order = np.lexsort((time_ns, series))
    series, time_ns, values_m, arcs = series[order], time_ns[order], bias_m[order], arc[order]
    known, place = np.isfinite(values_m), np.arange(len(order))
    last = np.maximum.accumulate(np.where(known, place, -1))
    ahead_s = (time_ns - time_ns[last]) / SECOND_NS
    missing = np.flatnonzero(~known & (last >= 0) & (series[last] == series) & (ahead_s <= LONGEST_GAP_S))
    for gap in np.split(missing, np.flatnonzero(np.diff(last[missing])) + 1) if len(missing) else ():
        end = last[gap[0]]
        past = place[np.searchsorted(series, series[end]) : end + 1]
        past = past[known[past] & (arcs[past] == arcs[end])]
        past_s = (time_ns[past] - time_ns[end]) / SECOND_NS
        recent = past_s >= -_HISTORY_S
        values_m[gap] = values_m[end] + _change_m(past_s[recent], values_m[past[recent]], ahead_s[gap])
        arcs[gap] = arcs[end]
    back = np.argsort(order)
    return values_m[back], arcs[back]


def _change_m(past_s: Floats, past_m: Floats, ahead_s: Floats) -> Floats:
    """From the last known value, so that the prediction starts without a step."""
    if -past_s[0] < _HISTORY_FOR_A_PARABOLA_S or len(np.unique(past_s)) < 10:
        return np.zeros(len(ahead_s))
    parabola = np.polynomial.Polynomial.fit(past_s, past_m, 2)
    return parabola(ahead_s) - parabola(0.0)
