"""From `gnss.corrections` to the products that they give."""

from dataclasses import replace

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.config import GnssConfig
from navfusion.formats.corrections import read_corrections
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.group_delays import CLOCK_BANDS
from navfusion.gnss.products import Products
from navfusion.gnss.sightings import Selection, sight
from navfusion.gnss.streamed import StreamedOrbits
from navfusion.gnss.troposphere import Troposphere
from navfusion.records.corrections import Corrections
from navfusion.records.ephemerides import Navigation
from navfusion.records.notes import Notes
from navfusion.records.observations import Observations
from navfusion.records.satellites import SYSTEMS

_TRACK_STEP_NS = 10 * SECOND_NS
_BANDS_OF_POINT = {
    "first-band": {letter: (first, first) for letter, (first, _) in zip(SYSTEMS, CLOCK_BANDS, strict=True)},
    "ionosphere-free": dict(zip(SYSTEMS, CLOCK_BANDS, strict=True)),
    "mass-centre": {},
}


def load_corrections(gnss: GnssConfig, observations: Observations, notes: Notes) -> Corrections:
    """What the mode can use of them."""
    span_ns = int(observations.time_ns[0]), int(observations.time_ns[-1])
    corrections = read_corrections(gnss.corrections, gnss.correction_grid, span_ns[0], notes, span_ns)
    sent = corrections.satellites
    if gnss.mode == "ppp-rtk" and corrections.atmosphere is None:
        notes.warn(
            "`gnss.corrections` holds no regional atmosphere for this log, so the solution is that of PPP."
        )
    if sent and gnss.orbits:
        notes.warn(f"The orbits and clocks of {sent.service.name} are not used: `gnss.orbits` is given.")
    if sent and (gnss.orbits or gnss.mode in ("spp", "rtk")):
        atmosphere = None if sent.service.sent_in_sets else corrections.atmosphere
        return replace(corrections, satellites=None, atmosphere=atmosphere)
    if sent and gnss.correction_point:
        service = replace(sent.service, antenna_bands=_BANDS_OF_POINT[gnss.correction_point])
        return replace(corrections, satellites=replace(sent, service=service))
    return corrections


def with_corrections(
    products: Products,
    navigation: Navigation,
    corrections: Corrections,
    observations: Observations,
    mode: str,
) -> Products:
    if corrections.satellites:
        has_regions = corrections.atmosphere is not None
        track = _rough_track(observations, products) if has_regions else (np.ones(3), None)
        products = replace(products, orbits=StreamedOrbits(navigation, corrections, *track))
    if corrections.atmosphere and mode == "ppp-rtk":  # its zenith delays go with the standard mapping
        products = replace(products, atmosphere=corrections.atmosphere, troposphere=Troposphere())
    return replace(products, vtec=corrections.vtec)


def _rough_track(observations: Observations, broadcast: Products) -> tuple[Floats, Ints]:
    _, first = np.unique(observations.time_ns // _TRACK_STEP_NS, return_index=True)
    thinned = observations.take(np.isin(observations.time_ns, observations.time_ns[first]))
    epochs = sight(thinned, broadcast, Selection(frequencies=1), Notes(), None).epochs
    return epochs.position_e, epochs.time_ns
