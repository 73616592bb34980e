"""The slant ionosphere and the zenith troposphere that a network of reference stations gives its users."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.constants import EARTH_RADIUS_M
from navfusion.geodesy.frames import to_geodetic
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.arrivals import Arrivals, of_rows
from navfusion.gnss.timetable import Timetable
from navfusion.gnss.zenith import from_standard_atmosphere
from navfusion.records.corrections import EVERYWHERE, Atmosphere, Region, Surfaces
from navfusion.records.table import Table

_SAME_TIME_NS = SECOND_NS // 5  # longer than a signal's flight


@dataclass(frozen=True)
class RegionalDelays(Table):
    """A row for each ray; NaN where the model is stale, out of reach or lacks the satellite.

    At one time the slant ionosphere of a system's satellites shares an unknown offset, and so does the range.
    """

    ionosphere_l1_m: Floats
    ionosphere_sd_m: Floats
    range_m: Floats  # to add to the modelled range; NaN also where the service sends none
    range_sd_m: Floats
    zenith_hydrostatic_m: Floats  # at the user's height, for Niell's mapping
    zenith_wet_m: Floats
    zenith_sd_m: Floats
    region: Ints
    held_set: Ints  # of a live service, whose values step from set to set; else −1
    held_s: Floats  # since that set's epoch; else zero


def regional_atmosphere(
    atmosphere: Atmosphere, satellite: Ints, time_ns: Ints, position_e: Floats
) -> RegionalDelays:
    """The delays along each ray, whose receiver's position (n, 3) must be good to some metres.

    A live service gives what a receiver would have had; the sets of another are interpolated in time.
    """
    geodetic, sets = to_geodetic(position_e), atmosphere.sets
    place_deg = np.degrees(geodetic[:, :2])
    region = region_at(atmosphere, place_deg, None if atmosphere.live else time_ns)
    if atmosphere.live:
        held = set_in_force(atmosphere, region, time_ns)
        values = _of_sets(atmosphere, held, satellite, place_deg)
    else:
        held = np.full(len(satellite), -1)
        before, after = Timetable(sets.region, sets.epoch_ns).around(region, time_ns + _SAME_TIME_NS)
        since_ns = time_ns - sets.epoch_ns[before]
        after = np.where(since_ns <= _SAME_TIME_NS, before, after)
        between_ns = sets.epoch_ns[after] - sets.epoch_ns[before]
        after[between_ns > atmosphere.age_s * SECOND_NS] = -1
        early, late = (_of_sets(atmosphere, row, satellite, place_deg) for row in (before, after))
        values = early + (late - early) * since_ns / np.maximum(between_ns, 1)
    ionosphere, ranges, (hydrostatic_m, _), (wet_m, wet_sd_m) = values
    hydrostatic_share, wet_share = shares_above(time_ns, geodetic)
    zenith = hydrostatic_share * hydrostatic_m, wet_share * wet_m, wet_sd_m
    held_s = np.where(held < 0, 0.0, (time_ns - sets.epoch_ns[held]) / SECOND_NS)
    return RegionalDelays(ionosphere[0], ionosphere[1], ranges[0], ranges[1], *zenith, region, held, held_s)


def _of_sets(atmosphere: Atmosphere, set_row: Ints, satellite: Ints, place_deg: Floats) -> Floats:
    """Value and σ of the ionosphere, the range, and the hydrostatic and wet zenith delays: (4, 2, n)."""
    slants = Arrivals((atmosphere.slant_set, atmosphere.slant_satellite), np.zeros_like(atmosphere.slant_set))
    slant_row = slants.newest((set_row, satellite), np.zeros_like(set_row))
    parts = (atmosphere.ionosphere, atmosphere.ranges, atmosphere.hydrostatic, atmosphere.wet)
    values, region = (
        np.full((len(parts), 2, len(set_row)), np.nan),
        of_rows(atmosphere.sets.region, set_row, -1),
    )
    for number in np.unique(region[set_row >= 0]).tolist():
        for found, surfaces, row in zip(values, parts, (slant_row, slant_row, set_row, set_row), strict=True):
            at = np.flatnonzero((region == number) & (row >= 0))
            if surfaces is not None and len(at):
                found[:, at] = evaluated(surfaces.take(row[at]), atmosphere.regions[number], place_deg[at])
    return values


def evaluated(surfaces: Surfaces, region: Region, place_deg: Floats) -> tuple[Floats, Floats]:
    """Each surface at its own place, with its σ; NaN out of reach of the points that have a residual.

    The residuals are kriged with a variance that grows in proportion to distance. That needs no tuning, suits
    grids and scattered stations alike, and tells how far each place is from being known.
    """
    residual_m = surfaces.residual_m[:, : len(region.points_deg)]
    between_m, to_place_m = (distances_m(rows, region.points_deg) for rows in (region.points_deg, place_deg))
    kriged_m, gap_m = np.full((2, len(place_deg)), np.nan)
    for rows, points in by_pattern(np.isfinite(residual_m)):
        rows = rows[to_place_m[np.ix_(rows, points)].min(axis=1, initial=np.inf) < region.reach_m]
        system = np.pad(between_m[np.ix_(points, points)], (0, 1), constant_values=region.reach_m)
        system[-1, -1] = 0
        wanted = np.c_[to_place_m[np.ix_(rows, points)], np.full(len(rows), region.reach_m)]
        weights = wanted @ np.linalg.pinv(system, hermitian=True)
        kriged_m[rows] = (weights[:, :-1] * residual_m[np.ix_(rows, points)]).sum(axis=1)
        gap_m[rows] = np.maximum((weights * wanted).sum(axis=1), 0)
    trend_m = (surfaces.polynomial_m * polynomial_terms(place_deg, region.points_deg[0])).sum(axis=1)
    return trend_m + kriged_m, np.sqrt(surfaces.sd_m**2 + surfaces.roughness_m2pm * gap_m)


def by_pattern(known: Bools) -> Iterator[tuple[Ints, Ints]]:
    """Each group of equal rows of a mask, with the columns that are set in them."""
    packed = np.ascontiguousarray(np.packbits(known, axis=1))
    _, pattern = np.unique(packed.view(f"S{packed.shape[1]}")[:, 0], return_inverse=True)
    order = np.argsort(pattern, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(pattern[order])) + 1) if len(order) else ():
        yield rows, np.flatnonzero(known[rows[0]])


def region_at(atmosphere: Atmosphere, place_deg: Floats, time_ns: Ints | None = None) -> Ints:
    """The region of the point nearest to each latitude and longitude, if it reaches that far.

    With times, a region counts only from its first set to its last: a network changes from day to day.
    """
    cells, cell = np.unique(np.round(place_deg[:, 0] + 1j * place_deg[:, 1], 2), return_inverse=True)
    cells_deg, sets = np.c_[cells.real, cells.imag], atmosphere.sets
    region, nearest_m = np.full(len(cell), EVERYWHERE), np.full(len(cell), np.inf)
    for number, candidate in atmosphere.regions.items():
        distance_m = distances_m(cells_deg, candidate.points_deg).min(axis=1)[cell]
        nearer = distance_m < np.minimum(nearest_m, candidate.reach_m)
        if time_ns is not None:
            own_ns = sets.epoch_ns[sets.region == number]
            nearer &= (time_ns >= own_ns.min() - _SAME_TIME_NS) & (time_ns <= own_ns.max() + _SAME_TIME_NS)
        region[nearer], nearest_m[nearer] = number, distance_m[nearer]
    return region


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
