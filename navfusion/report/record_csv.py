"""Short tables of mixed text and numbers as CSV, for a spreadsheet."""

import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_records(path: Path, records: Sequence[Mapping[str, Any]]) -> None:
    """A row for each record. None and NaN are empty cells, and text is never taken for a formula."""
    names = list(dict.fromkeys(name for record in records for name in record))
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        rows = ([_cell(record.get(name)) for name in names] for record in records)
        csv.writer(file, lineterminator="\n").writerows([names, *rows])


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{round(value, 4):z.15g}" if math.isfinite(value) else None
    if isinstance(value, str):
        value = " ".join(value.split())
        return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
    return value
