"""Positions in time: a solution, a reference, or the fixes that a receiver gave."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.records.table import Table


class Status(IntEnum):
    """What a row rests on. Files hold the name in lower case."""

    INERTIAL = 0
    CODE = 1
    FLOAT = 2
    FIXED = 3
    EXTERNAL = 4


@dataclass(frozen=True)
class Trajectory(Table):
    """Rows in time order. NaN marks a value that is not known."""

    time_ns: Ints
    position_e: Floats  # (n, 3) m
    velocity_n: Floats  # (n, 3) north, east, down in m/s
    attitude_rad: Floats  # (n, 3) roll, pitch, yaw of the IMU's forward-right-down frame
    position_sd_n: Floats  # (n, 3) m
    velocity_sd_n: Floats  # (n, 3) m/s
    status: Ints  # a Status
    satellites: Ints

    @classmethod
    def of(cls, time_ns: Ints, position_e: Floats, **known: Any) -> Self:
        """Another program's positions, with what else it tells."""
        names = ("velocity_n", "attitude_rad", "position_sd_n", "velocity_sd_n")
        rest = {name: np.full((len(time_ns), 3), np.nan) for name in names}
        counts = {"status": np.full(len(time_ns), Status.EXTERNAL), "satellites": np.zeros_like(time_ns)}
        return cls(time_ns, position_e, **{**rest, **counts, **known})

    @property
    def has_attitude(self) -> Bools:
        return np.isfinite(self.attitude_rad.sum(axis=1))
