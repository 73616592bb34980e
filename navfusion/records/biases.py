"""Hardware biases, in one convention whatever file they came from."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.time import DAY_NS
from navfusion.records.table import Shared, Table

# By system, the pairs of codes whose ionosphere-free combination precise clocks describe.
CLOCK_CODES = (
    (("C1W", "C2W"),),
    (("C1P", "C2P"),),
    (("C1C", "C5Q"), ("C1X", "C5X")),
    (("C2I", "C6I"),),
    (("C1C", "C2L"), ("C1X", "C2X")),
)
CODE_BIAS_LIFE_NS = 62 * DAY_NS  # beyond its span; last month's solution is the newest that there is


@dataclass(frozen=True)
class ObservableBiases(Table):
    """An observation less its bias agrees with the precise clocks. Rows come in any order."""

    satellite: Ints
    observable: NDArray[np.str_]  # as "C1C" or "L2W"
    from_ns: Ints
    until_ns: Ints
    bias_m: Floats

    @classmethod
    def of(
        cls,
        satellite: ArrayLike = (),
        observable: ArrayLike = (),
        from_ns: ArrayLike = (),
        until_ns: ArrayLike = (),
        bias_m: ArrayLike = (),
    ) -> "ObservableBiases":
        """From columns of any sequence type; empty without them."""
        return cls(
            np.asarray(satellite, np.int64),
            np.asarray(observable, "U3"),
            np.asarray(from_ns, np.int64),
            np.asarray(until_ns, np.int64),
            np.asarray(bias_m, np.float64),
        )


@dataclass(frozen=True)
class InterFrequencyClocks(Table):
    """The ionosphere-free phase of the clock's two bands, less that of the first band with a third.

    Only its changes have meaning. The third band is L5 for GPS, E5b for Galileo and B2 for BDS.
    """

    satellite: Ints
    time_ns: Ints
    bias_m: Floats

    @classmethod
    def empty(cls) -> "InterFrequencyClocks":
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True)
class Biases(Shared):
    observables: ObservableBiases = field(default_factory=ObservableBiases.of)
    inter_frequency: InterFrequencyClocks = field(default_factory=InterFrequencyClocks.empty)


@dataclass(frozen=True)
class IsbSeries(Table):
    """A receiver's clock for one system less its clock for the first, in time order."""

    time_ns: Ints
    isb_ns: Floats
    sd_ns: Floats  # NaN if unknown
