"""Earth-fixed positions of the Sun and the Moon.

UT1 is taken as UTC and polar motion as zero: 14″ at most, which moves a tide by 0.03 mm.
"""

from collections.abc import Callable

import erfa
import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.time import DAY_NS, GPS_EPOCH_MJD, SECOND_NS, gps_to_utc

_GPS_EPOCH_JD = erfa.DJM0 + GPS_EPOCH_MJD
_TT_AHEAD_OF_GPS_DAYS = 51.184 / 86_400
_NODE_SPACING_NS = 900 * SECOND_NS


def sun_e(time_ns: Ints) -> Floats:
    """The Sun's position (m), shape (n, 3)."""
    return _earth_fixed(time_ns, lambda days: -erfa.epv00(_GPS_EPOCH_JD, days)[0]["p"])


def moon_e(time_ns: Ints) -> Floats:
    """The Moon's position (m), shape (n, 3)."""
    return _earth_fixed(time_ns, lambda days: erfa.moon98(_GPS_EPOCH_JD, days)["p"])


def _earth_fixed(time_ns: Ints, celestial_au: Callable[[Floats], Floats]) -> Floats:
    """The series are slow, so they are evaluated on a fixed grid and interpolated before the Earth turns."""
    before, rest_ns = np.divmod(time_ns, _NODE_SPACING_NS)
    nodes = np.unique(before)
    nodes = np.union1d(nodes, nodes + 1)
    days = nodes * (_NODE_SPACING_NS / DAY_NS) + _TT_AHEAD_OF_GPS_DAYS
    at_nodes = erfa.DAU * np.einsum("nij,nj->ni", erfa.c2i00b(_GPS_EPOCH_JD, days), celestial_au(days))
    index = np.searchsorted(nodes, before)
    share = (rest_ns / _NODE_SPACING_NS)[:, None]
    x, y, z = ((1 - share) * at_nodes[index] + share * at_nodes[index + 1]).T
    angle = erfa.era00(_GPS_EPOCH_JD, gps_to_utc(time_ns) / DAY_NS)
    sine, cosine = np.sin(angle), np.cos(angle)
    return np.stack([cosine * x + sine * y, cosine * y - sine * x, z], axis=-1)
