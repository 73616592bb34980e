"""The camera in the filter, on tracks of a cloud of points."""

from dataclasses import replace

import numpy as np
import pytest

from navfusion.engine.config import RunConfig
from navfusion.engine.loading import Log
from navfusion.engine.navigator import Rig
from navfusion.engine.solve import solve_log
from navfusion.geodesy.rotations import rot_from_vector
from navfusion.geodesy.time import WEEK_NS
from navfusion.inertial.noise import PRESETS
from navfusion.records.camera import CameraLog, Fate, Tracks
from navfusion.records.notes import Notes
from navfusion.simulation.tracks import CAMERA

_SPEEDS = [(0, 5), (4, 11), (8, 6), (12, 6), (16, 11), (20, 9), (36, 10)]
_TURNS = [(7, 0), (8, 18), (12, 18), (13, 0), (26, 0), (28, -4), (30, 0)]
_OUTAGE_S = (20, 36)
_ON_THE_VAN = 10**6  # feature numbers from here on
_CAMERA_HEIGHT_M = 1.5


def _tracks(trip, seed=0, van=False, road=False):
    """Points beside the route, each of which slides with its flow as under a real tracker."""
    rng, motion, count = np.random.default_rng(seed), trip.motion, 800
    time_ns = motion.times_ns(0.1)[1:-2]
    time_s = motion.seconds(time_ns)
    eyes_w, rot_wc = motion.point_w(time_s, CAMERA.position_b_m)[0], motion.rot_wb(time_s) @ CAMERA.rot_bc
    beside, place_c = rng.integers(len(time_s), size=count), rng.uniform((4, -8, 0), (20, 1, 40), (count, 3))
    place_c[::2, 0] *= -1
    points_w = eyes_w[beside] + np.einsum("nij,nj->ni", rot_wc[beside], place_c)
    if road:
        points_w[:500] = eyes_w[beside[:500]] + rng.uniform(-1.5, 1.5, (500, 3)) * [1, 1, 0]
        points_w[:500, 2] += _CAMERA_HEIGHT_M
    van_c = rng.uniform((1.5, -1, 14), (3.5, 1.3, 14), (60 if van else 0, 3))
    feature = np.r_[np.arange(count), _ON_THE_VAN + np.arange(len(van_c))]
    slide, frames = rng.normal(0, 0.01, (len(feature), 2)), []
    slid_px, last_px = 0 * slide, np.nan * slide
    for k, (eye_w, rot) in enumerate(zip(eyes_w, rot_wc, strict=True)):
        points_c = np.vstack([(points_w - eye_w) @ rot, van_c + np.array([0, 0, 3 * np.sin(time_s[k] / 3)])])
        pixel = CAMERA.lens.project(points_c)
        seen = CAMERA.lens.contains(pixel) & (points_c[:, 2] < 50)
        slid_px += slide * np.nan_to_num(np.linalg.norm(pixel - last_px, axis=1, keepdims=True))
        last_px = np.where(seen[:, None], pixel, np.nan)
        frames.append(
            Tracks(np.full(seen.sum(), time_ns[k]), feature[seen], rng.normal(pixel + slid_px, 0.15)[seen])
        )
    return Tracks.joined(frames)


