"""How far tides move a site from its conventional tide-free position (IERS Conventions 2010, chapter 7)."""

import erfa
import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.frames import from_local, rot_en_at
from navfusion.geodesy.sky import moon_e, sun_e
from navfusion.geodesy.time import DAY_NS, GPS_EPOCH_MJD, describe, gps_to_utc
from navfusion.gnss.ocean_loading import ocean_loading_n
from navfusion.records.earth import EarthRotation, OceanLoading
from navfusion.records.errors import InputError

_EQUATOR_RADIUS_M = 6_378_136.6
_SUN_MASSES, _MOON_MASSES = 332_946.0482, 0.0123000371  # in Earth masses
_POLE_REACH_NS = 10 * DAY_NS  # in which the pole tide changes by 1 mm at most

# Tables 7.3a and 7.3b. Multiples of Doodson's six arguments; then, in mm, the radial correction in and out
# of phase, and the transverse one in and out of phase.
_DIURNAL_TERMS = np.array(
    [
        (1, -2, 0, 1, 0, 0, -0.08, 0.00, -0.01, 0.01),  # Q1
        (1, -1, 0, 0, -1, 0, -0.10, 0.00, 0.00, 0.00),
        (1, -1, 0, 0, 0, 0, -0.51, 0.00, -0.02, 0.03),  # O1
        (1, 0, 0, 1, 0, 0, 0.06, 0.00, 0.00, 0.00),
        (1, 1, -3, 0, 0, 1, -0.06, 0.00, 0.00, 0.00),
        (1, 1, -2, 0, 0, 0, -1.23, -0.07, 0.06, 0.01),  # P1
        (1, 1, 0, 0, -1, 0, -0.22, 0.01, 0.01, 0.00),
        (1, 1, 0, 0, 0, 0, 12.00, -0.78, -0.67, -0.03),  # K1
        (1, 1, 0, 0, 1, 0, 1.73, -0.12, -0.10, 0.00),
        (1, 1, 1, 0, 0, -1, -0.50, -0.01, 0.03, 0.00),
        (1, 1, 2, 0, 0, 0, -0.11, 0.01, 0.01, 0.00),
    ]
)
_LONG_PERIOD_TERMS = np.array(
    [
        (0, 0, 0, 0, 1, 0, 0.47, 0.16, 0.23, 0.07),
        (0, 0, 2, 0, 0, 0, -0.20, -0.11, -0.12, -0.05),  # Ssa
        (0, 1, 0, -1, 0, 0, -0.11, -0.09, -0.08, -0.04),  # Mm
        (0, 2, 0, 0, 0, 0, -0.13, -0.15, -0.11, -0.07),  # Mf
        (0, 2, 0, 0, 1, 0, -0.05, -0.06, -0.05, -0.03),
    ]
)


def tide_displacement_e(
    time_ns: Ints, position_e: Floats, loading: OceanLoading | None = None, pole: EarthRotation | None = None
) -> Floats:
    """Solid tide, and ocean loading and pole tide if their products are given: (n, 3) m, to add to a site."""
    up_e = position_e / np.linalg.norm(position_e, axis=1, keepdims=True)
    latitude, longitude = _direction(up_e)
    arguments = doodson_arguments(time_ns)
    displacement_e, displacement_n = np.zeros_like(up_e), _by_frequency_n(arguments, latitude, longitude)
    for body_e, masses in ((sun_e(time_ns), _SUN_MASSES), (moon_e(time_ns), _MOON_MASSES)):
        distance_m = np.linalg.norm(body_e, axis=1, keepdims=True)
        toward_e, parallax = body_e / distance_m, _EQUATOR_RADIUS_M / distance_m
        size_m = masses * _EQUATOR_RADIUS_M * parallax**3
        displacement_e += size_m * _in_phase_e(up_e, toward_e, parallax)
        displacement_n += size_m * _small_terms_n(latitude, longitude, toward_e)
    if loading is not None:
        displacement_n += ocean_loading_n(loading, arguments)
    if pole is not None:
        displacement_n += _pole_tide_n(pole, time_ns, latitude, longitude)
    return displacement_e + from_local(rot_en_at(position_e), displacement_n)


def doodson_arguments(time_ns: Ints) -> Floats:
    """τ, s, h, p, N′ and pₛ in radians, (n, 6). UTC stands in for UT1 and GPS time for TT."""
    epoch_jd = erfa.DJM0 + GPS_EPOCH_MJD
    centuries = (epoch_jd - erfa.DJ00 + time_ns / DAY_NS) / erfa.DJC
    node = erfa.faom03(centuries)
    moon = erfa.faf03(centuries) + node
    sun = moon - erfa.fad03(centuries)
    lunar_time = erfa.gmst82(epoch_jd, gps_to_utc(time_ns) / DAY_NS) + np.pi - moon
    perigee, perihelion = moon - erfa.fal03(centuries), sun - erfa.falp03(centuries)
    return np.stack([lunar_time, moon, sun, perigee, -node, perihelion], axis=-1)


