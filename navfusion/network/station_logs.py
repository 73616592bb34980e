"""The GNSS model of many stations, worked out side by side. Only a digest of each comes back."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.config import GnssConfig, RunConfig
from navfusion.engine.gnss_loading import load_products, selection_of, with_antenna
from navfusion.engine.jobs import side_by_side
from navfusion.engine.loading import Progress, in_span
from navfusion.engine.sources import read_rover
from navfusion.geodesy.time import WEEK_NS
from navfusion.gnss.epochs import GnssLog
from navfusion.gnss.model import prepare
from navfusion.gnss.products import Products
from navfusion.network.grouping import groups_of
from navfusion.network.tracks import StationTracks, Tracks, in_common, tracks_of
from navfusion.records.biases import Biases
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.satellites import GLONASS, system_of

_Digest = TypeVar("_Digest")

_MOST_JOBS = 8  # each reads the products anew
_FAR_OFF_M = 10.0  # code tells a station's position to a metre
# A receiver delays each GLONASS channel's code by a metre or two, and that does not average out.
_GLONASS_CODE_VARIANCE_M2 = 10.0**2


class Digested(NamedTuple, Generic[_Digest]):
    name: str
    config: RunConfig
    digest: _Digest

    @property
    def given_e(self) -> Floats:
        """NaN if the run file has no position."""
        reference = self.config.reference
        return np.array((reference and reference.position_ecef_m) or [np.nan] * 3)


class Network(NamedTuple):
    """Stations on two bands. The arrays have a row for each."""

    names: list[str]
    about_e: Floats  # the positions about which the tracks are modelled
    given_e: Floats  # NaN where the run file has none
    zenith_m: list[tuple[Ints, Floats]]  # the times of its epochs, and the modelled delay then
    tracks: Tracks
    interval_ns: int


def _without_ifcb(products: Products) -> Products:
    """An inter-frequency clock bias that is already applied could not be measured."""
    return replace(products, biases=Biases(products.biases.observables))


def digest_stations(
    digest: Callable[[GnssLog], _Digest | None],
    configs: Sequence[RunConfig],
    frequencies: int,
    notes: Notes,
    workers: int | None,
    progress: Progress,
    adapt: Callable[[Products], Products] = _without_ifcb,
) -> list[Digested[_Digest]]:
    """A station whose digest is None lacks phase on so many bands, and is left out."""
    _require_distinct(configs)
    share = len(configs) if workers == 1 else -(-len(configs) // _MOST_JOBS)
    jobs = [configs[first : first + share] for first in range(0, len(configs), share)]
    outcomes = side_by_side(partial(_digest_each, digest, adapt, frequencies), jobs, workers, progress)
    stations: list[Digested[_Digest]] = []
    concerned: dict[str, list[str]] = {}
    for number, (station, warnings) in enumerate((each for outcome in outcomes for each in outcome), 1):
        name = station.name + f"-{number}" * any(station.name == other.name for other in stations)
        if station.digest is None:
            warnings = [f"left out: it has no phase on {frequencies} bands."]
        else:
            stations.append(station._replace(name=name))
        for warning in warnings:
            concerned.setdefault(warning, []).append(name)
    for warning, names in concerned.items():
        notes.warn(warning if len(names) == len(configs) else f"{', '.join(names)}: {warning}")
    return stations


def load_network(
    configs: Sequence[RunConfig], notes: Notes, workers: int | None, progress: Progress
) -> Network:
    """Two stations or more that share their precise orbits and clocks."""
    require_common_products(configs)
    stations = digest_stations(_tracks_and_zenith, configs, 2, notes, workers, progress)
    seen = numbered([station.digest[0] for station in stations])
    about_e = np.array([own.position_e for own in seen])
    given_e = np.array([station.given_e for station in stations])
    for station, off_m in zip(stations, np.linalg.norm(given_e - about_e, axis=1), strict=True):
        if off_m > _FAR_OFF_M:
            problem = f"the position of {station.name} is {off_m:.0f} m from where its code puts it"
            raise InputError(problem, "Correct its reference.position_ecef_m, or leave that out.")
    names, zenith_m = [station.name for station in stations], [station.digest[1] for station in stations]
    return Network(names, about_e, given_e, zenith_m, *in_common(seen, notes))


def numbered(stations: Sequence[StationTracks]) -> list[StationTracks]:
    """Each was made alone, as station 0."""
    if len(stations) < 2:
        cure = "Check gnss.observations and gnss.antennas."
        raise InputError("fewer than two stations have phase on two bands", cure)
    return [
        own._replace(tracks=replace(own.tracks, station=own.tracks.station + k))
        for k, own in enumerate(stations)
    ]


def _tracks_and_zenith(log: GnssLog) -> tuple[StationTracks, tuple[Ints, Floats]] | None:
    """No phase needs a bias product here. An arc ends with the day's products, whose errors step there."""
    links, signals = log.links, log.signals
    arc = groups_of(signals.arc, links.issue[signals.link])
    seen = tracks_of(replace(log, signals=replace(signals, arc=arc, integer=~signals.half_cycle)), 0)
    if seen is None:
        return None
    tracks = seen.tracks
    variance = tracks.code_variance + _GLONASS_CODE_VARIANCE_M2 * (system_of(tracks.satellite) == GLONASS)
    zenith_m = links.zenith_m[np.searchsorted(links.epoch, np.arange(len(log.epochs)))]
    return seen._replace(tracks=replace(tracks, code_variance=variance)), (log.time_ns, zenith_m)


