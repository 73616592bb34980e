"""The road as a yardstick.

One camera cannot tell a fast drive through a large world from a slow one through a small world, and on a
straight road at a steady speed neither can the IMU. But the camera stays at one height above the road. The
filter learns that height while it knows the scale, and from then on points on the road give the scale back.
"""

import math

import numpy as np

from navfusion._numeric import Bools, Floats, Ints, kernel
from navfusion.estimation.filter import Filter, Gates, Measurement
from navfusion.geodesy.vectors import cross, dot
from navfusion.records.calibration import Estimate
from navfusion.vision.geometry import POSITION, RHO, RHO_SD, Fitted
from navfusion.vision.window import Window

_BLOCK = "road"
_HEIGHT, _SWELL, _ROLL = range(3)  # the swell is the road's own rise and fall ahead
_AHEAD, _ASIDE, _BELOW = range(3)

_FARTHEST_M, _WIDEST_M = 15.0, 3.0
_LOWEST_CAMERA_M, _HIGHEST_CAMERA_M = 0.3, 3.5
_VAGUEST_DEPTH_SHARE = 0.06
_SHORTEST_TRAVEL_M = 0.5

_RECENT_POINTS = 30
_ROUGHEST_SHARE = 0.05  # of the height: half of the recent points must lie this close to their median
_PRIOR_SD = np.array([0.3, 0.02, math.radians(3)])
_SWELL_LENGTH_M = 20.0
_HEIGHT_WALK_M2PM, _ROLL_WALK_RAD2PM = 0.005**2 / 1000, 0.01**2 / 100
_ROUGH_M, _CAMBER, _NOD_RAD = 0.01, 0.01, 0.002  # σ of one point's height: as such, aside and ahead
_SOFTEN, _REJECT = 2.0, 3.5


class Road:
    def __init__(self, filter_: Filter) -> None:
        self._filter = filter_
        self._down_c: Floats | None = None  # as first seen; the roll takes up what is wrong with it
        self._recent_m: Floats = np.zeros(0)

    def travel(self, distance_m: float) -> None:
        if _BLOCK in self._filter:
            kept = math.exp(-distance_m / _SWELL_LENGTH_M)
            swell_variance = (1 - kept**2) * _PRIOR_SD[_SWELL] ** 2
            variance = [_HEIGHT_WALK_M2PM * distance_m, swell_variance, _ROLL_WALK_RAD2PM * distance_m]
            self._filter.decay(self._filter[_BLOCK], np.array([1.0, kept, 1.0]), np.array(variance))

    def measure(
        self, window: Window, fitted: Fitted, used: Bools, columns: Ints
    ) -> tuple[Measurement, Gates] | None:
        """Of the used tracks that lie in the lane. None unless such points have lately formed a surface."""
        if self._down_c is None:
            position_e = window.poses[-1, POSITION]
            self._down_c = -position_e @ window.poses[-1, :3] / np.linalg.norm(position_e)
        tracks, places_m = _in_lane(window.poses, window.spans, fitted.fits, used, self._down_c)
        if not len(tracks) or (height_m := self._surface_m(places_m[:, _BELOW])) is None:
            return None
        filter_ = self._filter
        slots = filter_[_BLOCK] if _BLOCK in filter_ else filter_.add(_BLOCK, [height_m, 0, 0], _PRIOR_SD)
        residual, jacobian, variance = height_rows(
            places_m, fitted.fits[tracks], fitted.rho_by_state[tracks], filter_.values[slots]
        )
        gates = Gates(np.full(len(tracks), _SOFTEN), np.full(len(tracks), _REJECT))
        return Measurement(residual, np.concatenate([columns, slots]), jacobian, variance), gates

    def estimates(self) -> dict[str, Estimate]:
        if _BLOCK not in self._filter:
            return {}
        slots = self._filter[_BLOCK]
        height_m, sd_m = self._filter.values[slots[_HEIGHT]], self._filter.sd(slots)[_HEIGHT]
        return {"camera_above_road_m": Estimate.of(height_m, sd_m, _PRIOR_SD[_HEIGHT])}

    def _surface_m(self, heights_m: Floats) -> float | None:
        self._recent_m = recent_m = np.concatenate([self._recent_m, heights_m])[-_RECENT_POINTS:]
        if len(recent_m) < _RECENT_POINTS:
            return None
        median_m = float(np.sort(recent_m)[_RECENT_POINTS // 2])
        close = np.count_nonzero(np.abs(recent_m - median_m) < _ROUGHEST_SHARE * median_m)
        return median_m if 2 * close > _RECENT_POINTS else None


@kernel
def _in_lane(poses: Floats, spans: Ints, fits: Floats, used: Bools, down_c: Floats) -> tuple[Ints, Floats]:
    """The tracks that may lie on the road, and their places along, across and below our line of travel.

    That line stays parallel to the road when the body pitches on its springs.
    """
    tracks, places_m, count = np.empty(len(fits), np.int64), np.empty((len(fits), 3)), 0
    ahead_c, ray_c = np.empty(3), np.ones(3)
    for i in range(len(fits)):
        if not (used[i] and fits[i, RHO_SD] < _VAGUEST_DEPTH_SHARE * fits[i, RHO]):
            continue
        anchor = spans[i, 1] - 1
        after, before = poses[min(anchor + 1, len(poses) - 1), POSITION], poses[anchor - 1, POSITION]
        for k in range(3):
            ahead_c[k] = 0.0
            for j in range(3):
                ahead_c[k] += poses[anchor, j, k] * (after[j] - before[j])
        right_c = cross(down_c, ahead_c)
        ray_c[0], ray_c[1] = fits[i, 0], fits[i, 1]
        for k, axis in enumerate((ahead_c, right_c, cross(ahead_c, right_c))):
            places_m[count, k] = dot(ray_c, axis) / (fits[i, RHO] * math.sqrt(dot(axis, axis)))
        if (
            dot(ahead_c, ahead_c) > _SHORTEST_TRAVEL_M**2
            and abs(places_m[count, _AHEAD]) < _FARTHEST_M
            and abs(places_m[count, _ASIDE]) < _WIDEST_M
            and _LOWEST_CAMERA_M < places_m[count, _BELOW] < _HIGHEST_CAMERA_M
        ):
            tracks[count], count = i, count + 1
    return tracks[:count], places_m[:count]


@kernel
def height_rows(
    places_m: Floats, fits: Floats, rho_by_state: Floats, road: Floats
) -> tuple[Floats, Floats, Floats]:
    """How far each point lies below the road, the Jacobian by the window and then the road, and the variance.

    The Jacobian is taken on the road. At the fitted point it would share that point's error, and be biased.
    """
    count, width = rho_by_state.shape
    residual, jacobian, variance = np.empty(count), np.empty((count, width + 3)), np.empty(count)
    for i in range(count):
        ahead_m, aside_m = places_m[i, _AHEAD], places_m[i, _ASIDE]
        height_m = road[_HEIGHT] + road[_SWELL] + road[_ROLL] * aside_m
        residual[i], by_rho = places_m[i, _BELOW] - height_m, height_m / fits[i, RHO]
        for j in range(width):
            jacobian[i, j] = by_rho * rho_by_state[i, j]
        jacobian[i, width + _HEIGHT] = jacobian[i, width + _SWELL] = 1.0
        jacobian[i, width + _ROLL] = aside_m
        uneven = _ROUGH_M**2 + (_CAMBER * aside_m) ** 2 + (_NOD_RAD * ahead_m) ** 2
        variance[i] = (by_rho * fits[i, RHO_SD]) ** 2 + uneven
    return residual, jacobian, variance
