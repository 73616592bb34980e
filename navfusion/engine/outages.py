"""What an outage withholds."""

from collections.abc import Sequence

import numpy as np

from navfusion._numeric import Bools, Ints
from navfusion.engine.config import OutageConfig
from navfusion.geodesy.time import from_week, to_ns
from navfusion.gnss.epochs import Links
from navfusion.records.satellites import SYSTEMS, system_of


def outage_ns(outage: OutageConfig, week: int) -> tuple[int, int]:
    start_ns = int(from_week(week, outage.start_sow))
    return start_ns, start_ns + int(to_ns(outage.duration_s))


def visible_links(
    outages: Sequence[OutageConfig], week: int, time_ns: int, links: Links, link: Ints
) -> Bools:
    """Which of an epoch's links the outages leave. A link may be named more than once."""
    visible = np.ones(len(link), bool)
    for outage in outages:
        start_ns, end_ns = outage_ns(outage, week)
        if start_ns <= time_ns < end_ns:
            visible &= _spared(outage, links.take(link))
    return visible


def _spared(outage: OutageConfig, links: Links) -> Bools:
    spared = ~np.isin(system_of(links.satellite), [SYSTEMS.index(s) for s in outage.drop_systems])
    if outage.mask_elevation_deg is not None:
        spared &= np.degrees(links.elevation_rad) >= outage.mask_elevation_deg
    if outage.mask_azimuth_deg is not None:
        first, last = outage.mask_azimuth_deg
        spared &= (np.degrees(links.azimuth_rad) - first) % 360 > ((last - first) % 360 or last - first)
    if outage.keep_satellites is not None:
        spared &= np.isin(
            links.elevation_rad, np.unique(links.elevation_rad[spared])[-outage.keep_satellites :]
        )
    return spared & (not outage.is_total)
