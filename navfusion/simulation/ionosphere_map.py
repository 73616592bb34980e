"""A global map of the true ionosphere, as coarse and as wrong as an analysis centre's."""

import numpy as np
from numpy.random import Generator

from navfusion._numeric import Floats
from navfusion.geodesy.frames import rot_en_at, to_ecef
from navfusion.geodesy.time import SECOND_NS, gps_to_utc, utc_to_gps
from navfusion.gnss.ionosphere import L1_M_PER_TECU
from navfusion.records.earth import Grid, IonosphereMaps
from navfusion.simulation.atmosphere import Atmosphere, Waves

_LATITUDES_DEG, _LONGITUDES_DEG = np.linspace(-87.5, 87.5, 71), np.linspace(-180, 180, 73)
_INTERVAL_NS = 7200 * SECOND_NS
_SHELL_HEIGHT_M = 450e3
_ERROR_TECU = 2.0  # the IGS states 2 to 8 for its final maps, and this ionosphere is a quiet one
_ERROR_LENGTHS_M, _ERROR_SPEED_MPS = (2500e3, 10_000e3), 100.0


def ionosphere_maps(
    atmosphere: Atmosphere, first_ns: int, last_ns: int, origin_e: Floats, rng: Generator
) -> IonosphereMaps:
    first, last = (int(gps_to_utc(time_ns)) // _INTERVAL_NS for time_ns in (first_ns, last_ns))
    time_ns = utc_to_gps(_INTERVAL_NS * np.arange(first, last + 2))
    latitude, longitude, node_ns = np.meshgrid(_LATITUDES_DEG, _LONGITUDES_DEG, time_ns, indexing="ij")
    shape, node_ns = node_ns.shape, node_ns.ravel()
    ground_e = to_ecef(np.c_[np.radians(latitude.ravel()), np.radians(longitude.ravel()), 0.0 * node_ns])
    up_e = ground_e / np.linalg.norm(ground_e, axis=1, keepdims=True)
    error = Waves(rng, rot_en_at(origin_e), _ERROR_LENGTHS_M, 1.0, _ERROR_SPEED_MPS)
    content_tecu = atmosphere.ionosphere_l1_m(node_ns, ground_e, up_e) / L1_M_PER_TECU
    content_tecu += _ERROR_TECU * error((node_ns - first_ns) / SECOND_NS, ground_e)
    values = np.stack([np.maximum(content_tecu, 0).reshape(shape), np.full(shape, _ERROR_TECU)], axis=-1)
    return IonosphereMaps(
        time_ns, Grid(_LATITUDES_DEG, _LONGITUDES_DEG, values), _INTERVAL_NS, _SHELL_HEIGHT_M
    )
