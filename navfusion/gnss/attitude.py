"""Which way satellites face, and the phase wind-up that follows."""

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.records.antennas import Antennas
from navfusion.records.satellite_states import SatelliteStates


def body_axes(
    satellite: Ints, time_ns: Ints, states: SatelliteStates, sun_e: Floats, antennas: Antennas | None
) -> tuple[Floats, Bools]:
    """The body's x, y and z as the columns of (n, 3, 3), and whether the yaw can be relied on."""
    z = _unit(-states.position_e)
    y = _unit(np.cross(z, sun_e - states.position_e))
    return np.stack([np.cross(y, z), y, z], axis=-1), np.isfinite(z[:, 0])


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
