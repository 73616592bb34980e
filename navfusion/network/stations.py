"""From the stations' run files to their tracks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from navfusion._numeric import Floats
from navfusion.engine.config import RunConfig
from navfusion.engine.gnss_loading import load_products
from navfusion.engine.loading import Progress
from navfusion.gnss.products import Products
from navfusion.gnss.troposphere import Troposphere
from navfusion.network.station_logs import digest_stations, numbered, require_common_products
from navfusion.network.tracks import StationTracks, tracks_of
from navfusion.records.biases import Biases, ObservableBiases
from navfusion.records.notes import Notes
from navfusion.records.satellites import SATELLITE_COUNT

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
    require_common_products(configs)
    tracks = partial(tracks_of, station=0)
    digested = digest_stations(tracks, configs, 2, notes, 1, progress, _without_phase_biases)
    seen = numbered([station.digest for station in digested])
    stations = [Station(each.name, each.given_e, own) for each, own in zip(digested, seen, strict=True)]
    return stations, _without_phase_biases(load_products(configs[0].gnss, Notes()))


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
