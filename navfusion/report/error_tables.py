"""Error statistics, as `summary.json` holds them, in tables with a column for each trajectory."""

from collections.abc import Callable, Mapping
from typing import Any

from navfusion.report.tables import NOTHING, TextTable, duration, number, percent

Figures = Mapping[str, Any]  # one trajectory's
_Cell = Callable[[Figures], str]


def _values(unit: str, *keys: str) -> _Cell:
    def cell(figures: Figures) -> str:
        lists = (figures[key] if isinstance(figures[key], list) else [figures[key]] for key in keys)
        shown = [number(value) for values in lists for value in values]
        return f"{' / '.join(shown)} {unit}".replace(" °", "°") if set(shown) != {NOTHING} else NOTHING

    return cell


def _in_outages(cell: _Cell) -> _Cell:
    return lambda figures: cell(figures["outages"]) if figures["outages"] else NOTHING


def _within_3_sigma(figures: Figures) -> str:
    return percent((figures["sigma"] or {}).get("within_3_sigma"))


def _error_over_sigma(figures: Figures) -> str:
    return number((figures["sigma"] or {}).get("rms_error_over_sigma"), decimals=2)


HEADLINES: dict[str, _Cell] = {
    "horizontal RMS": _values("m", "horizontal_m"),
    "vertical RMS": _values("m", "vertical_m"),
    "availability": lambda figures: percent(figures["availability"]),
    "outage error": _in_outages(_values("m", "error_m")),
    "drift": _in_outages(_values("%", "drift_percent")),
}
FOR_STATIONS: dict[str, _Cell] = {
    "last epoch, horizontal": _values("m", "last_horizontal_m"),
    "last epoch, vertical": _values("m", "last_vertical_m"),
    "convergence": lambda figures: duration(figures["convergence_s"]),
}
DETAILS: dict[str, _Cell] = {
    "horizontal: 68 % / 95 % / largest": _values(
        "m", "horizontal_68_m", "horizontal_95_m", "horizontal_max_m"
    ),
    "RMS east / north / up": _values("m", "rms_enu_m"),
    "mean east / north / up": _values("m", "mean_enu_m"),
    "scatter about the mean, horizontal / vertical": _values(
        "m", "horizontal_scatter_m", "vertical_scatter_m"
    ),
    "RMS along / across the track": _values("m", "along_track_m", "across_track_m"),
    "velocity RMS east / north / up": _values("m/s", "velocity_enu_mps"),
    "attitude RMS roll / pitch / yaw": _values("°", "attitude_deg"),
    "fixed epochs over 10 cm off": lambda figures: percent(figures["wrong_fix_share"]),
    "north and east errors within 3σ": _within_3_sigma,
    "RMS of error / σ": _error_over_sigma,
    "in outages: within 3σ": _in_outages(_within_3_sigma),
    "in outages: RMS of error / σ": _in_outages(_error_over_sigma),
    "epochs compared": lambda figures: f"{figures['epochs']:,}",
}


def error_table(errors: Mapping[str, Figures], cells: Mapping[str, _Cell]) -> TextTable | None:
    """A row for each figure that any of the trajectories has."""
    rows = [[label, *map(cell, errors.values())] for label, cell in cells.items()]
    rows = [row for row in rows if set(row[1:]) - {NOTHING}]
    return TextTable(["", *errors], rows) if rows else None


def outage_table(errors: Mapping[str, Figures]) -> TextTable:
    each = [figures["outages"]["each"] for figures in errors.values()]
    rows = [
        [
            number(scores[0]["start_sow"], decimals=1),
            number(scores[0]["duration_s"], "s", 1),
            number(scores[0]["distance_m"], "m", 0),
            percent(scores[0]["scored_share"]),
            *(number(score["error_m"], "m") for score in scores),
            *(number(score["drift_percent"], "%", 2) for score in scores),
        ]
        for scores in zip(*each, strict=True)
    ]
    figures = [f"{what}, {name}" for what in ("error", "drift") for name in errors]
    caption = (
        "The error is the largest horizontal one. Scored is the share of the outage that has a reference."
    )
    return TextTable(["start (s of week)", "duration", "driven", "scored", *figures], rows, caption=caption)
