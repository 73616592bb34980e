"""The inertial navigator as a block of the filter."""

from typing import NamedTuple

import numpy as np

from navfusion._numeric import Bools, Floats, Ints, inner, kernel
from navfusion.estimation import steps
from navfusion.estimation.filter import Filter, Gates, Measurement, Update
from navfusion.geodesy.rotations import rot_from_vector, skew
from navfusion.geodesy.time import SECOND_NS
from navfusion.geodesy.vectors import cross, product, rotate
from navfusion.inertial.audit import Audit, enter
from navfusion.inertial.mechanization import (
    ACCEL_BIAS,
    ACCELERATION,
    ATTITUDE,
    CALM_ACCELERATION,
    CALM_CHANGE,
    CALM_RATE,
    CALM_S,
    GYRO_BIAS,
    LONGEST_STEP_NS,
    NAVIGATION,
    POSITION,
    RATE,
    STATES,
    TRENDS,
    VELOCITY,
    integrate,
)
from navfusion.inertial.noise import ImuNoise
from navfusion.inertial.process_noise import process_noise, sensor_variance
from navfusion.records.motion import BodyState, PointState
from navfusion.records.sensors import ImuLog

TIME_OFFSET_IN_RIG = 3  # after the lever arm
LEVER_ARM, TIME_OFFSET = STATES, STATES + TIME_OFFSET_IN_RIG  # the rig's slots follow the INS's own

