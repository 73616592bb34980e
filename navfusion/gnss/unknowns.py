"""The stochastic model: what the GNSS model leaves unknown in each row, as terms on random processes."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from navfusion._numeric import Bools, Ints
from navfusion.estimation.processes import Terms
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.epochs import BANDS, GnssLog
from navfusion.gnss.group_delays import CLOCK_BANDS
from navfusion.gnss.rows import Rows
from navfusion.records.diagnostics import Kind
from navfusion.records.satellites import (
    BDS,
    FIRST_BDS3_NUMBER,
    SATELLITE_COUNT,
    SYSTEMS,
    number_of,
    system_of,
)

TIME_SYSTEMS = ("gps", "glonass", "galileo", "bds2", "qzss", "bds3")  # each has its own bias


class Unknown(IntEnum):
    """The kinds of process. Those before `AMBIGUITY` belong to the receiver and never leave the filter."""

    ZENITH_DELAY = 0
    GRADIENT_NORTH = 1
    GRADIENT_EAST = 2
    INTER_SYSTEM_BIAS = 3
    RECEIVER_GROUP_DELAY = 4
    RECEIVER_CODE_BIAS = 5
    DOPPLER_OFFSET = 6
    ANTENNA_TURN = 7
    ANTENNA_VARIATION = 8
    IONOSPHERE_SHAPE = 9  # and the next four: the polynomial's terms
    IONOSPHERE_OFFSET = 14
    AMBIGUITY = 15
    CODE_ERROR = 16
    IONOSPHERE = 17
    RANGE_ERROR = 18
    PHASE_ERROR = 19


_KEYS_OF = {
    Unknown.INTER_SYSTEM_BIAS: len(TIME_SYSTEMS),
    Unknown.RECEIVER_GROUP_DELAY: len(TIME_SYSTEMS),
    Unknown.RECEIVER_CODE_BIAS: len(TIME_SYSTEMS) * BANDS,
    Unknown.IONOSPHERE_OFFSET: len(TIME_SYSTEMS),
    Unknown.AMBIGUITY: SATELLITE_COUNT * BANDS,
    Unknown.CODE_ERROR: SATELLITE_COUNT * BANDS,
    Unknown.IONOSPHERE: SATELLITE_COUNT,
    Unknown.RANGE_ERROR: SATELLITE_COUNT,
    Unknown.PHASE_ERROR: SATELLITE_COUNT * BANDS,
}
TERMS = max(Unknown) + 1
FIRST_KEY = np.cumsum([0, *(_KEYS_OF.get(term, 1) for term in range(TERMS))])  # type: ignore[call-overload]
_SATELLITE_PATIENCE_NS = 300 * SECOND_NS

_FREE_SD_M = 30.0  # far beyond what the first code leaves open
_JUMPING_M2PS = 0.01  # the datum of corrections
_NEGLIGIBLE_M = 0.002

_ZENITH_WALK_M2PS, _CORRECTED_ZENITH_SD_M = 1e-8, 0.03  # a delay that is better known walks less
_GRADIENT_SD_M, _GRADIENT_WALK_M2PS = 1e-3, 3e-10
# Level, north, east, north², east²: σ in units of the model's σ per radⁿ, and the time in which they change.
_SHAPE_SD, _SHAPE_S = (1.0, 3.0, 3.0, 10.0, 10.0), 3600.0
_SHAPELESS_SHARE = 0.3  # of the ionosphere's σ, which the polynomial leaves to each satellite
_IONOSPHERE_OFFSET_SD_M = 3.0

_HARDWARE_SD_M, _HARDWARE_WALK_M2PS = 10.0, 1e-6  # delays in the receiver follow its temperature
_PIECE_NS = 1800 * SECOND_NS
_DOPPLER_OFFSET_SD_MPS, _DOPPLER_OFFSET_WALK_M2PS3 = 100.0, 1e-5
_TURN_SD_CYCLES, _TURN_WALK_CYCLES2PS = 30.0, 1e-3
_VARIATION_SD_M = 0.01

_CARRIER_WALK_M2PS = 1e-4  # where phase only carries the position between epochs
_CODE_BIAS_SD_M = 0.1  # each receiver sees a satellite's chip shape in its own way
_CODE_MULTIPATH_S, _PHASE_MULTIPATH_S = 30.0, 100.0
_CODE_MULTIPATH_EPOCHS, _STATION_MULTIPATH_S = 4, 120.0  # a slow log is a station's, whose echoes last
_BRIEF_INTERVAL_S = 15.0  # at longer ones, states for the multipath of phase cost more than they give
_PHASE_MULTIPATH_SHARE = 1.5  # of the phase's white variance
_IONOSPHERE_FREE_GAIN = 9.0  # of a variance


@dataclass(frozen=True)
class Assumptions:
    inter_system_bias: str
    ionosphere: str
    moves: bool
    fixes: bool  # ambiguities, whose tests need honest variances
    precise: bool  # centimetres are sought, so the small unknowns count


def time_system(satellite: Ints) -> Ints:
    """The index into `TIME_SYSTEMS`."""
    system = system_of(satellite)
    return np.where((system == BDS) & (number_of(satellite) >= FIRST_BDS3_NUMBER), len(SYSTEMS), system)


def keys_of(*kinds: Unknown) -> Ints:
    return np.concatenate([np.arange(FIRST_KEY[kind], FIRST_KEY[kind + 1]) for kind in kinds])


@cache
def patience_ns(arc_patience_ns: int) -> Ints:
    """How long a process of each kind stays in the filter unused."""
    patience = np.full(TERMS, _SATELLITE_PATIENCE_NS)
    patience[: Unknown.AMBIGUITY] = np.iinfo(np.int64).max
    patience[Unknown.AMBIGUITY] = arc_patience_ns
    patience[Unknown.CODE_ERROR] = max(arc_patience_ns, int(_CODE_MULTIPATH_S * SECOND_NS))
    patience[Unknown.PHASE_ERROR] = arc_patience_ns
    return patience


class _Table:
    """Collects the terms of some rows."""

    def __init__(self, log: GnssLog, rows: Rows) -> None:
        self.rows, self.links, self.signals = rows, log.links.take(rows.link), log.signals.take(rows.signal)
        self.is_code, self.is_phase = rows.kind == Kind.CODE, rows.kind == Kind.PHASE
        self.is_range = self.is_code | self.is_phase
        self.time_ns, self.interval_ns = log.time_ns[rows.epoch], log.epochs.interval_ns[rows.epoch]
        self.system = time_system(self.links.satellite)
        self.signal_index = self.links.satellite * BANDS + self.signals.band
        shape = (TERMS, len(rows))
        self.terms = Terms(
            np.full(shape, -1), np.empty(shape), np.empty(shape, np.int64), np.empty(shape), np.empty(shape)
        )

    def add(
        self,
        unknown: int,
        where: Bools,
        coefficient: ArrayLike = 1.0,
        *,
        index: ArrayLike = 0,
        sd: ArrayLike,
        walk: ArrayLike = 0.0,
        arc: ArrayLike = 0,
    ) -> None:
        key = np.where(where, FIRST_KEY[unknown] + index, -1)
        for column, values in zip(self.terms, (key, coefficient, arc, sd, walk), strict=True):
            column[unknown] = values


def terms_of(log: GnssLog, rows: Rows, assumed: Assumptions) -> Terms:
    table = _Table(log, rows)
    _troposphere(table, assumed, log.differenced)
    _ionosphere(table, assumed, log.differenced)
    _receiver(table, assumed, log)
    _ambiguities(table, assumed)
    _ranging_errors(table, assumed, log.differenced)
    return table.terms


def _troposphere(table: _Table, assumed: Assumptions, differenced: bool) -> None:
    links, where = table.links, table.is_range
    sd_m = links.zenith_sd_m
    walk_m2ps = _ZENITH_WALK_M2PS * np.minimum(1.0, (sd_m / _CORRECTED_ZENITH_SD_M) ** 2)
    table.add(Unknown.ZENITH_DELAY, where, links.wet_mapping, sd=sd_m, walk=walk_m2ps, arc=links.region)
    if assumed.precise and not differenced:
        gradients = (Unknown.GRADIENT_NORTH, Unknown.GRADIENT_EAST)
        for unknown, mapping in zip(gradients, links.gradient_mapping.T, strict=True):
            table.add(unknown, where, mapping, sd=_GRADIENT_SD_M, walk=_GRADIENT_WALK_M2PS)


def _ionosphere(table: _Table, assumed: Assumptions, differenced: bool) -> None:
    links = table.links
    scale = np.where(table.is_phase, -1, 1) * table.signals.ionosphere_scale
    regional = table.is_range & (links.region > 0)
    datum = {"sd": _IONOSPHERE_OFFSET_SD_M, "walk": _JUMPING_M2PS}
    table.add(Unknown.IONOSPHERE_OFFSET, regional, scale, index=table.system, **datum)
    sd_m, arc = links.ionosphere_sd_m, links.ionosphere_arc
    if assumed.ionosphere == "ionosphere-free":  # a new delay at each epoch cancels as that combination does
        sd_m, arc = np.full(len(scale), 3 * _FREE_SD_M), table.rows.epoch
    elif assumed.ionosphere == "design" and not differenced:
        north, east = links.pierce_offset_rad.T
        broad = table.is_range & ~regional
        for term, (shape, sd) in enumerate(zip((1, north, east, north**2, east**2), _SHAPE_SD, strict=True)):
            unknown = Unknown.IONOSPHERE_SHAPE + term
            table.add(unknown, broad, scale * sd_m * shape, sd=sd, walk=sd**2 / _SHAPE_S)
        sd_m = np.where(broad, _SHAPELESS_SHARE * sd_m, sd_m)
    sd_m, walk = np.hypot(sd_m, links.group_delay_sd_m), links.ionosphere_walk_m2ps
    table.add(Unknown.IONOSPHERE, table.is_range, scale, index=links.satellite, sd=sd_m, walk=walk, arc=arc)


def _receiver(table: _Table, assumed: Assumptions, log: GnssLog) -> None:
    signals, system, model = table.signals, table.system, assumed.inter_system_bias
    if model != "none":
        reference = time_system(log.links.satellite[:1])
        arc = {"piecewise": table.time_ns // _PIECE_NS, "white-noise": table.rows.epoch}.get(model, 0)
        walk_m2ps = _HARDWARE_WALK_M2PS * (model == "random-walk") + _JUMPING_M2PS * log.offsets_jump
        other = table.is_range & (system != reference)
        table.add(Unknown.INTER_SYSTEM_BIAS, other, index=system, sd=3 * _FREE_SD_M, walk=walk_m2ps, arc=arc)
    # On the clock's two bands the bias is taken to scale as the ionosphere, so the clock is the usual one.
    clock_bands = np.array(CLOCK_BANDS)[system_of(table.links.satellite)]
    other_band = table.is_code & (signals.band[:, None] != clock_bands).all(axis=1)
    hardware = {"sd": _HARDWARE_SD_M, "walk": _HARDWARE_WALK_M2PS}
    table.add(Unknown.RECEIVER_GROUP_DELAY, table.is_code, signals.ionosphere_scale, index=system, **hardware)
    table.add(Unknown.RECEIVER_CODE_BIAS, other_band, index=system * BANDS + signals.band, **hardware)
    # A steered clock does not drift as the Doppler says.
    is_rate = ~table.is_range
    table.add(Unknown.DOPPLER_OFFSET, is_rate, sd=_DOPPLER_OFFSET_SD_MPS, walk=_DOPPLER_OFFSET_WALK_M2PS3)
    if log.lacks_antenna_variations and assumed.precise:  # most antennas have this shape, to millimetres
        shape = np.sin(2 * table.links.elevation_rad) ** 2
        table.add(Unknown.ANTENNA_VARIATION, table.is_range, shape, sd=_VARIATION_SD_M)
    turning = table.is_phase & assumed.moves  # its wind-up is the same in cycles on every signal
    table.add(
        Unknown.ANTENNA_TURN, turning, signals.wavelength_m, sd=_TURN_SD_CYCLES, walk=_TURN_WALK_CYCLES2PS
    )


def _ambiguities(table: _Table, assumed: Assumptions) -> None:
    """They are in cycles."""
    signals, cycle_m = table.signals, table.signals.wavelength_m
    sd = _FREE_SD_M / cycle_m
    walk = (signals.phase_walk_m2ps + (0 if assumed.precise else _CARRIER_WALK_M2PS)) / cycle_m**2
    index, arc = table.signal_index, signals.arc
    table.add(Unknown.AMBIGUITY, table.is_phase, cycle_m, index=index, sd=sd, walk=walk, arc=arc)


def _ranging_errors(table: _Table, assumed: Assumptions, differenced: bool) -> None:
    """Multipath outlasts the interval, so it does not average out as noise would."""
    links, signals, index = table.links, table.signals, table.signal_index
    interval_s = table.interval_ns / SECOND_NS
    code_m2 = table.rows.variance
    lasts_s = np.clip(_CODE_MULTIPATH_EPOCHS * interval_s, _CODE_MULTIPATH_S, _STATION_MULTIPATH_S)
    sd_m = np.sqrt(signals.code_bias_sd_m**2 + code_m2 + (0.0 if differenced else _CODE_BIAS_SD_M**2))
    walk, arc = 2 * code_m2 / lasts_s, signals.code_tracking
    table.add(Unknown.CODE_ERROR, table.is_code, index=index, sd=sd_m, walk=walk, arc=arc)

    # Only a fix needs that of phase by band. A position feels its ionosphere-free part, as a range error.
    is_brief = interval_s < _BRIEF_INTERVAL_S
    phase_m2 = _PHASE_MULTIPATH_SHARE * table.rows.phase_variance * (is_brief & assumed.precise)
    if assumed.fixes:
        walk = 2 * phase_m2 / _PHASE_MULTIPATH_S
        table.add(
            Unknown.PHASE_ERROR, table.is_phase & is_brief, index=index, sd=np.sqrt(phase_m2), walk=walk
        )
    range_m2 = phase_m2 * (0.0 if assumed.fixes else _IONOSPHERE_FREE_GAIN)
    sd_m = np.sqrt(links.range_sd_m**2 + range_m2)
    walk = links.range_walk_m2ps * (links.range_sd_m > _NEGLIGIBLE_M) + 2 * range_m2 / _PHASE_MULTIPATH_S
    where = table.is_range & (sd_m > _NEGLIGIBLE_M)
    table.add(Unknown.RANGE_ERROR, where, index=links.satellite, sd=sd_m, walk=walk, arc=links.range_arc)
