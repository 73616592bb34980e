"""Zenith delays and mapping coefficients of the neutral atmosphere, from each source of weather."""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.constants import STANDARD_GRAVITY_MPS2
from navfusion.geodesy.time import DAY_NS, day_of_year, describe
from navfusion.gnss.grids import bracket, corners
from navfusion.records.earth import Climate, Weather
from navfusion.records.errors import InputError
from navfusion.records.table import Table

_DRY_AIR_J_PER_KG_K = 287.054
_COLDEST_DAY_IN_THE_NORTH = 28
_WEATHER_REACH_NS = DAY_NS // 4  # a day's last grid is that of 18:00
_VAPOUR_SCALE_HEIGHT_M = 2000.0

_BAND_LATITUDES_RAD = np.radians([15, 30, 45, 60, 75])
# UNB3 (Collins and Langley 1997) at sea level: pressure (hPa), temperature (K), vapour pressure (hPa), lapse
# rate (K/m) and vapour decrease factor. Then a, b, c of Niell (1996), hydrostatic and wet.
_BAND_MEANS = (
    (1013.25, 1017.25, 1015.75, 1011.75, 1013.00),
    (299.65, 294.15, 283.15, 272.15, 263.65),
    (26.31, 21.79, 11.66, 6.78, 4.11),
    (6.30e-3, 6.05e-3, 5.58e-3, 5.39e-3, 4.53e-3),
    (2.77, 3.15, 2.57, 1.81, 1.55),
    (1.2769934e-3, 1.2683230e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3),
    (2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3),
    (62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3),
    (5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4),
    (1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3),
    (4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2),
)
# What deep winter takes from the first eight.
_BAND_AMPLITUDES = (
    (0.0, -3.75, -2.25, -1.75, -0.50),
    (0.0, 7.0, 11.0, 15.0, 14.5),
    (0.0, 8.85, 7.24, 5.36, 3.39),
    (0.0, 0.25e-3, 0.32e-3, 0.81e-3, 0.62e-3),
    (0.0, 0.33, 0.46, 0.74, 0.30),
    (0.0, 1.2709626e-5, 2.6523662e-5, 3.4000452e-5, 4.1202191e-5),
    (0.0, 2.1414979e-5, 3.0160779e-5, 7.2562722e-5, 11.723375e-5),
    (0.0, 9.0128400e-5, 4.3497037e-5, 84.795348e-5, 170.37206e-5),
)


@dataclass(frozen=True)
class Zenith(Table):
    hydrostatic_m: Floats
    hydrostatic_per_height: Floats
    wet_m: Floats
    hydrostatic_abc: Floats  # (n, 3) of the continued fraction, at height zero
    wet_abc: Floats


def from_standard_atmosphere(time_ns: Ints, geodetic: Floats) -> Zenith:
    latitude, _, height_m = geodetic.T
    means, amplitudes = (
        np.array([np.interp(abs(latitude), _BAND_LATITUDES_RAD, row) for row in table])
        for table in (_BAND_MEANS, _BAND_AMPLITUDES)
    )
    means[: len(amplitudes)] -= amplitudes * _winter(time_ns, latitude)
    sea_hpa, sea_k, sea_vapour_hpa, lapse_kpm, decrease = means[:5]
    temperature_k = sea_k - lapse_kpm * height_m
    exponent = STANDARD_GRAVITY_MPS2 / (_DRY_AIR_J_PER_KG_K * lapse_kpm)
    thinning = (temperature_k / sea_k) ** exponent
    mean_k = temperature_k * (1 - 1 / (exponent * (decrease + 1)))
    hydrostatic_m = sea_hpa * thinning * _hydrostatic_m_per_hpa(latitude, height_m)
    wet_m = _wet_m(sea_vapour_hpa * thinning ** (decrease + 1), mean_k, decrease)
    return Zenith(
        hydrostatic_m, -hydrostatic_m / _scale_height_m(temperature_k), wet_m, means[5:8].T, means[8:].T
    )


def from_climate(climate: Climate, time_ns: Ints, geodetic: Floats) -> Zenith:
    """Each node's air is carried to the site's height, and then the nodes are mixed (Böhm et al. 2015)."""
    latitude, longitude, height_m = geodetic.T
    year = 2 * np.pi * day_of_year(time_ns) / 365.25
    harmonics = np.stack([np.ones_like(year), np.cos(year), np.sin(year), np.cos(2 * year), np.sin(2 * year)])
    mixed = np.zeros((5, len(time_ns)))
    for row, column, weight in corners(climate.seasons, latitude, longitude):
        seasonal = np.einsum("nqh,hn->qn", climate.seasons.values[row, column], harmonics)
        pressure_pa, temperature_k, humidity, hydrostatic_a, wet_a, decrease, mean_k = seasonal
        scale_height_m = _scale_height_m(temperature_k * (1 + 0.6077 * humidity))
        thinning = np.exp((climate.heights_m.values[row, column] - height_m) / scale_height_m)
        vapour_hpa = pressure_pa / 100 * humidity / (0.622 + 0.378 * humidity) * thinning ** (decrease + 1)
        hydrostatic_m = pressure_pa / 100 * thinning * _hydrostatic_m_per_hpa(latitude, height_m)
        wet_m = _wet_m(vapour_hpa, mean_k, decrease)
        mixed += weight * np.array(
            [hydrostatic_m, -hydrostatic_m / scale_height_m, wet_m, hydrostatic_a, wet_a]
        )
    return _with_vienna_mapping(mixed, time_ns, latitude)


