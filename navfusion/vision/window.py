"""The last keyframes: their poses, cloned in the filter, and the tracks that run through them."""

from typing import NamedTuple

import numpy as np

from navfusion._numeric import Bools, Floats, Ints, kernel
from navfusion.estimation.filter import Filter
from navfusion.geodesy.rotations import rot_from_vector
from navfusion.geodesy.vectors import cross, product
from navfusion.records.lens import Lens
from navfusion.vision.geometry import MOVED, POSITION, VIEW_SIZE
from navfusion.vision.mounting import CameraPose

_LEAST_FORWARD = 0.2  # cosine of the widest angle from the axis, 78°, out to which (x, y) serves


class Frame(NamedTuple):
    time_ns: int
    feature: Ints  # increasing
    views: Floats  # (n, 6), as in `geometry`


def frame_of(time_ns: int, feature: Ints, pixel: Floats, lens: Lens) -> Frame:
    """Without the features for which the lens has no ray."""
    return Frame(time_ns, *_views(feature, *lens.unproject(pixel)))


class Window:
    """A track has a row in `feature`, `views`, `spans`, `moving` and `uses`. Those in view come first."""

    def __init__(self, filter_: Filter) -> None:
        self._filter = filter_
        self.poses: Floats = np.zeros((0, 5, 3))
        self.time_ns: Ints = np.zeros(0, np.int64)
        self.slots: Ints = np.zeros(0, np.int64)
        self.feature: Ints = np.zeros(0, np.int64)
        self.views: Floats = np.zeros((0, 0, VIEW_SIZE))
        self.spans: Ints = np.zeros((0, 2), np.int64)  # its unused views: from a keyframe up to another
        self.moving: Ints = np.zeros(0, np.int64)  # the `Fate` by which it was found to move, or 0
        self.uses: Ints = np.zeros(0, np.int64)  # how many of its stretches have updated the filter

    def __len__(self) -> int:
        return len(self.time_ns)

    def take_corrections(self, relative: bool) -> None:
        """Move what the filter has learned into the poses.

        The INS carries its covariance along with a relative measurement's correction, and not with that of
        an absolute one. The keyframes must do the same, or the difference would seem to tell of the heading.
        """
        _fold(self._filter.values, self.slots, self.poses, relative)

    def flow_px(self, frame: Frame) -> Floats:
        """How far each feature that is still in view has moved since the last keyframe."""
        return _flow_px(self.feature, self.views, frame.feature, frame.views)

    def add(self, frame: Frame, camera: CameraPose) -> None:
        name = ("keyframe", frame.time_ns)
        slots = self._filter.derive(name, np.zeros(6), camera.columns, camera.jacobian, camera.noise)
        self.time_ns, self.slots = np.append(self.time_ns, frame.time_ns), np.append(self.slots, slots)
        self.poses = np.concatenate([self.poses, camera.pose[None]])
        known, known_uses = self.feature, self.uses
        self.feature, self.views, self.spans, self.moving = _continued(
            self.feature, self.views, self.spans, self.moving, frame.feature, frame.views
        )
        self.uses = np.zeros(len(self.feature), np.int64)
        _, rows, known_rows = np.intersect1d(self.feature, known, assume_unique=True, return_indices=True)
        self.uses[rows] = known_uses[known_rows]

    def spend(self, tracks: Bools) -> None:
        """These have been used, and go on from their last view. Forget what no track needs any more."""
        self.spans[tracks, 0] = len(self) - 1
        alive = int(np.count_nonzero(self.spans[:, 1] == len(self)))
        self._keep(alive, int(self.spans[:alive, 0].min(initial=len(self))))

    def clear(self) -> None:
        self._keep(0, len(self))

    def _keep(self, tracks: int, first_keyframe: int) -> None:
        for time_ns in self.time_ns[:first_keyframe].tolist():
            self._filter.remove(("keyframe", time_ns))
        self.time_ns, self.slots = self.time_ns[first_keyframe:], self.slots[6 * first_keyframe :]
        self.poses = self.poses[first_keyframe:]
        self.feature, self.moving, self.uses = self.feature[:tracks], self.moving[:tracks], self.uses[:tracks]
        self.views = np.ascontiguousarray(self.views[:tracks, first_keyframe:])
        self.spans = self.spans[:tracks] - first_keyframe


