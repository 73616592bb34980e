"""The stochastic model: what the GNSS model leaves unknown in each row, as terms on random processes."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from navfusion._numeric import Bools, Floats, Ints
from navfusion.estimation.processes import Terms
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.epochs import BANDS, GnssLog
from navfusion.gnss.group_delays import CLOCK_BANDS
from navfusion.gnss.rows import Rows, T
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
    IONOSPHERE_SHAPE = 8  # and the next four: the polynomial's terms
    IONOSPHERE_OFFSET = 13
    AMBIGUITY = 14
    CODE_ERROR = 15
    IONOSPHERE = 16
    RANGE_ERROR = 17
    PHASE_ERROR = 18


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
_JUMPING_M2PS = T("JW", 0.01)  # the datum of corrections
_PIECE_NS = 1800 * SECOND_NS
_NEGLIGIBLE_M = 0.002
_MULTIPATH_S = T("MT", 30.0)
# Level, north, east, north², east²: σ in m/radⁿ, and the time in which they change.
_SHAPE_SD, _SHAPE_S = (1.0, 3.0, 3.0, 10.0, 10.0), 3600.0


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


@cache
def patience_ns(arc_patience_ns: int) -> Ints:
    """How long a process of each kind stays in the filter unused."""
    patience = np.full(TERMS, _SATELLITE_PATIENCE_NS)
    patience[: Unknown.AMBIGUITY] = np.iinfo(np.int64).max
    patience[Unknown.AMBIGUITY] = arc_patience_ns
    patience[Unknown.CODE_ERROR] = max(arc_patience_ns, int(_MULTIPATH_S * SECOND_NS))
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
        index: Ints | int = 0,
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
    _satellites(table, assumed, log.differenced)
    return table.terms


def _troposphere(table: _Table, assumed: Assumptions, differenced: bool) -> None:
    links = table.links
    walk_m2ps = T("ZW", 1e-8) * np.minimum(1.0, (links.zenith_sd_m / 0.03) ** 2)
    table.add(
        Unknown.ZENITH_DELAY,
        table.is_range,
        links.wet_mapping,
        sd=T("Z2", 1) * links.zenith_sd_m,
        walk=walk_m2ps,
        arc=links.region,
    )
    if assumed.precise and not differenced:
        for axis, unknown in enumerate((Unknown.GRADIENT_NORTH, Unknown.GRADIENT_EAST)):
            table.add(
                unknown,
                table.is_range,
                links.gradient_mapping[:, axis],
                sd=T("GS", 1e-3),
                walk=T("GW", 3e-10),
            )


def _ionosphere(table: _Table, assumed: Assumptions, differenced: bool) -> None:
    links = table.links
    scale = np.where(table.is_phase, -1, 1) * table.signals.ionosphere_scale
    regional = table.is_range & (links.region > 0)
    table.add(Unknown.IONOSPHERE_OFFSET, regional, scale, index=table.system, sd=3.0, walk=_JUMPING_M2PS)
    sd_m, walk_m2ps, arc = (
        T("I2", 1) * links.ionosphere_sd_m,
        links.ionosphere_walk_m2ps,
        links.ionosphere_arc,
    )
    if assumed.ionosphere == "ionosphere-free":  # a new delay at each epoch cancels as that combination does
        sd_m, arc = np.full(len(scale), 3 * _FREE_SD_M), table.rows.epoch
    elif assumed.ionosphere == "design" and not differenced:
        north, east = links.pierce_offset_rad.T
        size, broad = sd_m, table.is_range & ~regional
        for term, (shape, sd) in enumerate(zip((1, north, east, north**2, east**2), _SHAPE_SD, strict=True)):
            unknown = Unknown.IONOSPHERE_SHAPE + term
            table.add(unknown, broad, scale * size * shape, sd=sd, walk=T("SW", 1) * sd**2 / _SHAPE_S)
        sd_m = np.where(broad, T("DR", 0.3) * sd_m, sd_m)
    sd_m, walk_m2ps = np.hypot(sd_m, links.group_delay_sd_m), walk_m2ps * T("IM", 1)
    table.add(
        Unknown.IONOSPHERE, table.is_range, scale, index=links.satellite, sd=sd_m, walk=walk_m2ps, arc=arc
    )


def _receiver(table: _Table, assumed: Assumptions, log: GnssLog) -> None:
    signals, system, model = table.signals, table.system, assumed.inter_system_bias
    if model != "none":
        reference = time_system(log.links.satellite[:1])
        arc = {"piecewise": table.time_ns // _PIECE_NS, "white-noise": table.rows.epoch}.get(model, 0)
        walk_m2ps = T("IW", 1e-6) * (model == "random-walk") + _JUMPING_M2PS * log.offsets_jump
        other = table.is_range & (system != reference)
        table.add(Unknown.INTER_SYSTEM_BIAS, other, index=system, sd=3 * _FREE_SD_M, walk=walk_m2ps, arc=arc)
    # On the clock's two bands the bias is taken to scale as the ionosphere, so the clock is the usual one.
    clock_bands = np.array(CLOCK_BANDS)[system_of(table.links.satellite)]
    other_band = table.is_code & (signals.band[:, None] != clock_bands).all(axis=1)
    scale = signals.ionosphere_scale
    table.add(Unknown.RECEIVER_GROUP_DELAY, table.is_code, scale, index=system, sd=10.0, walk=T("BW", 1e-6))
    table.add(
        Unknown.RECEIVER_CODE_BIAS,
        other_band,
        index=system * BANDS + signals.band,
        sd=10.0,
        walk=T("BW", 1e-6),
    )
    # A steered clock does not drift as the Doppler says.
    table.add(Unknown.DOPPLER_OFFSET, ~table.is_range, sd=100.0, walk=T("DW", 1e-5))
    if assumed.moves:
        table.add(Unknown.ANTENNA_TURN, table.is_phase, signals.wavelength_m, sd=30.0, walk=T("TW", 1e-3))


def _satellites(table: _Table, assumed: Assumptions, differenced: bool) -> None:
    links, signals = table.links, table.signals
    wavelength_m, satellite = signals.wavelength_m, links.satellite
    walk = (signals.phase_walk_m2ps + (0 if assumed.precise else T("AW", 1e-4))) / wavelength_m**2
    sd = _FREE_SD_M / wavelength_m
    table.add(
        Unknown.AMBIGUITY,
        table.is_phase,
        wavelength_m,
        index=table.signal_index,
        sd=sd,
        walk=walk,
        arc=signals.arc,
    )

    # Multipath outlasts a short interval, so it does not average out as noise would.
    multipath_m2 = T("MP", 1.0) * table.rows.variance * (table.interval_ns < _MULTIPATH_S * SECOND_NS / 2)
    sd_m = np.sqrt(signals.code_bias_sd_m**2 + multipath_m2 + (T("CB", 0.1) * (not differenced)) ** 2)
    walk_m2ps = 2 * multipath_m2 / _MULTIPATH_S + T("CBW", 0)
    has_error = table.is_code & (sd_m > 0)
    table.add(
        Unknown.CODE_ERROR,
        has_error,
        index=table.signal_index,
        sd=sd_m,
        walk=walk_m2ps,
        arc=signals.code_tracking,
    )

    # So does that of phase. Only a fix needs it by band: a position feels the ionosphere-free part.
    is_brief = table.interval_ns < _MULTIPATH_S * SECOND_NS / 2
    multipath_m2 = T("PE", 1.5) * table.rows.phase_variance * is_brief * assumed.precise
    if assumed.fixes:
        sd_m, walk_m2ps = np.sqrt(multipath_m2), 2 * multipath_m2 / T("PT", 100)
        table.add(
            Unknown.PHASE_ERROR, table.is_phase & is_brief, index=table.signal_index, sd=sd_m, walk=walk_m2ps
        )
    multipath_m2 *= 0 if assumed.fixes else 9
    sd_m, walk_m2ps = (
        np.sqrt(links.range_sd_m**2 + multipath_m2),
        links.range_walk_m2ps * (links.range_sd_m > _NEGLIGIBLE_M) + 2 * multipath_m2 / T("PT", 100),
    )
    table.add(
        Unknown.RANGE_ERROR,
        table.is_range & (sd_m > _NEGLIGIBLE_M),
        index=satellite,
        sd=sd_m,
        walk=walk_m2ps,
        arc=links.range_arc,
    )
