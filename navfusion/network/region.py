"""Delays at the stations as surfaces over the region, with an accuracy from leaving each station out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.constants import EARTH_RADIUS_M
from navfusion.geodesy.frames import to_geodetic
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.regional import by_pattern, distances_m, evaluated, polynomial_terms, shares_above
from navfusion.gnss.zenith import from_standard_atmosphere
from navfusion.network.grouping import group_mean, group_size, groups_of
from navfusion.network.separation import Separated
from navfusion.network.solution import Solution
from navfusion.records.corrections import POLYNOMIAL_TERMS, Atmosphere, AtmosphereSets, Region, Surfaces

_PLANE_BEYOND_M = 20e3  # the distance beyond which a gradient explains more than local roughness does
_LEAST_REACH_M = 60e3
_WINDOW_NS = 600 * SECOND_NS  # on either side, over which the errors of left-out stations are averaged
_WINDOW_PRIOR_ROWS = 5
_SLANT_SD_M, _ZENITH_SD_M = 0.005, 0.003  # at a station, at the zenith
_LONGEST_GAP_S = 120


class LeftOut(NamedTuple):
    """A row for each link: the station's own value less that of the others' surface; NaN without others."""

    ionosphere_m: Floats
    range_m: Floats
    zenith_m: Floats


def model_region(solution: Solution, separated: Separated, interval_ns: int) -> tuple[Atmosphere, LeftOut]:
    tracks, geodetic = solution.tracks, to_geodetic(solution.positions_e)
    region = _region(np.degrees(geodetic[:, :2]))
    epoch, slant, receiver = groups_of(tracks.time_ns), tracks.satellite_epochs(), tracks.receiver_epochs()

    def surfaces(
        value_m: Floats, row: Ints, size: Floats, sd_m: float, shared: Ints | None
    ) -> tuple[Surfaces, Floats]:
        """`size` is how each link's error grows with its slant, and `shared` groups those with an offset."""
        at_stations_m = np.full((row.max() + 1, len(geodetic)), np.nan)
        at_stations_m[row, tracks.station] = value_m
        error_m, gap_m = (table[row, tracks.station] for table in _left_out(at_stations_m, region))
        if shared is not None:
            error_m = _less_offset(error_m, shared, size**-2)
        roughness_m2pm = _local_mean((error_m / size) ** 2 / gap_m, tracks.time_ns)
        sd_of_row_m, roughness_of_row = np.empty((2, len(at_stations_m)))
        size = group_mean(size, row, np.ones(len(row)))
        sd_of_row_m[row], roughness_of_row[row] = sd_m * size, roughness_m2pm * size**2
        return replace(
            _fitted(at_stations_m, region), sd_m=sd_of_row_m, roughness_m2pm=roughness_of_row
        ), error_m

    ionosphere, ionosphere_m = surfaces(
        separated.ionosphere_m, slant, tracks.obliquity, _SLANT_SD_M, receiver
    )
    ranges, range_m = surfaces(separated.range_m, slant, tracks.wet_mapping, _SLANT_SD_M, receiver)
    site = geodetic[tracks.station]
    model = from_standard_atmosphere(tracks.time_ns, site)
    hydrostatic_share, wet_share = shares_above(tracks.time_ns, site)
    level = np.ones(len(tracks))
    hydrostatic, _ = surfaces(model.hydrostatic_m / hydrostatic_share, epoch, level, _ZENITH_SD_M, None)
    wet, zenith_m = surfaces((model.wet_m + solution.zenith_m) / wet_share, epoch, level, _ZENITH_SD_M, None)

    epoch_ns, (_, one) = np.unique(tracks.time_ns), np.unique(slant, return_index=True)
    sets = AtmosphereSets(np.ones_like(epoch_ns), epoch_ns, epoch_ns, np.zeros_like(epoch_ns))
    age_s = max(_LONGEST_GAP_S, interval_ns / SECOND_NS)
    atmosphere = Atmosphere(
        {1: region},
        sets,
        hydrostatic,
        wet,
        epoch[one],
        tracks.satellite[one],
        ionosphere,
        ranges,
        age_s,
        live=False,
    )
    return atmosphere, LeftOut(ionosphere_m, range_m, zenith_m)


def _region(points_deg: Floats) -> Region:
    """It reaches as far beyond a station as the loneliest station is from its neighbour, and half again."""
    neighbour_m = np.sort(distances_m(points_deg, points_deg), axis=1)[:, 1]
    return Region(points_deg, max(_LEAST_REACH_M, 1.5 * neighbour_m.max()))


def _fitted(value_m: Floats, region: Region) -> Surfaces:
    """A plane through each row of the stations' values, as steep as their layout can tell, and residuals."""
    terms = polynomial_terms(region.points_deg, region.points_deg[0])[:, :3]
    degree_m = np.radians(EARTH_RADIUS_M) * np.array([1, np.cos(np.radians(region.points_deg[0, 0]))])
    between_m = distances_m(region.points_deg, region.points_deg)
    polynomial_m = np.zeros((len(value_m), POLYNOMIAL_TERMS))
    for rows, points in by_pattern(np.isfinite(value_m)):
        covariance = 2 * between_m.max() + 1 - between_m[np.ix_(points, points)] + np.eye(len(points))
        weighted = np.linalg.solve(covariance, terms[points]).T
        normal = weighted @ terms[points] + np.diag(np.r_[1e-18, _PLANE_BEYOND_M / 2 / degree_m**2])
        polynomial_m[rows, :3] = value_m[np.ix_(rows, points)] @ np.linalg.solve(normal, weighted).T
    residual_m = value_m - polynomial_m[:, :3] @ terms.T
    return Surfaces(polynomial_m, residual_m, np.zeros(len(value_m)), np.ones(len(value_m)))


def _left_out(value_m: Floats, region: Region) -> tuple[Floats, Floats]:
    """Each station's value less what the others give there, and that error's variance over the roughness."""
    error_m, gap_m = np.empty((2, *value_m.shape))
    for station, point_deg in enumerate(region.points_deg):
        others = _fitted(np.where(np.arange(value_m.shape[1]) == station, np.nan, value_m), region)
        predicted_m, sd = evaluated(others, region, np.tile(point_deg, (len(value_m), 1)))
        error_m[:, station], gap_m[:, station] = value_m[:, station] - predicted_m, sd**2 + 1e3
    return error_m, gap_m


def _less_offset(error_m: Floats, group: Ints, weight: Floats) -> Floats:
    """A user cannot see an error that all satellites share."""
    known, result_m = np.isfinite(error_m), np.full(len(error_m), np.nan)
    size = group_size(group[known])
    own_m = error_m[known] - group_mean(error_m[known], group[known], weight[known])
    result_m[known] = np.where(size > 1, own_m * np.sqrt(size / np.maximum(size - 1, 1)), np.nan)
    return result_m


def _local_mean(value: Floats, time_ns: Ints) -> Floats:
    """The mean of the finite values near each time, leaning on that of all where they are few."""
    known = np.flatnonzero(np.isfinite(value))
    known = known[np.argsort(time_ns[known])]
    first, stop = np.searchsorted(time_ns[known], [time_ns - _WINDOW_NS, time_ns + _WINDOW_NS])
    sums = np.r_[0, np.cumsum(value[known])]
    overall = sums[-1] / max(len(known), 1)
    return (sums[stop] - sums[first] + _WINDOW_PRIOR_ROWS * overall) / (stop - first + _WINDOW_PRIOR_ROWS)
