"""Tables of results as CSV, which may hold a user's text."""

import csv
import math
from pathlib import Path

import numpy as np

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_result(path: Path, table: np.ndarray) -> None:
    """Numbers get up to six decimals, and NaN is an empty cell."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table.dtype.names or ())
        writer.writerows(map(_cell, row) for row in table.tolist())


def _cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
    if isinstance(value, float):
        if not math.isfinite(value):
            return ""
        return f"{value:.4e}" if 0 < abs(value) < 1e-4 else f"{value:.6f}".rstrip("0").rstrip(".")
    return value
