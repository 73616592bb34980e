"""Corrections to broadcast orbits and clocks, biases and atmosphere, with the same signs for all services.

The orbit correction is subtracted from the broadcast position and the clock correction added to the broadcast
clock. A bias is contained in the measurement, as an OSB is. A NaN withdraws the value sent before it.
"""

from dataclasses import dataclass, field

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.records.ephemerides import Message, Navigation
from navfusion.records.table import Shared, Table

EVERYWHERE = 0  # the region of values that hold for every user
POLYNOMIAL_TERMS = 6  # 1, x, y, xy, x², y²: degrees of latitude (x) and longitude (y) from a region's origin
TECU_L1_M = 40.3e16 / 1575.42e6**2


def signal_code(signal: str) -> int:
    """The integer that stands for a signal such as `"1C"` in the tables of biases."""
    return int(signal, 36)


def signal_name(code: int) -> str:
    return np.base_repr(code, 36)


@dataclass(frozen=True)
class Service:
    """What a service's documents say and its messages do not. Dictionaries go by system letter."""

    name: str
    orbit_age_s: float  # the greatest age, from its epoch, at which a value is used
    clock_age_s: float
    code_bias_age_s: float
    phase_bias_age_s: float
    range_sd_m: dict[str, float]  # of fresh orbit and clock together
    range_walk_m2ps: float  # where values come in sets: until the clocks themselves tell it
    # The bands whose ionosphere-free phase centre the orbit is; without any, it is the mass centre.
    # None where the biases hold the satellite's antenna, so that no model of it is applied.
    antenna_bands: dict[str, tuple[int, int]] | None
    code_bias_sd_m: float = 0.0  # how far a receiver's own may differ from those sent
    bds_message: Message = (
        Message.D1D2
    )  # the broadcast message that is corrected; it is the same for the other systems
    radial_along_position: bool = False  # else the orbit's axes are built on the velocity
    sent_in_sets: bool = False  # a region's biases and atmosphere absorb the errors of one batch
    phase_wrap_cycles: int = 0  # by which a phase bias steps, unflagged, at the end of its range
    keeps_permanent_tide: bool = False  # in its coordinates: the displacement is modelled without it
    yaw_rad: float | None = None  # the attitude behind the phase biases, where it is fixed


@dataclass(frozen=True)
class Stamped(Table):
    """Values for satellites, in the order of their arrival."""

    satellite: Ints
    received_ns: Ints  # from when a live receiver had the value
    epoch_ns: Ints  # when it holds exactly
    region: Ints
    solution: Ints  # values of different solutions are never combined
    batch: Ints  # an orbit, a clock and a phase bias go together only if they agree in this too


@dataclass(frozen=True)
class OrbitCorrections(Stamped):
    issue_of_data: Ints  # of the broadcast record, as the service counts it
    offset_m: Floats  # (n, 3) radial, along track, across track
    rate_mps: Floats  # (n, 3)


@dataclass(frozen=True)
class ClockCorrections(Stamped):
    polynomial_m: Floats  # (n, 3) by rising power of the seconds since the epoch


@dataclass(frozen=True)
class CodeBiases(Stamped):
    signal: Ints
    bias_m: Floats


@dataclass(frozen=True)
class PhaseBiases(Stamped):
    signal: Ints
    bias_m: Floats
    integer: Bools  # the bias leaves an integer ambiguity
    discontinuity: Ints  # a counter: the ambiguity changes with it
    yaw_rad: Floats  # from the orbit-fixed attitude; NaN if not sent
    yaw_rate_radps: Floats


@dataclass(frozen=True)
class Region:
    """The points, of a grid or of reference stations, at which an atmosphere model has residuals."""

    points_deg: Floats  # (p, 2) latitude and longitude; the first is the origin of the polynomials
    reach_m: float  # from the nearest point


@dataclass(frozen=True)
class Surfaces(Table):
    """Each row is a delay over a region: a polynomial, plus residuals interpolated between its points."""

    polynomial_m: Floats  # (n, POLYNOMIAL_TERMS)
    residual_m: Floats  # (n, p), p being the most points of any region; NaN where a point has none
    sd_m: Floats  # at the points
    roughness_m2pm: Floats  # half the variance of the difference between two places, over their distance


@dataclass(frozen=True)
class AtmosphereSets(Table):
    """A row for each update of a region."""

    region: Ints
    received_ns: Ints
    epoch_ns: Ints
    batch: Ints


@dataclass(frozen=True)
class Atmosphere(Shared):
    regions: dict[int, Region]
    sets: AtmosphereSets
    hydrostatic: Surfaces  # a row for each set: zenith delays at ellipsoidal height 0
    wet: Surfaces
    slant_set: Ints  # a row for each satellite of each set
    slant_satellite: Ints
    ionosphere: Surfaces  # a row for each slant: the delay of code at 1575.42 MHz
    ranges: Surfaces | None  # a row for each slant: what orbit, clock and troposphere leave on all bands
    age_s: float  # a set is used for this long, or if not `live`, mixed with one this much later
    live: bool


@dataclass(frozen=True)
class VtecLayer:
    height_m: float
    cosine_tecu: Floats  # [degree, order] of fully normalised spherical harmonics
    sine_tecu: Floats


@dataclass(frozen=True)
class VtecModel:
    received_ns: int
    epoch_ns: int
    sd_tecu: float  # NaN if unknown
    layers: tuple[VtecLayer, ...]


@dataclass(frozen=True)
class SatelliteCorrections(Shared):
    service: Service
    orbits: OrbitCorrections
    clocks: ClockCorrections
    code_biases: CodeBiases
    phase_biases: PhaseBiases


@dataclass(frozen=True)
class Corrections(Shared):
    """All that the files under `gnss.corrections` hold. A part that they lack is None or empty."""

    satellites: SatelliteCorrections | None = None
    atmosphere: Atmosphere | None = None
    vtec: tuple[VtecModel, ...] = field(default=())
    navigation: Navigation | None = None
