"""Coordinates and zenith delays from double differences, a solution for each day.

Every receiver's and satellite's clock is free at each epoch. That equals forming all double differences with
their correlations, and needs no choice of baselines or reference satellites.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from navfusion._numeric import Bools, Floats, Ints
from navfusion.engine.config import RunConfig
from navfusion.engine.loading import Progress
from navfusion.geodesy.frames import rot_en_at
from navfusion.geodesy.time import DAY_NS, SECOND_NS, describe, to_week
from navfusion.network.adjustment import Estimate, Layout, adjust
from navfusion.network.grouping import connected, group_size, groups_of, members
from navfusion.network.integers import Integers, graph_of, in_loops, resolve, with_integers
from navfusion.network.station_logs import Network, load_network
from navfusion.network.tracks import Tracks
from navfusion.records.columns import table_of, table_of_rows
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.satellites import GLONASS, SYSTEM_NAMES, system_of

_SAMPLE_NS = 120 * SECOND_NS  # in which multipath changes
_FEWEST_SAMPLES = 5
_FREE_CLOCK_SD_M = 30.0
_DATUM_VARIANCE_M2 = 1e-8
_CODE_TO_PHASE_SD_M = 50.0  # between makes of receiver
_ZENITH_STEP_NS = 1200 * SECOND_NS
_DOUBTFUL_M = 0.1


class Baselines(NamedTuple):
    """Each table starts with the time: that of the day's start, but for `zenith_delays`."""

    coordinates: np.ndarray
    baselines: np.ndarray
    zenith_delays: np.ndarray
    ambiguities: np.ndarray


