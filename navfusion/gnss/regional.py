"""The slant ionosphere and the zenith troposphere that a network of reference stations gives its users."""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.constants import EARTH_RADIUS_M
from navfusion.geodesy.frames import to_geodetic
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.arrivals import Arrivals, of_rows
from navfusion.gnss.zenith import from_standard_atmosphere
from navfusion.records.corrections import EVERYWHERE, Atmosphere
from navfusion.records.table import Table

_NEGLIGIBLE_WEIGHT = 0.03  # a point that counts less may lack its value


@dataclass(frozen=True)
class RegionalDelays(Table):
    """A row for each ray; NaN where the model is stale, out of reach or lacks the satellite.

    The slant delays of one system share an unknown offset, which may step when `set_row` changes.
    """

    ionosphere_l1_m: Floats
    ionosphere_sd_m: Floats
    zenith_hydrostatic_m: Floats  # at the user's height, for Niell's mapping
    zenith_wet_m: Floats
    zenith_sd_m: Floats
    set_row: Ints  # −1 where there is no set


def regional_atmosphere(
    atmosphere: Atmosphere, satellite: Ints, time_ns: Ints, position_e: Floats
) -> RegionalDelays:
    """As a live receiver would have had them. Each ray's position (n, 3) must be good to some metres."""
    geodetic, sets, slants = to_geodetic(position_e), atmosphere.sets, atmosphere.slants
    place_deg = np.degrees(geodetic[:, :2])
    region = region_at(atmosphere, place_deg)
    set_row = set_in_force(atmosphere, region, time_ns)
    slant_row = Arrivals((slants.set_row, slants.satellite), sets.received_ns[slants.set_row]).newest(
        (set_row, satellite), time_ns
    )
    slant_m, hydrostatic_m, wet_m, gap_m = np.full((4, len(satellite)), np.nan)
    for number in np.unique(region[set_row >= 0]).tolist():
        at = np.flatnonzero((region == number) & (set_row >= 0))
        field, row = Field(atmosphere.regions[number].points_deg, place_deg[at]), set_row[at]
        hydrostatic_m[at] = field.value(sets.hydrostatic_m[row], sets.hydrostatic_residual_m[row])
        wet_m[at] = field.value(sets.wet_m[row], sets.wet_residual_m[row])
        slant_m[at] = field.value(
            *(of_rows(c, slant_row[at]) for c in (slants.polynomial_m, slants.residual_m))
        )
        gap_m[at] = field.gap_m

    def sd_m(at_points_m: Floats, roughness_m2pm: Floats, row: Ints) -> Floats:
        return np.sqrt(of_rows(at_points_m, row) ** 2 + of_rows(roughness_m2pm, row) * gap_m)

    hydrostatic_share, wet_share = shares_above(time_ns, geodetic)
    return RegionalDelays(
        slant_m,
        sd_m(slants.sd_m, slants.roughness_m2pm, slant_row),
        hydrostatic_share * hydrostatic_m,
        wet_share * wet_m,
        sd_m(sets.zenith_sd_m, sets.zenith_roughness_m2pm, set_row),
        set_row,
    )


def region_at(atmosphere: Atmosphere, place_deg: Floats) -> Ints:
    """The region of the point nearest to each latitude and longitude, if it reaches that far."""
    cells, cell = np.unique(np.round(place_deg[:, 0] + 1j * place_deg[:, 1], 2), return_inverse=True)
    cells_deg = np.c_[cells.real, cells.imag]
    region, nearest_m = np.full(len(cells), EVERYWHERE), np.full(len(cells), np.inf)
    for number, candidate in atmosphere.regions.items():
        distance_m = distances_m(cells_deg, candidate.points_deg).min(axis=1)
        nearer = distance_m < np.minimum(nearest_m, candidate.reach_m)
        region[nearer], nearest_m[nearer] = number, distance_m[nearer]
    return region[cell]


def set_in_force(atmosphere: Atmosphere, region: Ints, time_ns: Ints) -> Ints:
    sets = atmosphere.sets
    row = Arrivals((sets.region,), sets.received_ns).newest((region,), time_ns)
    return np.where(time_ns - of_rows(sets.epoch_ns, row, 0) <= atmosphere.age_s * SECOND_NS, row, -1)


def shares_above(time_ns: Ints, geodetic: Floats) -> tuple[Floats, Floats]:
    """The shares of the hydrostatic and of the wet zenith delay at height zero that lie above each site."""
    site, ground = (
        from_standard_atmosphere(time_ns, np.c_[geodetic[:, :2], height_m])
        for height_m in (np.clip(geodetic[:, 2], -1e3, 2e4), np.zeros(len(geodetic)))
    )
    return site.hydrostatic_m / ground.hydrostatic_m, site.wet_m / ground.wet_m


class Field:
    """A polynomial plus residuals at points, evaluated at places.

    The residuals are kriged with a variance that grows in proportion to distance. That needs no tuning, suits
    grids and scattered stations alike, and tells how far each place is from being known.
    """

    def __init__(self, points_deg: Floats, place_deg: Floats) -> None:
        count = len(points_deg)
        between_m = np.pad(distances_m(points_deg, points_deg), (0, 1), constant_values=EARTH_RADIUS_M)
        between_m[count, count] = 0
        to_place_m = np.c_[distances_m(place_deg, points_deg), np.full(len(place_deg), EARTH_RADIUS_M)]
        solution = to_place_m @ np.linalg.pinv(between_m, hermitian=True)
        self.weights = solution[:, :count]
        self.gap_m = np.maximum((solution * to_place_m).sum(axis=1), 0)  # the variance over the roughness
        self.terms = polynomial_terms(place_deg, points_deg[0])

    def value(self, polynomial: Floats, residual: Floats) -> Floats:
        residual = residual[:, : self.weights.shape[1]]
        residual = np.where(np.isnan(residual) & (np.abs(self.weights) < _NEGLIGIBLE_WEIGHT), 0, residual)
        return (polynomial * self.terms).sum(axis=1) + (residual * self.weights).sum(axis=1)


def polynomial_terms(place_deg: Floats, origin_deg: Floats) -> Floats:
    x, y = place_deg[:, 0] - origin_deg[0], (place_deg[:, 1] - origin_deg[1] + 180) % 360 - 180
    return np.stack([np.ones(len(x)), x, y, x * y, x * x, y * y], axis=-1)


def distances_m(first_deg: Floats, second_deg: Floats) -> Floats:
    """Chords (n, m) between two lists of latitudes and longitudes."""
    first, second = (
        np.c_[np.cos(a[:, 0]) * np.cos(a[:, 1]), np.cos(a[:, 0]) * np.sin(a[:, 1]), np.sin(a[:, 0])]
        for a in (np.radians(first_deg), np.radians(second_deg))
    )
    return EARTH_RADIUS_M * np.sqrt(np.maximum(2 - 2 * first @ second.T, 0))
