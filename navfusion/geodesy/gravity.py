"""WGS 84 normal gravity: attraction and centrifugal force together."""

import math

import numpy as np

from navfusion._numeric import Floats, kernel
from navfusion.geodesy.constants import EARTH_ECCENTRICITY2, EARTH_FLATTENING, EARTH_RADIUS_M
from navfusion.geodesy.frames import geodetic_of

_EQUATOR_MPS2 = 9.7803253359
_SOMIGLIANA_K = 0.00193185265241
_CENTRIFUGAL_RATIO = 0.00344978650684


@kernel
def gravity_e(position_e: Floats) -> Floats:
    """Gravity (m/s²) along the ellipsoid's normal: Somigliana's formula, second order in height."""
    latitude, longitude, height_m = geodetic_of(position_e)
    sine, cosine = math.sin(latitude), math.cos(latitude)
    size = _EQUATOR_MPS2 * (1 + _SOMIGLIANA_K * sine**2) / math.sqrt(1 - EARTH_ECCENTRICITY2 * sine**2)
    height = height_m / EARTH_RADIUS_M
    size *= 1 - 2 * (1 + EARTH_FLATTENING * (1 - 2 * sine**2) + _CENTRIFUGAL_RATIO) * height + 3 * height**2
    gravity = np.empty(3)
    gravity[0] = -size * cosine * math.cos(longitude)
    gravity[1] = -size * cosine * math.sin(longitude)
    gravity[2] = -size * sine
    return gravity
