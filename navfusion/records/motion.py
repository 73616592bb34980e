"""What a sensor model is told of the platform that carries it.

An error is truth minus estimate. An attitude error φ is Earth-fixed: true rot_eb = exp([φ]×) · rot_eb.
"""

from typing import NamedTuple

from navfusion._numeric import Floats, Ints


class PointState(NamedTuple):
    """A point of the platform, such as the antenna, and how it depends on the filter's state."""

    position_e: Floats
    velocity_e: Floats
    columns: Ints  # (k,) slots of the filter
    jacobian: Floats  # (6, k) of position and velocity


class BodyState(NamedTuple):
    """The IMU's frame (b: forward, right, down) and where its errors are in the filter."""

    rot_eb: Floats
    position_e: Floats
    velocity_e: Floats
    rate_b_radps: Floats  # against the Earth, biases removed
    columns: Ints  # (9,) slots of the position, velocity and attitude errors


class PastPose(NamedTuple):
    """The IMU's frame a moment ago, and how it depends on the filter's present state."""

    rot_eb: Floats
    position_e: Floats
    velocity_e: Floats
    rate_e_radps: Floats
    jacobian: Floats  # (6, k) of position and attitude
    columns: Ints  # (k,)
