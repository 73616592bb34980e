"""Where each satellite was when it sent, and how the receiver saw it."""

from dataclasses import dataclass, replace

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.constants import EARTH_GM_M3PS2, EARTH_RATE_RADPS, LIGHT_SPEED_MPS
from navfusion.geodesy.frames import azimuth_elevation, to_local
from navfusion.geodesy.time import to_ns
from navfusion.gnss.products import OrbitSource
from navfusion.records.satellite_states import SatelliteStates
from navfusion.records.table import Table


@dataclass(frozen=True)
class Rays(Table):
    range_m: Floats  # with the Earth's turn during the flight, and Shapiro's delay
    range_rate_mps: Floats  # for a receiver at rest
    sight_e: Floats  # (n, 3) unit vector to the satellite
    rate_by_position: Floats  # (n, 3)
    azimuth_rad: Floats
    elevation_rad: Floats


def states_when_sent(orbits: OrbitSource, satellite: Ints, tag_ns: Ints, code_m: Floats) -> SatelliteStates:
    """Tag less code is the satellite's own clock reading, whatever the receiver's clock is off by."""
    states = orbits.states(satellite, tag_ns - to_ns(code_m / LIGHT_SPEED_MPS))
    return shifted(states, -states.clock_m / LIGHT_SPEED_MPS)


def shifted(states: SatelliteStates, seconds: Floats) -> SatelliteStates:
    """The states some milliseconds later."""
    position_e = states.position_e + states.velocity_e * seconds[:, None]
    return replace(states, position_e=position_e, clock_m=states.clock_m + states.clock_rate_mps * seconds)


def trace(states: SatelliteStates, receiver_e: Floats, rot_en: Floats) -> Rays:
    range_m = length(states.position_e - receiver_e)
    for _ in range(2):  # the turn changes the flight time by 0.1 µs, and so the range by micrometres
        angle_rad = EARTH_RATE_RADPS * range_m / LIGHT_SPEED_MPS
        ray_e = _turned(states.position_e, angle_rad) - receiver_e
        range_m = length(ray_e)
    sight_e, velocity_e = ray_e / range_m[:, None], _turned(states.velocity_e, angle_rad)
    rate_mps = row_dot(sight_e, velocity_e)
    turning = (rate_mps[:, None] * sight_e - velocity_e) / range_m[:, None]
    spin_mps = EARTH_RATE_RADPS * (sight_e[:, 1] * receiver_e[:, 0] - sight_e[:, 0] * receiver_e[:, 1])
    rate_mps /= 1 + (rate_mps + spin_mps) / LIGHT_SPEED_MPS  # the flight time changes too
    radii_m = length(states.position_e) + length(receiver_e)
    shapiro_m = 2 * EARTH_GM_M3PS2 / LIGHT_SPEED_MPS**2 * np.log((radii_m + range_m) / (radii_m - range_m))
    return Rays(
        range_m + shapiro_m, rate_mps, sight_e, turning, *azimuth_elevation(to_local(rot_en, sight_e))
    )


def row_dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ni,ni->n", a, b)


def length(vectors: Floats) -> Floats:
    return np.sqrt(row_dot(vectors, vectors))


def _turned(vectors_e: Floats, angle_rad: Floats) -> Floats:
    """In the Earth-fixed frame of a moment later."""
    x, y, z = vectors_e.T
    cosine = 1 - angle_rad**2 / 2
    return np.column_stack([cosine * x + angle_rad * y, cosine * y - angle_rad * x, z])
