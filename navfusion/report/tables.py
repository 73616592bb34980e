"""Tables of finished text, for a page or a terminal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

NOTHING = "-"


@dataclass(frozen=True)
class TextTable:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)  # set left; the others hold numbers
    caption: str = ""


def number(value: float | None, unit: str = "", decimals: int | None = None) -> str:
    """To three digits, but no finer than a thousandth, unless `decimals` says otherwise."""
    if value is None or not math.isfinite(value):
        return NOTHING
    if decimals is None:
        decimals = sum(abs(value) < limit for limit in (0.9995, 9.995, 99.95))
    return f"{value:z.{decimals}f} {unit}".rstrip()


def percent(share: float | None) -> str:
    return NOTHING if share is None else number(100 * share, "%", 1)


def duration(seconds: float | None) -> str:
    if seconds is None or not math.isfinite(seconds):
        return NOTHING
    if seconds < 180:
        return number(seconds, "s", int(seconds < 10))
    return number(seconds / 60, "min", 1) if seconds < 3 * 3600 else number(seconds / 3600, "h", 1)