def from_weather(weather: Weather, time_ns: Ints, geodetic: Floats) -> Zenith:
    """Each node's delays are carried to the site's height, and then the nodes are mixed (Kouba 2008)."""
    latitude, longitude, height_m = geodetic.T
    before, after, share = bracket(weather.time_ns, time_ns)
    distance_ns = np.minimum(abs(time_ns - weather.time_ns[before]), abs(time_ns - weather.time_ns[after]))
    if (distance_ns > _WEATHER_REACH_NS + DAY_NS // 1440).any():
        raise InputError(
            f"no VMF1 grid lies within 6 h of {describe(time_ns[distance_ns.argmax()])}; "
            f"those given run from {describe(weather.time_ns[0])} to {describe(weather.time_ns[-1])}",
            "Add that day's grids to gnss.troposphere_grids, or leave the key out.",
        )
    mixed = np.zeros((5, len(time_ns)))
    for row, column, weight in corners(weather.hours, latitude, longitude):
        early, late = weather.hours.values[row, column, before].T, weather.hours.values[row, column, after].T
        hydrostatic_a, wet_a, hydrostatic_m, wet_m = early + share * (late - early)
        ground_m = weather.heights_m.values[row, column]
        cooling = 1 - 2.26e-5 * (height_m - ground_m)
        gravity_ratio = _hydrostatic_m_per_hpa(latitude, height_m) / _hydrostatic_m_per_hpa(
            latitude, ground_m
        )
        hydrostatic_m *= cooling**5.225 * gravity_ratio
        wet_m *= np.exp((ground_m - height_m) / _VAPOUR_SCALE_HEIGHT_M)
        per_height = -5.225 * 2.26e-5 * hydrostatic_m / cooling
        mixed += weight * np.array([hydrostatic_m, per_height, wet_m, hydrostatic_a, wet_a])
    return _with_vienna_mapping(mixed, time_ns, latitude)


def _with_vienna_mapping(mixed: Floats, time_ns: Ints, latitude: Floats) -> Zenith:
    """Add the b and c of VMF1 (Böhm et al. 2006)."""
    hydrostatic_m, per_height, wet_m, hydrostatic_a, wet_a = mixed
    swing, floor = np.where(latitude < 0, 0.007, 0.005), np.where(latitude < 0, 0.002, 0.001)
    hydrostatic_c = 0.062 + ((_winter(time_ns, latitude) + 1) * swing / 2 + floor) * (1 - np.cos(latitude))
    hydrostatic_abc = np.stack(np.broadcast_arrays(hydrostatic_a, 0.0029, hydrostatic_c), axis=-1)
    wet_abc = np.stack(np.broadcast_arrays(wet_a, 0.00146, 0.04391), axis=-1)
    return Zenith(hydrostatic_m, per_height, wet_m, hydrostatic_abc, wet_abc)


def _winter(time_ns: Ints, latitude: Floats) -> Floats:
    """1 in the deepest winter of the site's hemisphere, −1 in its summer."""
    in_the_north = np.cos(2 * np.pi * (day_of_year(time_ns) - _COLDEST_DAY_IN_THE_NORTH) / 365.25)
    return np.where(latitude < 0, -in_the_north, in_the_north)


def _scale_height_m(temperature_k: Floats) -> Floats:
    return _DRY_AIR_J_PER_KG_K * temperature_k / STANDARD_GRAVITY_MPS2


def _hydrostatic_m_per_hpa(latitude: Floats, height_m: Floats) -> Floats:
    """Saastamoinen's formula, as Davis et al. (1985) give it."""
    return 0.0022768 / (1 - 0.00266 * np.cos(2 * latitude) - 0.28e-6 * height_m)


def _wet_m(vapour_hpa: Floats, mean_temperature_k: Floats, decrease: Floats) -> Floats:
    """Askne and Nordius (1987), eq. 22."""
    refractivity = (16.5221 + 377_600 / mean_temperature_k) * vapour_hpa
    return 1e-6 * refractivity * _DRY_AIR_J_PER_KG_K / (STANDARD_GRAVITY_MPS2 * (decrease + 1))
