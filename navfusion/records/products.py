"""Precise orbits and clocks.

A `solution` is one file's worth, usually a day. Different solutions do not join smoothly, so nothing
is interpolated between them. Rows come in any order; a value that the product lacks has no row.
"""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.records.table import Table


@dataclass(frozen=True)
class ClockProduct(Table):
    satellite: Ints
    time_ns: Ints
    solution: Ints
    clock_s: Floats  # satellite time − GPS time, without the periodic relativistic term


@dataclass(frozen=True)
class OrbitProduct(Table):
    satellite: Ints
    time_ns: Ints
    solution: Ints
    position_e: Floats  # (n, 3) of the mass centre
    clock_s: Floats  # NaN where the product has none
    manoeuvred: Bools  # since the epoch before

    def clocks(self) -> ClockProduct:
        clocks = ClockProduct(self.satellite, self.time_ns, self.solution, self.clock_s)
        return clocks.take(np.isfinite(self.clock_s))
