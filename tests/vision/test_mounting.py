import numpy as np
from scipy.spatial.transform import Rotation

from navfusion.estimation.filter import Filter
from navfusion.geodesy.rotations import rot_from_vector
from navfusion.records.motion import PastPose
from navfusion.simulation.tracks import CAMERA
from navfusion.vision.geometry import POSITION
from navfusion.vision.mounting import Mounting

_VELOCITY_E, _RATE_E = np.array([8.0, -3.0, 1.0]), np.array([0.1, 0.3, -0.2])


def _camera(change):
    """`change`: the IMU's shift and turn, then the mounting's turn and arm, and the time offset."""
    filter_ = Filter()
    columns = filter_.add("body", np.zeros(6), 1.0)
    mounting = Mounting(filter_, CAMERA)
    filter_.values[filter_["camera"][:7]] += change[6:]
    later_s = mounting.time_offset_s
    rot_eb = rot_from_vector(change[3:6] + later_s * _RATE_E) @ rot_from_vector(np.array([0.3, -1.0, 2.0]))
    position_e = change[:3] + later_s * _VELOCITY_E
    return mounting.camera_on(PastPose(rot_eb, position_e, _VELOCITY_E, _RATE_E, np.eye(6), columns))


def test_jacobian_by_the_imu_the_mounting_and_the_clock(derivative):
    camera = _camera(np.zeros(13))

    def error(change):
        pose = _camera(change).pose
        return np.r_[pose[POSITION], Rotation.from_matrix(pose[:3] @ camera.pose[:3].T).as_rotvec()]

    np.testing.assert_allclose(camera.jacobian, derivative(error, 13), atol=1e-6)
    assert camera.columns.tolist() == list(range(13))
