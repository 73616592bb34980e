"""Satellite biases in code and phase. Each is to be subtracted from the observation."""

import numpy as np
from numpy.typing import ArrayLike

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.time import DAY_NS, SECOND_NS
from navfusion.gnss.group_delays import CLOCK_BANDS, squared_ratio
from navfusion.gnss.timetable import Timetable
from navfusion.records.biases import CLOCK_CODES, CODE_BIAS_LIFE_NS, Biases, ObservableBiases
from navfusion.records.satellites import (
    BDS,
    GALILEO,
    GLONASS,
    GPS,
    SATELLITE_COUNT,
    SATELLITES_PER_SYSTEM,
    number_of,
    system_of,
)

THIRD_BANDS = {GPS: 5, GALILEO: 7, BDS: 7}  # those that an inter-frequency clock bias describes

# GPS and GLONASS send several codes on a band, a metre apart. Each string lists the ways to track one.
_SAME_CODE = {GPS: ("WPYD", "LSXQI"), GLONASS: ("QIX",)}
_LIGHT_TIME_NS = SECOND_NS
_LEAST_DELAY_M = 1e-3
_IFCB_LIFE_DAYS = 2
_IFCB_LONGEST_GAP_NS = 900 * SECOND_NS

# Wanninger and Beer (2015): what to add to BDS-2 code on B1I, B2I and B3I, at 0°, 10° … 90° of elevation.
_BDS2_BANDS = (2, 7, 6)
_BDS2_CORRECTIONS_M = {
    (6, 7, 8, 9, 10, 13, 16): (  # inclined geosynchronous
        (-0.55, -0.40, -0.34, -0.23, -0.15, -0.04, 0.09, 0.19, 0.27, 0.35),
        (-0.71, -0.36, -0.33, -0.19, -0.14, -0.03, 0.08, 0.17, 0.24, 0.33),
        (-0.27, -0.23, -0.21, -0.15, -0.11, -0.04, 0.05, 0.14, 0.19, 0.32),
    ),
    (11, 12, 14): (  # medium orbit
        (-0.47, -0.38, -0.32, -0.23, -0.11, 0.06, 0.34, 0.69, 0.97, 1.05),
        (-0.40, -0.31, -0.26, -0.18, -0.06, 0.09, 0.28, 0.48, 0.64, 0.69),
        (-0.22, -0.15, -0.13, -0.10, -0.04, 0.05, 0.14, 0.27, 0.36, 0.47),
    ),
}


def observable_bias_m(biases: Biases, satellite: Ints, time_ns: Ints, observable: ArrayLike) -> Floats:
    """The bias against the precise clocks of one observable such as "C1C", or of one for each row; else NaN.

    Another way to track the same signal stands in for one that the product lacks. A code bias also serves
    for two months outside its span, a phase bias never.
    """
    bias_m = np.full(len(satellite), np.nan)
    if not len(biases.observables):
        return bias_m
    observable = np.asarray(observable)
    for name in filter(None, np.unique(observable).tolist()):
        rows = np.flatnonzero(np.broadcast_to(observable == name, satellite.shape))
        table = _serving(biases.observables, name)
        before, after = Timetable(table.satellite, table.from_ns).around(satellite[rows], time_ns[rows])
        ended_ns = np.where(before < 0, 2**62, time_ns[rows] - np.append(table.until_ns, 0)[before])
        ahead_ns = np.where(after < 0, 2**62, np.append(table.from_ns, 0)[after] - time_ns[rows])
        row = np.where(ahead_ns < ended_ns, after, before)
        life_ns = CODE_BIAS_LIFE_NS if name[0] == "C" else _LIGHT_TIME_NS
        bias_m[rows] = np.append(table.bias_m, np.nan)[
            np.where(np.fmin(ended_ns, ahead_ns) > life_ns, -1, row)
        ]
    return bias_m


def _serving(table: ObservableBiases, name: str) -> ObservableBiases:
    """For each satellite, the rows of that observable, or else of one that stands in for it."""
    table = table.take(np.char.startswith(table.observable, name[:2]))
    served, chosen = np.zeros(SATELLITE_COUNT, bool), np.zeros(len(table), bool)
    for other in sorted(set(table.observable.tolist()), key=lambda other: (other != name, other)):
        fits = np.array([stands_in(system, other, name) for system in range(len(CLOCK_CODES))])
        rows = (table.observable == other) & fits[system_of(table.satellite)] & ~served[table.satellite]
        served[table.satellite[rows]] = True
        chosen |= rows
    return table.take(chosen)


