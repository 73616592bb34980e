"""A run's summary as tables and sentences."""

from collections.abc import Callable, Mapping
from typing import Any

from navfusion.report.tables import NOTHING, TextTable, duration, number, percent

Summary = Mapping[str, Any]
_Figure = Callable[[Mapping[str, Any]], str]


def _metres(key: str) -> _Figure:
    return lambda figures: number(figures[key], "m")


def _in_outages(key: str, unit: str) -> _Figure:
    return lambda figures: number((figures["outages"] or {}).get(key), unit)


_HEADLINES: dict[str, _Figure] = {
    "horizontal RMS": _metres("horizontal_m"),
    "vertical RMS": _metres("vertical_m"),
    "availability": lambda figures: percent(figures["availability"]),
    "outage error": _in_outages("error_m", "m"),
    "drift": _in_outages("drift_percent", "%"),
}
_STATION_HEADLINES: dict[str, _Figure] = {
    "last epoch, horizontal": _metres("last_horizontal_m"),
    "last epoch, vertical": _metres("last_vertical_m"),
    "convergence": lambda figures: duration(figures["convergence_s"]),
}


def rows_sentence(summary: Summary) -> str:
    rows = summary["trajectories"]["forward"]
    shares = ", ".join(f"{percent(share)} {name}" for name, share in rows["status_shares"].items() if share)
    return f"{rows['rows']:,} rows over {duration(rows['end_sow'] - rows['start_sow'])}: {shares}"


def headline_table(summary: Summary) -> TextTable | None:
    is_station = (summary["settings"]["reference"] or {}).get("position_ecef_m")
    return _figure_table(summary["errors"], _HEADLINES | (_STATION_HEADLINES if is_station else {}))


def findings_of(summary: Summary) -> list[str]:
    """Those of the best trajectory."""
    return list(summary["errors"].values())[-1]["findings"] if summary["errors"] else []


def _figure_table(errors: Mapping[str, Any], figures: Mapping[str, _Figure]) -> TextTable | None:
    """A column for each trajectory, and a row for each figure that any of them has."""
    rows = [[label, *map(figure, errors.values())] for label, figure in figures.items()]
    rows = [row for row in rows if set(row[1:]) - {NOTHING}]
    return TextTable(["", *errors], rows) if rows else None