def _solve(trip, tracks, calibration=CAMERA, **camera):
    config = RunConfig(
        gnss={"mode": "fixes", "fixes": "unread", "lever_arm_m": trip.lever_arm_b.tolist()},
        imu={"file": "unread"},
        camera=tracks and {"tracks": "unread", "calibration": "unread", **camera},
        vehicle={"constraints": False},
        output={"smoothed": False},
    )
    span_ns = tuple(trip.motion.times_ns(0.01)[[0, -1]].tolist())
    rig, seen = (
        Rig(trip.imu, PRESETS[trip.grade], trip.lever_arm_b),
        tracks and CameraLog(calibration, tracks, None),
    )
    log = Log(span_ns[0] // WEEK_NS, trip.fixes, rig, None, (), span_ns, {"camera": seen})
    return solve_log(config, log, Notes(), {}, lambda *_: None)


def _outage_m(trip, solution):
    return trip.errors(solution.forward).level_m(*_OUTAGE_S)


@pytest.fixture(scope="module")
def drive(trip):
    return lambda seed=0: trip(_SPEEDS, _TURNS, "consumer", seed).without_fixes(*_OUTAGE_S)


def test_errors_in_an_outage_shrink_and_match_their_sigma(drive):
    ratios, gains = [], []
    for seed in range(5):
        trip = drive(seed)
        errors = trip.errors(_solve(trip, _tracks(trip, seed)).forward)
        inside = errors.time_s > _OUTAGE_S[0] + 2
        ratios.append(errors.position_n[inside] / errors.sd_n[inside])
        gains.append((errors.level_m(*_OUTAGE_S), _outage_m(trip, _solve(trip, None))))
    seeing_m, blind_m = np.mean(gains, axis=0)
    assert seeing_m < blind_m / 3
    assert np.abs(ratios).max() < 4
    assert 0.4 < np.sqrt(np.mean(np.square(ratios))) < 1.3


def test_a_wrong_mounting_and_late_stamps_are_found_within_their_sigma(drive):
    trip, turn_deg = drive(), np.array([0.5, -1.0, 1.0])
    tracks, given = (
        _tracks(trip),
        replace(CAMERA, rot_bc=rot_from_vector(-np.radians(turn_deg)) @ CAMERA.rot_bc),
    )
    found = _solve(trip, replace(tracks, time_ns=tracks.time_ns + 30_000_000), given).calibration
    for name, true, vaguest in (
        ("camera_mounting_correction_deg", turn_deg, 0.5),
        ("camera_to_imu_time_shift_s", -0.03, 0.005),
    ):
        assert (np.abs(np.subtract(found[name].value, true)) < 3 * np.array(found[name].sd)).all()
        assert max(found[name].sd) < vaguest


def test_a_van_that_keeps_our_pace_is_removed_also_without_gnss(drive):
    trip = drive()
    tracks = _tracks(trip, van=True)
    careful, careless = _solve(trip, tracks), _solve(trip, tracks, reject_dynamic=False)
    verdicts = careful.camera.verdicts
    verdicts = verdicts.take((verdicts.fate != Fate.UNUSED) & (verdicts.first_ns > trip.fixes.time_ns[-2]))
    on_van, used = verdicts.feature >= _ON_THE_VAN, verdicts.fate == Fate.USED
    assert used[on_van].mean() < 0.05
    assert used[~on_van].mean() > 0.9
    assert not (careless.camera.verdicts.fate > Fate.IMPOSSIBLE_DEPTH).any()


def test_the_road_holds_the_scale_at_a_steady_speed(trip):
    straight = trip([*_SPEEDS[:-1], (50, 9)], _TURNS[:4], "consumer").without_fixes(20, 51)
    with_road, without = (_solve(straight, _tracks(straight, road=road)) for road in (True, False))
    assert with_road.calibration["camera_above_road_m"].value[0] == pytest.approx(_CAMERA_HEIGHT_M, abs=0.03)
    assert "camera_above_road_m" not in without.calibration
    errors, unaided = straight.errors(with_road.forward), straight.errors(without.forward)
    assert np.hypot(*errors.sd_n[-1, :2]) < 0.7 * np.hypot(*unaided.sd_n[-1, :2])
    assert (np.abs(errors.position_n[-1]) < 3 * errors.sd_n[-1]).all()


def test_a_standstill_without_gnss_does_not_drift(trip):
    stopping = trip([*_SPEEDS[:-1], (24, 0), (50, 0)], _TURNS[:4], "consumer").without_fixes(25, 51)
    solution = _solve(stopping, _tracks(stopping))
    assert solution.notes.counts["camera"]["keyframes at a standstill"] > 40
    assert stopping.errors(solution.forward).level_m(25) < 0.3
    assert stopping.errors(_solve(stopping, None).forward).level_m(25) > 3


@pytest.mark.parametrize("fault", ["mounting", "tracks"])
def test_a_useless_camera_is_told_and_does_no_harm(drive, fault):
    trip = drive()
    tracks, given = _tracks(trip), CAMERA
    if fault == "mounting":
        given = replace(CAMERA, rot_bc=CAMERA.rot_bc.T.copy())
    else:
        tracks = replace(tracks, pixel=np.random.default_rng(0).permutation(tracks.pixel))
    solution = _solve(trip, tracks, given)
    assert any("camera helped little" in warning for warning in solution.notes.warnings)
    assert _outage_m(trip, solution) < _outage_m(trip, _solve(trip, None)) + 0.5


def test_a_sound_camera_gets_no_warning_though_most_tracks_are_too_short(drive):
    trip = drive()
    tracks = _tracks(trip)
    fleeting = replace(tracks, feature=_ON_THE_VAN + np.arange(len(tracks)))
    both = Tracks.joined([tracks, fleeting])
    assert _solve(trip, both.take(np.lexsort((both.feature, both.time_ns)))).notes.warnings == []
