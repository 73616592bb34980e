"""Observations made ready for the filter."""

from dataclasses import dataclass

from navfusion._numeric import Ints
from navfusion.records.table import Shared


@dataclass(frozen=True)
class GnssLog(Shared):
    time_ns: Ints
