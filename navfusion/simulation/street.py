"""What stands and moves along the road. The antenna and the camera see the same things."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from navfusion._numeric import Floats, Ints
from navfusion.simulation.chance import Swell
from navfusion.simulation.drive import ROAD_MARGIN_M, Journey, Road
from navfusion.simulation.panels import LANE_M, ROAD_PATTERN_M, Panels, Surface
from navfusion.simulation.scenario import Street

_SIGHT_M = 250.0
_SLAB_M = 10.0  # the length of a piece of ground or tunnel
_BUILDING_DEPTH_M, _FOUNDATION_M = 14.0, 3.0
_KERB_M = 7.2
_TUNNEL_HALF_WIDTH_M, _CLEARANCE_M = 7.0, 6.0
_VIADUCT_WIDTH_M = 25.0
_CAR_M, _VAN_M, _BUS_M = (4.4, 1.8, 1.45), (5.5, 2.0, 2.4), (11.0, 2.5, 3.1)  # length, width, height
# Size, lane to our right, mean lead, and how far the lead swings. The first keeps our pace just ahead; the
# last fills much of the view, and joins only dense traffic.
_COMPANIONS = ((_VAN_M, 0, 17.0, 2.0), (_CAR_M, 1, 75.0, 10.0), (_BUS_M, 1, 18.0, 9.0))
_DENSE_TRAFFIC = 0.4
_ONCOMING = (_CAR_M, _VAN_M, _CAR_M, _CAR_M, _BUS_M)
_ONCOMING_MPS = 11.0
_POST_M = (0.2, 0.2, 6.0)
_MOMENTS_AT_ONCE = 500

# The back, front, left, right and top of a box: its corner, then its two edges, in the box's own edges.
_FACES = np.array(
    [
        [(0, 0, 0), (0, 1, 0), (0, 0, 1)],
        [(1, 0, 0), (0, 1, 0), (0, 0, 1)],
        [(0, 0, 0), (1, 0, 0), (0, 0, 1)],
        [(0, 1, 0), (1, 0, 0), (0, 0, 1)],
        [(0, 0, 1), (1, 0, 0), (0, 1, 0)],
    ],
    float,
)


class _Row(NamedTuple):
    """More boxes than the road has room for."""

    sizes_m: Floats  # (n, 3) length, depth, height
    gaps_m: Floats
    aside_m: float  # from the middle of our lane
    scatter_m: float
    sunk_m: float


class Scene:
    def __init__(self, street: Street, journey: Journey, rng: Generator) -> None:
        self.journey, road = journey, journey.road
        end_m = float(journey.distance_m(journey.motion.duration_s)) + _SIGHT_M
        parts = [_ground(road, end_m, street.width_m, rng), _buildings(road, end_m, street, rng)]
        parts.append(_roadside(road, end_m, rng))
        if street.viaducts_s:
            parts.append(_viaducts(road, journey.distance_m(street.viaducts_s), street.width_m, rng))
        if street.tunnel:
            within_s = np.minimum([street.tunnel.start_s, street.tunnel.end_s], journey.motion.duration_s)
            parts.append(_tunnel(road, journey.distance_m(within_s), rng))
        self.fixed = Panels.joined(parts)
        self._middles = KDTree((self.fixed.corner_w + self.fixed.edges_w.sum(axis=1) / 2)[:, :2])
        self._reach_m = np.where(self.fixed.surface == Surface.METAL, _SIGHT_M / 2, _SIGHT_M)
        self._traffic = _Traffic(journey, street.traffic, rng) if street.traffic else None

    def near(self, position_w: Floats) -> Ints:
        """The rows of `fixed` that are within sight."""
        rows = np.sort(np.array(self._middles.query_ball_point(position_w[:2], _SIGHT_M), np.int64))
        return rows[np.hypot(*(self._middles.data[rows] - position_w[:2]).T) < self._reach_m[rows]]

    def seen_from(self, positions_w: Floats, time_s: Floats) -> Iterator[tuple[Panels, Ints]]:
        """At each moment the panels within sight, with lasting numbers. Those of traffic follow `fixed`."""
        nearby = map(self.near, positions_w)
        if self._traffic is None:
            yield from ((self.fixed.take(rows), rows) for rows in nearby)
            return
        numbers = len(self.fixed) + np.arange(self._traffic.panel_count)
        for rows, moving in zip(nearby, self._traffic.at(time_s), strict=True):
            yield Panels.joined([self.fixed.take(rows), moving]), np.append(rows, numbers)


class _Traffic:
    """Vehicles that travel with us, and oncoming ones that return from afar once they have passed."""

    def __init__(self, journey: Journey, share: float, rng: Generator) -> None:
        self._journey = journey
        self._companions = companions = _COMPANIONS if share >= _DENSE_TRAFFIC else _COMPANIONS[:-1]
        self._swings = [Swell(rng, 25, 120, 4) for _ in companions]
        self._places_m = (np.arange(len(_ONCOMING)) + rng.uniform(0, 0.6, len(_ONCOMING))) / len(_ONCOMING)
        self._sizes_m = np.array([*(size for size, *_ in companions), *_ONCOMING])
        self._right_m = LANE_M * np.array([*(lane for _, lane, *_ in companions), *[-1] * len(_ONCOMING)])
        self.panel_count = len(self._sizes_m) * len(_FACES)
        self._pattern_m = rng.uniform(0, 100, (self.panel_count, 2))

    def at(self, time_s: Floats) -> Iterator[Panels]:
        for first in range(0, len(time_s), _MOMENTS_AT_ONCE):
            for corner_w, edges_w in zip(*self._poses(time_s[first : first + _MOMENTS_AT_ONCE]), strict=True):
                yield _boxes(corner_w, edges_w, Surface.METAL, self._pattern_m)

    def _poses(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Each box's corner and edges, by time and vehicle."""
        road, ours_m = self._journey.road, self._journey.distance_m(time_s)[:, None]
        leads_m = [
            lead_m + swing_m * swing(time_s)
            for (_, _, lead_m, swing_m), swing in zip(self._companions, self._swings, strict=True)
        ]
        loop_m = ROAD_MARGIN_M
        oncoming_m = (loop_m * self._places_m - ours_m - _ONCOMING_MPS * time_s[:, None]) % loop_m - 30
        distance_m = ours_m + np.column_stack([*leads_m, oncoming_m])
        edges_w = np.swapaxes(road.rot_wr(distance_m), 2, 3) * (self._sizes_m * [1, 1, -1])[:, :, None]
        return road.point_w(distance_m, self._right_m, 0.15) - edges_w[:, :, :2].sum(axis=2) / 2, edges_w


