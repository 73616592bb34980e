"""From the size of a time offset to its likely cause, and to the settings that remove it."""

from typing import Any

import numpy as np

from navfusion._numeric import Ints
from navfusion.engine.config import TimeConfig
from navfusion.formats.stamps import UNIX_AT_GPS_EPOCH_S
from navfusion.geodesy.time import SECOND_NS, WEEK_NS, WEEK_S, describe, gps_to_utc
from navfusion.records.errors import InputError

_TAI_AHEAD_OF_GPS_S = 19
_NEAR_S = 0.95  # less than the second between leap seconds and TAI
_NEGLIGIBLE_S = 0.1
_ROLLOVER_WEEKS = 1024
_FARTHEST_ZONE_H = 14
_REACH_NS = 4 * 3600 * SECOND_NS


def time_settings(time: TimeConfig, offset_s: float, near_ns: int, negligible_s: float) -> dict[str, Any]:
    """The keys of a `time` section that make its stamps later by `offset_s`. Another scale comes first."""
    leap_s, total_s = _leap_s(near_ns), float(time.offset_s + offset_s)
    for scale, gain_s in (("utc", leap_s), ("gps", -leap_s)):
        if time.scale != scale and min(abs(offset_s - gain_s), abs(total_s - gain_s)) < _NEAR_S:
            is_rest_kept = abs(offset_s - gain_s) < negligible_s
            return {"scale": scale} | ({} if is_rest_kept else {"offset_s": round(total_s - gain_s, 2)})
    return {"offset_s": round(total_s, 2)}


def time_cure(section: str, time: TimeConfig, offset_s: float, near_ns: int) -> str:
    settings, causes = time_settings(time, offset_s, near_ns, _NEGLIGIBLE_S), _causes(near_ns)
    size_s = min(causes, key=lambda size_s: abs(abs(offset_s) - size_s))
    if "scale" in settings:
        size_s = _leap_s(near_ns)
    cause = f"{causes[size_s]}. " if "scale" in settings or abs(abs(offset_s) - size_s) < _NEAR_S / 2 else ""
    return f"{cause}Set {_as_text(section, settings)}."


def usual_offsets_s(near_ns: int) -> list[float]:
    """Those that a wrong time scale gives."""
    return [sign * size_s for size_s in _causes(near_ns) for sign in (1, -1)]


def span_text(time_ns: Ints) -> str:
    return f"{describe(int(time_ns.min()))} to {describe(int(time_ns.max()))}" if len(time_ns) else "nothing"


def require_overlap(section: str, time: TimeConfig, time_ns: Ints, gnss_ns: Ints) -> None:
    if len(time_ns) > 1 and time_ns[0] <= gnss_ns[-1] and time_ns[-1] >= gnss_ns[0]:
        return
    name, changes = section.replace("imu", "IMU"), distant_settings(time, time_ns, gnss_ns)
    raise InputError(
        f"the {name} log and the GNSS data do not overlap in time: the {name} log covers "
        f"{span_text(time_ns)}, and GNSS {span_text(gnss_ns)}",
        f"If both are of one drive, set {_as_text(section, changes)}."
        if changes
        else f"Check week, scale and offset_s under {section}.time.",
    )


def require_coverage(products_ns: dict[str, Ints], observed_ns: Ints) -> None:
    """The products are named by their keys under `gnss`."""
    for key, product_ns in products_ns.items():
        if len(product_ns) and not reaches(product_ns, observed_ns):
            weeks = round(float(np.median(product_ns) - observed_ns[0]) / WEEK_NS)
            raise InputError(
                f"gnss.{key} covers none of the observations: it runs from {span_text(product_ns)}, and they "
                f"from {span_text(observed_ns)}",
                "The receiver's week has rolled over: convert its log again with the right date."
                if weeks and weeks % _ROLLOVER_WEEKS == 0
                else "Give the products of the log's own day.",
            )


def reaches(product_ns: Ints, observed_ns: Ints) -> bool:
    """A product may be of use for some hours beyond its own times."""
    return bool(
        ((product_ns > observed_ns[0] - _REACH_NS) & (product_ns < observed_ns[-1] + _REACH_NS)).any()
    )


def distant_settings(time: TimeConfig, time_ns: Ints, gnss_ns: Ints) -> dict[str, Any]:
    """What brings a log to GNSS, if whole weeks, another epoch or a time zone part them."""
    if len(time_ns) < 2:
        return {}
    apart_s = float(gnss_ns[[0, -1]].mean() - time_ns[[0, -1]].mean()) / SECOND_NS
    slack_s = float(gnss_ns[-1] - gnss_ns[0] + time_ns[-1] - time_ns[0]) / SECOND_NS / 2
    weeks, hours = round(apart_s / WEEK_S), round(apart_s / 3600)
    if abs(apart_s - weeks * WEEK_S) < slack_s and time.week is not None:
        return {"week": time.week + weeks}
    zone_s = 3600 * hours * (abs(hours) <= _FARTHEST_ZONE_H)
    shifts_s = (UNIX_AT_GPS_EPOCH_S, weeks * WEEK_S, zone_s)
    fitting = (shift_s for shift_s in shifts_s if shift_s and abs(apart_s - shift_s) < slack_s)
    return next(({"offset_s": time.offset_s + shift_s} for shift_s in fitting), {})


def _as_text(section: str, settings: dict[str, Any]) -> str:
    return " and ".join(
        f"{section}.time.{key} to {value}".removesuffix(".0") for key, value in settings.items()
    )


def _causes(near_ns: int) -> dict[float, str]:
    leap_s = _leap_s(near_ns)
    return {
        2 * leap_s: "The leap seconds were likely applied the wrong way round",
        _TAI_AHEAD_OF_GPS_S: f"TAI is {_TAI_AHEAD_OF_GPS_S} s ahead of GPS time",
        _TAI_AHEAD_OF_GPS_S + leap_s: f"TAI is {_TAI_AHEAD_OF_GPS_S + leap_s:.0f} s ahead of UTC",
        leap_s: f"GPS time is {leap_s:.0f} s ahead of UTC",
    }


def _leap_s(near_ns: int) -> float:
    return float(near_ns - gps_to_utc(near_ns)) / SECOND_NS
