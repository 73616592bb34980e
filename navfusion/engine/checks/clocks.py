"""From the size of a time offset to its likely cause, and to the settings that remove it."""

from typing import Any

from navfusion._numeric import Ints
from navfusion.engine.config import TimeConfig
from navfusion.formats.stamps import UNIX_AT_GPS_EPOCH_S
from navfusion.geodesy.time import SECOND_NS, WEEK_S, gps_to_utc

_TAI_AHEAD_OF_GPS_S = 19
_NEAR_S = 0.95  # less than the second between leap seconds and TAI
_NEGLIGIBLE_S = 0.1


def time_settings(time: TimeConfig, offset_s: float, near_ns: int) -> dict[str, Any]:
    """The keys of a `time` section that make its stamps later by `offset_s`. Another scale comes first."""
    leap_s = float(near_ns - gps_to_utc(near_ns)) / SECOND_NS
    total_s = time.offset_s + offset_s
    for scale, gain_s in (("utc", leap_s), ("gps", -leap_s)):
        if time.scale != scale and min(abs(offset_s - gain_s), abs(total_s - gain_s)) < _NEAR_S:
            is_rest_kept = abs(offset_s - gain_s) < _NEGLIGIBLE_S
            return {"scale": scale} | ({} if is_rest_kept else {"offset_s": round(total_s - gain_s, 2)})
    return {"offset_s": round(total_s, 2)}


def time_cure(section: str, time: TimeConfig, offset_s: float, near_ns: int) -> str:
    settings = time_settings(time, offset_s, near_ns)
    leap_s = float(near_ns - gps_to_utc(near_ns)) / SECOND_NS
    causes = {
        leap_s: "GPS time is that far ahead of UTC",
        2 * leap_s: "The leap seconds were likely applied the wrong way round",
        _TAI_AHEAD_OF_GPS_S: "TAI is that far ahead of GPS time",
        _TAI_AHEAD_OF_GPS_S + leap_s: "TAI is that far ahead of UTC",
    }
    size_s = min(causes, key=lambda size_s: abs(abs(offset_s) - size_s))
    cause = f"{causes[size_s]}. " if abs(abs(offset_s) - size_s) < _NEAR_S else ""
    return f"{cause}Set {' and '.join(f'{section}.time.{key} to {value}' for key, value in settings.items())}."


def overlap_cure(section: str, time: TimeConfig, time_ns: Ints, gnss_ns: Ints) -> str:
    """For a log that shares no time with GNSS: whole weeks, another epoch or a time zone may part them."""
    general = f"Check week, scale and offset_s under {section}.time."
    if not len(time_ns):
        return general
    apart_s = float(gnss_ns[[0, -1]].mean() - time_ns[[0, -1]].mean()) / SECOND_NS
    slack_s = float(gnss_ns[-1] - gnss_ns[0] + time_ns[-1] - time_ns[0]) / SECOND_NS / 2
    weeks, hours = round(apart_s / WEEK_S), round(apart_s / 3600)
    if abs(apart_s - UNIX_AT_GPS_EPOCH_S) < slack_s + 60:
        return f"Its seconds seem to count from 1980. Set {section}.time.format to gps_s."
    if abs(apart_s - weeks * WEEK_S) < slack_s and time.week is not None:
        return f"Set {section}.time.week to {time.week + weeks}."
    if abs(apart_s - weeks * WEEK_S) < slack_s:
        return f"Its date is off by whole weeks. Set {section}.time.offset_s to {time.offset_s + weeks * WEEK_S:.12g}."
    if abs(apart_s - hours * 3600) < min(slack_s, 900) and abs(hours) <= 14:
        return f"If it is in local time, set {section}.time.offset_s to {time.offset_s + hours * 3600:.12g}."
    return general
