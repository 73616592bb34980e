"""What a network saw, as one table: the GNSS model's residuals on two bands, at common epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.epochs import L1_WAVELENGTH_M, GnssLog
from navfusion.gnss.rows import measurement_rows
from navfusion.gnss.signal_choice import leads
from navfusion.gnss.unknowns import time_system
from navfusion.network.grouping import group_mean, group_median, group_size, groups_of, members
from navfusion.records.diagnostics import Kind
from navfusion.records.notes import Notes
from navfusion.records.table import Table

_SHORTEST_INTERVAL_NS = 10 * SECOND_NS
_OFF_GRID_NS = SECOND_NS // 25
_SLIP_M = 0.053  # half of what one cycle on both bands does to the ionosphere-free phase of GPS


@dataclass(frozen=True)
class Tracks(Table):
    """A row for each link. Columns of shape (n, 2) are those of its two bands.

    Code and phase are measured less modelled, but with the whole ionosphere left in.
    """

    station: Ints
    time_ns: Ints
    satellite: Ints
    system: Ints  # index of `TIME_SYSTEMS`: the satellites that share a receiver's biases
    arc: Ints  # of both phases
    band: Ints  # (n, 2)
    code_tracking: Ints  # (n, 2)
    phase_tracking: Ints  # (n, 2)
    wavelength_m: Floats  # (n, 2)
    code_m: Floats  # (n, 2)
    phase_m: Floats  # (n, 2)
    code_variance: Floats
    phase_variance: Floats
    range_by_position: Floats  # (n, 3)
    range_sd_m: Floats
    wet_mapping: Floats
    obliquity: Floats
    ionosphere_m: Floats  # as modelled

    @property
    def ionosphere_scale(self) -> Floats:
        return (self.wavelength_m / L1_WAVELENGTH_M) ** 2

    def range_part(self, values_m: Floats) -> Floats:
        """The ionosphere-free combination of a pair of columns."""
        first, second = self.ionosphere_scale.T
        return (second * values_m[:, 0] - first * values_m[:, 1]) / (second - first)

    def ionosphere_part(self, values_m: Floats) -> Floats:
        """The geometry-free combination, as a delay at 1575.42 MHz. That of phase is an advance."""
        first, second = self.ionosphere_scale.T
        return (values_m[:, 1] - values_m[:, 0]) / (second - first)

    def receiver_epochs(self) -> Ints:
        """The groups of rows that share a receiver's clock and biases."""
        return groups_of(self.time_ns, self.system, self.station)

    def satellite_epochs(self) -> Ints:
        return groups_of(self.time_ns, self.satellite)

    def shortened(self, range_m: Floats) -> "Tracks":
        return replace(self, code_m=self.code_m - range_m[:, None], phase_m=self.phase_m - range_m[:, None])


class StationTracks(NamedTuple):
    tracks: Tracks
    position_e: Floats  # about which they are modelled
    interval_ns: int


def tracks_of(log: GnssLog, station: int) -> StationTracks | None:
    """The links with two phases that can be fixed, about the position that their code gives."""
    links, signals = log.links, log.signals
    first = np.flatnonzero(leads(signals.link)[:-1] & ~leads(signals.link)[1:])
    pair = np.c_[first, first + 1]
    pair = pair[(signals.integer[pair] & np.isfinite(signals.phase_m[pair])).all(axis=1)]
    if not len(pair):
        return None
    own = links.take(signals.link[pair[:, 0]])
    rows = measurement_rows(log, slice(0, len(log.epochs)), doppler_within_ns=0)
    variance = np.empty((len(Kind), len(signals)))
    variance[rows.kind, rows.signal] = rows.variance
    delay_m = own.ionosphere_m[:, None] * signals.ionosphere_scale[pair]
    tracks = Tracks(
        station=np.full(len(own), station),
        time_ns=log.time_ns[own.epoch],
        satellite=own.satellite,
        system=time_system(own.satellite),
        arc=groups_of(own.satellite, *signals.arc[pair].T),
        band=signals.band[pair],
        code_tracking=signals.code_tracking[pair],
        phase_tracking=signals.phase_tracking[pair],
        wavelength_m=signals.wavelength_m[pair],
        code_m=signals.code_m[pair] + delay_m,
        phase_m=signals.phase_m[pair] - delay_m,
        code_variance=variance[Kind.CODE, pair[:, 0]],
        phase_variance=variance[Kind.PHASE, pair[:, 0]],
        range_by_position=own.range_by_position,
        range_sd_m=own.range_sd_m,
        wet_mapping=own.wet_mapping,
        obliquity=own.obliquity,
        ionosphere_m=own.ionosphere_m,
    )
    rough_e = log.epochs.position_e[own.epoch]
    middle_e = np.median(rough_e, axis=0)
    tracks = tracks.shortened((own.range_by_position * (middle_e - rough_e)).sum(axis=1))
    shift_e = _shift_by_code_e(tracks)
    tracks = tracks.shortened(own.range_by_position @ shift_e)
    clock_m = group_median(tracks.range_part(tracks.code_m), tracks.receiver_epochs())
    return StationTracks(
        tracks.shortened(clock_m), middle_e + shift_e, int(np.median(log.epochs.interval_ns))
    )


