from types import SimpleNamespace

import numpy as np
import pytest

from navfusion.estimation.filter import Filter
from navfusion.vision.mounting import CameraPose
from navfusion.vision.msckf import KEYFRAMES, Msckf
from navfusion.vision.window import Frame


def _last_information(street, views, features):
    """Of the last update, with the features numbered so at each keyframe."""
    filter_, measurements = Filter(), []
    lens, body = filter_.add("lens", np.zeros(2), 0.01), filter_.add("body", np.zeros(6), 0.01)
    msckf = Msckf(filter_, lens, reject_dynamic=False, on_road=False)

    def note(measurement):
        measurements.append(measurement)
        return SimpleNamespace(correction=np.zeros_like(filter_.values))

    for k, (time_s, pose) in enumerate(zip(street.time_s, street.poses, strict=True)):
        camera = CameraPose(pose, np.array([0, 0, 10.0]), np.eye(6), 1e-6 * np.eye(6), body)
        msckf.take(Frame(round(1e9 * time_s), features[k], views[:, k].copy()), camera, note)
    return np.sum(measurements[-1].jacobian ** 2)


def test_a_second_stretch_tells_half_as_much_as_a_new_track(street):
    street = type(street)(keyframes=2 * KEYFRAMES - 1)
    points_m = street.rng.uniform((-15, -5, 60), (15, 1, 80), (20, 3))
    views = np.array([street.views(point_m) for point_m in points_m])
    lasting = np.tile(np.arange(20), (len(street.poses), 1))
    renewed = lasting.copy()
    renewed[KEYFRAMES - 1 :] = lasting[0] + 20
    fresh = _last_information(street, views, renewed)
    assert _last_information(street, views, lasting) == pytest.approx(fresh / 2, rel=1e-3)
