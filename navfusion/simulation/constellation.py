"""Invented satellites: the five systems' nominal orbits, and the messages that they broadcast."""

from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.constants import EARTH_GM_M3PS2, EARTH_RADIUS_M, LIGHT_SPEED_MPS
from navfusion.geodesy.time import BDT_BEHIND_GPS_NS, SECOND_NS, utc_to_gps
from navfusion.gnss.kepler import kepler_states
from navfusion.records.ephemerides import GlonassEphemerides, KeplerEphemerides, Message, Navigation
from navfusion.records.satellites import (
    BDS,
    GALILEO,
    GLONASS,
    SATELLITES_PER_SYSTEM,
    SYSTEMS,
    number_of,
    system_of,
)
from navfusion.simulation.atmosphere import KLOBUCHAR


class _Shell(NamedTuple):
    system: str
    numbers: tuple[int, ...]
    planes: int
    radius_m: float
    inclination_deg: float
    eccentricity: float
    over_longitude_deg: float | None = None  # of those that keep pace with the Earth


_SHELLS = (
    _Shell("G", (*range(1, 31),), 6, 26_560e3, 55.0, 0.008),
    _Shell("R", (*range(1, 25),), 3, 25_508e3, 64.8, 0.001),
    _Shell("E", (*range(1, 25),), 3, 29_600e3, 56.0, 0.0003),
    _Shell("C", (*range(19, 31), *range(32, 38), *range(41, 47)), 3, 27_906e3, 55.0, 0.0006),
    _Shell("C", (38, 39, 40), 3, 42_164e3, 55.0, 0.002, 118.0),
    _Shell("J", (2, 3, 4), 3, 42_164e3, 41.0, 0.075, 139.0),
)
_GLONASS_CHANNELS = (1, -4, 5, 6, 1, -4, 5, 6, -2, -7, 0, -1, -2, -7, 0, -1, 4, -3, 3, 2, 4, -3, 3, 2)
_J2 = 1.08263e-3
_HOUR_NS = 3600 * SECOND_NS
# By system:
_MESSAGES = np.array([Message.LNAV, Message.FDMA, Message.INAV, Message.D1D2, Message.LNAV])
_BROADCAST_ERROR_M = np.array([0.4, 1.5, 0.2, 0.4, 0.5])  # of the clock; along the track, twice that


def invent_elements(systems: tuple[str, ...], epoch_ns: int, rng: Generator) -> KeplerEphemerides:
    """One set of true elements for each satellite. Their clock terms are the clocks' trends."""
    elements = KeplerEphemerides.joined([_shell_elements(shell, epoch_ns, rng) for shell in _SHELLS])
    return elements.take(np.isin(system_of(elements.satellite), [SYSTEMS.index(name) for name in systems]))


def positions_e(elements: KeplerEphemerides, time_ns: Ints) -> tuple[Floats, Floats]:
    """Position and velocity. GLONASS has no constants for such elements, and borrows those of GPS."""
    satellite = np.where(system_of(elements.satellite) == GLONASS, 1, elements.satellite)
    return kepler_states(replace(elements, satellite=satellite), time_ns)[:2]


def clock_trend_s(elements: KeplerEphemerides, time_ns: Ints) -> Floats:
    return elements.af0 + elements.af1 * (time_ns - elements.toc_ns) / SECOND_NS


