"""A run's summary as tables and sentences."""

import math
from collections.abc import Mapping
from typing import Any

from navfusion.geodesy.frames import to_geodetic
from navfusion.report.error_tables import DETAILS, FOR_STATIONS, HEADLINES, error_table
from navfusion.report.tables import TextTable, duration, number, percent, words_and_unit

Summary = Mapping[str, Any]

_BODY_AXES = ("forward", "right", "down")
_NAMED_COMPONENTS = ("roll", "pitch", "yaw")


def rows_sentence(summary: Summary) -> str:
    rows = summary["trajectories"]["forward"]
    shares = ", ".join(f"{percent(share)} {name}" for name, share in rows["status_shares"].items() if share)
    return f"{rows['rows']:,} rows over {duration(rows['end_sow'] - rows['start_sow'])}: {shares}"


def position_sentences(summary: Summary) -> list[str]:
    """Where a static antenna stands, at the best trajectory's end."""
    if summary["settings"]["motion"] != "static":
        return []
    position_e = list(summary["trajectories"].values())[-1]["last_position_ecef_m"]
    latitude, longitude, height_m = to_geodetic(position_e)
    return [
        f"Latitude {math.degrees(latitude):.9f}°, longitude {math.degrees(longitude):.9f}°, "
        f"{height_m:.4f} m above the ellipsoid.",
        "Earth-fixed X, Y, Z in m: [{:.4f}, {:.4f}, {:.4f}]".format(*position_e),
    ]


def headline_table(summary: Summary) -> TextTable | None:
    return error_table(summary["errors"], HEADLINES | (FOR_STATIONS if _is_station(summary) else {}))


def statistics_table(summary: Summary) -> TextTable | None:
    return error_table(
        summary["errors"], HEADLINES | (FOR_STATIONS if _is_station(summary) else {}) | DETAILS
    )


def findings_of(summary: Summary) -> list[str]:
    """Those of the best trajectory."""
    return list(summary["errors"].values())[-1]["findings"] if summary["errors"] else []


def calibration_table(summary: Summary) -> TextTable:
    rows = []
    for name, estimate in summary["calibration"].items():
        words, unit = words_and_unit(name)
        parts = zip(*(estimate[key] for key in ("value", "sd", "prior_sd", "revealed")), strict=True)
        for label, (value, sd, prior_sd, revealed) in zip(
            _labels(words, len(estimate["sd"])), parts, strict=True
        ):
            decimals = min(max(1 - math.floor(math.log10(sd)), 0), 6) if sd else 3
            verdict = "" if revealed else "This log cannot reveal it: keep your own value."
            sizes = (number(size, unit, decimals) for size in (value, sd, prior_sd))
            rows.append([label, *sizes, verdict])
    caption = "A quantity counts as revealed if the log at least halves its σ."
    return TextTable(["", "estimate", "σ", "σ before", ""], rows, (0, 4), caption)


def count_table(summary: Summary) -> TextTable:
    rows = [
        [topic if k == 0 else "", what, f"{count:,}"]
        for topic, tally in summary["counts"].items()
        for k, (what, count) in enumerate(tally.items())
    ]
    return TextTable(["", "", "count"], rows, (0, 1))


def _is_station(summary: Summary) -> bool:
    return bool((summary["settings"]["reference"] or {}).get("position_ecef_m"))


def _labels(words: str, count: int) -> list[str]:
    """One for each component: those that the name lists, else the IMU's axes."""
    if count == 1:
        return [words]
    named = [word for word in words.split() if word in _NAMED_COMPONENTS]
    rest = " ".join(word for word in words.split() if word not in named)
    components = named if len(named) == count else _BODY_AXES if count == 3 else range(1, count + 1)
    return [f"{rest}, {component}" for component in components]
