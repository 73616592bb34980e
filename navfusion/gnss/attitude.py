"""Which way satellites face, and the phase wind-up that follows."""

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.gnss.antennas import satellite_antenna_index
from navfusion.gnss.kepler import is_bds_geo
from navfusion.gnss.orbit_motion import inertial_velocity
from navfusion.gnss.yaw import HIGHEST_SUN_RAD, Turn, law_of
from navfusion.records.antennas import Antennas
from navfusion.records.satellite_states import SatelliteStates

_FIRST_QZSS_SWITCH_RAD = np.radians([19.0, 21.0])  # it stops yawing somewhere between these elevations
_UNSURE_SIDE_RAD = np.radians(0.07)  # with the Sun this near the plane, a turn may go either way round
_TURN_RAD = np.radians(15.0)


def body_axes(
    satellite: Ints, time_ns: Ints, states: SatelliteStates, sun_e: Floats, antennas: Antennas | None
) -> tuple[Floats, Bools]:
    """The body's x, y and z as the columns of (n, 3, 3), and whether the yaw can be relied on.

    The axes are those of the IGS (Montenbruck et al. 2015). `antennas` tells each satellite's block, and so
    its law of yaw. Where that is not known the axes are nominal.
    """
    radial, sun = _unit(states.position_e), _unit(sun_e)
    momentum = np.cross(states.position_e, inertial_velocity(states.position_e, states.velocity_e))
    normal = _unit(momentum)
    along = np.cross(normal, radial)
    sun_along, sun_normal, sun_radial = _dot(sun, along), _dot(sun, normal), _dot(sun, radial)
    at_midnight = sun_radial < 0
    sense = np.where(at_midnight, 1.0, -1.0)
    turn = Turn(
        eta=np.arctan2(sense * sun_along, np.abs(sun_radial)),
        beta=np.arcsin(np.abs(sun_normal)),
        at_midnight=at_midnight,
        orbit_rate_radps=_dot(momentum, normal) / _dot(states.position_e, states.position_e),
    )
    blocks, block = _blocks(antennas or Antennas(), satellite, time_ns)
    theta = _progress(turn, blocks, block)
    reliable = np.isfinite(theta) & ~((turn.beta < _UNSURE_SIDE_RAD) & (np.abs(turn.eta) < _TURN_RAD))
    theta = np.where(np.isnan(theta), turn.nominal(), theta)
    x = (sense * np.sin(theta))[:, None] * along + np.copysign(np.cos(theta), sun_normal)[:, None] * normal

    first_qzss = (blocks == "QZSS")[block] & (turn.beta < _FIRST_QZSS_SWITCH_RAD[1])
    never_yaws = is_bds_geo(satellite) | (blocks == "QZSS-2G")[block] | first_qzss
    x[never_yaws], reliable[never_yaws] = along[never_yaws], np.isfinite(turn.beta[never_yaws])
    reliable[first_qzss & (turn.beta > _FIRST_QZSS_SWITCH_RAD[0])] = False
    return np.stack([x, np.cross(x, radial), -radial], axis=-1), reliable


def yawed_axes(states: SatelliteStates, yaw_rad: Floats) -> Floats:
    """The body's axes at a yaw from the orbit-fixed attitude, in which x points along the orbit."""
    z = -_unit(states.position_e)
    across = _unit(np.cross(z, inertial_velocity(states.position_e, states.velocity_e)))
    x = np.cos(yaw_rad)[:, None] * np.cross(across, z) + np.sin(yaw_rad)[:, None] * across
    return np.stack([x, np.cross(z, x), z], axis=-1)


def _blocks(antennas: Antennas, satellite: Ints, time_ns: Ints) -> tuple[np.ndarray, Ints]:
    """The names of the blocks, and each row's place among them."""
    blocks, place = np.unique([*(antenna.type for antenna in antennas.satellites), ""], return_inverse=True)
    return blocks, place[satellite_antenna_index(antennas, satellite, time_ns)]


def _progress(turn: Turn, blocks: np.ndarray, block: Ints) -> Floats:
    theta, low_sun = turn.nominal(), np.flatnonzero(turn.beta < HIGHEST_SUN_RAD)
    for place in np.unique(block[low_sun]):
        rows = low_sun[block[low_sun] == place]
        theta[rows] = law_of(blocks[place])(turn.take(rows))
    return theta


def wind_up_cycles(axes: Floats, line_of_sight_e: Floats, rot_en: Floats) -> Floats:
    """Cycles within ±0.5 to add to the modelled phase, for a level antenna that faces north (Wu et al. 1993).

    The line of sight points from the receiver to the satellite. `rot_en` is one matrix or one for each row.
    """
    k = -line_of_sight_e
    north, east = (np.broadcast_to(rot_en[..., axis], k.shape) for axis in (0, 1))
    sender, receiver = _dipole(k, axes[:, :, 0], axes[:, :, 1]), _dipole(k, north, east)
    return np.arctan2(_dot(k, np.cross(sender, receiver)), _dot(sender, receiver)) / (2 * np.pi)


def _dipole(k: Floats, x: Floats, y: Floats) -> Floats:
    """The effective dipole, for a wave along k, of crossed dipoles whose x × y lies roughly along k."""
    return x - k * _dot(k, x)[:, None] - np.cross(k, y)


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ni,ni->n", a, b)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.sqrt(_dot(vectors, vectors))[:, None]
