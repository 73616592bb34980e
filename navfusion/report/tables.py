"""Tables of finished text, for a page or a terminal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from navfusion.records.satellites import SYSTEM_NAMES

NOTHING = "-"

_UNITS = {unit: unit for unit in ("m", "s", "ns", "mg", "ppm", "px")}
_UNITS |= {"mps": "m/s", "mps2": "m/s²", "deg": "°", "deg_h": "°/h", "deg_s": "°/s", "percent": "%"}
_SPELLINGS = {word.lower(): word for word in ("IMU", "GNSS", "ISB", *SYSTEM_NAMES)}
_SPELLINGS |= {"bds2": "BDS-2", "bds3": "BDS-3"}


@dataclass(frozen=True)
class TextTable:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)  # set left; the others hold numbers
    caption: str = ""

    def lines(self) -> list[str]:
        """For a terminal."""
        rows = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        fills = [str.ljust if k in self.text_columns else str.rjust for k in range(len(widths))]
        return [
            "   ".join(
                fill(cell, width) for fill, cell, width in zip(fills, row, widths, strict=True)
            ).rstrip()
            for row in rows
        ]


def number(value: float | None, unit: str = "", decimals: int | None = None) -> str:
    """To three digits, but no finer than a thousandth, unless `decimals` says otherwise."""
    if value is None or not math.isfinite(value):
        return NOTHING
    if decimals is None:
        decimals = sum(abs(value) < limit for limit in (0.9995, 9.995, 99.95))
    return f"{value:z.{decimals}f} {unit}".replace(" °", "°").rstrip()


def percent(share: float | None) -> str:
    return NOTHING if share is None else number(100 * share, "%", 1)


def duration(seconds: float | None) -> str:
    if seconds is None or not math.isfinite(seconds):
        return NOTHING
    if seconds < 180:
        return number(seconds, "s", int(seconds < 10))
    return number(seconds / 60, "min", 1) if seconds < 3 * 3600 else number(seconds / 3600, "h", 1)


def words_and_unit(name: str) -> tuple[str, str]:
    """`imu_time_offset_s` as a reader would have it: ("IMU time offset", "s")."""
    suffix = max((suffix for suffix in _UNITS if name.endswith(f"_{suffix}")), key=len, default="")
    words = name.removesuffix(f"_{suffix}").split("_")
    return " ".join(_SPELLINGS.get(word, word) for word in words), _UNITS.get(suffix, "")