@kernel
def _views(feature: Ints, rays: Floats, slopes: Floats) -> tuple[Ints, Floats]:
    kept, views, count = feature.copy(), np.empty((len(rays), VIEW_SIZE)), 0
    for i in range(len(rays)):
        if rays[i, 2] > _LEAST_FORWARD:
            for k in range(2):
                views[count, k] = rays[i, k] / rays[i, 2]
                views[count, 2 + k] = slopes[i, 0, k] * rays[i, 2]
                views[count, 4 + k] = slopes[i, 1, k] * rays[i, 2]
            kept[count], count = feature[i], count + 1
    return kept[:count], views[:count]


@kernel
def _rows_among(known: Ints, feature: Ints) -> Ints:
    """Where each feature is among the known ones, or −1. Both increase."""
    rows, row = np.full(len(feature), -1), 0
    for i in range(len(feature)):
        while row < len(known) and known[row] < feature[i]:
            row += 1
        if row < len(known) and known[row] == feature[i]:
            rows[i] = row
    return rows


@kernel
def _flow_px(known: Ints, known_views: Floats, feature: Ints, views: Floats) -> Floats:
    flow_px, count = np.empty(len(feature)), 0
    for i, row in enumerate(_rows_among(known, feature)):
        if row >= 0:
            moved2 = (views[i, 0] - known_views[row, -1, 0]) ** 2 + (
                views[i, 1] - known_views[row, -1, 1]
            ) ** 2
            flow_px[count], count = views[i, 2] * moved2**0.5, count + 1
    return flow_px[:count]


@kernel
def _continued(
    known: Ints, known_views: Floats, known_spans: Ints, known_moving: Ints, seen: Ints, seen_views: Floats
) -> tuple[Ints, Floats, Ints, Ints]:
    """The tracks with one more keyframe: those that it shows, then those that have ended."""
    rows, ended = _rows_among(known, seen), _rows_among(seen, known)
    size, count, new = len(known) + len(seen), 0, known_views.shape[1]
    feature, moving, spans = np.empty(size, np.int64), np.zeros(size, np.int64), np.empty((size, 2), np.int64)
    views = np.zeros((size, new + 1, VIEW_SIZE))
    for i in range(size):
        row = rows[i] if i < len(seen) else i - len(seen)
        if i < len(seen):
            feature[count], spans[count, 0], spans[count, 1] = seen[i], new, new + 1
            for j in range(VIEW_SIZE):
                views[count, new, j] = seen_views[i, j]
        elif ended[row] < 0:
            feature[count], spans[count, 1] = known[row], new
        else:
            continue
        if row >= 0:
            spans[count, 0], moving[count] = known_spans[row, 0], known_moving[row]
            for k in range(new):
                for j in range(VIEW_SIZE):
                    views[count, k, j] = known_views[row, k, j]
        count += 1
    return feature[:count], views[:count], spans[:count], moving[:count]


@kernel
def _fold(values: Floats, slots: Ints, poses: Floats, relative: bool) -> None:
    turn = np.empty(3)
    for k in range(len(poses)):
        for i in range(3):
            turn[i] = values[slots[6 * k + 3 + i]]
        rot, swing = product(rot_from_vector(turn), poses[k, :3]), cross(turn, poses[k, MOVED])
        for i in range(3):
            shift = values[slots[6 * k + i]] + swing[i]
            poses[k, POSITION, i] += shift
            poses[k, MOVED, i] += shift * relative
            values[slots[6 * k + i]] = values[slots[6 * k + 3 + i]] = 0.0
            for j in range(3):
                poses[k, i, j] = rot[i, j]
