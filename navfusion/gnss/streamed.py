"""Orbits, clocks and biases from a correction stream, as a live receiver would have had them.

Ask every method with the times of transmission, so that all of them answer from the same messages.
"""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.frames import to_geodetic
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.arrivals import Arrivals, of_rows
from navfusion.gnss.biases import stands_in
from navfusion.gnss.broadcast import BroadcastOrbits
from navfusion.gnss.regional import region_at, set_in_force
from navfusion.gnss.timetable import Timetable
from navfusion.records.corrections import (
    EVERYWHERE,
    ClockCorrections,
    CodeBiases,
    Corrections,
    PhaseBiases,
    Stamped,
    signal_code,
    signal_name,
)
from navfusion.records.ephemerides import Message, Navigation
from navfusion.records.satellite_states import SatelliteStates
from navfusion.records.satellites import SYSTEMS, frequency_hz, system_of
from navfusion.records.table import Shared

_LARGEST_STEP_CYCLES = 20  # of a phase bias within one ambiguity
_LATENCY_S = 10.0  # by which a set's measurements precede its epoch
_CLOCK_MEMORY_NS, _CLOCK_PRIOR_S = 300 * SECOND_NS, 75.0
_Table = TypeVar("_Table", bound=Stamped)


class PhaseBias(NamedTuple):
    bias_m: Floats  # to subtract from the phase; NaN if absent or stale
    integer: Bools  # the ambiguity that is left is a whole number of cycles
    arc: Ints  # the ambiguity changes when this does; −1 without a bias


class _Choice(NamedTuple):
    """Whose values count, for each row asked for."""

    region: Ints
    solution: Ints
    batch: Ints
    in_set: Bools
    set_age_s: Floats  # zero without a set
    orbit_row: Ints


