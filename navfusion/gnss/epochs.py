"""Observations made ready for the filter: every model applied, and linearised about a rough position.

An epoch has links, one to each satellite, and a link has signals, one on each band in use.
"""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.records.table import Shared, Table

BANDS = 10  # RINEX digits


@dataclass(frozen=True)
class Epochs(Table):
    time_ns: Ints  # the receiver's tag
    position_e: Floats  # (n, 3) rough, of the marker
    clock_m: Floats  # rough
    solved: Bools  # the epoch's own code gave that position; else it is carried along
    consistent: Bools  # with measurements to spare, and they agree
    interval_ns: Ints  # the usual one, judged by earlier epochs


@dataclass(frozen=True)
class Links(Table):
    epoch: Ints
    satellite: Ints
    azimuth_rad: Floats
    elevation_rad: Floats
    sight_e: Floats  # (n, 3) unit vector to the satellite
    range_by_position: Floats  # (n, 3) against the line of sight, and with height through the troposphere
    rate_by_position: Floats  # (n, 3) 1/s: the line of sight turns
    issue: Ints  # of the orbit and clock
    zenith_m: Floats  # the troposphere's modelled delay
    wet_mapping: Floats
    gradient_mapping: Floats  # (n, 2)
    region: Ints  # of the regional atmosphere that the models come from; 0 for none
    ionosphere_m: Floats  # the modelled delay of code at 1575.42 MHz
    obliquity: Floats  # of the ionosphere
    pierce_offset_rad: Floats  # (n, 2) north and east, from the receiver to where the ray meets it
    # What the models leave, each as a process: σ, variance gained in a second, and arc.
    ionosphere_sd_m: Floats  # of code at 1575.42 MHz
    ionosphere_walk_m2ps: Floats
    ionosphere_arc: Ints
    group_delay_sd_m: Floats  # of the satellite, which looks like a constant ionosphere
    range_sd_m: Floats  # orbit and clock
    range_walk_m2ps: Floats
    range_arc: Ints
    zenith_sd_m: Floats


@dataclass(frozen=True)
class Signals(Table):
    """Measured less modelled, at the rough position and at rest, the receiver's clock left in."""

    link: Ints
    band: Ints
    code_tracking: Ints  # the RINEX attribute, as its character code
    phase_tracking: Ints
    wavelength_m: Floats
    code_m: Floats
    phase_m: Floats  # less whole cycles, so that it starts each arc near the code
    range_rate_mps: Floats
    cn0_dbhz: Floats
    code_bias_sd_m: Floats  # of the satellite's bias, after the products
    phase_walk_m2ps: Floats  # of the satellite's bias
    arc: Ints  # of the phase
    half_cycle: Bools  # the receiver is not sure of it
    whole_cycles: Floats  # those taken out of `phase_m`
    integer: Bools  # the ambiguity is, between satellites with the same band and tracking

    @property
    def ionosphere_scale(self) -> Floats:
        return (self.wavelength_m / L1_WAVELENGTH_M) ** 2


L1_WAVELENGTH_M = 299_792_458.0 / 1575.42e6


@dataclass(frozen=True)
class GnssLog(Shared):
    epochs: Epochs
    links: Links
    signals: Signals
    differenced: bool = False  # against a base station, whose clock is then in the measurements too
    offsets_jump: bool = False  # corrections have a datum for each system, and it does not hold still
    lacks_antenna_variations: bool = False  # the receiver's calibration has offsets alone

    @property
    def time_ns(self) -> Ints:
        return self.epochs.time_ns


def earlier_rows(key: Ints) -> Ints:
    """For each row, the last one before it with the same key; −1 if there is none."""
    order = np.argsort(key.astype(np.int16), kind="stable")  # 16 bits are sorted by radix
    earlier = np.full(len(key), -1)
    follows = key[order[1:]] == key[order[:-1]]
    earlier[order[1:][follows]] = order[:-1][follows]
    return earlier


def running_sum(values: Floats, key: Ints) -> Floats:
    """The sum of each row's value and of those before it with the same key."""
    order = np.argsort(key.astype(np.int16), kind="stable")
    sums = np.empty_like(values)
    for rows in np.split(order, np.flatnonzero(np.diff(key[order])) + 1):
        sums[rows] = np.cumsum(values[rows])
    return sums
