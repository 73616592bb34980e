"""The neutral atmosphere's delay: zenith delays known beforehand, and how they map to a slant.

slant = zenith_hydrostatic × hydrostatic_mapping + zenith_wet × wet_mapping + gradients · gradient_mapping
"""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.gnss.zenith import Zenith, from_climate, from_standard_atmosphere, from_weather
from navfusion.records.earth import Climate, TroposphereGrids
from navfusion.records.table import Shared, Table

_HEIGHT_RANGE_M = (-1_000.0, 20_000.0)  # a position outside it is a first guess, or far above the weather
_LOWEST_ELEVATION_RAD = np.radians(1.0)
_NIELL_PER_KM = np.array([2.53e-5, 5.49e-3, 1.14e-3])
_CHEN_HERRING_C = 0.0032


@dataclass(frozen=True)
class SlantTroposphere(Table):
    zenith_hydrostatic_m: Floats
    zenith_wet_m: Floats
    hydrostatic_mapping: Floats
    wet_mapping: Floats
    gradient_mapping: Floats  # (n, 2) for the north and the east gradient
    hydrostatic_per_height: Floats  # d zenith_hydrostatic / d height: about −0.0003

    @property
    def total_m(self) -> Floats:
        return self.zenith_hydrostatic_m * self.hydrostatic_mapping + self.zenith_wet_m * self.wet_mapping


@dataclass(frozen=True)
class Troposphere(Shared):
    """GPT2w, GPT3 or VMF1 from the user's grids; else a seasonal standard atmosphere with Niell's mapping."""

    grids: TroposphereGrids | None = None

    def delays(
        self, time_ns: Ints, geodetic: Floats, elevation_rad: Floats, azimuth_rad: Floats
    ) -> SlantTroposphere:
        """A row for each ray. Rays of one time and place are cheapest when they follow each other."""
        is_new = np.ones(len(time_ns), bool)
        is_new[1:] = (time_ns[1:] != time_ns[:-1]) | (geodetic[1:] != geodetic[:-1]).any(axis=1)
        sites, site = geodetic[is_new], np.cumsum(is_new) - 1
        sites[:, 2] = np.clip(sites[:, 2], *_HEIGHT_RANGE_M)
        zenith = self._zenith(time_ns[is_new], sites).take(site)

        elevation_rad = np.maximum(elevation_rad, _LOWEST_ELEVATION_RAD)
        sine = np.sin(elevation_rad)
        for_height = (1 / sine - _mapping(sine, _NIELL_PER_KM)) * sites[site, 2] / 1000
        gradient = 1 / (sine * np.tan(elevation_rad) + _CHEN_HERRING_C)
        return SlantTroposphere(
            zenith_hydrostatic_m=zenith.hydrostatic_m,
            zenith_wet_m=zenith.wet_m,
            hydrostatic_mapping=_mapping(sine, zenith.hydrostatic_abc) + for_height,
            wet_mapping=_mapping(sine, zenith.wet_abc),
            gradient_mapping=np.stack([gradient * np.cos(azimuth_rad), gradient * np.sin(azimuth_rad)], -1),
            hydrostatic_per_height=zenith.hydrostatic_per_height,
        )

    def _zenith(self, time_ns: Ints, geodetic: Floats) -> Zenith:
        if self.grids is None:
            return from_standard_atmosphere(time_ns, geodetic)
        if isinstance(self.grids, Climate):
            return from_climate(self.grids, time_ns, geodetic)
        return from_weather(self.grids, time_ns, geodetic)


def _mapping(sine: Floats, abc: Floats) -> Floats:
    """Marini's continued fraction, scaled to 1 at the zenith (Herring 1992)."""
    a, b, c = abc.T
    return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))