def _shift_by_code_e(tracks: Tracks) -> Floats:
    weight, clock = 1 / tracks.code_variance, tracks.receiver_epochs()
    columns = [*tracks.range_by_position.T, tracks.range_part(tracks.code_m)]
    *design, value = (np.sqrt(weight) * (column - group_mean(column, clock, weight)) for column in columns)
    return np.linalg.lstsq(np.transpose(design), value, rcond=0.01)[0]


def in_common(stations: Sequence[StationTracks], notes: Notes) -> tuple[Tracks, int]:
    """The rows that can be compared between stations, with their arcs numbered anew, and their interval."""
    slowest_ns = max(station.interval_ns for station in stations)
    interval_ns = SECOND_NS * round(max(slowest_ns, _SHORTEST_INTERVAL_NS) / SECOND_NS)
    tracks = Tracks.joined([station.tracks for station in stations])
    grid_ns = (tracks.time_ns + interval_ns // 2) // interval_ns * interval_ns
    tracks = replace(tracks, time_ns=grid_ns).take(np.abs(tracks.time_ns - grid_ns) < _OFF_GRID_NS)
    usual = _is_usual(groups_of(*tracks.band.T), tracks.system)
    usual &= _is_usual(groups_of(*tracks.phase_tracking.T), groups_of(tracks.station, tracks.system))
    notes.count("network", "links unused: other signals than the usual two", np.count_nonzero(~usual))
    tracks = tracks.take(usual)
    tracks = tracks.take(np.lexsort((tracks.time_ns, tracks.arc, tracks.station)))
    starts = np.diff(groups_of(tracks.station, tracks.arc), prepend=-1) != 0
    slips = _slips(tracks, starts)
    notes.count("network", "cycle slips found between stations", np.count_nonzero(slips))
    return replace(tracks, arc=np.cumsum(starts | slips) - 1), interval_ns


def _is_usual(value: Ints, group: Ints) -> Bools:
    usual = np.zeros(len(value), bool)
    for rows in members(group):
        usual[rows] = value[rows] == np.bincount(value[rows]).argmax()
    return usual


def _slips(tracks: Tracks, starts: Bools) -> Bools:
    """Steps of the ionosphere-free phase that no other link of the receiver or the satellite shares."""
    change_m = np.diff(tracks.range_part(tracks.phase_m), prepend=0)[~starts]
    since_ns, later = np.diff(tracks.time_ns, prepend=0)[~starts], tracks.take(~starts)
    receiver, satellite = (
        groups_of(of, since_ns) for of in (later.receiver_epochs(), later.satellite_epochs())
    )
    for group in (receiver, satellite, receiver):
        change_m -= group_median(change_m, group)
    # Of two stations either may have slipped, and the median has shared the step between them.
    change_m *= np.where(group_size(satellite) == 2, 2, 1)
    slips = np.zeros(len(tracks), bool)
    slips[~starts] = (np.abs(change_m) > _SLIP_M) | (group_size(receiver) == 1)
    return slips
