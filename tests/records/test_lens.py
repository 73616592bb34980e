import cv2
import numpy as np
import pytest

from navfusion.records.lens import Lens

BARREL = Lens((984.2, 980.8), (690.0, 233.2), (1392, 512), "radtan", (-0.373, 0.204, 0.0022, 0.0014, -0.072))
FISHEYE = Lens((191.0, 191.0), (254.9, 256.9), (512, 512), "equidistant", (0.0035, 0.0007, -0.002, 0.0002))
POINTS = np.random.default_rng(0).uniform((-6, -2, 10), (6, 2, 30), (50, 3))


@pytest.mark.parametrize("lens", [BARREL, FISHEYE])
def test_projects_as_opencv(lens):
    matrix = np.array(
        [[lens.focal_px[0], 0, lens.centre_px[0]], [0, lens.focal_px[1], lens.centre_px[1]], [0, 0, 1]]
    )
    judge = cv2.projectPoints if lens.model == "radtan" else cv2.fisheye.projectPoints
    expected = judge(POINTS[None], np.zeros(3), np.zeros(3), matrix, np.array(lens.distortion))[0]
    np.testing.assert_allclose(lens.project(POINTS), expected.reshape(-1, 2), atol=1e-9)


@pytest.mark.parametrize("lens", [BARREL, FISHEYE])
def test_every_pixel_has_its_ray_and_slope(lens):
    corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
    shares = np.vstack([corners, np.random.default_rng(1).random((200, 2))])
    pixels = np.vstack([shares * np.subtract(lens.size_px, 1), lens.centre_px])
    rays, slopes = lens.unproject(pixels)
    np.testing.assert_allclose(lens.project(rays), pixels, atol=1e-5)
    for axis, step in enumerate(1e-5 * np.eye(3)):
        expected = (lens.project(rays + step) - lens.project(rays - step)) / 2e-5
        np.testing.assert_allclose(slopes[:, :, axis], expected, atol=0.01)


def test_points_outside_the_view_do_not_fold_into_the_image():
    assert np.isnan(BARREL.project(np.array([[1.6, 0, 1.0], [0, 0, -1.0]]))).all()
    assert np.isnan(BARREL.unproject(np.array([[3000.0, 0]]))[0]).all()
