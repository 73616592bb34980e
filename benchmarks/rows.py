"""A row of a table. Whether it is met follows from its figures; nobody states it."""

import math
import operator
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from navfusion.report.tables import number

_COMPARISONS = {"≥": operator.ge, "≤": operator.le, "<": operator.lt}


@dataclass(frozen=True)
class Figure:
    """A measured value and its limits, all in `unit`. None or NaN misses any limit."""

    name: str
    value: float | None
    unit: str = ""
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None
    below: float | None = None
    decimals: int | None = None

    @property
    def target(self) -> str:
        limits = " and ".join(f"{sign} {limit:.4g}" for sign, limit in self._limits().items())
        return limits and f"{self.name} {limits} {self.unit}".strip()

    @property
    def measured(self) -> str:
        return f"{self.name} {number(self.value, self.unit, self.decimals)}".strip()

    @property
    def met(self) -> bool:
        value = math.nan if self.value is None else self.value
        return all(_COMPARISONS[sign](value, limit) for sign, limit in self._limits().items())

    def _limits(self) -> dict[str, float]:
        limits = zip(_COMPARISONS, (self.at_least, self.at_most, self.below), strict=True)
        return {sign: limit for sign, limit in limits if limit is not None}


@dataclass(frozen=True)
class Claim:
    """A target that is no number, such as "identical results"."""

    target: str
    met: bool

    @property
    def measured(self) -> str:
        return f"{self.target}: {'yes' if self.met else 'no'}"


class Row:
    HEADER = ("Log", "Data", "Target", "Measured", "Result", "Peer")

    def __init__(
        self,
        log: str,
        *figures: Figure | Claim,
        data: Literal["real", "simulated", "hybrid"],
        peer: str = "",
    ) -> None:
        targets = [figure.target for figure in figures if figure.target]
        self.missed = not all(figure.met for figure in figures)
        result = "**missed**" if self.missed else "met" if targets else ""
        measured = "; ".join(figure.measured for figure in figures)
        self.cells = (log, data, "; ".join(targets), measured, result, peer)
