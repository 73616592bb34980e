"""The front end: corners, followed from frame to frame by pyramidal Lucas-Kanade and an affine refinement."""

import math
from typing import Any, NamedTuple

import cv2
import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.time import SECOND_NS
from navfusion.records.camera import Grey, Tracks
from navfusion.records.lens import Lens
from navfusion.records.notes import Notes
from navfusion.vision.corners import Strength, corner_strength, find_corners, nearest
from navfusion.vision.patches import PATCH_SIZE, align_patches, expected_warps

FEATURES = 200
_FEWEST_FEATURES = 0.9 * FEATURES
_CELLS = 3 * FEATURES  # sky and road leave many empty
_BLANK_SD = 1.0  # grey levels
_SURROUNDINGS_PX, _CONTRAST = 15, 16.0  # of the half image; mean grey levels off its local brightness
_LONGEST_GAP_NS = SECOND_NS // 2

_COARSEST_WIDTH_PX, _WINDOW_PX = 160, 9
_CONVERGED = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.05)
_RETURN_PX = 2.0  # tracked back, a feature must come this close to where it started
_REACH_PX = 4.0  # of one level of the pyramid, and of the refinement
_LEAST_CORRELATION = 0.75
_EPIPOLAR_PX, _FEWEST_FOR_RANSAC, _LEAST_FORWARD = 1.5, 20, 0.3


class Picture(NamedTuple):
    """All that can be worked out from one frame alone."""

    grey: Grey
    half: Grey  # at half size, without its exposure; empty if the frame is blank
    strength: Strength  # of the half image's corners
    mask: Grey | None  # 1 where a whole patch is free


_BLANK = Picture(np.zeros((0, 0), np.uint8), np.zeros((0, 0), np.uint8), np.zeros((0, 0), np.float32), None)


def picture_of(grey: Grey, mask: Grey | None = None) -> Picture:
    half = np.asarray(cv2.pyrDown(grey), np.uint8)
    if half[::4, ::4].std() < _BLANK_SD:
        return _BLANK
    if mask is not None:
        mask = np.asarray(cv2.erode(mask, np.ones((PATCH_SIZE, PATCH_SIZE), np.uint8)))
    half = _without_exposure(half)
    return Picture(grey, half, corner_strength(half, mask), mask)


