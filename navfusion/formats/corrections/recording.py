"""What every decoder is given, and the rows in which it collects its values."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from navfusion.geodesy.time import DAY_NS, SECOND_NS, gps_to_utc, utc_to_gps
from navfusion.records.corrections import (
    ClockCorrections,
    CodeBiases,
    OrbitCorrections,
    PhaseBiases,
    SatelliteCorrections,
    Service,
    signal_code,
)
from navfusion.records.notes import Notes
from navfusion.records.satellites import SATELLITES_PER_SYSTEM

# No arrival falls among the times at which the signals of one epoch, of up to 10 Hz, were sent.
DECODING_DELAY_NS = 450_000_000
NO_RATE = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Recording:
    """The files of one format, which continue one another."""

    paths: Sequence[Path]
    contents: Sequence[bytes]
    grid_paths: Sequence[Path]
    near_ns: int  # within three days of the recording's start: most formats do not send the week
    span_ns: tuple[int, int] | None
    notes: Notes

    def wanted(self, time_ns: int, lead_s: int) -> bool:
        """Whether a message of this time can matter in the span, if values last for `lead_s`."""
        return self.span_ns is None or self.span_ns[0] - lead_s * SECOND_NS <= time_ns <= self.span_ns[1]

    def count(self, what: str, number: int = 1) -> None:
        self.notes.count("corrections", what, number)

    def report_damage(self, what: str, damaged: int, sound: int) -> None:
        self.count(f"{what} read", sound)
        self.count(f"{what} skipped: damaged", damaged)
        if damaged > 0.05 * sound:
            self.notes.warn(
                f"{self.paths[0]}: {damaged} of {damaged + sound} {what} are damaged and skipped."
            )


class Stamp(NamedTuple):
    """The columns of `Stamped` that the values of one message share."""

    received_ns: int
    epoch_ns: int
    region: int
    solution: int
    batch: int


@dataclass
class Rows:
    """Tuples of a satellite, a `Stamp` and the further columns of each table, with vectors spelled out."""

    orbits: list[tuple[Any, ...]] = field(default_factory=list)
    clocks: list[tuple[Any, ...]] = field(default_factory=list)
    code_biases: list[tuple[Any, ...]] = field(default_factory=list)
    phase_biases: list[tuple[Any, ...]] = field(default_factory=list)

    def extend(self, other: "Rows") -> None:
        for name, rows in vars(other).items():
            getattr(self, name).extend(rows)

    def finished(self, service: Service) -> SatelliteCorrections | None:
        if not any(vars(self).values()):
            return None
        return SatelliteCorrections(
            service,
            OrbitCorrections(*_columns(self.orbits, "i8", "3f8", "3f8")),
            ClockCorrections(*_columns(self.clocks, "3f8")),
            CodeBiases(*_columns(self.code_biases, "i8", "f8")),
            PhaseBiases(*_columns(self.phase_biases, "i8", "f8", "?", "i8", "f8", "f8")),
        )


def _columns(rows: list[tuple[Any, ...]], *types: str) -> list[Any]:
    stamp = [(name, "i8") for name in Stamp._fields]
    further = [(f"column{k}", np.dtype(type_)) for k, type_ in enumerate(types)]
    table = np.array(rows, [("satellite", "i8"), ("stamp", stamp), *further])
    columns = [table["satellite"], *(table["stamp"][n] for n, _ in stamp), *(table[n] for n, _ in further)]
    return [np.ascontiguousarray(column) for column in columns]


def satellite_of(system: int, number: int) -> int | None:
    return system * SATELLITES_PER_SYSTEM + number if 0 < number < SATELLITES_PER_SYSTEM else None


def signal_table(names: str) -> dict[int, int]:
    """Signal codes by a format's index, from names in the order of that index; `-` holds a place."""
    return {index: signal_code(name) for index, name in enumerate(names.split()) if name != "-"}


def nearest_time(in_period_ns: int, period_ns: int, near_ns: int) -> int:
    """The time nearest to `near_ns` that lies `in_period_ns` into an hour, a day or a week."""
    return near_ns + (in_period_ns - near_ns + period_ns // 2) % period_ns - period_ns // 2


def moscow_time(second_of_day: int, near_ns: int) -> int:
    """The GPS time nearest to `near_ns` for a second of the day of GLONASS, which is UTC + 3 h."""
    return int(utc_to_gps(nearest_time((second_of_day - 10_800) * SECOND_NS, DAY_NS, gps_to_utc(near_ns))))
