"""All stations in one least-squares adjustment, for their positions, zenith delays and ambiguities.

What changes from epoch to epoch (clocks, biases, the ionosphere) is no parameter but part of that epoch's
covariance. So the stations need not see the same satellites, and no satellite or station is a reference.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.time import SECOND_NS
from navfusion.network.grouping import groups_of, members
from navfusion.network.tracks import Tracks

_KNOT_NS = 1200 * SECOND_NS  # of the piecewise linear zenith delay
_ZENITH_SD_M, _ZENITH_WALK_M2PS = 0.15, 1e-8
_POSITION_SD_M, _AMBIGUITY_SD_CYCLES, _FREE_SD_M = 10.0, 200.0, 30.0
# Errors that outlast a sample are given as larger white ones.
_RANGE_SD_M, _CODE_BIAS_SD_M = 0.1, 3.0
_TROPOSPHERE_SD_M = 0.001  # times the square of the mapping: what a zenith delay cannot describe
_IONOSPHERE_ROUGHNESS_M2PM = 1e-6  # vertical; 0.3 m over 50 km
_LEAST_VARIANCE_FACTOR = 0.5


@dataclass(frozen=True)
class Estimate:
    values: Floats
    covariance: Floats

    def given(self, rows: Ints, target: Floats, variance: float) -> "Estimate":
        """Once those rows are known to be `target`, to within a variance."""
        root = linalg.cholesky(self.covariance[np.ix_(rows, rows)] + variance * np.eye(len(rows)), lower=True)
        gain = linalg.solve_triangular(root, self.covariance[rows], lower=True)
        step = linalg.solve_triangular(root, target - self.values[rows], lower=True)
        return Estimate(self.values + gain.T @ step, self.covariance - gain.T @ gain)


class Layout:
    """The parameters: each station's shift in position, its zenith delay at knots, and two for each arc.

    An arc has the ambiguity of its first band and that of the wide lane, first less second band.
    """

    def __init__(self, tracks: Tracks, stations: int) -> None:
        self._start_ns = tracks.time_ns.min()
        knots, arcs = (tracks.time_ns.max() - self._start_ns) // _KNOT_NS + 2, tracks.arc.max() + 1
        self.position = np.arange(3 * stations).reshape(stations, 3)
        self.zenith = self.position.size + np.arange(stations * knots).reshape(stations, knots)
        self.first_ambiguity = self.position.size + self.zenith.size
        self.ambiguity = self.first_ambiguity + np.arange(2 * arcs).reshape(arcs, 2)
        self.size = self.first_ambiguity + self.ambiguity.size

    def zenith_terms(self, station: Ints, time_ns: Ints) -> tuple[Ints, Floats]:
        """The two parameters that make up each zenith delay, and their weights."""
        knot, rest_ns = np.divmod(time_ns - self._start_ns, _KNOT_NS)
        share = rest_ns / _KNOT_NS
        return self.zenith[station[:, None], knot[:, None] + [0, 1]], np.c_[1 - share, share]

    def range_terms(self, tracks: Tracks) -> tuple[Ints, Floats]:
        """The parameters (n, 5) in each link's range, and their coefficients."""
        columns, weights = self.zenith_terms(tracks.station, tracks.time_ns)
        coefficients = np.c_[tracks.range_by_position, tracks.wet_mapping[:, None] * weights]
        return np.c_[self.position[tracks.station], columns], coefficients

    def prior_information(self) -> Floats:
        information = np.diag(np.full(self.size, _AMBIGUITY_SD_CYCLES**-2))
        information[self.position, self.position] = _POSITION_SD_M**-2
        steps = np.diff(np.eye(self.zenith.shape[1]), axis=0)
        walk = steps.T @ steps / (_ZENITH_WALK_M2PS * _KNOT_NS / SECOND_NS)
        walk[0, 0] += _ZENITH_SD_M**-2
        for knots in self.zenith:
            information[np.ix_(knots, knots)] = walk
        return information


def adjust(samples: Tracks, layout: Layout, positions_e: Floats) -> Estimate:
    """The float solution, from rows so far apart in time that their noise is white."""
    distance_m = np.linalg.norm(positions_e[:, None] - positions_e, axis=2)
    normal, right, squares, spare = layout.prior_information(), np.zeros(layout.size), 0.0, 0
    for rows in members(groups_of(samples.time_ns, samples.system)):
        epoch = samples.take(rows)
        columns, design = _design(epoch, layout)
        root = linalg.cholesky(_covariance(epoch, distance_m), lower=True, check_finite=False)
        measured = np.r_[epoch.code_m.T, epoch.phase_m.T].ravel()
        white = linalg.solve_triangular(root, np.c_[design, measured], lower=True, check_finite=False)
        products = white.T @ white
        normal[np.ix_(columns, columns)] += products[:-1, :-1]
        right[columns] += products[:-1, -1]
        squares += products[-1, -1]
        spare += 4 * (len(rows) - len(set(epoch.station)) + 1) - 3 * len(set(epoch.satellite))
    covariance = linalg.inv(normal, assume_a="pos")
    values = covariance @ right
    factor = (squares - values @ right) / max(spare - layout.size, layout.size)
    return Estimate(values, covariance * max(factor, _LEAST_VARIANCE_FACTOR))


def _design(epoch: Tracks, layout: Layout) -> tuple[Ints, Floats]:
    """The parameters in use, and the derivatives by them of both codes and then both phases."""
    range_columns, coefficients = layout.range_terms(epoch)
    columns, place = np.unique(np.c_[range_columns, layout.ambiguity[epoch.arc]], return_inverse=True)
    place, link = place.reshape(len(epoch), -1), np.arange(len(epoch))
    design = np.zeros((4, len(epoch), len(columns)))
    design[:, link[:, None], place[:, :-2]] = coefficients
    design[2:, link, place[:, -2]] = epoch.wavelength_m.T
    design[3, link, place[:, -1]] = -epoch.wavelength_m[:, 1]
    return columns, design.reshape(-1, len(columns))


def _covariance(epoch: Tracks, distance_m: Floats) -> Floats:
    def same(values: Ints) -> Floats:
        return (values[:, None] == values).astype(float)

    same_satellite, same_station = same(epoch.satellite), same(epoch.station)
    obliquity = same_satellite @ epoch.obliquity / same_satellite.sum(axis=1)
    apart_m2 = _IONOSPHERE_ROUGHNESS_M2PM * obliquity**2 * distance_m[np.ix_(epoch.station, epoch.station)]
    ionosphere = same_satellite * (_FREE_SD_M**2 - apart_m2)
    range_sd_m = np.hypot(epoch.range_sd_m, _RANGE_SD_M)
    ranges = same_satellite * np.outer(range_sd_m, range_sd_m)
    ranges += np.diag((_TROPOSPHERE_SD_M * epoch.wet_mapping**2) ** 2)
    scale = np.r_[epoch.ionosphere_scale[0], -epoch.ionosphere_scale[0]]
    own = [
        np.diag(epoch.code_variance) + _CODE_BIAS_SD_M**2 * same_satellite * same(tracking)
        for tracking in epoch.code_tracking.T
    ]
    own += 2 * [np.diag(epoch.phase_variance)]
    receivers = linalg.block_diag(*(block + _FREE_SD_M**2 * same_station for block in own))
    return np.kron(np.outer(scale, scale), ionosphere) + np.tile(ranges, (4, 4)) + receivers
