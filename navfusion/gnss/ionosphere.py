"""The ionosphere's delay of code at 1575.42 MHz. It scales with 1/f², and phase is advanced as much."""

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import DAY_NS, SECOND_NS
from navfusion.gnss.grids import bracket, corners
from navfusion.records.earth import IonosphereMaps

L1_M_PER_TECU = 40.3e16 / 1575.42e6**2

_MEAN_EARTH_RADIUS_M = 6_371e3
_NIGHT_DELAY_S = 5e-9
_UNSTATED_RMS_TECU = 5.0
_MAP_REACH_NS = 60 * SECOND_NS  # maps are stamped in UT, so a GPS day starts before its first map


def klobuchar_l1_m(
    coefficients: Floats, time_ns: Ints, geodetic: Floats, azimuth_rad: Floats, elevation_rad: Floats
) -> Floats:
    """Slant delay by the broadcast α0..α3, β0..β3 (IS-GPS-200, figure 20-4). Its angles are semicircles."""
    elevation = np.maximum(elevation_rad, 0) / np.pi
    earth_angle = 0.0137 / (elevation + 0.11) - 0.022
    latitude = np.clip(geodetic[..., 0] / np.pi + earth_angle * np.cos(azimuth_rad), -0.416, 0.416)
    longitude = geodetic[..., 1] / np.pi + earth_angle * np.sin(azimuth_rad) / np.cos(np.pi * latitude)
    magnetic_latitude = latitude + 0.064 * np.cos(np.pi * (longitude - 1.617))
    local_time_s = (43_200 * longitude + time_ns % DAY_NS / SECOND_NS) % 86_400
    amplitude_s = np.maximum(np.polyval(coefficients[3::-1], magnetic_latitude), 0)
    period_s = np.maximum(np.polyval(coefficients[:3:-1], magnetic_latitude), 72_000)
    phase2 = (2 * np.pi * (local_time_s - 50_400) / period_s) ** 2
    day_s = np.where(phase2 < 1.57**2, amplitude_s * (1 - phase2 / 2 + phase2**2 / 24), 0)
    return LIGHT_SPEED_MPS * (1 + 16 * (0.53 - elevation) ** 3) * (_NIGHT_DELAY_S + day_s)


def usual_l1_m(time_ns: Ints, geodetic: Floats, azimuth_rad: Floats, elevation_rad: Floats) -> Floats:
    """Slant delay on a quiet day, for a log without any model: highest after noon at the magnetic equator.

    The constants are a fit to global maps of 2017 and 2019. Those of 2024 have this shape at three times the
    level. The shape matters most: a slope that is left out shifts the position towards the pole.
    """
    latitude, longitude, obliquity = pierce_point(geodetic, azimuth_rad, elevation_rad)
    magnetic_latitude = latitude + 0.201 * np.cos(longitude - 5.08)
    since_peak_rad = longitude + 2 * np.pi * (time_ns % DAY_NS / DAY_NS - 0.59)
    by_latitude = 1 + 2.15 * np.exp(-((magnetic_latitude / 0.57) ** 2))
    return 0.87 * np.exp(0.6 * np.cos(since_peak_rad)) * by_latitude * obliquity


def pierce_point(
    geodetic: Floats, azimuth_rad: Floats, elevation_rad: Floats, shell_height_m: float = 450e3
) -> tuple[Floats, Floats, Floats]:
    """Latitude and longitude (within ±π) where a ray meets a thin shell, and slant over vertical delay."""
    sin_zenith = _MEAN_EARTH_RADIUS_M / (_MEAN_EARTH_RADIUS_M + shell_height_m) * np.cos(elevation_rad)
    earth_angle = np.pi / 2 - elevation_rad - np.arcsin(sin_zenith)
    up, across = np.cos(earth_angle), np.sin(earth_angle)
    north, east = across * np.cos(azimuth_rad), across * np.sin(azimuth_rad)
    sine, cosine = np.sin(geodetic[..., 0]), np.cos(geodetic[..., 0])
    latitude = np.arcsin(np.clip(up * sine + north * cosine, -1, 1))
    longitude = geodetic[..., 1] + np.arctan2(east, up * cosine - north * sine)
    return latitude, (longitude + np.pi) % (2 * np.pi) - np.pi, 1 / np.sqrt(1 - sin_zenith**2)


def mapped_l1_m(
    maps: IonosphereMaps, time_ns: Ints, geodetic: Floats, azimuth_rad: Floats, elevation_rad: Floats
) -> tuple[Floats, Floats]:
    """Slant delay and its σ as the maps state it; NaN outside their area and time.

    The maps before and after are turned with the Sun before they are mixed (Schaer et al. 1998, eq. 3).
    """
    latitude, longitude, obliquity = pierce_point(geodetic, azimuth_rad, elevation_rad, maps.shell_height_m)
    before, after, share = bracket(maps.time_ns, time_ns)
    vertical_tecu = np.zeros((len(time_ns), 2))
    for index, weight in ((before, 1 - share), (after, share)):
        turn_rad = 2 * np.pi * (time_ns - maps.time_ns[index]) / DAY_NS
        turned = _content(maps, index, latitude, longitude + turn_rad)
        off_edge = np.isnan(turned[:, 0])  # of a regional map, which is then taken as it lies
        turned[off_edge] = _content(maps, index[off_edge], latitude[off_edge], longitude[off_edge])
        vertical_tecu += weight[:, None] * turned
    nearest_ns = np.minimum(abs(time_ns - maps.time_ns[before]), abs(time_ns - maps.time_ns[after]))
    is_between = (before < after) & (maps.time_ns[after] - maps.time_ns[before] <= maps.interval_ns)
    is_covered = (is_between | (nearest_ns <= _MAP_REACH_NS)) & ~np.isnan(vertical_tecu[:, 0])
    scale = np.where(is_covered, L1_M_PER_TECU * obliquity, np.nan)
    return scale * vertical_tecu[:, 0], scale * np.nan_to_num(vertical_tecu[:, 1], nan=_UNSTATED_RMS_TECU)


def _content(maps: IonosphereMaps, index: Ints, latitude_rad: Floats, longitude_rad: Floats) -> Floats:
    grid = maps.content_tecu
    around = corners(grid, latitude_rad, longitude_rad)
    return np.sum(
        [weight[:, None] * grid.values[row, column, index] for row, column, weight in around], axis=0
    )