def _boxes(corner_w: Floats, edges_w: Floats, surface: Surface, pattern_m: Floats) -> Panels:
    faces_w = _FACES @ edges_w[:, None]
    corners_w = (corner_w[:, None] + faces_w[:, :, 0]).reshape(-1, 3)
    return Panels(corners_w, faces_w[:, :, 1:].reshape(-1, 2, 3), np.full(len(corners_w), surface), pattern_m)


def _panels(corner_w: Floats, first_w: Floats, second_w: Floats, surface: Surface, rng: Generator) -> Panels:
    edges_w = np.stack(np.broadcast_arrays(first_w, second_w), axis=1)
    return Panels(corner_w, edges_w, np.full(len(corner_w), surface), rng.uniform(0, 100, (len(corner_w), 2)))


def _ground(road: Road, end_m: float, width_m: float, rng: Generator) -> Panels:
    """Slabs that overlap, so that bends leave no holes. Each lies at another level than the next."""
    distance_m = np.arange(-_SIGHT_M, end_m, 2 * _SLAB_M)
    rot_wr = road.rot_wr(distance_m)
    along_w, across_w = 5 * _SLAB_M * rot_wr[..., 0], (width_m + 2 * _BUILDING_DEPTH_M) * rot_wr[..., 1]
    middle_w = road.point_w(distance_m, 0.0, -0.02 * (np.arange(len(distance_m), dtype=np.float64) % 3))
    slabs = _panels(middle_w - (along_w + across_w) / 2, along_w, across_w, Surface.GROUND, rng)
    slabs.pattern_m[:, 1] = (0.5 * ROAD_PATTERN_M - np.linalg.norm(across_w, axis=1) / 2) % ROAD_PATTERN_M
    return slabs


def _buildings(road: Road, end_m: float, street: Street, rng: Generator) -> Panels:
    count = int(2 * (end_m + _SIGHT_M) / 15)
    height_m = street.building_height_m * np.exp(0.4 * rng.standard_normal(count)) + _FOUNDATION_M
    sizes_m = np.stack([rng.uniform(15, 40, count), np.full(count, _BUILDING_DEPTH_M), height_m], axis=1)
    row = _Row(sizes_m, 2 + rng.exponential(7, count), street.width_m / 2, 4.0, _FOUNDATION_M)
    return _lined_up(road, end_m, row, Surface.FACADE, rng)


