"""Where reference stations stand."""

import numpy as np
from numpy.random import Generator

from navfusion._numeric import Floats
from navfusion.geodesy.frames import rot_en_at, to_ecef, to_geodetic
from navfusion.simulation.scenario import Network

_SCATTER = 0.05  # of the spacing
_HILLS_M = 60.0
_PLASTIC_NUMBER = 1.324717957  # is to two dimensions what the golden ratio is to one


def station_positions_e(network: Network, origin_e: Floats, rng: Generator) -> dict[str, Floats]:
    geodetic = _over_the_earth(network.stations) if network.worldwide else _on_a_grid(network, origin_e, rng)
    geodetic[:, 2] = to_geodetic(origin_e)[2] + rng.uniform(0, _HILLS_M, network.stations)
    return {f"RS{k:02d}": position_e for k, position_e in enumerate(to_ecef(geodetic).round(4), 1)}


def _over_the_earth(count: int) -> Floats:
    """A sequence of low discrepancy, so that the first of them are evenly spread too, however many."""
    along, around = ((0.5 + np.arange(count)[:, None] / _PLASTIC_NUMBER ** np.array([1, 2])) % 1).T
    return np.c_[np.arcsin(2 * along - 1), 2 * np.pi * around, np.zeros(count)]


def _on_a_grid(network: Network, origin_e: Floats, rng: Generator) -> Floats:
    """Rings of a triangular grid. The origin lies in the middle of a cell, as far from all as can be."""
    sixth = np.exp(1j * np.pi / 3)
    nodes = np.add.outer(np.arange(-7, 8), sixth * np.arange(-7, 8)).ravel()
    middle = (1 + sixth) / 3
    nodes = nodes[np.lexsort((abs(nodes - middle), abs(nodes).round(6)))][: network.stations] - middle
    level_m = network.spacing_m * rng.normal(np.stack([nodes.real, nodes.imag], axis=1), _SCATTER)
    return to_geodetic(origin_e + level_m @ rot_en_at(origin_e)[:, :2].T)
