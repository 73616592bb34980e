"""Times at which the engine acts of its own accord."""

import numpy as np

from navfusion._numeric import Ints
from navfusion.geodesy.time import SECOND_NS, WEEK_NS


def grid_ns(first_ns: int, last_ns: int, rate_hz: float) -> Ints:
    """Multiples of the period since the week's start, from first to last inclusive."""
    week_ns = first_ns // WEEK_NS * WEEK_NS
    period_ns = SECOND_NS / rate_hz
    counts = np.arange((first_ns - week_ns) // period_ns, (last_ns - week_ns) // period_ns + 2)
    time_ns = week_ns + np.rint(counts * period_ns).astype(np.int64)
    return time_ns[(time_ns >= first_ns) & (time_ns <= last_ns)]


def status_holds_ns(time_ns: Ints) -> Ints:
    """How long each GNSS epoch vouches for later rows: until the next is overdue, judged by earlier ones."""
    interval_ns = np.minimum.accumulate(np.diff(time_ns, prepend=time_ns[:1] - SECOND_NS).clip(1))
    return 3 * interval_ns // 2
