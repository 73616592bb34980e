from types import SimpleNamespace

import numpy as np
import pytest

from navfusion.estimation.filter import Filter
from navfusion.vision.geometry import POSITION
from navfusion.vision.road import Road

_HEIGHT_M = 1.5


def _views(street, roughness_m=0.0, count=40):
    points_m = street.rng.uniform((-2, _HEIGHT_M, 15), (2, _HEIGHT_M, 19), (count, 3))
    points_m[:, 1] += street.rng.normal(0, roughness_m, count)
    return [street.views(point_m) for point_m in points_m]


def _road(street):
    filter_ = Filter()
    columns = filter_.add("window", np.zeros(2 + 6 * len(street.poses)), 0.01)
    road = Road(filter_)

    def measure(views, poses=street.poses):
        window = SimpleNamespace(poses=poses, spans=street.spans(len(views)))
        found = road.measure(window, street.fit(views, poses), np.ones(len(views), bool), columns)
        return found and found[0]

    return road, filter_, measure


def test_the_height_is_found_on_a_flat_road(street):
    road, _, measure = _road(street)
    assert np.abs(measure(_views(street)).residual).max() < 0.005
    assert road.estimates()["camera_above_road_m"].value[0] == pytest.approx(_HEIGHT_M, abs=0.005)


def test_a_drive_taken_for_too_long_sinks_the_road_as_the_jacobian_says(street):
    views, (_, _, measure) = _views(street), _road(street)
    before = measure(views)
    stretch = np.zeros((len(street.poses), 6))
    stretch[:, :3] = 0.01 * (street.poses[:, POSITION] - street.poses[0, POSITION])
    sunk_m = measure(views, street.corrected(stretch)).residual - before.residual
    np.testing.assert_allclose(sunk_m, 0.01 * _HEIGHT_M, rtol=0.02)
    np.testing.assert_allclose(before.jacobian[:, 2:-3] @ -stretch.ravel(), sunk_m, rtol=0.02)


def test_jacobian_by_the_road(street, derivative):
    views, (_, filter_, measure) = _views(street), _road(street)
    jacobian, given = measure(views).jacobian[:, -3:], filter_.values[filter_["road"]]

    def residual(change):
        filter_.values[filter_["road"]] = given + change
        return measure(views).residual

    np.testing.assert_allclose(jacobian, -derivative(residual, 3), atol=1e-6)


@pytest.mark.parametrize(("roughness_m", "count"), [(0.3, 40), (0.0, 10)])
def test_scattered_or_few_points_are_no_road(street, roughness_m, count):
    road, _, measure = _road(street)
    assert measure(_views(street, roughness_m, count)) is None
    assert road.estimates() == {}
