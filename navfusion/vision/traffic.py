"""Telling features on things that move from those that stand.

Traffic runs along our own line of travel, so a point on it often fits as a fixed point at another depth:
nearer if it comes toward us, farther if it goes our way, behind the camera if it is faster. The tests ask
whether a fixed point could be there at all, and whether its neighbours fit.
"""

import math

import numpy as np

from navfusion._numeric import Bools, Floats, Ints, inner, kernel
from navfusion.geodesy.vectors import cross, dot
from navfusion.records.camera import Fate
from navfusion.vision.geometry import FREEDOM, MISFIT, POSITION, RHO, RHO_SD

_GATE, _GATE_FLOOR = 4.0, 5.0  # χ² may reach so much for each degree of freedom, and so much more
_SURE = 2.0  # σ of the inverse depth that a point is given the benefit of
_NEGLIGIBLE_RHO = 0.002
_SHORTEST_TRAVEL_M = 1.0
_FARTHEST_M = 150.0
_TALLEST_SLOPE = 0.2  # seen from our lane, a lorry's roof is lower than this
_TALLEST_M = 2.5  # above the camera
_HIGHEST_CAMERA_M, _STEEPEST_DIP = 3.5, 0.04
_LANE_HALF_WIDTH_M, _LANE_HALF_HEIGHT_M = 2.0, 1.1
_BODY_M, _BODY_DEPTH_SHARE = 1.2, 0.2  # points so close together may be on one vehicle
_SUSPECT_MISFIT = 1.0
_COMPANION_M = 15.0  # the true distance of a vehicle that travels with us
_SMALLEST_GROUP, _FEWEST_CONDEMNED = 3, 2


@kernel
def judge_fits(fits: Floats) -> Ints:
    """What any filter has to ask: does a point in front of the camera explain the track?"""
    fate = np.full(len(fits), Fate.USED.value)
    for i in range(len(fits)):
        if fits[i, FREEDOM] == 0:
            fate[i] = Fate.UNUSED.value
        elif not fits[i, MISFIT] < _GATE * fits[i, FREEDOM] + _GATE_FLOOR:
            fate[i] = Fate.MISFIT.value
        elif fits[i, RHO] + 2 * _SURE * fits[i, RHO_SD] < -_NEGLIGIBLE_RHO:
            fate[i] = Fate.IMPOSSIBLE_DEPTH.value
    return fate


@kernel
def judge_places(poses: Floats, spans: Ints, fits: Floats, fate: Ints) -> Bools:
    """Condemn points that lie where nothing on a road stands still. Gives those too high for a vehicle."""
    ahead, ray, lofty = np.empty(3), np.empty(3), np.zeros(len(fits), np.bool_)
    for i in range(3):
        ahead[i] = poses[-1, POSITION, i] - poses[0, POSITION, i]
    right = cross(ahead, poses[-1, POSITION])
    up = cross(right, ahead)
    if dot(ahead, ahead) < _SHORTEST_TRAVEL_M**2:
        return lofty
    by_right, by_up = 1 / math.sqrt(dot(right, right)), 1 / math.sqrt(dot(up, up))
    for i in range(len(fits)):
        if fate[i] != Fate.USED.value:
            continue
        anchor = spans[i, 1] - 1
        for k in range(3):
            ray[k] = poses[anchor, k, 0] * fits[i, 0] + poses[anchor, k, 1] * fits[i, 1] + poses[anchor, k, 2]
        aside, above = by_right * dot(ray, right), by_up * dot(ray, up)  # in metres once divided by ρ
        near, far = fits[i, RHO] + _SURE * fits[i, RHO_SD], fits[i, RHO] - _SURE * fits[i, RHO_SD]
        lofty[i] = above > max(_TALLEST_SLOPE, _TALLEST_M * near)
        if -above > _HIGHEST_CAMERA_M * near + _STEEPEST_DIP * math.sqrt(dot(ray, ray)):
            fate[i] = Fate.IMPOSSIBLE_DEPTH.value
        elif near < 1 / _FARTHEST_M and above < _TALLEST_SLOPE:
            fate[i] = Fate.KEEPS_PACE.value
        elif abs(aside) < _LANE_HALF_WIDTH_M * far and abs(above) < _LANE_HALF_HEIGHT_M * far:
            fate[i] = Fate.IN_THE_WAY.value
    return lofty


@kernel
def judge_company(views: Floats, fits: Floats, moving: Ints, exempt: Bools, fate: Ints) -> None:
    """Condemn points whose neighbours in space mostly fit badly, though each may have passed by itself.

    A vehicle that goes our way seems much farther than it is, so its points lie wider apart in the image than
    their depth suggests. Such a wide group must hold points that were condemned outright.
    `views` (n, 6) are those of one keyframe.
    """
    condemned, suspect = np.empty(len(fits), np.bool_), np.empty(len(fits), np.bool_)
    for i in range(len(fits)):
        condemned[i] = fate[i] > Fate.USED.value or 0 < moving[i] < Fate.MOVES_WITH_OTHERS.value
        suspect[i] = condemned[i] or fits[i, MISFIT] > _SUSPECT_MISFIT * fits[i, FREEDOM]
    for i in range(len(fits)):
        if fate[i] != Fate.USED.value or exempt[i]:
            continue
        close = _BODY_M * max(fits[i, RHO], _BODY_M / _FARTHEST_M)
        wide = max(close, _BODY_M / _COMPANION_M)
        close_group = close_suspects = group = suspects = outright = 0
        for j in range(len(fits)):
            apart = max(abs(views[j, 0] - views[i, 0]), abs(views[j, 1] - views[i, 1]))
            if apart < wide and _at_one_depth(fits, i, j):
                group, suspects, outright = group + 1, suspects + suspect[j], outright + condemned[j]
                if apart < close:
                    close_group, close_suspects = close_group + 1, close_suspects + suspect[j]
        if _mostly(close_suspects, close_group) or (
            _mostly(suspects, group) and outright >= _FEWEST_CONDEMNED
        ):
            fate[i] = Fate.MOVES_WITH_OTHERS.value


@kernel
def judge_past(fits: Floats, due: Bools, moving: Ints, fate: Ints) -> None:
    """Hold earlier findings against each track, and note the new ones in `moving`.

    What lay where nothing stands stays condemned. A misfit costs the next stretch too, and whatever was once
    in bad company must fit well until its stretch ends.
    """
    for i in range(len(fits)):
        past, own = moving[i], fate[i]
        if Fate.MISFIT.value < past < Fate.MOVES_WITH_OTHERS.value:
            fate[i] = past
            continue
        poor = fits[i, MISFIT] > _SUSPECT_MISFIT * fits[i, FREEDOM]
        if own == Fate.USED.value and (past == Fate.MISFIT.value or (past > 0 and poor)):
            fate[i] = past
        if due[i]:
            moving[i] = own if own > Fate.USED.value else 0
        elif own == Fate.MOVES_WITH_OTHERS.value and past == 0:
            moving[i] = own


@inner
def _at_one_depth(fits: Floats, i: int, j: int) -> bool:
    reach = _BODY_DEPTH_SHARE * abs(fits[i, RHO]) + fits[i, RHO_SD] + fits[j, RHO_SD]
    return bool(abs(fits[j, RHO] - fits[i, RHO]) < reach)


@inner
def _mostly(suspects: int, group: int) -> bool:
    return suspects >= max(_SMALLEST_GROUP, group / 2)