def _digest_each(
    digest: Callable[[GnssLog], _Digest | None],
    adapt: Callable[[Products], Products],
    frequencies: int,
    configs: Sequence[RunConfig],
) -> list[tuple[Digested[_Digest], list[str]]]:
    loaded: dict[GnssConfig, tuple[Products, Notes]] = {}
    outcomes = []
    for config in configs:
        gnss, notes = config.gnss, Notes()
        files = gnss.model_copy(update={"observations": (), "antenna_type": None, "mode": "ppp"})
        if files not in loaded:
            loaded[files] = adapt(load_products(files, product_notes := Notes())), product_notes
        products, product_notes = loaded[files]
        notes.absorb(product_notes)
        observations = with_antenna(read_rover(gnss, notes), gnss.antenna_type)
        if not len(observations):
            raise InputError("holds no measurement", "Check gnss.observations.", file=gnss.observations[0])
        name = observations.receiver.marker or gnss.observations[0].name.split(".")[0]
        week = int(observations.time_ns[0]) // WEEK_NS
        observations = observations.take(in_span(observations.time_ns, f"epochs of {name}", config, week))
        log = prepare(observations, products, replace(selection_of(gnss), frequencies=frequencies), notes)
        outcomes.append((Digested(name, config, digest(log)), notes.warnings))
    return outcomes  # type: ignore[return-value]


def _require_distinct(configs: Sequence[RunConfig]) -> None:
    seen = set()
    for number, config in enumerate(configs, 1):
        if not config.gnss.observations or not (config.gnss.orbits or config.gnss.navigation):
            cure = "Give gnss.observations, and gnss.orbits or gnss.navigation."
            raise InputError(f"run file {number} lacks observations or orbits", cure)
        if (path := config.gnss.observations[0].resolve()) in seen:
            raise InputError("two run files name these observations", "Give each station once.", file=path)
        seen.add(path)


def require_common_products(configs: Sequence[RunConfig]) -> None:
    if len(configs) < 2:
        raise InputError("a network needs two stations or more", "Give a run file for each.")
    for number, gnss in enumerate((config.gnss for config in configs), 1):
        if not (gnss.orbits and gnss.antennas):
            cure = "Give gnss.orbits and gnss.antennas."
            raise InputError(f"run file {number} lacks precise orbits or antennas", cure)
        for key in ("orbits", "clocks", "biases"):
            own, first = ({path.name for path in getattr(each, key)} for each in (gnss, configs[0].gnss))
            if own != first:
                raise InputError(f"run files 1 and {number} differ in gnss.{key}", "Give all the same files.")