class StreamedOrbits(Shared):
    def __init__(
        self, navigation: Navigation, corrections: Corrections, position_e: Floats, at_ns: Ints | None = None
    ) -> None:
        """The user's rough position picks the region: one position, or a track with its times `at_ns`."""
        assert corrections.satellites, "the caller has checked that there are corrections for satellites"
        sent = corrections.satellites
        self.service = sent.service
        self._broadcast = BroadcastOrbits(
            Navigation.merged([navigation, corrections.navigation or Navigation()])
        )
        self._atmosphere = corrections.atmosphere if self.service.sent_in_sets else None
        place_deg = np.degrees(to_geodetic(np.reshape(position_e, (-1, 3)))[:, :2])
        self._track_ns = np.zeros(1, np.int64) if at_ns is None else at_ns
        self._track_region = (
            region_at(self._atmosphere, place_deg)
            if self._atmosphere
            else np.full(len(place_deg), EVERYWHERE)
        )
        regions = [EVERYWHERE, *np.unique(self._track_region)]
        orbits = self._orbits = _Sent(sent.orbits, regions, self.service.orbit_age_s)
        self._clocks = _Sent(sent.clocks, regions, self.service.clock_age_s)
        self._code = _Sent(sent.code_biases, regions, self.service.code_bias_age_s)
        self.systems_with_code_biases = np.unique(system_of(sent.code_biases.satellite))
        self._phase = _Sent(sent.phase_biases, regions, self.service.phase_bias_age_s)
        self._phase_m, self._phase_arc = _unwrapped(self._phase.table, self.service.phase_wrap_cycles)
        self._orbit_arrivals = Arrivals(
            (orbits.table.satellite, orbits.table.region), orbits.table.received_ns
        )
        self._clock_run = _runs(self._clocks.table.polynomial_m[:, 0], self._clocks)
        self._clock_walk_m2ps = np.full(len(self._clocks.table), self.service.range_walk_m2ps)
        if self.service.sent_in_sets:
            self._clock_walk_m2ps = _restlessness_m2ps(self._clocks.table, self.service.range_walk_m2ps)

    def states(self, satellite: Ints, time_ns: Ints) -> SatelliteStates:
        """NaN where a correction or its ephemeris is missing, withdrawn or stale.

        The position is the ionosphere-free phase centre of `service.antenna_bands`. `issue` changes with each
        set of a service that sends sets, and else after an interruption.
        """
        service, choice, system = self.service, self._choice(satellite, time_ns), system_of(satellite)
        orbits, clocks, orbit_row = self._orbits.table, self._clocks.table, choice.orbit_row
        clock_row = self._clocks.rows(satellite, time_ns, choice, True)
        latest_m = of_rows(clocks.polynomial_m, self._clocks.rows(satellite, time_ns, choice, choice.in_set))
        offset_m, polynomial_m = of_rows(orbits.offset_m, orbit_row), of_rows(clocks.polynomial_m, clock_row)
        usable = np.isfinite(np.c_[offset_m, polynomial_m, latest_m]).all(axis=1)
        message = np.array([Message.LNAV, Message.FDMA, Message.INAV, service.bds_message, Message.LNAV])
        issue_of_data = np.where(usable, of_rows(orbits.issue_of_data, orbit_row, -1), -1)
        broadcast = self._broadcast.states(satellite, time_ns, message[system], issue_of_data)

        offset_m += of_rows(orbits.rate_mps, orbit_row) * self._orbits.age_s(orbit_row, time_ns)[:, None]
        axes = _orbit_axes(broadcast.position_e, broadcast.velocity_e, service.radial_along_position)
        (c0, c1, c2), age_s = polynomial_m.T, self._clocks.age_s(clock_row, time_ns)
        position_e = broadcast.position_e - np.einsum("nk,kni->ni", offset_m, axes)
        known = np.where(np.isfinite(position_e[:, 0]), 1.0, np.nan)
        sd_m = known * np.array([service.range_sd_m.get(letter, np.nan) for letter in SYSTEMS])[system]
        walk_m2ps = known * of_rows(self._clock_walk_m2ps, clock_row)
        return SatelliteStates(
            position_e=position_e,
            velocity_e=broadcast.velocity_e,
            clock_m=broadcast.clock_m + c0 + (c1 + c2 * age_s) * age_s,
            clock_rate_mps=broadcast.clock_rate_mps + c1 + 2 * c2 * age_s,
            at_mass_centre=np.zeros(len(satellite), bool),
            range_sd_m=np.sqrt(sd_m**2 + walk_m2ps * choice.set_age_s),
            range_walk_m2ps=walk_m2ps,
            issue=np.where(choice.in_set, choice.batch, of_rows(self._clock_run, clock_row, -1)),
        )

    def code_bias_m(self, satellite: Ints, time_ns: Ints, observable: str) -> Floats:
        """To subtract from a pseudorange such as "C1C". It replaces the group delay. NaN if absent."""
        return of_rows(self._code.table.bias_m, self._bias_rows(self._code, satellite, time_ns, observable))

    def phase_bias(self, satellite: Ints, time_ns: Ints, observable: str) -> PhaseBias:
        row = self._bias_rows(self._phase, satellite, time_ns, observable)
        integer = of_rows(self._phase.table.integer, row, False)
        return PhaseBias(of_rows(self._phase_m, row), integer, of_rows(self._phase_arc, row, -1))

    def yaw_rad(self, satellite: Ints, time_ns: Ints) -> Floats:
        """The yaw from the orbit-fixed attitude with which the phase biases were made; NaN if not sent."""
        if self.service.yaw_rad is not None:
            return np.full(len(satellite), self.service.yaw_rad)
        table, row = self._phase.table, self._bias_rows(self._phase, satellite, time_ns, None)
        return of_rows(table.yaw_rad, row) + of_rows(table.yaw_rate_radps, row) * self._phase.age_s(
            row, time_ns
        )

    def _choice(self, satellite: Ints, time_ns: Ints) -> _Choice:
        """The region's newest complete set decides; without one, the satellite's newest orbit."""
        orbits = self._orbits.table
        newest = self._orbit_arrivals.newest((satellite, EVERYWHERE), time_ns)
        region = self._track_region[np.maximum(np.searchsorted(self._track_ns, time_ns, "right") - 1, 0)]
        batch, in_set = of_rows(orbits.batch, newest, -1), np.zeros(len(satellite), bool)
        age_s = np.zeros(len(satellite))
        if self._atmosphere:
            set_row = set_in_force(self._atmosphere, region, time_ns)
            in_set = set_row >= 0
            batch = np.where(in_set, self._atmosphere.sets.batch[set_row], batch)
            age_s = in_set * (_LATENCY_S + (time_ns - self._atmosphere.sets.epoch_ns[set_row]) / SECOND_NS)
        region = np.where(in_set, region, EVERYWHERE)
        choice = _Choice(region, of_rows(orbits.solution, newest, -1), batch, in_set, age_s, newest)
        return choice._replace(orbit_row=self._orbits.rows(satellite, time_ns, choice, True))

    def _bias_rows(
        self,
        sent: "_Sent[CodeBiases] | _Sent[PhaseBiases]",
        satellite: Ints,
        time_ns: Ints,
        observable: str | None,
    ) -> Ints:
        """The rows of that observable or of one that stands in for it; for None, those of any."""
        choice, row = self._choice(satellite, time_ns), np.full(len(satellite), -1)
        wanted = signal_code(observable[1:]) if observable else None
        for signal in sorted(sent.signals, key=lambda signal: signal != wanted):
            fits = np.array([_serves(system, signal, observable) for system in range(len(SYSTEMS))])
            if (lacking := (row < 0) & fits[system_of(satellite)]).any():
                row = np.where(lacking, sent.rows(satellite, time_ns, choice, choice.in_set, signal), row)
        return row


def _serves(system: int, signal: int, observable: str | None) -> bool:
    if observable is None:
        return True
    other = observable[0] + signal_name(signal)
    return other[1] == observable[1] and stands_in(system, other, observable)


