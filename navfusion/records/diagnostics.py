"""What the filter saw on its way: for the report, and for studies of its states."""

from dataclasses import dataclass
from enum import IntEnum

from navfusion._numeric import Floats, Ints
from navfusion.records.table import Table


@dataclass(frozen=True)
class Series(Table):
    """Named quantities in time. A name ends in its unit, and NaN means not estimated then."""

    time_ns: Ints
    values: Floats  # (n, len(names))
    names: tuple[str, ...]


class Kind(IntEnum):
    CODE = 0
    PHASE = 1
    DOPPLER = 2


@dataclass(frozen=True)
class Residuals(Table):
    """A row for each GNSS measurement that reached the filter."""

    time_ns: Ints
    satellite: Ints
    kind: Ints  # a Kind
    band: Ints  # RINEX digit
    elevation_rad: Floats
    residual: Floats  # after the update: m, or m/s for Doppler
    weight: Floats  # 1 as modelled, less where softened, 0 where rejected