def broadcast(
    elements: KeplerEphemerides, antenna_m: Floats, first_ns: int, last_ns: int, rng: Generator
) -> Navigation:
    """Messages for the antennas, which lie `antenna_m` beneath the mass centres, with the usual errors."""
    hours_ns = _HOUR_NS * np.arange(first_ns // _HOUR_NS - 1, last_ns // _HOUR_NS + 2)
    rows = np.tile(np.arange(len(elements)), len(hours_ns))
    system, toe_ns = system_of(elements.satellite[rows]), np.repeat(hours_ns, len(elements))
    is_glonass = system == GLONASS
    toe_ns += BDT_BEHIND_GPS_NS * (system == BDS)
    kepler = _as_broadcast(elements.take(rows), toe_ns, antenna_m[rows], rng).take(~is_glonass)
    rows, hour_ns = np.tile(rows[is_glonass], 2), toe_ns[is_glonass]
    tb_ns = utc_to_gps(np.append(hour_ns + _HOUR_NS // 4, hour_ns + 3 * _HOUR_NS // 4))
    glonass = _state_vectors(_as_broadcast(elements.take(rows), tb_ns, antenna_m[rows], rng))
    channels = {
        int(satellite): _GLONASS_CHANNELS[number_of(satellite) - 1] for satellite in glonass.satellite
    }
    return Navigation(kepler, glonass, KLOBUCHAR, channels)


def _shell_elements(shell: _Shell, epoch_ns: int, rng: Generator) -> KeplerEphemerides:
    """Evenly spread, more or less, and with what the Earth's flattening does to first order."""
    count, system = len(shell.numbers), SYSTEMS.index(shell.system)
    plane, slot = np.divmod(np.arange(count), count // shell.planes)
    node = 2 * np.pi * plane / shell.planes + rng.uniform(0, 2 * np.pi)
    latitude = 2 * np.pi * (slot * shell.planes + plane) / count + rng.uniform(0, 2 * np.pi)
    if shell.over_longitude_deg is not None:
        latitude = np.radians(shell.over_longitude_deg) - node
    inclination = np.radians(shell.inclination_deg + rng.normal(0, 0.7, count))
    perigee, ones = rng.uniform(-np.pi, np.pi, count), np.ones(count)
    motion, flattening = (
        np.sqrt(EARTH_GM_M3PS2 / shell.radius_m**3),
        _J2 * (EARTH_RADIUS_M / shell.radius_m) ** 2,
    )
    tilt2, whole = np.sin(inclination) ** 2, np.zeros(count, np.int64)
    known = {
        "satellite": system * SATELLITES_PER_SYSTEM + np.array(shell.numbers),
        "message": whole + _MESSAGES[system],
        **dict.fromkeys(("toe_ns", "toc_ns"), whole + epoch_ns),
        **dict.fromkeys(("iode", "iodc", "health"), whole),
        "accuracy_m": ones * (3.12 if system == GALILEO else 2.0),
        "af0": rng.uniform(-4e-4, 4e-4, count),
        "af1": rng.normal(0, 4e-12, count),
        "sqrt_a": ones * np.sqrt(shell.radius_m),
        "e": shell.eccentricity * rng.uniform(0.5, 1.5, count),
        "i0": inclination,
        "omega": perigee,
        "m0": latitude + rng.normal(0, 0.08, count) - perigee,
        "delta_n": motion * flattening * (2.25 - 2.625 * tilt2),
        "omega_dot": -1.5 * motion * flattening * np.cos(inclination),
        "cus": flattening * tilt2 / 8,
        "crc": flattening * shell.radius_m * tilt2 / 4,
    }
    elements = KeplerEphemerides(**{f.name: known.get(f.name, 0 * ones) for f in fields(KeplerEphemerides)})
    on_the_node = replace(elements, m0=-perigee, e=0 * ones)
    return replace(elements, omega0=node - _longitude(on_the_node, elements.toe_ns))


def _longitude(elements: KeplerEphemerides, time_ns: Ints) -> Floats:
    position_e, _ = positions_e(elements, time_ns)
    return np.arctan2(position_e[:, 1], position_e[:, 0])


def _as_broadcast(
    true: KeplerEphemerides, toe_ns: Ints, antenna_m: Floats, rng: Generator
) -> KeplerEphemerides:
    radius_m, age_s = true.sqrt_a**2, (toe_ns - true.toe_ns) / SECOND_NS
    motion = np.sqrt(EARTH_GM_M3PS2 / radius_m**3) + true.delta_n
    moved = replace(true, toe_ns=toe_ns, toc_ns=toe_ns, m0=true.m0 + motion * age_s)
    node = true.omega0 + _longitude(true, toe_ns) - _longitude(moved, toe_ns)

    error_m = _BROADCAST_ERROR_M[system_of(true.satellite)]
    issue = toe_ns // _HOUR_NS % 31 + 1
    return replace(
        moved,
        iode=issue,
        iodc=issue,
        af0=rng.normal(clock_trend_s(true, toe_ns), error_m / LIGHT_SPEED_MPS),
        sqrt_a=np.sqrt(radius_m - antenna_m),
        delta_n=true.delta_n - 1.5 * motion * antenna_m / radius_m,
        m0=_wrapped(rng.normal(moved.m0, 2 * error_m / radius_m)),
        omega0=_wrapped(rng.normal(node, error_m / radius_m)),
    )


def _wrapped(angle: Floats) -> Floats:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def _state_vectors(elements: KeplerEphemerides) -> GlonassEphemerides:
    position_e, velocity_e = positions_e(elements, elements.toe_ns)
    return GlonassEphemerides(
        elements.satellite,
        elements.toe_ns,
        elements.health,
        elements.af0,
        elements.af1,
        position_e,
        velocity_e,
        acceleration_e=np.zeros_like(position_e),
        delay_s=np.full(len(elements), np.nan),
    )