class Tracker:
    """Give it the frames in order. It looks at no later one."""

    def __init__(self, lens: Lens, notes: Notes) -> None:
        self._lens, self._notes = lens, notes
        self._levels = max(1, round(math.log2(lens.size_px[0] / 2 / _COARSEST_WIDTH_PX)))
        self._last, self._time_ns, self._attitude = _BLANK, 0, np.eye(3)
        self._next_feature = 0
        self._feature: Ints = np.zeros(0, np.int64)
        self._pixel: Floats = np.zeros((0, 2))
        self._parallax_pxps: Floats = np.zeros((0, 2))  # the flow that turning does not explain

    def track(self, time_ns: int, picture: Picture, attitude: Floats) -> Tracks:
        """Its features. `attitude` turns the camera's rays into a frame that the gyro holds still."""
        if picture is _BLANK or np.array_equal(picture.half, self._last.half):
            self._notes.count("camera", f"frames skipped: {'blank' if picture is _BLANK else 'repeated'}")
            return Tracks(self._feature[:0], self._feature[:0], self._pixel[:0])
        if time_ns - self._time_ns > _LONGEST_GAP_NS:
            self._keep(self._passing(np.zeros(len(self._feature), bool), "a gap in the frames"))
        if len(self._feature):
            self._follow(picture, self._attitude.T @ attitude, (time_ns - self._time_ns) / SECOND_NS)
        if len(self._feature) < _FEWEST_FEATURES:
            self._add(find_corners(picture.strength, self._pixel, _CELLS)[: FEATURES - len(self._feature)])
        self._last, self._time_ns, self._attitude = picture, time_ns, attitude
        return Tracks(np.full(len(self._feature), time_ns), self._feature, self._pixel)

    def _follow(self, now: Picture, turn: Floats, step_s: float) -> None:
        lens, mask = self._lens, now.mask
        rays = lens.unproject(self._pixel)[0]
        turned = lens.project(rays @ turn)
        turned = np.where(np.isnan(turned), self._pixel, turned)
        end, kept = self._shifted(now.half, turned + self._parallax_pxps * step_s)
        rows = np.flatnonzero(kept)
        end[rows], kept[rows] = self._refined(now.grey, self._pixel[rows], turned[rows], end[rows])
        if mask is not None:
            column, row = end[kept].round().astype(int).T
            kept[kept] = self._passing(mask[row, column] > 0, "masked")
        fits = _fit_one_motion(rays[kept], lens.unproject(end[kept])[0], lens.focal_px[0])
        kept[kept] = self._passing(fits, "off the epipolar line")
        self._pixel, self._parallax_pxps = end, (end - turned) / step_s
        self._keep(kept)

    def _shifted(self, half: Grey, guess: Floats) -> tuple[Floats, Bools]:
        """Roughly where the features have gone, and which of them Lucas-Kanade follows there and back."""
        start = self._pixel
        end, found = _flow(self._last.half, half, start, guess, self._levels)
        found = self._passing(found & self._lens.contains(end), "lost from view")
        # The way back starts as far from its goal as the way out did, up to what it can reach.
        astray = np.clip(guess - end, -_REACH_PX, _REACH_PX)
        back, returned = _flow(half, self._last.half, end[found], (start + astray)[found], 0)
        returned &= np.hypot(*(back - start[found]).T) < _RETURN_PX
        found[found] = self._passing(returned, "failed the backward check")
        return end, found

    def _refined(self, grey: Grey, start: Floats, turned: Floats, rough: Floats) -> tuple[Floats, Bools]:
        end = rough.copy()
        correlation = align_patches(self._last.grey, grey, start, end, expected_warps(turned, rough))
        kept = self._passing(~np.isnan(correlation) & self._lens.contains(end), "lost from view")
        alike = (correlation > _LEAST_CORRELATION) & (np.hypot(*(end - rough).T) < _REACH_PX)
        kept[kept] = self._passing(alike[kept], "the patches differ")
        return end, kept

    def _add(self, corners: Floats) -> None:
        parallax = np.zeros_like(corners)
        if len(self._pixel):  # a new feature is first expected to flow like its nearest neighbour
            parallax = self._parallax_pxps[nearest(corners, self._pixel)]
        self._feature = np.append(self._feature, self._next_feature + np.arange(len(corners)))
        self._pixel = np.vstack([self._pixel, corners])
        self._parallax_pxps = np.vstack([self._parallax_pxps, parallax])
        self._next_feature += len(corners)

    def _keep(self, kept: Bools) -> None:
        self._feature, self._pixel = self._feature[kept], self._pixel[kept]
        self._parallax_pxps = self._parallax_pxps[kept]

    def _passing(self, passed: Bools, otherwise: str) -> Bools:
        self._notes.count("camera", f"tracks ended: {otherwise}", np.count_nonzero(~passed))
        return passed


def _without_exposure(grey: Grey) -> Grey:
    """Local brightness removed, and contrast scaled to one level."""
    local = cv2.blur(grey, (_SURROUNDINGS_PX, _SURROUNDINGS_PX))
    gain = _CONTRAST / max(cv2.mean(cv2.absdiff(grey, local))[0], 1.0)
    return np.asarray(cv2.addWeighted(grey, gain, local, -gain, 128))


def _flow(before: Any, after: Any, start: Floats, guess: Floats, levels: int) -> tuple[Floats, Bools]:
    """Between half images, with pixels at full size."""
    if not len(start):
        return start, np.zeros(0, bool)
    end, found, _ = cv2.calcOpticalFlowPyrLK(
        before,
        after,
        (start / 2).astype(np.float32),
        (guess / 2).astype(np.float32),
        winSize=(_WINDOW_PX, _WINDOW_PX),
        maxLevel=levels,
        criteria=_CONVERGED,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    return 2 * end.astype(np.float64), found.ravel() > 0


def _fit_one_motion(before: Floats, after: Floats, focal_px: float) -> Bools:
    """RANSAC on the epipolar constraint. Where under two thirds agree, the filter is the better judge."""
    fits = np.ones(len(before), bool)
    ahead = (before[:, 2] > _LEAST_FORWARD) & (after[:, 2] > _LEAST_FORWARD)
    if ahead.sum() >= _FEWEST_FOR_RANSAC:
        first, second = (focal_px * rays[ahead, :2] / rays[ahead, 2:] for rays in (before, after))
        matrix, inliers = cv2.findFundamentalMat(first, second, cv2.FM_RANSAC, _EPIPOLAR_PX, 0.999, 200)
        if matrix is not None and inliers.mean() > 2 / 3:
            fits[ahead] = inliers.ravel() > 0
    return fits
