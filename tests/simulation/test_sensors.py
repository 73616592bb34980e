"""The sensors' errors have the sizes that the manual states, and the camera sees the street."""

import cv2
import numpy as np
import pytest

from navfusion.geodesy.frames import to_ecef, to_geodetic, to_local
from navfusion.geodesy.rotations import rot_from_euler
from navfusion.inertial.noise import ImuNoise
from navfusion.records.sensors import ImuLog
from navfusion.simulation.chance import stream
from navfusion.simulation.drive import IMU_IN_CAR_M, invent_journey
from navfusion.simulation.imu import with_errors
from navfusion.simulation.panels import Panels, Surface
from navfusion.simulation.reception import reception_in
from navfusion.simulation.render import render_frames
from navfusion.simulation.scenario import load_scenario
from navfusion.simulation.street import Scene
from navfusion.simulation.tracks import CAMERA, camera_views, feature_tracks

SCENARIO = load_scenario("urban", ["duration_s=80", "street.tunnel=null", "street.viaducts_s=[]"])


@pytest.fixture(scope="module")
def scene():
    journey = invent_journey(SCENARIO, SCENARIO.drive, to_ecef(np.array([0.5, 2.0, 30])), stream(1, "drive"))
    return Scene(SCENARIO.street, journey, stream(1, "street"))


def followed_px(scene, pixel, time_ns):
    """Where the points behind these pixels of one frame lie in another, and whether they are on a vehicle."""
    eye_w, rot_wc, seen = zip(*camera_views(scene, scene.journey.motion.seconds(time_ns)), strict=True)
    (panels, numbers), (later, later_numbers) = seen
    hits = panels.hits(eye_w[0], CAMERA.lens.unproject(pixel)[0] @ rot_wc[0].T)
    points_w = later.points_w(np.searchsorted(later_numbers, numbers[hits.panel]), hits.place)
    return CAMERA.lens.project((points_w - eye_w[1]) @ rot_wc[1]), numbers[hits.panel] >= len(scene.fixed)


def test_the_car_stands_drives_and_slips_a_little(scene):
    motion, time_s = scene.journey.motion, np.arange(0, 80, 0.05)
    rot_vb = rot_from_euler(np.radians(SCENARIO.drive.mounting_deg))
    _, axle_w = motion.point_w(time_s, -IMU_IN_CAR_M @ rot_vb)
    forward, right, _ = (to_local(motion.rot_wb(time_s), axle_w) @ rot_vb.T).T
    assert abs(axle_w[time_s < 9.9]).max() < 1e-6
    assert 13 < forward.max() < 19
    assert 0.03 < abs(right).max() < 0.15
    assert np.linalg.norm(motion.position_w(time_s, 2)[:, :2], axis=1).max() < 5


def test_a_long_drive_stays_near_the_ground():
    scenario = load_scenario({"duration_s": 3600, "drive": {"speed_mps": 50, "turn_every_s": 600}})
    motion = invent_journey(
        scenario, scenario.drive, to_ecef(np.array([0.5, 2.0, 0])), stream(1, "drive")
    ).motion
    position_e, _ = motion.point_e(np.arange(3600.0), np.zeros(3))
    assert np.linalg.norm(np.diff(position_e, axis=0), axis=1).sum() > 150e3
    assert abs(to_geodetic(position_e)[:, 2]).max() < 150


def test_imu_errors_have_their_datasheet_sizes():
    still = ImuLog(10**7 * np.arange(200), np.zeros((200, 3)), np.zeros((200, 3)))
    noise = ImuNoise(0.6, 0.12, 10.0, 0.1, 1000.0, 10.0, 1000.0)
    logs = [with_errors(still, noise, stream(seed, "imu")) for seed in range(100)]
    gyro, accel = np.degrees([log.gyro_b_radps for log in logs]), np.array([log.accel_b_mps2 for log in logs])
    assert 6 * np.array([gyro.std(axis=1).mean(), accel.std(axis=1).mean()]) == pytest.approx(
        [0.6, 0.12], rel=0.03
    )
    assert [3600 * gyro.mean(axis=1).std(), accel.mean(axis=1).std() / 9.8e-3] == pytest.approx(
        [1000, 10], rel=0.12
    )


def test_tracks_follow_the_street_and_up_to_half_lie_on_vehicles(scene):
    time_ns = scene.journey.motion.times_ns(0.1)[200:400]
    tracks = feature_tracks(scene, time_ns, 0.5, stream(1, "camera"))
    shares, misses_px = [], []
    for k in range(20, 199, 10):
        now, then = (tracks.take(tracks.time_ns == each) for each in time_ns[k : k + 2])
        expected_px, moves = followed_px(scene, now.pixel, time_ns[k : k + 2])
        _, rows, later_rows = np.intersect1d(now.feature, then.feature, return_indices=True)
        shares.append(moves.mean())
        misses_px.append(np.nanmedian(abs(then.pixel[later_rows] - expected_px[rows])))
    assert 0.25 < np.mean(shares) < max(shares) < 0.52
    assert 0.1 < np.mean(misses_px) < 0.3


def test_opencv_finds_the_true_flow_in_rendered_frames(scene):
    time_ns = scene.journey.motion.times_ns(0.1)[250:252]
    first, second = render_frames(scene, time_ns, stream(1, "camera"))
    corners = cv2.goodFeaturesToTrack(first, 150, 0.02, 15)
    found, _, _ = cv2.calcOpticalFlowPyrLK(first, second, corners, None, winSize=(11, 11))
    expected_px, _ = followed_px(scene, corners[:, 0], time_ns)
    assert len(corners) > 80
    assert np.nanmedian(np.linalg.norm(expected_px - corners[:, 0], axis=1)) > 2
    assert np.nanmedian(np.linalg.norm(expected_px - found[:, 0], axis=1)) < 0.3


def test_a_wall_hides_one_side_of_the_sky_and_mirrors_the_other():
    class OneWall:
        edges_w = np.array([[[100.0, 0, 0], [0, 0, -20]]])
        fixed = Panels(np.array([[-50.0, 10, 0]]), edges_w, np.array([Surface.FACADE]), np.zeros((1, 2)))

        def near(self, position_w):
            return np.zeros(1, int)

    sight_w = np.array([[[0, 0.8, -0.6], [0, -0.8, -0.6], [0, -0.28, -0.96]]])
    reception = reception_in(OneWall(), np.array([[0, 0, -1.0]]), np.array([[0, 1.0, 0]]), sight_w)
    assert reception.is_direct.tolist() == [[False, True, True]]
    assert reception.detour_m[0] == pytest.approx([0, 16, 0])
    assert reception.detour_rate_mps[0] == pytest.approx([0, -1.6, 0])
