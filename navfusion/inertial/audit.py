"""Holding the IMU to its noise model.

If the model is right, the corrections that measurements make to the velocity are independent, and their sum
over a few seconds has the variance that they took from the covariance. A larger sum means a worse IMU. The
vertical is judged apart, because vibration shifts that accelerometer's bias most.
"""

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.estimation.filter import Filter
from navfusion.estimation.widening import Widening
from navfusion.inertial.mechanization import VELOCITY

_PACE = 0.1
_LEAST_VARIANCE_M2PS2 = 1e-10  # with less, nothing was measured


class Audit:
    """The ledger takes the velocity and its covariance as each prediction begins, less those at its end."""

    def __init__(self) -> None:
        self.level, self.vertical = Widening(_PACE), Widening(_PACE)
        self.ledger = np.zeros((4, 3))

    def settle(self, filter_: Filter, slots: Ints) -> None:
        """Call between predictions, with the INS's slots."""
        enter(self.ledger, filter_.values, filter_.covariance, slots, 1.0)
        position_e = filter_.values[slots[:3]]
        up_e = position_e / np.sqrt(position_e @ position_e)
        correction_e, learned = self.ledger[0], -self.ledger[1:]
        square, variance = float(correction_e @ up_e) ** 2, float(up_e @ learned @ up_e)
        level = float(correction_e @ correction_e) - square, float(learned.trace()) - variance
        for widening, (found, expected) in ((self.vertical, (square, variance)), (self.level, level)):
            if expected > _LEAST_VARIANCE_M2PS2:
                widening.hear(found / expected)
        self.ledger[:] = 0.0
        enter(self.ledger, filter_.values, filter_.covariance, slots, -1.0)


@kernel
def enter(ledger: Floats, values: Floats, covariance: Floats, slots: Ints, sign: float) -> None:
    for i in range(3):
        ledger[0, i] += sign * values[slots[VELOCITY + i]]
        for j in range(3):
            ledger[1 + i, j] += sign * covariance[slots[VELOCITY + i], slots[VELOCITY + j]]