class _Day(NamedTuple):
    network: Network
    samples: Tracks
    layout: Layout
    estimate: Estimate
    integers: Integers

    @property
    def stations(self) -> list[int]:
        return np.unique(self.samples.station).tolist()

    @property
    def start(self) -> dict[str, Any]:
        week, seconds = to_week(int(self.samples.time_ns[0]) // DAY_NS * DAY_NS)
        return {"gps_week": int(week), "gps_sow": int(seconds)}

    @property
    def position_e(self) -> Floats:
        return self.network.about_e + self.estimate.values[self.layout.position]


def solve_baselines(
    configs: Sequence[RunConfig], notes: Notes, workers: int | None, progress: Progress
) -> Baselines:
    network = load_network(configs, notes, workers, progress)
    tracks = network.tracks.take(network.tracks.time_ns % _SAMPLE_NS < network.interval_ns)
    by_day, parts = members(tracks.time_ns // DAY_NS), []
    for index, rows in enumerate(by_day):
        progress("days", index / len(by_day))
        if len(samples := _differenced(tracks.take(rows))):
            day = _solve(network, samples, notes)
            parts.append((_coordinates(day, notes), _baselines(day), _zenith_delays(day), _ambiguities(day)))
    if not parts:
        cure = "Give stations that observe at the same time, for ten minutes or more."
        raise InputError("no two stations track satellites together on two bands", cure)
    return Baselines(*map(np.concatenate, zip(*parts, strict=True)))


def _differenced(tracks: Tracks) -> Tracks:
    """The rows that enter a double difference, of the largest group of stations that these join."""
    while len(tracks):
        kept = (group_size(tracks.satellite_epochs()) > 1) & (group_size(tracks.receiver_epochs()) > 1)
        kept &= group_size(tracks.arc) >= _FEWEST_SAMPLES
        if kept.all():
            part = connected(tracks.station, tracks.satellite_epochs())
            tracks = tracks.take(part == np.bincount(part).argmax())
            return replace(
                tracks, arc=groups_of(tracks.arc), range_sd_m=np.full(len(tracks), _FREE_CLOCK_SD_M)
            )
        tracks = tracks.take(kept)
    return tracks


def _solve(network: Network, samples: Tracks, notes: Notes) -> _Day:
    present = np.isin(np.arange(len(network.names)), samples.station)
    date = describe(int(samples.time_ns[0]) // DAY_NS * DAY_NS)
    for name in np.array(network.names)[~present]:
        notes.warn(f"{name} shares no satellites with the others on the day from {date}.")
    layout, graph = Layout(samples, len(present)), graph_of(samples)
    free = _with_channel_biases(adjust(samples, layout, network.about_e), layout, samples, graph.receiver)
    shift_e = network.given_e - network.about_e
    if not (held := present & np.isfinite(shift_e[:, 0])).any():
        held, shift_e = present, np.zeros_like(shift_e)
        notes.warn("No station has a reference.position_ecef_m: code places the network, to some decimetres.")
    placed = _without_translation(in_loops(free, layout, graph), layout, held, shift_e)
    integers = resolve(placed, layout, graph)
    return _Day(network, samples, layout, with_integers(placed, layout, integers), integers)


def _with_channel_biases(estimate: Estimate, layout: Layout, samples: Tracks, receiver: Ints) -> Estimate:
    """A receiver's delay between code and phase is another number of cycles on each GLONASS channel.

    So it does not cancel between satellites. Near channels are fixed first, and tell it for the far ones.
    """
    first = np.unique(samples.arc, return_index=True)[1]
    arcs = np.flatnonzero(system_of(samples.satellite[first]) == GLONASS)
    per_m = 1 / samples.wavelength_m[first[arcs]]
    cycles = np.zeros((layout.size, receiver.max() + 1))
    cycles[layout.ambiguity[arcs], receiver[arcs, None]] = np.c_[per_m[:, 0], per_m[:, 0] - per_m[:, 1]]
    return Estimate(estimate.values, estimate.covariance + _CODE_TO_PHASE_SD_M**2 * cycles @ cycles.T)


def _without_translation(estimate: Estimate, layout: Layout, held: Bools, shift_e: Floats) -> Estimate:
    """The minimum constraint: the held stations keep their mean position, and the network its own shape."""
    mean = np.zeros((3, layout.size))
    mean[np.arange(3), layout.position[held]] = 1 / held.sum()
    extend = sparse.vstack([sparse.eye_array(layout.size), mean], "csr")
    extended = Estimate(extend @ estimate.values, extend @ (extend @ estimate.covariance).T)
    return extended.given(layout.size + np.arange(3), shift_e[held].mean(axis=0), _DATUM_VARIANCE_M2)


def _local(prefix: str, vector_n: Floats) -> dict[str, float]:
    north, east, down = vector_n
    return {f"{prefix}east_m": east, f"{prefix}north_m": north, f"{prefix}up_m": -down}


def _sd_local(rot_en: Floats, covariance_e: Floats) -> dict[str, float]:
    return {
        name: abs(sd) for name, sd in _local("sd_", np.diag(rot_en.T @ covariance_e @ rot_en) ** 0.5).items()
    }


def _coordinates(day: _Day, notes: Notes) -> np.ndarray:
    rows = []
    for station in day.stations:
        name, position_e, at = (
            day.network.names[station],
            day.position_e[station],
            day.layout.position[station],
        )
        rot_en, off_e = rot_en_at(position_e), position_e - day.network.given_e[station]
        if (off_m := np.linalg.norm(off_e)) > _DOUBTFUL_M:
            notes.warn(f"{name} lies {off_m:.2f} m from its given position. One wrong position shifts all.")
        row = day.start | {"station": name} | dict(zip(("x_m", "y_m", "z_m"), position_e, strict=True))
        rows.append(
            row | _sd_local(rot_en, day.estimate.covariance[np.ix_(at, at)]) | _local("off_", off_e @ rot_en)
        )
    return table_of_rows(rows)


def _baselines(day: _Day) -> np.ndarray:
    rows, names, given_e = [], day.network.names, day.network.given_e
    difference = np.hstack([-np.eye(3), np.eye(3)])
    for start, end in combinations(day.stations, 2):
        vector_e, at = day.position_e[end] - day.position_e[start], day.layout.position[[start, end]].ravel()
        rot_en = rot_en_at(day.position_e[start])
        covariance_e = difference @ day.estimate.covariance[np.ix_(at, at)] @ difference.T
        row = day.start | {"from": names[start], "to": names[end], "length_m": np.linalg.norm(vector_e)}
        row |= _local("", vector_e @ rot_en) | _sd_local(rot_en, covariance_e)
        rows.append(row | {"off_m": np.linalg.norm(vector_e - given_e[end] + given_e[start])})
    return table_of_rows(rows)


def _zenith_delays(day: _Day) -> np.ndarray:
    samples = day.samples
    station, step = np.unique([samples.station, samples.time_ns // _ZENITH_STEP_NS], axis=1)
    time_ns = np.maximum(step * _ZENITH_STEP_NS, samples.time_ns.min())
    columns, weights = day.layout.zenith_terms(station, time_ns)
    zenith_m = (day.estimate.values[columns] * weights).sum(axis=1)
    for rows in members(station):
        zenith_m[rows] += np.interp(time_ns[rows], *day.network.zenith_m[station[rows[0]]])
    covariance = day.estimate.covariance[columns[:, :, None], columns[:, None, :]]
    week, seconds = to_week(time_ns)
    return table_of(
        gps_week=week,
        gps_sow=seconds,
        station=np.array(day.network.names)[station],
        zenith_delay_m=zenith_m,
        sd_m=np.sqrt(np.einsum("ni,nij,nj->n", weights, covariance, weights)),
    )


def _ambiguities(day: _Day) -> np.ndarray:
    system = system_of(day.samples.satellite[np.unique(day.samples.arc, return_index=True)[1]])
    is_fixed, rows = day.integers.closes_loop & np.isfinite(day.integers.cycles[:, 0]), []
    for arcs in members(system):
        counts = {
            "ambiguities": int(day.integers.closes_loop[arcs].sum()),
            "fixed": int(is_fixed[arcs].sum()),
        }
        rows.append(day.start | {"system": SYSTEM_NAMES[system[arcs[0]]]} | counts)
    return table_of_rows(rows)
