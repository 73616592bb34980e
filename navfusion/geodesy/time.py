"""GPS time as whole nanoseconds since 1980-01-06, in int64.

One float64 since 1980 resolves only 0.2 µs. Integers subtract exactly, and need no week beside them.
"""

from typing import Any

import erfa
import numpy as np
from numpy.typing import ArrayLike

from navfusion._numeric import Floats, Ints

SECOND_NS = 1_000_000_000
DAY_NS = 86_400 * SECOND_NS
WEEK_S = 604_800
WEEK_NS = WEEK_S * SECOND_NS
BDT_BEHIND_GPS_NS = 14 * SECOND_NS
BDT_FIRST_WEEK = 1356
GPS_EPOCH_MJD = 44_244

_GPS_EPOCH = np.datetime64("1980-01-06", "ns")
_TAI_AHEAD_OF_GPS_S = 19


def to_ns(seconds: ArrayLike) -> Any:
    """A duration, or an array of them, in whole nanoseconds."""
    return np.rint(np.asarray(seconds, np.float64) * SECOND_NS).astype(np.int64)


def from_week(week: ArrayLike, seconds_of_week: ArrayLike) -> Any:
    """Time from a week and the seconds since its start, which may pass 604800."""
    return np.asarray(week, np.int64) * WEEK_NS + to_ns(seconds_of_week)


def to_week(time_ns: Ints | int) -> tuple[Any, Any]:
    """GPS week and seconds of that week."""
    week, rest_ns = np.divmod(time_ns, WEEK_NS)
    return week, rest_ns / SECOND_NS


def seconds_from_week(time_ns: Ints | int, week: int) -> Any:
    """Seconds since the start of `week`: the scale of every key that ends in `_sow`."""
    return (time_ns - week * WEEK_NS) / SECOND_NS


def from_calendar(
    year: ArrayLike,
    month: ArrayLike,
    day: ArrayLike,
    hour: ArrayLike = 0,
    minute: ArrayLike = 0,
    second: ArrayLike = 0.0,
) -> Any:
    """Time from calendar fields, scalars or arrays, in the fields' own time scale."""
    months = (np.asarray(year, np.int64) - 1970) * 12 + np.asarray(month, np.int64) - 1
    days = (months.astype("datetime64[M]") - np.datetime64("1980-01-06")).astype(np.int64)
    hours = (days + np.asarray(day, np.int64) - 1) * 24 + np.asarray(hour, np.int64)
    return (hours * 60 + np.asarray(minute, np.int64)) * 60 * SECOND_NS + to_ns(second)


def to_datetime64(time_ns: Ints | int) -> Any:
    return _GPS_EPOCH + np.asarray(time_ns, np.int64).astype("timedelta64[ns]")


def from_datetime64(moment: ArrayLike) -> Any:
    return (np.asarray(moment, "datetime64[ns]") - _GPS_EPOCH).astype(np.int64)


def day_of_year(time_ns: Ints | int) -> Floats:
    """Fractional day of the year, 1.0 at its start."""
    moment = to_datetime64(time_ns)
    return 1.0 + (moment - moment.astype("datetime64[Y]")) / np.timedelta64(1, "D")


def describe(time_ns: int) -> str:
    """A time as messages give it: `2020-06-25 00:00:30 (week 2111, 345630.000 s)`."""
    week, seconds = to_week(time_ns)
    date = np.datetime_as_string(to_datetime64(time_ns), unit="s").replace("T", " ")
    return f"{date} (week {week}, {seconds:.3f} s)"


def utc_to_gps(utc_ns: Ints | int) -> Any:
    """GPS time of a UTC label that was counted from 1980-01-06 without leap seconds."""
    starts_ns, leaps_ns = _leap_seconds()
    return utc_ns + leaps_ns[np.maximum(np.searchsorted(starts_ns, utc_ns, "right") - 1, 0)]


def gps_to_utc(time_ns: Ints | int) -> Any:
    starts_ns, leaps_ns = _leap_seconds()
    return time_ns - leaps_ns[np.maximum(np.searchsorted(starts_ns + leaps_ns, time_ns, "right") - 1, 0)]


def _leap_seconds() -> tuple[Ints, Ints]:
    """The UTC labels at which GPS − UTC changed, and its value from each on."""
    table = erfa.leap_seconds.get()
    table = table[table["year"] >= 1980]
    return from_calendar(table["year"], table["month"], 1), to_ns(table["tai_utc"] - _TAI_AHEAD_OF_GPS_S)
