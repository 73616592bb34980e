"""The inertial navigator as a block of the filter."""

from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.estimation.filter import Filter, Gates, Measurement, Update
from navfusion.geodesy.rotations import rot_from_vector, skew
from navfusion.geodesy.vectors import cross, product, rotate
from navfusion.inertial.mechanization import (
    ACCELERATION,
    ATTITUDE,
    GYRO_BIAS,
    POSITION,
    RATE,
    STATES,
    VELOCITY,
    integrate,
)
from navfusion.inertial.noise import ImuNoise
from navfusion.records.motion import BodyState, PointState
from navfusion.records.sensors import ImuLog

LEVER_ARM, TIME_OFFSET = STATES, STATES + 3  # where the rig's slots follow the INS's own


class Attitude(NamedTuple):
    """What an INS starts from, beside a position and a velocity."""

    rot_eb: Floats
    covariance: Floats  # (3, 3) of its Earth-fixed error
    gyro_bias_radps: Floats


class Ins:
    """Navigates on the IMU's own clock. A stamp plus the rig's time offset is GPS time."""

    def __init__(
        self,
        filter_: Filter,
        imu: ImuLog,
        noise: ImuNoise,
        rig_slots: Ints,
        time_ns: int,
        antenna: PointState,
        attitude: Attitude,
    ) -> None:
        """Start where `antenna` is. `rig_slots` hold the lever arm (3) and the time offset (1)."""
        self.filter = filter_
        self.imu = imu
        self.time_ns = time_ns
        self.trend = np.zeros((2, 3))
        self._density = noise.density()
        self._rot_eb = attitude.rot_eb.copy()
        state = np.zeros(STATES)
        state[POSITION : POSITION + 3] = antenna.position_e - self._rot_eb @ filter_.values[rig_slots[:3]]
        state[VELOCITY : VELOCITY + 3] = antenna.velocity_e
        state[GYRO_BIAS : GYRO_BIAS + 3] = attitude.gyro_bias_radps
        self.slots = filter_.add("ins", state, np.r_[np.zeros(9), noise.sensor_sd()])
        self.columns = np.concatenate([self.slots, rig_slots])
        turn = self.slots[ATTITUDE : ATTITUDE + 3]
        filter_.transition(turn, turn, np.zeros((3, 3)), attitude.covariance)
        # Position and velocity take the errors for which the antenna's stay what they were.
        others = -self.antenna().jacobian[:, ATTITUDE:]
        filter_.transition(
            self.slots[:ATTITUDE],
            np.concatenate([antenna.columns, self.columns[ATTITUDE:]]),
            np.hstack([antenna.jacobian, others]),
            np.zeros((6, 6)),
        )

    def close(self) -> None:
        self.filter.remove("ins")

    def advance(self, time_ns: int) -> None:
        if time_ns == self.time_ns:
            return
        imu, state = self.imu, self._state()[:STATES]
        log = (imu.time_ns, imu.gyro_b_radps, imu.accel_b_mps2)
        phi, noise = integrate(state, self._rot_eb, self.trend, *log, self.time_ns, time_ns, self._density)
        self.filter.values[self.slots] = state
        self.filter.transition(self.slots, self.slots, phi, noise)
        self.time_ns = time_ns

    def body(self) -> BodyState:
        state = self._state()
        return BodyState(self._rot_eb.copy(), state[:3], state[3:6], self.trend[RATE].copy(), self.slots[:9])

    def antenna(self) -> PointState:
        position_e, velocity_e, _, jacobian = carried_point(self._state(), self._rot_eb, self.trend, 1.0)
        return PointState(position_e, velocity_e, self.columns, jacobian[:6])

    def pose(self, at_antenna: bool) -> tuple[PointState, Floats]:
        """The antenna or the IMU, with three more Jacobian rows for the attitude, and `rot_eb`."""
        position_e, velocity_e, rot_eb, jacobian = carried_point(
            self._state(), self._rot_eb, self.trend, float(at_antenna)
        )
        return PointState(position_e, velocity_e, self.columns, jacobian), rot_eb

    def update_relative(self, measurement: Measurement, gates: Gates | None = None) -> Update:
        """Apply a measurement that would read the same if the whole scene were turned about the vertical.

        Which errors such a turn makes depends on the estimate, so the covariance has to follow the
        correction, as that of a right-invariant error does. Otherwise the filter would invent heading.
        """
        update = self.filter.update(measurement, gates)
        navigation = self.slots[:9]
        transport = _transport(update.correction[navigation])
        self.filter.transition(navigation[:6], navigation, transport, np.zeros((6, 6)))
        return update

    def _state(self) -> Floats:
        return _fold_attitude(self.filter.values, self.columns, self._rot_eb)


