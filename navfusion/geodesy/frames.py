"""Earth-fixed (e), geodetic and local north-east-down (n) coordinates on WGS 84."""

import math

import numpy as np

from navfusion._numeric import Floats, kernel
from navfusion.geodesy.constants import EARTH_ECCENTRICITY2, EARTH_FLATTENING, EARTH_RADIUS_M


@kernel
def geodetic_of(position_e: Floats) -> tuple[float, float, float]:
    """Latitude and longitude (rad) and height (m) of one point, by Bowring's formula applied twice."""
    x, y, z = position_e[0], position_e[1], position_e[2]
    axis_distance = math.hypot(x, y)
    squash = 1 - EARTH_FLATTENING
    sine, cosine = z, squash * axis_distance  # of the reduced latitude, not yet normalised
    rise = run = 0.0
    for _ in range(2):
        norm = math.hypot(sine, cosine)
        rise = z + EARTH_ECCENTRICITY2 * EARTH_RADIUS_M / squash * (sine / norm) ** 3
        run = axis_distance - EARTH_ECCENTRICITY2 * EARTH_RADIUS_M * (cosine / norm) ** 3
        sine, cosine = squash * rise, run
    norm = math.hypot(rise, run)
    sine, cosine = rise / norm, run / norm
    surface_m = EARTH_RADIUS_M * math.sqrt(1 - EARTH_ECCENTRICITY2 * sine**2)
    return math.atan2(rise, run), math.atan2(y, x), axis_distance * cosine + z * sine - surface_m


@kernel
def _geodetic_of_rows(positions_e: Floats) -> Floats:
    geodetic = np.empty_like(positions_e)
    for row in range(len(positions_e)):
        geodetic[row, 0], geodetic[row, 1], geodetic[row, 2] = geodetic_of(positions_e[row])
    return geodetic


def to_geodetic(position_e: Floats) -> Floats:
    """Latitude (rad), longitude (rad) and ellipsoidal height (m), shape (..., 3)."""
    rows = np.array(position_e, np.float64, order="C").reshape(-1, 3)
    return _geodetic_of_rows(rows).reshape(np.shape(position_e))


def to_ecef(geodetic: Floats) -> Floats:
    """The inverse of `to_geodetic`."""
    latitude, longitude, height_m = np.moveaxis(np.asarray(geodetic), -1, 0)
    normal_m = EARTH_RADIUS_M / np.sqrt(1 - EARTH_ECCENTRICITY2 * np.sin(latitude) ** 2)
    axis_distance = (normal_m + height_m) * np.cos(latitude)
    z = (normal_m * (1 - EARTH_ECCENTRICITY2) + height_m) * np.sin(latitude)
    return np.stack([axis_distance * np.cos(longitude), axis_distance * np.sin(longitude), z], axis=-1)


def rot_en_at(position_e: Floats) -> Floats:
    """North, east and down at a position, as the columns of a (..., 3, 3) matrix."""
    latitude, longitude, _ = np.moveaxis(to_geodetic(position_e), -1, 0)
    sin_lat, cos_lat = np.sin(latitude), np.cos(latitude)
    sin_lon, cos_lon = np.sin(longitude), np.cos(longitude)
    rows = [
        [-sin_lat * cos_lon, -sin_lon, -cos_lat * cos_lon],
        [-sin_lat * sin_lon, cos_lon, -cos_lat * sin_lon],
        [cos_lat, np.zeros_like(latitude), -sin_lat],
    ]
    return np.ascontiguousarray(np.moveaxis(np.array(rows), (0, 1), (-2, -1)))


def to_local(rot_en: Floats, vector_e: Floats) -> Floats:
    """North, east and down components (..., 3) of Earth-fixed vectors."""
    return np.einsum("...ji,...j->...i", rot_en, vector_e)


def from_local(rot_en: Floats, vector_n: Floats) -> Floats:
    return np.einsum("...ij,...j->...i", rot_en, vector_n)


def azimuth_elevation(direction_n: Floats) -> tuple[Floats, Floats]:
    """Azimuth from north in [0, 2π) and elevation (rad) of local vectors (..., 3)."""
    north, east, down = np.moveaxis(direction_n, -1, 0)
    return np.arctan2(east, north) % (2 * np.pi), np.arctan2(-down, np.hypot(north, east))
