"""An antenna without an INS: at rest, or moving with random acceleration."""

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.estimation.filter import Filter
from navfusion.geodesy.time import SECOND_NS
from navfusion.geodesy.vectors import dot
from navfusion.records.motion import PointState

_BLOCK = "antenna"
UNKNOWN_POSITION_SD_M = 100.0
_UNKNOWN_VELOCITY_SD_MPS = 30.0
# Velocity variance gained in a second (m²/s³), level and vertical.
_AGILITY = {"road": (2.0, 0.1), "free": (2.0, 1.0), "static": (0.0, 0.0)}


class BareAntenna:
    def __init__(self, filter_: Filter, motion: str, time_ns: int, start: PointState | Floats) -> None:
        """Start from a point that the filter knows, or from a rough position."""
        self.filter = filter_
        self.time_ns = time_ns
        self._level, self._vertical = _AGILITY[motion]
        self._start_sd = np.repeat(
            [UNKNOWN_POSITION_SD_M, _UNKNOWN_VELOCITY_SD_MPS * (motion != "static")], 3
        )
        if isinstance(start, PointState):
            value = np.r_[start.position_e, start.velocity_e]
            self.slots = filter_.derive(_BLOCK, value, start.columns, start.jacobian, np.zeros((6, 6)))
        else:
            self.slots = filter_.add(_BLOCK, np.r_[start, 0, 0, 0], self._start_sd)

    @property
    def moves(self) -> bool:
        return self._level > 0

    def close(self) -> None:
        self.filter.remove(_BLOCK)

    def restart(self, position_e: Floats) -> None:
        self.filter.reset(self.slots, np.r_[position_e, 0, 0, 0], self._start_sd)

    def advance(self, time_ns: int) -> None:
        step_s, self.time_ns = (time_ns - self.time_ns) / SECOND_NS, time_ns
        if step_s and self.moves:
            phi, noise = _drift(self.filter.values, self.slots, step_s, self._level, self._vertical)
            self.filter.transition(self.slots, self.slots, phi, noise)

    def antenna(self) -> PointState:
        values = self.filter.values[self.slots]
        return PointState(values[:3], values[3:], self.slots, np.eye(6))


@kernel
def _drift(
    values: Floats, slots: Ints, step_s: float, level: float, vertical: float
) -> tuple[Floats, Floats]:
    """Move the position in place, and return Φ and Q for white acceleration."""
    phi, noise, position_e = np.eye(6), np.empty((6, 6)), np.empty(3)
    for i in range(3):
        values[slots[i]] += step_s * values[slots[3 + i]]
        position_e[i] = values[slots[i]]
        phi[i, 3 + i] = step_s
    for i in range(3):
        for j in range(3):
            upward = position_e[i] * position_e[j] / dot(position_e, position_e)
            density = level * (i == j) + (vertical - level) * upward
            noise[i, j], noise[3 + i, 3 + j] = density * step_s**3 / 3, density * step_s
            noise[i, 3 + j] = noise[3 + i, j] = density * step_s**2 / 2
    return phi, noise
