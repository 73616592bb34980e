"""A quantity of the rig that the filter estimated."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """Its name, wherever it is listed, carries the unit: `lever_arm_m`."""

    value: tuple[float, ...]
    sd: tuple[float, ...]
    prior_sd: tuple[float, ...]

    @property
    def revealed(self) -> tuple[bool, ...]:
        """For each component, whether the log at least halved its σ."""
        return tuple(sd <= prior / 2 for sd, prior in zip(self.sd, self.prior_sd, strict=True))
