"""Where reference stations stand."""

import numpy as np
from numpy.random import Generator

from navfusion._numeric import Floats
from navfusion.geodesy.frames import rot_en_at, to_ecef, to_geodetic
from navfusion.simulation.scenario import Network

_SCATTER = 0.05  # of the spacing
_HILLS_M = 60.0


def station_positions_e(network: Network, origin_e: Floats, rng: Generator) -> dict[str, Floats]:
    """Rings of a triangular grid. The origin lies in the middle of a cell, as far from all as can be."""
    sixth = np.exp(1j * np.pi / 3)
    nodes = np.add.outer(np.arange(-3, 4), sixth * np.arange(-3, 4)).ravel()
    middle = (1 + sixth) / 3
    nodes = nodes[np.lexsort((abs(nodes - middle), abs(nodes).round(6)))][: network.stations] - middle
    level_m = network.spacing_m * rng.normal(np.stack([nodes.real, nodes.imag], axis=1), _SCATTER)
    geodetic = to_geodetic(origin_e + level_m @ rot_en_at(origin_e)[:, :2].T)
    geodetic[:, 2] = to_geodetic(origin_e)[2] + rng.uniform(0, _HILLS_M, len(nodes))
    return {f"RS{k:02d}": position_e for k, position_e in enumerate(to_ecef(geodetic).round(4), 1)}
