"""Tables and colours that the studies' pages share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from navfusion.records.columns import rows_of
from navfusion.records.satellites import SYSTEM_NAMES, SYSTEMS
from navfusion.report.style import COLOURS
from navfusion.report.tables import NOTHING, TextTable, duration, number, percent, words_and_unit

SYSTEM_TITLES = dict(zip(SYSTEMS, SYSTEM_NAMES, strict=True)) | {"all": "all systems"}

_HEADINGS = {
    "cn0_dbhz": "C/N0 (dB-Hz)",
    "sisre_m": "SISRE (m)",
    "median_pdop": "median PDOP",
    "gps_week": "GPS week",
    "gps_sow": "second",
    "start_sow": "start",
    "periods_h": "periods (h)",
    "range_cycles": "range (cycles)",
    "sd_cycles": "σ (cycles)",
    "shortest_allan_deviation": "first Allan deviation",
}
_SHARES = ("completeness", "availability", "within")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def text_table(table: np.ndarray | Sequence[Mapping[str, Any]], caption: str = "") -> TextTable | None:
    """Headings and number formats follow from the columns' names."""
    rows = rows_of(table) if isinstance(table, np.ndarray) else table
    if not rows:
        return None
    texts = [k for k, value in enumerate(rows[0].values()) if isinstance(value, str)]
    cells = [[_cell(name, value) for name, value in row.items()] for row in rows]
    return TextTable([_heading(name) for name in rows[0]], cells, texts, caption)


def _heading(name: str) -> str:
    words, unit = words_and_unit(name.replace("_within_0", " ±0."))
    words = " ".join({"rms": "RMS", "sd": "σ"}.get(word, word) for word in words.split())
    return _HEADINGS.get(name, words if unit in ("", "s") else f"{words} ({unit})")


def _cell(name: str, value: Any) -> str:
    if value is None or isinstance(value, str | int):
        return NOTHING if value in (None, "") else str(value)
    if any(share in name for share in _SHARES):
        return percent(value if np.isfinite(value) else None)
    if "allan" in name:
        return f"{value:.2e}"
    return duration(value) if name.endswith("_s") else number(value)
