"""From the stations' run files to their tracks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from navfusion._numeric import Floats
from navfusion.engine.config import GnssConfig, RunConfig
from navfusion.engine.gnss_loading import load_products, selection_of, with_antenna
from navfusion.engine.loading import Progress, in_span
from navfusion.engine.sources import read_rover
from navfusion.geodesy.time import WEEK_NS
from navfusion.gnss.model import prepare
from navfusion.gnss.products import Products
from navfusion.gnss.troposphere import Troposphere
from navfusion.network.tracks import StationTracks, tracks_of
from navfusion.records.biases import Biases, ObservableBiases
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.satellites import SATELLITE_COUNT

_COMMON_KEYS = ("orbits", "clocks", "biases")
_BANDS = "12567"


@dataclass(frozen=True)
class Station:
    name: str
    given_e: Floats  # NaN if its run file has no position
    seen: StationTracks


def load_stations(
    configs: Sequence[RunConfig], notes: Notes, progress: Progress
) -> tuple[list[Station], Products]:
    """Those that have anything to give, and the products that they share."""
    _check(configs)
    loaded: dict[GnssConfig, Products] = {}
    stations: list[Station] = []
    for index, config in enumerate(configs):
        progress("reading", index / len(configs))
        own_notes = Notes()
        files = config.gnss.model_copy(update={"observations": (), "antenna_type": None, "mode": "ppp"})
        if files not in loaded:
            loaded[files] = _without_phase_biases(load_products(files, notes))
        observations = read_rover(config.gnss, own_notes)
        name = observations.receiver.marker or config.gnss.observations[0].name.split(".")[0]
        name += f"-{index + 1}" * any(station.name == name for station in stations)
        week = int(observations.time_ns[0]) // WEEK_NS
        observations = observations.take(
            in_span(observations.time_ns, f"observations of {name}", config, week)
        )
        selection = replace(selection_of(config.gnss), frequencies=2)
        log = prepare(
            with_antenna(observations, config.gnss.antenna_type), loaded[files], selection, own_notes
        )
        for warning in own_notes.warnings:
            notes.warn(f"{name}: {warning}")
        if seen := tracks_of(log, len(stations)):
            given = config.reference and config.reference.position_ecef_m
            stations.append(Station(name, np.array(given or [np.nan] * 3), seen))
        else:
            notes.warn(
                f"{name} is left out: it has no phase on two bands of satellites with calibrated antennas."
            )
    if len(stations) < 2:
        raise InputError(
            "fewer than two stations have phase on two bands", "Check gnss.observations and gnss.antennas."
        )
    return stations, next(iter(loaded.values()))


def _check(configs: Sequence[RunConfig]) -> None:
    if len(configs) < 2:
        raise InputError("a network needs two stations or more", "Give a run file for each.")
    first, seen = configs[0].gnss, set()
    for number, gnss in enumerate((config.gnss for config in configs), 1):
        if not (gnss.observations and gnss.orbits and gnss.antennas):
            cure = "Give gnss.observations, gnss.orbits and gnss.antennas."
            raise InputError(f"run file {number} lacks observations, precise orbits or antennas", cure)
        if (path := gnss.observations[0].resolve()) in seen:
            raise InputError("two run files name these observations", "Give each station once.", file=path)
        seen.add(path)
        for key in _COMMON_KEYS:
            if {path.name for path in getattr(gnss, key)} != {path.name for path in getattr(first, key)}:
                cure = "Give all stations the same: the corrections hold only for those products."
                raise InputError(f"run files 1 and {number} differ in gnss.{key}", cure)


def _without_phase_biases(products: Products) -> Products:
    """Biases of zero make the model treat every ambiguity as it will treat a user's: as an integer."""
    given = products.biases.observables
    satellite = np.repeat(np.arange(SATELLITE_COUNT), len(_BANDS))
    always_ns = np.zeros_like(satellite), np.full_like(satellite, 2**62)
    names = [f"L{band}X" for band in _BANDS] * SATELLITE_COUNT
    zeros = ObservableBiases.of(satellite, names, *always_ns, np.zeros(len(satellite)))
    codes = given.take(np.char.startswith(given.observable, "C"))
    return replace(
        products, biases=Biases(ObservableBiases.joined([codes, zeros])), troposphere=Troposphere()
    )
