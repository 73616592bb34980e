import cv2
import numpy as np
import pytest

from navfusion.geodesy.rotations import rot_from_vector
from navfusion.records.lens import Lens
from navfusion.records.notes import Notes
from navfusion.vision.patches import align_patches, expected_warps
from navfusion.vision.tracker import FEATURES, Tracker, picture_of

_SIZE = (480, 320)
_LENS = Lens((400.0, 400.0), (240.0, 160.0), _SIZE)
_INTRINSICS = np.array([[400.0, 0, 240], [0, 400, 160], [0, 0, 1]])
_FRAME_NS, _MARGIN_PX = 100_000_000, 200


def _wall():
    rng, size = np.random.default_rng(0), np.add(_SIZE, 2 * _MARGIN_PX)
    layers = (cv2.resize(rng.normal(size=size[::-1] // cell), size, interpolation=0) for cell in (7, 19))
    return cv2.GaussianBlur(128 + 25 * sum(layers), (0, 0), 1.2)


_WALL = _wall()


def _moved(right_px=0.0, zoom=1.0):
    return np.array([[zoom, 0, right_px + 240 * (1 - zoom)], [0, zoom, 160 * (1 - zoom)], [0, 0, 1]])


def _frame(homography, gain=1.0, offset=0.0):
    from_wall = homography @ [[1, 0, -_MARGIN_PX], [0, 1, -_MARGIN_PX], [0, 0, 1]]
    grey = cv2.warpPerspective(_WALL, from_wall, _SIZE, flags=cv2.INTER_CUBIC)
    return (gain * grey + offset).round().clip(0, 255).astype(np.uint8)


def _track(frames, attitudes=None, mask=None, numbers=None):
    notes = Notes()
    tracker = Tracker(_LENS, notes)
    steps = zip(numbers or range(len(frames)), frames, attitudes or [np.eye(3)] * len(frames), strict=True)
    found = [
        tracker.track(number * _FRAME_NS, picture_of(frame, mask), attitude)
        for number, frame, attitude in steps
    ]
    return found, notes.counts.get("camera", {})


def _errors_px(first, last, homography):
    _, before, after = np.intersect1d(first.feature, last.feature, return_indices=True)
    true = np.column_stack([first.pixel[before], np.ones(len(before))]) @ homography.T
    return np.linalg.norm(last.pixel[after] - true[:, :2] / true[:, 2:], axis=1)


def test_features_are_spread_over_the_image():
    frame = _frame(_moved())
    frame[:, 240:] = 100 + frame[:, 240:] // 3  # the corners of one half are much weaker
    (found,), _ = _track([frame])
    counts = np.histogram2d(*found.pixel.T, bins=(4, 2), range=[(0, 480), (0, 320)])[0]
    assert len(found) == FEATURES
    assert counts.min() > FEATURES / 8 / 3


def test_patches_that_grow_do_not_slide():
    found, _ = _track([_frame(_moved(zoom=1.06**k)) for k in range(8)])
    errors_px = _errors_px(found[0], found[-1], _moved(zoom=1.06**7))
    assert len(errors_px) > 60
    assert np.median(errors_px) < 0.15


def test_the_gyro_carries_features_through_a_fast_turn():
    rot = rot_from_vector(np.array([0.0, 0.25, 0.0]))  # 100 pixels
    homography = _INTRINSICS @ rot.T @ np.linalg.inv(_INTRINSICS)
    frames = [_frame(_moved()), _frame(homography)]
    seeded, unseeded = (
        _errors_px(*_track(frames, [np.eye(3), then])[0], homography) for then in (rot, np.eye(3))
    )
    assert np.sum(seeded < 0.5) > 100
    assert np.sum(unseeded < 0.5) < 20


@pytest.mark.parametrize(("gain", "offset"), [(0.5, 0), (1.2, 20), (0.08, 0)], ids=["dim", "bright", "dark"])
def test_a_change_of_exposure_keeps_the_features(gain, offset):
    found, _ = _track([_frame(_moved()), _frame(_moved(5.3), gain, offset)])
    errors_px = _errors_px(*found, _moved(5.3))
    assert len(errors_px) > 0.85 * FEATURES
    assert np.median(errors_px) < 0.1


@pytest.mark.parametrize("reason", ["blank", "repeated"])
def test_a_useless_frame_is_bridged(reason):
    first = _frame(_moved())
    found, counts = _track([first, first if reason == "repeated" else 0 * first, _frame(_moved(8))])
    assert len(found[1]) == 0
    assert counts[f"frames skipped: {reason}"] == 1
    assert np.sum(_errors_px(found[0], found[2], _moved(8)) < 0.2) > 0.85 * FEATURES


def test_dropped_frames_are_bridged_by_the_flow_and_a_long_gap_is_not():
    numbers = [0, 1, 5, 15]
    found, counts = _track([_frame(_moved(12.0 * number)) for number in numbers], numbers=numbers)
    assert np.sum(_errors_px(found[1], found[2], _moved(48)) < 0.2) > 0.7 * FEATURES
    assert found[3].feature.min() > found[2].feature.max()
    assert counts["tracks ended: a gap in the frames"] == len(found[2])


def test_no_feature_starts_in_the_mask_or_enters_it():
    mask = np.ones(_SIZE[::-1], np.uint8)
    mask[:, 300:] = 0
    found, counts = _track([_frame(_moved(10.0 * k)) for k in range(4)], mask=mask)
    assert max(each.pixel[:, 0].max() for each in found) < 300 - 7
    assert counts["tracks ended: masked"] > 0


def test_features_that_get_covered_are_dropped():
    covered = _frame(_moved(4))
    covered[:, :240] = covered[::-1, 240:]
    found, _ = _track([_frame(_moved()), covered])
    errors_px = _errors_px(*found, _moved(4))
    assert np.sum(errors_px < 0.3) > 0.4 * FEATURES
    assert np.sum(errors_px > 2) < 0.05 * FEATURES


def test_a_frame_without_corners_ends_all_tracks_quietly():
    ramp = np.tile(np.linspace(0, 255, _SIZE[0]).astype(np.uint8), (_SIZE[1], 1))
    found, _ = _track([_frame(_moved()), ramp, _frame(_moved())])
    assert not np.isin(found[1].feature, found[0].feature).any()
    assert len(found[2]) == FEATURES


def test_growth_is_expected_from_the_focus_of_the_flow():
    start = np.random.default_rng(0).uniform(0, 400, (50, 2))
    end = start + 0.1 * (start - [150, 100])
    end[:5] = start[:5] + np.array([9, 0])  # a car that crosses
    far = np.linalg.norm(start[5:] - [150, 100], axis=1) > 100
    growth = np.linalg.eigvalsh(expected_warps(start, end)[5:][far])
    np.testing.assert_allclose(growth, np.broadcast_to([1.1, 1.15], growth.shape), atol=0.01)


def test_a_patch_beyond_the_image_has_no_correlation():
    frame, start = _frame(_moved()), np.array([[3.0, 100], [100, 100], [100, 100], [100, 100]])
    end = np.array([[50.0, 100], [477, 100], [np.nan, 100], [100.8, 99.5]])
    correlation = align_patches(frame, frame, start, end, np.tile(np.eye(2), (4, 1, 1)))
    assert np.isnan(correlation[:3]).all()
    assert correlation[3] > 0.99
    np.testing.assert_allclose(end[3], start[3], atol=0.03)