_CLOCK_WANDER_S2PS = 3e-4**2  # a logger's clock is not the receiver's
_AUDIT_EVERY_S = 3
_LEAST_WRONG_ARM_M = 0.15
_NO_SHIFT, _NO_NOISE = np.zeros(3), np.zeros((6, 6))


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
        self.trend = np.zeros((TRENDS, 3))
        self.audit = Audit()
        self._white_density = noise.white_density()
        self._wander_density = np.r_[noise.wander_density(), 0, 0, 0, _CLOCK_WANDER_S2PS]
        self._rot_eb = attitude.rot_eb.copy()
        state = np.zeros(STATES)
        state[POSITION : POSITION + 3] = antenna.position_e - self._rot_eb @ filter_.values[rig_slots[:3]]
        state[VELOCITY : VELOCITY + 3] = antenna.velocity_e
        state[GYRO_BIAS : GYRO_BIAS + 3] = attitude.gyro_bias_radps
        self.slots = filter_.add("ins", state, np.r_[np.zeros(NAVIGATION), noise.sensor_sd()])
        self._navigation = self.slots[:NAVIGATION]
        self.columns = np.concatenate([self.slots, rig_slots])
        turn = self.slots[ATTITUDE : ATTITUDE + 3]
        filter_.transition(turn, turn, np.zeros((3, 3)), attitude.covariance)
        # Position and velocity take the errors for which the antenna's stay what they were.
        others = -self.antenna().jacobian[:, ATTITUDE:]
        filter_.transition(
            self.slots[:ATTITUDE],
            np.concatenate([antenna.columns, self.columns[ATTITUDE:]]),
            np.hstack([antenna.jacobian, others]),
            _NO_NOISE,
        )
        enter(self.audit.ledger, filter_.values, filter_.covariance, self.slots, -1.0)

    def close(self) -> None:
        self.filter.remove("ins")

    def advance(self, time_ns: int) -> None:
        audit, imu = self.audit, self.imu
        while (start_ns := self.time_ns) < time_ns:
            self.time_ns = end_ns = min(time_ns, start_ns + LONGEST_STEP_NS)
            if (second := end_ns // SECOND_NS) > start_ns // SECOND_NS:
                self._pass_second(second)
            own = (self.slots, self._rot_eb, self.trend, audit.ledger)
            samples = (imu.time_ns, imu.gyro_b_radps, imu.accel_b_mps2, start_ns, end_ns)
            noise = (self._white_density, audit.level.factor, audit.vertical.factor)
            _predict(*self.filter.opened(NAVIGATION) + own + samples + noise)

    def body(self) -> BodyState:
        state = _fold_attitude(self.filter.values, self.slots, self._rot_eb)
        return BodyState(
            self._rot_eb.copy(), state[:3], state[3:6], self.trend[RATE].copy(), self._navigation
        )

    def antenna(self) -> PointState:
        position_e, velocity_e, _, jacobian = pose(self.filter.values, *self.point(None))
        return PointState(position_e, velocity_e, self.columns, jacobian[:6])

    def point(self, given_arm_b: Floats | None) -> tuple[Ints, Floats, Floats, Floats]:
        """What `pose` needs for the antenna; or for the IMU, if given the lever arm that the user measured.

        A drive reveals the arm only in part. So the IMU is placed by the user's arm, where it is not refuted.
        """
        shift_b = _NO_SHIFT
        if given_arm_b is not None:
            arm = self.columns[LEVER_ARM:TIME_OFFSET]
            arm_b, sd_m = self.filter.values[arm], self.filter.sd(arm)
            shift_b = np.where(refutes_lever_arm(arm_b, sd_m, given_arm_b), arm_b, given_arm_b)
        return self.columns, self._rot_eb, self.trend, shift_b

    def update_relative(self, measurement: Measurement, gates: Gates | None = None) -> Update:
        """Apply a measurement that would read the same if the whole scene were turned about the vertical.

        Which errors such a turn makes depends on the estimate, so the covariance has to follow the
        correction, as that of a right-invariant error does. Otherwise the filter would invent heading.
        """
        update = self.filter.update(measurement, gates)
        _transport(*self.filter.opened(NAVIGATION), self._navigation, update.correction)
        return update

    def _pass_second(self, second: int) -> None:
        """What changes slowly is brought up to date only now."""
        if second % _AUDIT_EVERY_S == 0:
            self.audit.settle(self.filter, self.slots)
        variance = self._wander_density.copy()
        variance[: ACCEL_BIAS + 2 - NAVIGATION] *= self.audit.level.factor
        variance[ACCEL_BIAS + 2 - NAVIGATION] *= self.audit.vertical.factor
        self.filter.wander(self.columns[NAVIGATION:], variance)


def refutes_lever_arm(estimate_b: Floats, sd_m: Floats, given_b: Floats) -> Bools:
    """For each component."""
    return np.abs(estimate_b - given_b) > np.maximum(5 * sd_m, _LEAST_WRONG_ARM_M)


@kernel
def _predict(
    values: Floats,
    covariance: Floats,
    reel: Floats,
    slots: Ints,
    rot_eb: Floats,
    trend: Floats,
    ledger: Floats,
    time_ns: Ints,
    gyro_b: Floats,
    accel_b: Floats,
    start_ns: int,
    end_ns: int,
    white_density: Floats,
    level_factor: float,
    vertical_factor: float,
) -> None:
    enter(ledger, values, covariance, slots, 1.0)
    state = _fold_attitude(values, slots, rot_eb)
    phi = integrate(state, rot_eb, trend, time_ns, gyro_b, accel_b, start_ns, end_ns)
    variance_b = sensor_variance(time_ns, gyro_b, accel_b, start_ns, end_ns, white_density)
    noise = process_noise(phi, rot_eb, state, variance_b, level_factor, vertical_factor)
    for i in range(ATTITUDE):
        values[slots[i]] = state[i]
    steps.transition(values, covariance, reel, slots[:NAVIGATION], slots, phi, noise)
    enter(ledger, values, covariance, slots, -1.0)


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
def _transport(values: Floats, covariance: Floats, reel: Floats, slots: Ints, correction: Floats) -> None:
    jacobian, moved = np.zeros((ATTITUDE, NAVIGATION)), np.empty(3)
    for start in (POSITION, VELOCITY):
        for i in range(3):
            moved[i], jacobian[start + i, start + i] = correction[slots[start + i]], 1.0
        by_turn = skew(moved)
        for i in range(3):
            for j in range(3):
                jacobian[start + i, ATTITUDE + j] = -by_turn[i, j]
    steps.transition(values, covariance, reel, slots[:ATTITUDE], slots, jacobian, np.zeros((6, 6)))


@kernel
def pose(
    values: Floats, columns: Ints, rot_eb: Floats, trend: Floats, shift_b: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    return carried_point(_fold_attitude(values, columns, rot_eb), rot_eb, trend, shift_b)


@inner
def carried_point(
    state: Floats, rot_eb: Floats, trend: Floats, shift_b: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Position, velocity and attitude in GPS time, at the end of the lever arm less `shift_b`.

    The Jacobian (9, 25) is by the INS's errors and the rig's. That by the time offset takes the calm motion:
    vibration is in the extrapolation's error too, and would draw the offset toward zero.
    """
    offset_s = state[TIME_OFFSET]
    acceleration_e, rate_e = trend[ACCELERATION], rotate(rot_eb, trend[RATE])
    back, arm_b = np.empty(3), np.empty(3)
    for i in range(3):
        back[i], arm_b[i] = -offset_s * rate_e[i], state[LEVER_ARM + i] - shift_b[i]
    then_eb = product(rot_from_vector(back), rot_eb)
    arm_e = rotate(then_eb, arm_b)
    swing_e = cross(rate_e, arm_e)
    change_e, calm_acceleration_e = (
        rotate(rot_eb, trend[CALM_CHANGE]),
        rotate(rot_eb, trend[CALM_ACCELERATION]),
    )
    calm_swing_e = cross(rotate(rot_eb, trend[CALM_RATE]), arm_e)
    by_arm, by_swing = skew(arm_e), skew(swing_e)
    swing_by_arm, swing_by_bias = product(skew(rate_e), then_eb), product(by_arm, rot_eb)
    position_e, velocity_e, jacobian = np.empty(3), np.empty(3), np.eye(9, len(state))
    for i in range(3):
        velocity = state[VELOCITY + i]
        position_e[i] = state[i] - offset_s * (velocity - offset_s / 2 * acceleration_e[i]) + arm_e[i]
        velocity_e[i] = velocity - offset_s * acceleration_e[i] + swing_e[i]
        jacobian[i, VELOCITY + i] = -offset_s
        jacobian[i, TIME_OFFSET] = CALM_S * change_e[i] - velocity - calm_swing_e[i]
        jacobian[3 + i, TIME_OFFSET] = -calm_acceleration_e[i]
        jacobian[6 + i, TIME_OFFSET] = -rate_e[i]
        for j in range(3):
            jacobian[i, ATTITUDE + j] = -by_arm[i, j]
            jacobian[i, LEVER_ARM + j] = then_eb[i, j]
            jacobian[3 + i, ATTITUDE + j] = -by_swing[i, j]
            jacobian[3 + i, GYRO_BIAS + j] = swing_by_bias[i, j]
            jacobian[3 + i, LEVER_ARM + j] = swing_by_arm[i, j]
    return position_e, velocity_e, then_eb, jacobian