def _roadside(road: Road, end_m: float, rng: Generator) -> Panels:
    """Parked cars, and posts."""
    count = int(2 * (end_m + _SIGHT_M) / 5)
    cars = _Row(np.tile(_CAR_M, (count, 1)), 1 + rng.exponential(25, count), _KERB_M, 0.3, 0.0)
    posts = _Row(np.tile(_POST_M, (count, 1)), rng.uniform(20, 45, count), _KERB_M + 2.3, 0.3, 0.5)
    return Panels.joined([_lined_up(road, end_m, row, Surface.METAL, rng) for row in (cars, posts)])


def _lined_up(road: Road, end_m: float, row: _Row, surface: Surface, rng: Generator) -> Panels:
    """Boxes along both sides of the road. Those that a turn would put in its way are left out."""
    nodes_m = np.arange(-_SIGHT_M, end_m, 2.0)
    (left, left_m), (right, right_m) = (_places_m(road, nodes_m, row, side) for side in (-1, 1))
    boxes, middle_m = np.append(left, right), np.append(left_m, right_m)
    side, across_w = np.repeat([-1.0, 1.0], [len(left), len(right)]), road.rot_wr(middle_m)[..., 1]
    directions_w = np.broadcast_arrays(np.cross(across_w, [0, 0, 1]), side[:, None] * across_w, [0, 0, -1])
    edges_w = row.sizes_m[boxes, :, None] * np.stack(directions_w, axis=1)
    front_m = side * (row.aside_m + rng.uniform(0, row.scatter_m, len(side)))
    corner_w = road.point_w(middle_m, front_m, -row.sunk_m) - edges_w[:, 0] / 2

    outline = [(along, deep) for along in np.linspace(0, 1, 7) for deep in (0, 1)]
    outline_w = corner_w[:, None] + outline @ edges_w[:, :2]
    clearance_m, _ = KDTree(road.centre_w(nodes_m)[:, :2]).query(outline_w[..., :2])
    kept = clearance_m.min(axis=1) > 0.8 * row.aside_m
    pattern_m = rng.uniform(0, 100, (kept.sum() * len(_FACES), 2))
    return _boxes(corner_w[kept], edges_w[kept], surface, pattern_m)


def _places_m(road: Road, nodes_m: Floats, row: _Row, side: int) -> tuple[Ints, Floats]:
    """The boxes that one side gets, and where along the road. The outside of a turn has room for more."""
    steps_m = np.linalg.norm(np.diff(road.point_w(nodes_m, side * row.aside_m), axis=0), axis=1)
    along_m = np.append(0, np.cumsum(steps_m))
    boxes = np.arange(side > 0, len(row.gaps_m), 2)
    middle_m = np.cumsum(row.sizes_m[boxes, 0] + row.gaps_m[boxes]) - row.sizes_m[boxes, 0] / 2
    fits = middle_m < along_m[-1]
    return boxes[fits], np.interp(middle_m[fits], along_m, nodes_m)


def _viaducts(road: Road, distance_m: Floats, width_m: float, rng: Generator) -> Panels:
    rot_wr = road.rot_wr(distance_m)
    along_w, across_w = _VIADUCT_WIDTH_M * rot_wr[..., 0], 3 * width_m * rot_wr[..., 1]
    corner_w = road.point_w(distance_m, 0.0, _CLEARANCE_M) - (along_w + across_w) / 2
    deck = _panels(corner_w, across_w, along_w, Surface.CONCRETE, rng)
    return Panels.joined([deck, _panels(corner_w, across_w, np.array([0, 0, -2.0]), Surface.CONCRETE, rng)])


def _tunnel(road: Road, ends_m: Floats, rng: Generator) -> Panels:
    start_m, end_m = ends_m
    joints_m = np.linspace(start_m, end_m + 0.1, int((end_m - start_m) / _SLAB_M) + 2)
    left_w, right_w = (road.point_w(joints_m, side * _TUNNEL_HALF_WIDTH_M, -0.5) for side in (-1, 1))
    up_w = np.array([0, 0, -_CLEARANCE_M - 0.5])
    walls = [
        _panels(foot[:-1], np.diff(foot, axis=0), up_w, Surface.CONCRETE, rng) for foot in (left_w, right_w)
    ]
    along_w, across_w = np.diff(left_w, axis=0), (right_w - left_w)[:-1]
    eaves_w = (
        left_w[:-1]
        + up_w
        - 0.1 * (along_w + across_w)
        + [0, 0, 0.03] * (np.arange(len(along_w)) % 2)[:, None]
    )
    return Panels.joined([*walls, _panels(eaves_w, 1.2 * along_w, 1.2 * across_w, Surface.CONCRETE, rng)])
