"""Letting the data correct a noise model that is too hopeful."""

from dataclasses import dataclass


@dataclass
class Widening:
    """A factor of 1 or more on a variance, which moves until the squares that it hears are as predicted."""

    pace: float  # about one over the number of hearings that it remembers
    loudest: float = 9.0  # a single ratio counts as no more than this
    most: float = 1e4
    factor: float = 1.0

    def hear(self, ratio: float) -> None:
        """`ratio` is a square over its expected value, with the present factor in that."""
        self.factor = min(max(self.factor * (1 + self.pace * (min(ratio, self.loudest) - 1)), 1.0), self.most)