class _Sent(Generic[_Table]):
    """One table of the stream, cut to the regions in use."""

    def __init__(self, table: _Table, regions: list[int], life_s: float) -> None:
        self.table = table = table.take(np.isin(table.region, regions))
        self.life_s = life_s
        signal = getattr(table, "signal", np.zeros(len(table), np.int64))
        self.signals: list[int] = np.unique(signal).tolist()
        key = (table.satellite, table.region, table.solution, signal)
        self._of_any_batch = Arrivals(key, table.received_ns)
        self._by_batch = Arrivals((*key, table.batch), table.received_ns)

    def rows(
        self, satellite: Ints, time_ns: Ints, choice: _Choice, of_batch: Bools | bool, signal: int = 0
    ) -> Ints:
        """The newest fresh row of the user's region, or else that for all users; −1 if there is none."""
        row = np.full(len(satellite), -1)
        for region in (choice.region, EVERYWHERE) if choice.region.any() else (EVERYWHERE,):
            key = (satellite, region, choice.solution, signal)
            found = self._by_batch.newest((*key, choice.batch), time_ns)
            if not np.all(of_batch):
                found = np.where(of_batch, found, self._of_any_batch.newest(key, time_ns))
            row = np.where((row < 0) & (self.age_s(found, time_ns) <= self.life_s), found, row)
        return row

    def age_s(self, row: Ints, time_ns: Ints) -> Floats:
        return np.where(row < 0, np.nan, (time_ns - of_rows(self.table.epoch_ns, row, 0)) / SECOND_NS)


def _orbit_axes(position_e: Floats, velocity_e: Floats, radial_along_position: bool) -> Floats:
    """Radial, along-track and cross-track directions (3, n, 3), from the Earth-fixed velocity."""
    radial, along, cross = (
        vector / np.linalg.norm(vector, axis=1, keepdims=True)
        for vector in (position_e, velocity_e, np.cross(position_e, velocity_e))
    )
    if radial_along_position:
        return np.array([radial, np.cross(cross, radial), cross])
    return np.array([np.cross(along, cross), along, cross])


def _series(table: Stamped, valid: Bools, *further_key: Ints) -> tuple[Ints, Bools]:
    """The valid rows by key and then by arrival, and for each whether it is the first of its key."""
    key = np.array([table.satellite, table.region, table.solution, *further_key])
    order = np.lexsort((table.received_ns, *key))
    order = order[valid[order]]
    return order, np.count_nonzero(np.diff(key[:, order], prepend=-1), axis=0) > 0


def _runs(value: Floats, sent: _Sent) -> Ints:
    """For each row, a number that changes where the satellite's values resume after they ran out."""
    order, is_first = _series(sent.table, np.isfinite(value))
    run = np.full(len(value), -1)
    run[order] = np.cumsum(
        is_first | (np.diff(sent.table.epoch_ns[order], prepend=0) > sent.life_s * SECOND_NS)
    )
    return run


def _restlessness_m2ps(clocks: ClockCorrections, usual_m2ps: float) -> Floats:
    """For each row, how fast that satellite's clock has wandered of late, within batches.

    A set is half a minute old on average, in which some clocks move by a decimetre and others not at all.
    """
    order, is_first = _series(clocks, np.isfinite(clocks.polynomial_m[:, 0]))
    series, place = clocks.take(order), np.arange(len(order))
    opening = np.maximum.accumulate(place * (is_first | (np.diff(series.batch, prepend=0) != 0)))
    moved_m2 = (series.polynomial_m[:, 0] - series.polynomial_m[opening, 0]) ** 2
    sums = np.cumsum([moved_m2, (series.epoch_ns - series.epoch_ns[opening]) / SECOND_NS], axis=1)
    number = np.cumsum(is_first, dtype=np.int64)
    _, oldest = Timetable(number, series.received_ns).around(number, series.received_ns - _CLOCK_MEMORY_NS)
    recent_m2, recent_s = sums - sums[:, oldest]
    walk_m2ps = np.full(len(clocks), usual_m2ps)
    walk_m2ps[order] = (recent_m2 + usual_m2ps * _CLOCK_PRIOR_S) / (recent_s + _CLOCK_PRIOR_S)
    return walk_m2ps


def _unwrapped(biases: PhaseBiases, wrap_cycles: int) -> tuple[Floats, Ints]:
    """The biases with their wraps undone, and a number for each stretch without a discontinuity."""
    order, is_first = _series(biases, np.isfinite(biases.bias_m), biases.signal)
    series = biases.take(order)
    band = series.signal // signal_code("10")
    cycle_m = LIGHT_SPEED_MPS / frequency_hz(series.satellite, band, {})
    step_cycles = np.nan_to_num(np.diff(series.bias_m, prepend=0) / cycle_m)
    wraps = np.zeros(len(series))
    if wrap_cycles:
        wraps = np.where(np.abs(np.abs(step_cycles) - wrap_cycles) < 3, np.sign(step_cycles) * wrap_cycles, 0)
    breaks = is_first | (np.diff(series.discontinuity, prepend=0) != 0)
    breaks |= np.abs(step_cycles - wraps) > _LARGEST_STEP_CYCLES
    arc_number, wrapped_cycles = np.cumsum(breaks) - 1, np.cumsum(wraps)
    wrapped_cycles -= wrapped_cycles[breaks][arc_number]
    bias_m, arc = biases.bias_m.copy(), np.full(len(biases), -1)
    bias_m[order] -= np.nan_to_num(wrapped_cycles * cycle_m)
    arc[order] = arc_number
    return bias_m, arc