def stands_in(system: int, other: str, name: str) -> bool:
    if other == name or name[0] == "L" or system not in _SAME_CODE:
        return True
    return any(name[2:] in modes and other[2] in modes for modes in _SAME_CODE[system])


def has_inter_frequency_part(biases: Biases, satellite: Ints, time_ns: Ints) -> Bools:
    """Whether the code biases hold the delay between the clock's two bands, which a group delay describes.

    Some products set it to zero. Slant ionosphere states absorb that, unless a model constrains them.
    """
    delay_m = np.full(len(satellite), np.nan)
    for system in np.unique(system_of(satellite)):
        rows = np.flatnonzero(system_of(satellite) == system)
        first, second = CLOCK_CODES[system][0]
        at = (biases, satellite[rows], time_ns[rows])
        # A product may lack the clock's own codes, and newer clocks of QZSS and BDS describe band 5.
        delay_m[rows] = _first_known_m(*at, (second, "C2L", "C5Q")) - _first_known_m(*at, (first, "C1C"))
    return np.abs(delay_m) > _LEAST_DELAY_M


def _first_known_m(biases: Biases, satellite: Ints, time_ns: Ints, observables: tuple[str, ...]) -> Floats:
    bias_m = np.full(len(satellite), np.nan)
    for observable in observables:
        if len(rows := np.flatnonzero(np.isnan(bias_m))):
            bias_m[rows] = observable_bias_m(biases, satellite[rows], time_ns[rows], observable)
    return bias_m


def inter_frequency_clock_bias_m(biases: Biases, satellite: Ints, time_ns: Ints, band: Ints | int) -> Floats:
    """The varying bias of the phase: zero on the clock's two bands, and NaN on others unless a file has it.

    The bias follows the Sun's heat, so the files' last day also serves the two days after it.
    """
    clocks, system = biases.inter_frequency, system_of(satellite)
    scale = np.full((len(CLOCK_BANDS), 10), np.nan)
    for of_system, third in THIRD_BANDS.items():
        scale[of_system, third] = squared_ratio(of_system, CLOCK_BANDS[of_system][0], third) - 1
    on_clock_band = (np.array(CLOCK_BANDS)[system] == np.reshape(band, (-1, 1))).any(axis=1)
    bias_m = np.where(on_clock_band, 0.0, np.nan)
    if len(clocks):
        rows = np.flatnonzero(np.isfinite(scale[system, band]))
        at_ns = time_ns[rows] - inter_frequency_days_late(biases, satellite, time_ns, band)[rows] * DAY_NS
        row = Timetable(clocks.satellite, clocks.time_ns).nearest(satellite[rows], at_ns)
        near = (row >= 0) & (np.abs(clocks.time_ns[row] - at_ns) <= _IFCB_LONGEST_GAP_NS)
        bias_m[rows] = np.where(near, scale[system, band][rows] * clocks.bias_m[row], np.nan)
    return bias_m


def inter_frequency_days_late(biases: Biases, satellite: Ints, time_ns: Ints, band: Ints | int) -> Ints:
    """How many days old the bias is that serves a third band. It steps where this number does."""
    if not len(biases.inter_frequency):
        return np.zeros_like(satellite)
    days = (time_ns + _LIGHT_TIME_NS) // DAY_NS - (biases.inter_frequency.time_ns.max() - 1) // DAY_NS
    third = np.array([THIRD_BANDS.get(system, 0) for system in range(len(CLOCK_BANDS))])
    return np.clip(days, 0, _IFCB_LIFE_DAYS) * (band == third[system_of(satellite)])


def bds2_code_variation_m(satellite: Ints, band: Ints | int, elevation_rad: Floats) -> Floats:
    """The part of BDS-2 code that varies with elevation; zero for all other satellites."""
    variation_m, band = np.zeros(len(satellite)), np.broadcast_to(band, satellite.shape)
    bds = np.flatnonzero(satellite // SATELLITES_PER_SYSTEM == BDS)
    for numbers, corrections_m in _BDS2_CORRECTIONS_M.items():
        of_orbit = bds[np.isin(number_of(satellite[bds]), numbers)]
        for digit, correction_m in zip(_BDS2_BANDS, corrections_m, strict=True):
            rows = of_orbit[band[of_orbit] == digit]
            variation_m[rows] = -np.interp(np.degrees(elevation_rad[rows]), range(0, 91, 10), correction_m)
    return variation_m
