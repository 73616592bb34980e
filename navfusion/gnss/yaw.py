"""How each kind of satellite yaws through the turns at orbit noon and midnight.

A satellite keeps its x axis on the Sun's side. With the Sun near the orbit's plane, that asks for a half turn
faster than it can make. Each law gives the progress θ of that turn, from −90° to 90°, as a function of the
orbit angle η since noon or midnight and the Sun's elevation β above the plane. NaN means not known.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from navfusion._numeric import Bools, Floats
from navfusion.records.table import Table

_DEG = np.pi / 180
HIGHEST_SUN_RAD = 15 * _DEG  # above it every law is nominal
_GPS_SHADOW_RAD = 13.25 * _DEG
_GLONASS_SHADOW_RAD = 14.2 * _DEG


@dataclass(frozen=True)
class Turn(Table):
    eta: Floats
    beta: Floats  # its magnitude
    at_midnight: Bools
    orbit_rate_radps: Floats

    def nominal(self, eta: Floats | float | None = None) -> Floats:
        return np.arctan2(np.sin(self.eta if eta is None else eta), np.tan(self.beta))

    def slope(self, yaw_rate_degps: float) -> Floats:
        return yaw_rate_degps * _DEG / self.orbit_rate_radps

    def shadow_edge(self, radius_rad: float) -> Floats:
        """η at which the satellite leaves the shadow; NaN for a turn that misses it."""
        passes = self.at_midnight & (self.beta < radius_rad)
        return np.arccos(np.where(passes, np.cos(radius_rad) / np.cos(self.beta), np.nan))


Law = Callable[[Turn], Floats]


def _lagging(turn: Turn, yaw_rate_degps: float) -> Floats:
    """Falls behind where the nominal rate passes the highest, and catches up at that rate (Kouba 2009)."""
    slope = turn.slope(yaw_rate_degps)
    start = -np.sqrt(np.maximum(turn.beta / slope - turn.beta**2, 0))
    at_full_rate = turn.nominal(start) + slope * (turn.eta - start)
    return np.where(turn.eta > start, np.minimum(turn.nominal(), at_full_rate), turn.nominal())


def _gps_iif(turn: Turn) -> Floats:
    """One steady rate through the shadow (Dilssner 2010). A yaw bias can reverse the noon turn at low β."""
    edge, theta = turn.shadow_edge(_GPS_SHADOW_RAD), _lagging(turn, 0.11)
    theta[(turn.beta < 0.9 * _DEG) & (turn.eta > -3 * _DEG) & (turn.eta < 16 * _DEG)] = np.nan
    in_shadow = np.where(np.abs(turn.eta) < edge, turn.nominal(edge) * turn.eta / edge, turn.nominal())
    return np.where(turn.at_midnight, in_shadow, theta)


def _glonass_m(turn: Turn) -> Floats:
    """Full rate about noon; in the shadow, at once to the yaw of its exit (Dilssner et al. 2011)."""
    edge, slope, nominal = turn.shadow_edge(_GLONASS_SHADOW_RAD), turn.slope(0.25), turn.nominal()
    at_noon = np.sign(turn.eta) * np.minimum(np.abs(nominal), slope * np.abs(turn.eta))
    in_shadow = np.minimum(slope * (turn.eta + edge) - turn.nominal(edge), turn.nominal(edge))
    return np.where(np.abs(turn.eta) < edge, in_shadow, at_noon)


def _half_cosine(turn: Turn, below_deg: float, within_deg: float) -> Floats:
    """Galileo FOC (its satellite metadata) and BDS-3 by CAST (Wang et al. 2018)."""
    edge = within_deg * _DEG
    inside = (turn.beta < below_deg * _DEG) & (np.abs(turn.eta) < edge)
    return np.where(inside, turn.nominal(edge) * np.sin(np.pi / 2 * turn.eta / edge), turn.nominal())


def _galileo_iov(turn: Turn) -> Floats:
    """Steers by a Sun that is lifted to 2° off the plane (Galileo's satellite metadata)."""
    along, across = np.sin(turn.eta) * np.cos(turn.beta), np.sin(turn.beta)
    lift = (1 + np.cos(np.pi * np.minimum(np.abs(along) / np.sin(15 * _DEG), 1))) / 2
    return np.arctan2(along, across + lift * np.maximum(np.sin(2 * _DEG) - across, 0))


def _bds3_secm(turn: Turn) -> Floats:
    """Steers as if the Sun were never below 3° (Lin et al. 2018)."""
    return np.arctan2(np.sin(turn.eta), np.tan(np.maximum(turn.beta, 3 * _DEG)))


def _bds2(turn: Turn) -> Floats:
    """Below 4° some stop yawing and some do not, and the switch is commanded from the ground."""
    return np.where(turn.beta < 4.3 * _DEG, np.nan, turn.nominal())


def _unknown_turns(turn: Turn) -> Floats:
    return np.where((turn.beta < 6 * _DEG) & (np.abs(turn.eta) < 15 * _DEG), np.nan, turn.nominal())


def _unknown(turn: Turn) -> Floats:
    """The oldest satellites lose the Sun in the shadow, and need half an hour to find it again."""
    edge = turn.shadow_edge(_GLONASS_SHADOW_RAD)
    lost = (turn.eta > -edge) & (turn.eta < edge + 1800 * turn.orbit_rate_radps)
    return np.where(lost, np.nan, _unknown_turns(turn))


_LAWS: dict[str, Law] = {  # by the start of the block's name in ANTEX
    "BLOCK IIR": partial(_lagging, yaw_rate_degps=0.2),
    "BLOCK IIF": _gps_iif,
    "BLOCK III": _unknown_turns,
    "GLONASS-M": _glonass_m,
    "GALILEO-1": _galileo_iov,
    "GALILEO-2": partial(_half_cosine, below_deg=4.1, within_deg=10.0),
    "BEIDOU-2": _bds2,
    "BEIDOU-3M-SECM": _bds3_secm,
    "BEIDOU-3M-CAST": partial(_half_cosine, below_deg=3.0, within_deg=6.0),
    "BEIDOU-3I": partial(_half_cosine, below_deg=3.0, within_deg=6.0),
    "QZSS": _unknown_turns,
}


def law_of(block: str) -> Law:
    return next((law for name, law in _LAWS.items() if block.startswith(name)), _unknown)
