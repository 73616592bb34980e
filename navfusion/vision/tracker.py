"""The front end: corners spread over the image, followed from frame to frame by pyramidal Lucas-Kanade."""

import math
from typing import Any

import cv2
import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.time import SECOND_NS
from navfusion.records.camera import Grey, Tracks
from navfusion.records.lens import Lens
from navfusion.records.notes import Notes

FEATURES = 200
_CELLS = 3 * FEATURES  # sky and road leave many empty
_PATCH_PX = 15
_RETURN_PX = 0.5  # tracked back, a feature must come this close to where it started
_EPIPOLAR_PX = 1.5
_FAINTEST_CORNER = 2e-4  # smaller eigenvalue, as OpenCV scales it: a step of about 10 grey levels
_BLANK_SD = 1.0  # grey levels
_CONVERGED = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 20, 0.02)
_LONGEST_GAP_S = 0.5


class Tracker:
    """Give it the frames in order. It looks at no later one."""

    def __init__(self, lens: Lens, notes: Notes) -> None:
        self._lens, self._notes = lens, notes
        self._levels = max(2, round(math.log2(lens.size_px[0] / 160)))
        self._next_feature = 0
        self._previous: Grey = np.zeros((0, 0), np.uint8)
        self._time_ns, self._attitude = 0, np.eye(3)
        self._feature: Ints = np.zeros(0, np.int64)
        self._pixel: Floats = np.zeros((0, 2))
        self._parallax_pxps: Floats = np.zeros((0, 2))  # the flow that turning does not explain

    def track(self, time_ns: int, grey: Grey, mask: Grey | None, attitude: Floats) -> Tracks:
        """Its features. `attitude` turns the camera's rays into a frame that the gyro holds still."""
        image = _normalised(grey)
        if image is None or np.array_equal(image, self._previous):
            self._notes.count("camera", f"frames skipped: {'blank' if image is None else 'repeated'}")
            return Tracks(self._feature[:0], self._feature[:0], self._pixel[:0])
        if mask is not None:  # no part of a patch may be masked
            mask = np.asarray(cv2.erode(mask, np.ones((_PATCH_PX, _PATCH_PX), np.uint8)))
        if (step_s := (time_ns - self._time_ns) / SECOND_NS) > _LONGEST_GAP_S:
            self._count("a gap in the frames", np.ones(len(self._feature), bool))
            self._keep(np.zeros(len(self._feature), bool))
        if len(self._feature):
            self._follow(image, mask, attitude.T @ self._attitude, step_s)
        if len(self._feature) < 0.9 * FEATURES:
            self._add(self._corners(image, mask))
        self._previous, self._time_ns, self._attitude = image, time_ns, attitude
        return Tracks(np.full(len(self._feature), time_ns), self._feature, self._pixel)

    def _follow(self, image: Grey, mask: Grey | None, turn: Floats, step_s: float) -> None:
        start, rays = self._pixel, self._lens.unproject(self._pixel)[0]
        turned = self._lens.project(rays @ turn.T)
        turned = np.where(np.isnan(turned), start, turned)
        guess = turned + self._parallax_pxps * step_s
        end, found = _flow(self._previous, image, start, guess, self._levels)
        found &= self._lens.contains(end, _PATCH_PX / 2)
        if mask is not None:
            column, row = end[found].round().astype(int).T
            found[found] = mask[row, column] > 0
        self._count("lost from view", ~found)

        # The way back starts as far from its goal as the way out did, up to what two levels can reach.
        back, returned = _flow(
            image, self._previous, end[found], (start + np.clip(guess - end, -3, 3))[found], 1
        )
        returned &= np.hypot(*(back - start[found]).T) < _RETURN_PX
        self._count("failed the backward check", ~returned)
        found[found] = returned

        fits = _fit_one_motion(rays[found], self._lens.unproject(end[found])[0], self._lens.focal_px[0])
        self._count("off the epipolar line", ~fits)
        found[found] = fits
        self._pixel, self._parallax_pxps = end, (end - turned) / step_s
        self._keep(found)

    def _corners(self, image: Grey, mask: Grey | None) -> Floats:
        """The best corner of each free cell of a grid, in the order in which to take them."""
        strength = cv2.cornerMinEigenVal(cv2.pyrDown(image), 3)
        if mask is not None:
            strength *= mask[::2, ::2]
        cell = max(4, round(math.sqrt(strength.size / _CELLS)))
        for u, v in (self._pixel / 2).astype(int).tolist():
            strength[max(v - cell // 2, 0) : v + cell // 2 + 1, max(u - cell // 2, 0) : u + cell // 2 + 1] = 0
        rim = _PATCH_PX // 2
        rows, columns = (max(size - 2 * rim, 0) // cell for size in strength.shape)
        top, left = (strength.shape[0] - rows * cell) // 2, (strength.shape[1] - columns * cell) // 2
        grid = strength[top : top + rows * cell, left : left + columns * cell]
        cells = grid.reshape(rows, cell, columns, cell).swapaxes(1, 2).reshape(rows * columns, cell * cell)
        best, (row, column) = cells.max(axis=1), np.divmod(np.arange(rows * columns), columns)
        down, right = np.divmod(cells.argmax(axis=1), cell)
        corners = 2.0 * np.column_stack([left + column * cell + right, top + row * cell + down])
        order = np.argsort(-best, kind="stable")[: np.count_nonzero(best > _FAINTEST_CORNER)]
        return _spread(corners[order], self._pixel, 2.0 * cell)

    def _add(self, corners: Floats) -> None:
        corners = corners[: FEATURES - len(self._feature)]
        parallax = np.zeros_like(corners)
        if len(self._pixel):  # a new feature is first expected to flow like its nearest neighbour
            parallax = self._parallax_pxps[_distances(corners, self._pixel).argmin(axis=1)]
        self._feature = np.append(self._feature, self._next_feature + np.arange(len(corners)))
        self._pixel = np.vstack([self._pixel, corners])
        self._parallax_pxps = np.vstack([self._parallax_pxps, parallax])
        self._next_feature += len(corners)

    def _keep(self, kept: Bools) -> None:
        self._feature, self._pixel = self._feature[kept], self._pixel[kept]
        self._parallax_pxps = self._parallax_pxps[kept]

    def _count(self, reason: str, ended: Bools) -> None:
        self._notes.count("camera", f"tracks ended: {reason}", int(ended.sum()))


def _normalised(grey: Grey) -> Grey | None:
    """The image without its exposure: local brightness removed, and contrast scaled to one level."""
    if grey[::8, ::8].std() < _BLANK_SD:
        return None
    local = cv2.blur(grey, (31, 31))
    gain = 16 / max(cv2.absdiff(grey[::4, ::4], local[::4, ::4]).mean(), 1.0)
    return np.asarray(cv2.addWeighted(grey, gain, local, -gain, 128))


def _flow(before: Any, after: Any, start: Floats, guess: Floats, levels: int) -> tuple[Floats, Bools]:
    if not len(start):
        return start, np.zeros(0, bool)
    end, found, _ = cv2.calcOpticalFlowPyrLK(
        before,
        after,
        start.astype(np.float32),
        guess.astype(np.float32),
        winSize=(_PATCH_PX, _PATCH_PX),
        maxLevel=levels,
        criteria=_CONVERGED,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    return end.astype(np.float64), found.ravel() > 0


def _fit_one_motion(before: Floats, after: Floats, focal_px: float) -> Bools:
    """RANSAC on the epipolar constraint. Where under two thirds agree, the filter is the better judge."""
    fits = np.ones(len(before), bool)
    ahead = (before[:, 2] > 0.3) & (after[:, 2] > 0.3)
    if ahead.sum() >= 20:
        planes = [focal_px * rays[ahead, :2] / rays[ahead, 2:] for rays in (before, after)]
        matrix, inliers = cv2.findFundamentalMat(
            planes[0], planes[1], cv2.FM_RANSAC, _EPIPOLAR_PX, 0.999, 200
        )
        if matrix is not None and inliers.mean() > 2 / 3:
            fits[ahead] = inliers.ravel() > 0
    return fits


def _spread(corners: Floats, taken: Floats, cell_px: float) -> Floats:
    """Corners, strongest first, reordered so that those with the fewest better neighbours come first."""
    apart = _distances(corners, corners)
    stronger = np.tri(len(corners), k=-1, dtype=bool)
    distinct = ~(stronger & (apart < cell_px / 2)).any(axis=1)
    crowd = (stronger & (apart < 2 * cell_px)).sum(axis=1) + (_distances(corners, taken) < 2 * cell_px).sum(
        axis=1
    )
    return corners[distinct][np.argsort(crowd[distinct], kind="stable")]


def _distances(a: Floats, b: Floats) -> Floats:
    return np.sqrt(np.maximum((a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T, 0))