@kernel
def _fold_attitude(values: Floats, columns: Ints, rot_eb: Floats) -> Floats:
    """Feed the attitude correction back into the matrix, and return the values of `columns`."""
    state = np.empty(len(columns))
    for i, column in enumerate(columns):
        state[i] = values[column]
    turned = product(rot_from_vector(state[ATTITUDE : ATTITUDE + 3]), rot_eb)
    for i in range(3):
        state[ATTITUDE + i] = values[columns[ATTITUDE + i]] = 0.0
        for j in range(3):
            rot_eb[i, j] = turned[i, j]
    return state


@kernel
def _transport(correction: Floats) -> Floats:
    jacobian = np.eye(6, 9)
    for start in (POSITION, VELOCITY):
        moved = skew(correction[start : start + 3])
        for i in range(3):
            for j in range(3):
                jacobian[start + i, ATTITUDE + j] = -moved[i, j]
    return jacobian


@kernel
def carried_point(
    state: Floats, rot_eb: Floats, trend: Floats, arm_share: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Position, velocity and attitude at the end of the lever arm (share 1) or at the IMU (0), in GPS time.

    The Jacobian (9, 25) is by the INS's errors and the rig's.
    """
    offset_s = state[TIME_OFFSET]
    acceleration_e, rate_e = trend[ACCELERATION], rotate(rot_eb, trend[RATE])
    back = np.empty(3)
    for i in range(3):
        back[i] = -offset_s * rate_e[i]
    then_eb = product(rot_from_vector(back), rot_eb)
    arm_e = rotate(then_eb, state[LEVER_ARM : LEVER_ARM + 3])
    swing_e = cross(rate_e, arm_e)
    by_arm, by_swing = skew(arm_e), skew(swing_e)
    swing_by_arm, swing_by_bias = product(skew(rate_e), then_eb), product(by_arm, rot_eb)
    position_e, velocity_e, jacobian = np.empty(3), np.empty(3), np.eye(9, len(state))
    for i in range(3):
        velocity = state[VELOCITY + i]
        position_e[i] = (
            state[i] - offset_s * (velocity - offset_s / 2 * acceleration_e[i]) + arm_share * arm_e[i]
        )
        velocity_e[i] = velocity - offset_s * acceleration_e[i] + arm_share * swing_e[i]
        jacobian[i, VELOCITY + i] = -offset_s
        jacobian[i, TIME_OFFSET] = -velocity_e[i]
        jacobian[3 + i, TIME_OFFSET] = -acceleration_e[i]
        jacobian[6 + i, TIME_OFFSET] = -rate_e[i]
        for j in range(3):
            jacobian[i, ATTITUDE + j] = -arm_share * by_arm[i, j]
            jacobian[i, LEVER_ARM + j] = arm_share * then_eb[i, j]
            jacobian[3 + i, ATTITUDE + j] = -arm_share * by_swing[i, j]
            jacobian[3 + i, GYRO_BIAS + j] = arm_share * swing_by_bias[i, j]
            jacobian[3 + i, LEVER_ARM + j] = arm_share * swing_by_arm[i, j]
    return position_e, velocity_e, then_eb, jacobian
