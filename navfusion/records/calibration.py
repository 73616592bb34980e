"""A quantity of the rig that the filter estimated."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Estimate:
    """Its name, wherever it is listed, carries the unit: `lever_arm_m`."""

    value: tuple[float, ...]
    sd: tuple[float, ...]
    prior_sd: tuple[float, ...]

    @classmethod
    def of(cls, value: ArrayLike, sd: ArrayLike, prior_sd: ArrayLike) -> "Estimate":
        """From numbers or arrays; a single σ holds for every component."""
        parts = np.broadcast_arrays(np.atleast_1d(value), sd, prior_sd)
        return cls(*(tuple(part.astype(float).tolist()) for part in parts))

    @property
    def revealed(self) -> tuple[bool, ...]:
        """For each component, whether the log at least halved its σ."""
        return tuple(sd <= prior / 2 for sd, prior in zip(self.sd, self.prior_sd, strict=True))
