import numpy as np
import pytest

from navfusion.geodesy.constants import EARTH_RADIUS_M
from navfusion.geodesy.rotations import rot_from_vector
from navfusion.vision.geometry import MOVED, POSITION, fit_tracks

_FOCAL_PX = 500.0
# At latitude and longitude 0, looking north: the columns are the camera's right, down and forward.
_ROT_EC = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
_START_E = np.array([EARTH_RADIUS_M, 0, 0])


class Street:
    """Keyframes 0.2 s apart at about 10 m/s. Points are right, down and forward of the first one."""

    noise_px = np.array([0.1, 0.15, 0.005, 0.35, 0.015])

    def __init__(self, keyframes=6):
        self.rng = np.random.default_rng(1)
        self.time_s = 0.2 * np.arange(keyframes)
        self.poses = np.zeros((keyframes, 5, 3))
        for pose, time_s in zip(self.poses, self.time_s, strict=True):
            pose[:3] = rot_from_vector(self.rng.normal(0, 0.01, 3)) @ _ROT_EC
            pose[POSITION] = _START_E + _ROT_EC @ [0, 0, 10 * time_s]
            pose[MOVED] = self.rng.normal(0, 0.3, 3)

    def views(self, point_m, velocity_mps=(0, 0, 0)):
        points_e = _START_E + (point_m + np.outer(self.time_s, velocity_mps)) @ _ROT_EC.T
        points_c = np.einsum("kij,ki->kj", self.poses[:, :3], points_e - self.poses[:, POSITION])
        slopes = np.tile([_FOCAL_PX, 0, 0, _FOCAL_PX], (len(points_c), 1))
        return np.hstack([points_c[:, :2] / points_c[:, 2:], slopes])

    def corrected(self, errors):
        """The poses after a shift and a turn each, as the filter defines them."""
        poses = self.poses.copy()
        for pose, error in zip(poses, errors.reshape(-1, 6), strict=True):
            pose[:3] = rot_from_vector(error[3:]) @ pose[:3]
            pose[POSITION] += error[:3] + np.cross(error[3:], pose[MOVED])
        return poses

    def spans(self, count):
        return np.tile([0, len(self.poses)], (count, 1))

    def fit(self, views, poses=None, lens=(0.0, 0.0), sd=0.0, due=True):
        views, covariance = np.array(views), np.diag(sd**2 * np.ones(2 + 6 * len(self.poses)))
        state = (self.poses if poses is None else poses, np.array(lens), covariance)
        due, condemned = np.full(len(views), due), np.zeros(len(views), bool)
        return fit_tracks(*state, self.noise_px, views, self.spans(len(views)), due, condemned)

    def slide_covariance(self, views):
        """Of one axis of a track's pixels, straight from the model's definition."""
        white, walk, walk_by_flow, drift, drift_by_flow = self.noise_px
        flow_px = _FOCAL_PX * np.linalg.norm(np.diff(views[:, :2], axis=0), axis=1)
        later = np.triu(np.ones((len(views), len(flow_px))))
        steady = later @ np.hypot(drift, drift_by_flow * flow_px)
        walked = later * np.hypot(walk, walk_by_flow * flow_px) ** 2 @ later.T
        return white**2 * np.eye(len(views)) + walked + np.outer(steady, steady)

    def tracked(self, views, share=1.0):
        """With a tracker's errors."""
        errors_px = np.linalg.cholesky(self.slide_covariance(views)) @ self.rng.normal(size=(len(views), 2))
        return np.hstack([views[:, :2] + share * errors_px / _FOCAL_PX, views[:, 2:]])


@pytest.fixture
def street():
    return Street()


@pytest.fixture
def derivative():
    def central(function, size, step=1e-4):
        return np.column_stack([(function(d) - function(-d)) / (2 * step) for d in step * np.eye(size)])

    return central