def _direction(unit_e: Floats) -> tuple[Floats, Floats]:
    """Geocentric latitude and longitude."""
    return np.arcsin(unit_e[:, 2]), np.arctan2(unit_e[:, 1], unit_e[:, 0])


def _in_phase_e(up_e: Floats, toward_e: Floats, parallax: Floats) -> Floats:
    """Degrees 2 and 3 with nominal Love and Shida numbers (eq. 7.5, 7.6), for a tide of unit size."""
    cosine = np.sum(up_e * toward_e, axis=1, keepdims=True)
    legendre = 1.5 * up_e[:, 2:] ** 2 - 0.5
    love, shida = 0.6078 - 0.0006 * legendre, 0.0847 + 0.0002 * legendre
    radial = love * (1.5 * cosine**2 - 0.5) + parallax * 0.292 * (2.5 * cosine**2 - 1.5) * cosine
    transverse = 3 * shida * cosine + parallax * 0.015 * (7.5 * cosine**2 - 1.5)
    return radial * up_e + transverse * (toward_e - cosine * up_e)


def _small_terms_n(latitude: Floats, longitude: Floats, toward_e: Floats) -> Floats:
    """The ellipsoid's l⁽¹⁾ (eq. 7.8, 7.9) and the mantle's lag (eq. 7.10, 7.11), for a tide of unit size."""
    declination, body_longitude = _direction(toward_e)
    diurnal = 1.5 * np.sin(2 * declination) * np.exp(1j * (longitude - body_longitude))
    semidiurnal = 1.5 * np.cos(declination) ** 2 * np.exp(2j * (longitude - body_longitude))
    sine, cosine, cos_twice = np.sin(latitude), np.cos(latitude), np.cos(2 * latitude)
    up = 0.0025 * sine * cosine * diurnal.imag + 0.0011 * cosine**2 * semidiurnal.imag
    north = 0.0007 * (cos_twice * diurnal.imag - sine * cosine * semidiurnal.imag)
    north -= sine * (0.0012 * sine * diurnal.real + 0.0024 * cosine * semidiurnal.real)
    east = 0.0007 * (sine * diurnal.real + cosine * semidiurnal.real)
    east += sine * (0.0012 * cos_twice * diurnal.imag - 0.0024 * sine * cosine * semidiurnal.imag)
    return np.stack([north, east, -up], axis=-1)


def _by_frequency_n(arguments: Floats, latitude: Floats, longitude: Floats) -> Floats:
    """Corrections for Love numbers that depend on the tide's frequency (eq. 7.12, 7.13)."""
    radial, transverse = _sum_of_terms_m(_DIURNAL_TERMS, arguments, 1) * np.exp(1j * longitude)
    slow_radial, slow_transverse = _sum_of_terms_m(_LONG_PERIOD_TERMS, arguments, -1).real
    up = radial.imag * np.sin(2 * latitude) + slow_radial * (1.5 * np.sin(latitude) ** 2 - 0.5)
    north = transverse.imag * np.cos(2 * latitude) + slow_transverse * np.sin(2 * latitude)
    return np.stack([north, transverse.real * np.sin(latitude), -up], axis=-1)


def _sum_of_terms_m(terms: Floats, arguments: Floats, lead: int) -> np.ndarray:
    """Radial and transverse phasors (2, n). The two tables count "out of phase" in opposite senses."""
    amplitudes_m = 1e-3 * (terms[:, 6::2] + lead * 1j * terms[:, 7::2])
    return amplitudes_m.T @ np.exp(1j * (terms[:, :6] @ arguments.T))


def _pole_tide_n(pole: EarthRotation, time_ns: Ints, latitude: Floats, longitude: Floats) -> Floats:
    """Section 7.1.4, about the secular pole of its 2018 revision."""
    outside_ns = np.maximum(pole.time_ns[0] - time_ns, time_ns - pole.time_ns[-1])
    if (outside_ns > _POLE_REACH_NS).any():
        raise InputError(
            f"the Earth rotation parameters run from {describe(pole.time_ns[0])} to "
            f"{describe(pole.time_ns[-1])}, far from {describe(time_ns[outside_ns.argmax()])}",
            "Give that day's file as gnss.earth_rotation, or leave the key out.",
        )
    years = (time_ns / DAY_NS + GPS_EPOCH_MJD - erfa.DJM00) / erfa.DJY
    x_arcsec, y_arcsec = (np.interp(time_ns, pole.time_ns, axis) / erfa.DAS2R for axis in pole.pole_rad.T)
    m1, m2 = x_arcsec - (0.0550 + 0.001677 * years), (0.3205 + 0.003460 * years) - y_arcsec
    along = m1 * np.cos(longitude) + m2 * np.sin(longitude)
    across = m1 * np.sin(longitude) - m2 * np.cos(longitude)
    north, east = -0.009 * np.cos(2 * latitude) * along, 0.009 * np.sin(latitude) * across
    return np.stack([north, east, 0.033 * np.sin(2 * latitude) * along], axis=-1)
