import numpy as np
import pytest

from navfusion.vision.geometry import (
    FREEDOM,
    LENS,
    MISFIT,
    MOVED,
    POSES,
    POSITION,
    RESIDUAL,
    RHO,
    RHO_SD,
    linearise,
)
from navfusion.vision.track_noise import TrackNoise, whiten_views

_WALL = np.array([6.0, -2.0, 25.0])


def _system(street, views, point, errors, lens):
    system = np.empty((2 * len(views) + 1, POSES + 6 * len(views)))
    assert linearise(street.corrected(errors), lens, views, street.noise_px, point, system) == len(system)
    return system[1:]


@pytest.mark.parametrize("point", [(0.4, -0.1, 0.07), (-0.2, 0.3, 0.0), (0.1, 0.1, -0.01)])
def test_jacobians_by_point_lens_and_poses(street, derivative, point):
    views, point, size = street.views(_WALL), np.array(point), 5 + 6 * len(street.poses)

    def residual(change):
        return _system(street, views, point + change[:3], change[5:], change[3:5])[:, RESIDUAL]

    system = _system(street, views, point, np.zeros(size - 5), np.zeros(2))
    jacobian = np.hstack([system[:, :RESIDUAL], system[:, LENS:]])
    np.testing.assert_allclose(jacobian, -derivative(residual, size), rtol=1e-4, atol=0.02)


def test_rows_are_blind_to_shifting_turning_and_scaling_the_scene(street):
    jacobian = street.fit([street.tracked(street.views(_WALL))]).rows[:, 3:]
    places = street.poses[:, POSITION] - street.poses[0, POSITION]
    cloned_at, none = places - street.poses[:, MOVED], 0 * places
    for axis in np.eye(3):
        assert np.abs(jacobian @ np.hstack([none + axis, none]).ravel()).max() < 1e-6
        assert np.abs(jacobian @ np.hstack([np.cross(axis, cloned_at), none + axis]).ravel()).max() < 1e-6
    assert np.abs(jacobian @ np.hstack([places, none]).ravel()).max() < 0.2  # only the prior's damping


@pytest.mark.parametrize("point", [_WALL, (2.0, 1.5, 14.0), (100.0, 0.0, 300.0)])
def test_a_true_track_asks_for_no_correction(street, point):
    """Not even of the scale, toward which a prior on the depth would pull in every track alike."""
    fitted = street.fit([street.views(np.array(point))])
    assert np.abs(fitted.rows[:, 0]).max() < 0.02
    assert fitted.fits[0, RHO] == pytest.approx(1 / (point[2] - 10), rel=0.02)


def test_rows_and_depth_follow_errors_of_the_poses(street):
    errors = street.rng.normal(size=(len(street.poses), 6)) * np.repeat([5e-3, 2e-4], 3)
    views, errors = [street.views(_WALL)], errors.ravel()
    true, wrong = street.fit(views), street.fit(views, street.corrected(-errors))
    np.testing.assert_allclose(wrong.rows[:, 0], wrong.rows[:, 3:] @ errors, atol=0.02)
    assert np.abs(wrong.rows[:, 0]).max() > 0.3
    change = true.fits[0, RHO] - wrong.fits[0, RHO]
    assert wrong.rho_by_state[0, 2:] @ errors == pytest.approx(change, rel=0.05)


def test_whitening_inverts_the_covariance_of_the_slide(street):
    views = street.views(_WALL)
    system = np.eye(2 * len(views) + 1)
    whiten_views(views, street.noise_px, system)
    root = system[1::2, 1::2]
    np.testing.assert_allclose(root @ street.slide_covariance(views) @ root.T, np.eye(len(views)), atol=1e-9)


def test_misfit_and_depth_have_the_spread_that_they_claim(street):
    true = street.views(_WALL)
    fits = street.fit([street.tracked(true) for _ in range(500)]).fits
    assert np.mean(fits[:, MISFIT] / (fits[:, FREEDOM] - 1)) == pytest.approx(1, abs=0.1)
    ratio = (fits[:, RHO] - street.fit([true]).fits[0, RHO]) / fits[:, RHO_SD]
    assert abs(ratio.mean()) < 0.15
    assert ratio.std() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("due", [True, False])
def test_doubt_about_the_poses_is_not_held_against_a_track(street, due):
    poses = street.corrected(street.rng.normal(0, 0.005, 6 * len(street.poses)))
    sure, unsure = (street.fit([street.views(_WALL)], poses, sd=sd, due=due).fits[0] for sd in (0, 0.005))
    assert sure[MISFIT] > 10 * sure[FREEDOM]
    assert unsure[MISFIT] < 3 * unsure[FREEDOM]


def test_noise_follows_a_blurred_camera_and_gives_up_on_a_wrong_one():
    noise = TrackNoise()
    for _ in range(30):
        noise.learn(np.full(50, 0.45 * (2 / noise.sd_px[0]) ** 2))
    assert noise.sd_px[0] == pytest.approx(2, rel=0.01)
    assert noise.explains_tracks
    for _ in range(30):
        noise.learn(np.full(50, np.nan))
    assert not noise.explains_tracks
