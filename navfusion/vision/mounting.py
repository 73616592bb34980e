"""The camera's block of the filter: its place on the IMU, its clock, and how far its lens is off."""

import math
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.estimation.filter import Filter
from navfusion.geodesy.rotations import rot_from_vector, skew
from navfusion.geodesy.vectors import cross, product, rotate
from navfusion.records.calibration import Estimate
from navfusion.records.camera import CameraCalibration
from navfusion.records.motion import PastPose
from navfusion.vision.geometry import POSITION

_TURN, _ARM, _TIME_OFFSET, _LENS = 0, 3, 6, 7
_PRIOR_SD = np.array([*[math.radians(1.5)] * 3, *[0.03] * 3, 0.04, 0.003, 0.01])
# From frame to frame: the mount shakes, the IMU filters that away, and stamps jitter.
_SHAKE_M, _SHAKE_RAD, _JITTER_S = 0.001, math.radians(0.02), 0.0005


class CameraPose(NamedTuple):
    """Its error is `jacobian @ error[columns]`, plus noise."""

    pose: Floats  # (5, 3), as in `geometry`
    velocity_e: Floats
    jacobian: Floats  # (6, k)
    noise: Floats  # (6, 6)
    columns: Ints


class Mounting:
    def __init__(self, filter_: Filter, given: CameraCalibration) -> None:
        self._filter, self._given = filter_, given
        value = np.zeros(len(_PRIOR_SD))
        value[_ARM : _ARM + 3] = given.position_b_m
        self._slots = filter_.add("camera", value, _PRIOR_SD)
        self.lens_slots = self._slots[_LENS:]

    @property
    def time_offset_s(self) -> float:
        """Added to a stamp beside the given shift, it gives the IMU's time of the exposure."""
        return float(self._filter.values[self._slots[_TIME_OFFSET]])

    @property
    def rot_bc(self) -> Floats:
        return rot_from_vector(self._filter.values[self._slots[_TURN : _TURN + 3]]) @ self._given.rot_bc

    @property
    def position_b_m(self) -> Floats:
        return self._filter.values[self._slots[_ARM : _ARM + 3]]

    def camera_on(self, body: PastPose) -> CameraPose:
        """`body` is the IMU at the estimated time of the exposure."""
        found = _camera_on(*body[:-1], self.rot_bc, self.position_b_m)
        return CameraPose(*found, np.concatenate([body.columns, self._slots[:_LENS]]))

    def estimates(self) -> dict[str, Estimate]:
        table = np.array([self._filter.values[self._slots], self._filter.sd(self._slots), _PRIOR_SD])
        table[0, _TIME_OFFSET] += self._given.time_shift_s
        return {
            "camera_mounting_correction_deg": Estimate.of(*np.degrees(table[:, _TURN : _TURN + 3])),
            "camera_position_m": Estimate.of(*table[:, _ARM : _ARM + 3]),
            "camera_to_imu_time_shift_s": Estimate.of(*table[:, _TIME_OFFSET]),
            "camera_focal_correction": Estimate.of(*table[:, _LENS]),
            "camera_radial_correction": Estimate.of(*table[:, _LENS + 1]),
        }


@kernel
def _camera_on(
    rot_eb: Floats,
    position_e: Floats,
    velocity_e: Floats,
    rate_e: Floats,
    by_state: Floats,
    rot_bc: Floats,
    position_b: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    rot_ec, arm_e = product(rot_eb, rot_bc), rotate(rot_eb, position_b)
    by_arm, moving_e, own = skew(arm_e), cross(rate_e, arm_e), by_state.shape[1]
    pose, jacobian, noise = np.zeros((5, 3)), np.zeros((6, own + _LENS)), np.zeros((6, 6))
    for i in range(3):
        moving_e[i] += velocity_e[i]
        pose[POSITION, i] = position_e[i] + arm_e[i]
        jacobian[i, own + _TIME_OFFSET], jacobian[3 + i, own + _TIME_OFFSET] = moving_e[i], rate_e[i]
        noise[i, i], noise[3 + i, 3 + i] = _SHAKE_M**2, _SHAKE_RAD**2
        for j in range(own):
            jacobian[i, j], jacobian[3 + i, j] = by_state[i, j], by_state[3 + i, j]
            for k in range(3):
                jacobian[i, j] -= by_arm[i, k] * by_state[3 + k, j]
        for j in range(3):
            pose[i, j] = rot_ec[i, j]
            jacobian[i, own + _ARM + j] = jacobian[3 + i, own + _TURN + j] = rot_eb[i, j]
    for i in range(6):
        for j in range(6):
            noise[i, j] += _JITTER_S**2 * jacobian[i, own + _TIME_OFFSET] * jacobian[j, own + _TIME_OFFSET]
    return pose, moving_e, jacobian, noise
