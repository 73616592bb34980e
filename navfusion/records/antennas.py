"""Calibrations of satellite and receiver antennas."""

from collections.abc import Mapping
from dataclasses import dataclass

from navfusion._numeric import Floats
from navfusion.records.table import Shared

ALWAYS_NS = (0, 2**62)


@dataclass(frozen=True)
class Pattern:
    """The phase centre on one frequency. Variations add to the range."""

    offset_m: Floats  # receiver: north, east, up of the reference point. Satellite: body x, y, z
    zenith_rad: Floats  # (z,) evenly spaced; for a satellite, the nadir angle
    variation_m: Floats  # (z,) the mean over all azimuths
    variation_by_azimuth_m: Floats | None = None  # (a, z), evenly from 0° to 360° inclusive


@dataclass(frozen=True)
class Antenna(Shared):
    type: str  # receiver: model in 16 characters, radome in 4. Satellite: the block, as "BLOCK IIF"
    patterns: Mapping[tuple[int, int], Pattern]  # by system and band
    serial: str = ""  # receiver: empty for the mean of a type. Satellite: the vehicle, as "G063"
    satellite: int | None = None
    valid_ns: tuple[int, int] = ALWAYS_NS

    @property
    def has_variations(self) -> bool:
        return any(pattern.variation_m.any() for pattern in self.patterns.values())


@dataclass(frozen=True)
class Antennas(Shared):
    satellites: tuple[Antenna, ...] = ()
    receivers: tuple[Antenna, ...] = ()
