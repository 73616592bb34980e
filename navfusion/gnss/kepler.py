"""The broadcast orbit and clock of GPS, Galileo, BDS and QZSS (IS-GPS-200, tables 20-IV and 30-II)."""

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import BDT_BEHIND_GPS_NS, SECOND_NS, WEEK_NS
from navfusion.records.ephemerides import KeplerEphemerides
from navfusion.records.satellites import BDS, number_of, system_of

# Each system fits its orbits with its own constants. By system:
_GM_M3PS2 = np.array([3.986005e14, np.nan, 3.986004418e14, 3.986004418e14, 3.986005e14])
_EARTH_RATE_RADPS = np.array([7.2921151467e-5, np.nan, 7.2921151467e-5, 7.292115e-5, 7.2921151467e-5])
_GEO_TILT_RAD = np.radians(5.0)
_NEWTON_STEPS = 3  # enough up to an eccentricity of 0.3


def is_bds_geo(satellite: Ints) -> Bools:
    number = number_of(satellite)
    return (system_of(satellite) == BDS) & ((number <= 5) | (number >= 59))


def kepler_states(k: KeplerEphemerides, time_ns: Ints) -> tuple[Floats, Floats, Floats, Floats]:
    """Position, velocity, clock (m) and clock rate (m/s), from one ephemeris for each time."""
    system, age_s = system_of(k.satellite), (time_ns - k.toe_ns) / SECOND_NS
    gm, earth_rate = _GM_M3PS2[system], _EARTH_RATE_RADPS[system]
    motion = np.sqrt(gm) / (k.sqrt_a * k.sqrt_a * k.sqrt_a) + k.delta_n
    sine, cosine = _eccentric_anomaly(k.m0 + (motion + 0.5 * k.delta_n_dot * age_s) * age_s, k.e)
    anomaly_rate = (motion + k.delta_n_dot * age_s) / (1 - k.e * cosine)

    # Complex numbers x + iy keep the turns about the z axis short.
    equatorial, equatorial_rate, z, z_rate = _from_node(k, age_s, sine, cosine, anomaly_rate)
    toe_sow = (k.toe_ns - BDT_BEHIND_GPS_NS * (system == BDS)) % WEEK_NS / SECOND_NS
    node = _turn(k.omega0 + k.omega_dot * age_s - earth_rate * toe_sow)
    xy, xy_rate = node * equatorial, node * (equatorial_rate + 1j * k.omega_dot * equatorial)
    geo = is_bds_geo(k.satellite)
    for plane, height in ((xy, z), (xy_rate, z_rate)):  # BDS gives GEO elements in a frame tilted by 5°
        yz = (plane.imag[geo] + 1j * height[geo]) * _turn(_GEO_TILT_RAD)
        plane.imag[geo], height[geo] = yz.real, yz.imag
    earth = _turn(-earth_rate * age_s)
    xy, xy_rate = earth * xy, earth * (xy_rate - 1j * earth_rate * xy)

    clock_age_s = (time_ns - k.toc_ns) / SECOND_NS
    relativity_m = -2 * np.sqrt(gm) / LIGHT_SPEED_MPS * k.e * k.sqrt_a
    return (
        np.stack([xy.real, xy.imag, z], axis=1),
        np.stack([xy_rate.real, xy_rate.imag, z_rate], axis=1),
        LIGHT_SPEED_MPS * (k.af0 + (k.af1 + k.af2 * clock_age_s) * clock_age_s) + relativity_m * sine,
        LIGHT_SPEED_MPS * (k.af1 + 2 * k.af2 * clock_age_s) + relativity_m * cosine * anomaly_rate,
    )


def _turn(angle: Floats) -> np.ndarray:
    return np.cos(angle) + 1j * np.sin(angle)


def _eccentric_anomaly(mean: Floats, e: Floats) -> tuple[Floats, Floats]:
    """Its sine and cosine."""
    anomaly = mean + e * np.sin(mean)
    for _ in range(_NEWTON_STEPS):
        anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    return np.sin(anomaly), np.cos(anomaly)


def _from_node(
    k: KeplerEphemerides, age_s: Floats, sine: Floats, cosine: Floats, anomaly_rate: Floats
) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
    """x + iy, its rate, z and its rate, in the frame whose x axis points to the ascending node."""
    a, shrink, minor = k.sqrt_a**2 + k.a_dot * age_s, 1 - k.e * cosine, np.sqrt(1 - k.e**2)
    latitude = np.arctan2(minor * sine, cosine - k.e) + k.omega
    latitude_rate = anomaly_rate * minor / shrink
    sine2, cosine2 = np.sin(2 * latitude), np.cos(2 * latitude)

    def harmonic(of_sine: Floats, of_cosine: Floats) -> tuple[Floats, Floats]:
        rate = 2 * latitude_rate * (of_sine * cosine2 - of_cosine * sine2)
        return of_sine * sine2 + of_cosine * cosine2, rate

    (du, du_rate), (dr, dr_rate), (di, di_rate) = map(harmonic, (k.cus, k.crs, k.cis), (k.cuc, k.crc, k.cic))
    radius, radius_rate = a * shrink + dr, k.a_dot * shrink + a * k.e * sine * anomaly_rate + dr_rate
    direction = _turn(latitude + du)
    in_plane = radius * direction
    in_plane_rate = (radius_rate + 1j * radius * (latitude_rate + du_rate)) * direction
    tilt = _turn(k.i0 + k.i_dot * age_s + di)
    yz = in_plane.imag * tilt
    yz_rate = (in_plane_rate.imag + 1j * (k.i_dot + di_rate) * in_plane.imag) * tilt
    return (
        in_plane.real + 1j * yz.real,
        in_plane_rate.real + 1j * yz_rate.real,
        yz.imag.copy(),
        yz_rate.imag.copy(),
    )
