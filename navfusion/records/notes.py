"""What a run has to tell its user beside the trajectory."""

from dataclasses import dataclass, field
from typing import SupportsInt


@dataclass
class Notes:
    """Warnings, and counts of everything used, repaired and rejected. All of it reaches `summary.json`."""

    warnings: list[str] = field(default_factory=list)
    counts: dict[str, dict[str, int]] = field(default_factory=dict)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def count(self, topic: str, what: str, number: SupportsInt = 1) -> None:
        """Add to a tally, such as `count("imu", "dropped: repeated stamp", 3)`."""
        if number:
            tally = self.counts.setdefault(topic, {})
            tally[what] = tally.get(what, 0) + int(number)

    def absorb(self, other: "Notes") -> None:
        for message in other.warnings:
            self.warn(message)
        for topic, tally in other.counts.items():
            for what, number in tally.items():
                self.count(topic, what, number)
