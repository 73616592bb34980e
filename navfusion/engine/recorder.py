"""The rows of the result, forward and smoothed."""

from functools import reduce

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.engine.bare_antenna import BareAntenna
from navfusion.engine.navigator import Navigator
from navfusion.estimation import steps
from navfusion.estimation.filter import Constraint, Filter
from navfusion.estimation.smoother import smooth_backwards
from navfusion.geodesy.frames import rot_en_at, to_local
from navfusion.geodesy.rotations import euler_from_rot, rot_from_vector
from navfusion.geodesy.vectors import product
from navfusion.inertial.ins import pose
from navfusion.records.history import History
from navfusion.records.trajectory import Status, Trajectory

# A row is its time, status and satellites, and the numbers that `_marked` lays out.
_Row = tuple[int, int, int, Floats]
_MARK_SIZE = 9
_NO_ATTITUDE = np.full((3, 3), np.nan)


class Recorder:
    """A source that measures nothing and notes the solution.

    With `between_fixes` it has a row at each of its times; without, only where GNSS has just been used.
    Rows are those of the antenna, or of the IMU if `lever_arm_b` is given.
    """

    def __init__(self, time_ns: Ints, between_fixes: bool, lever_arm_b: Floats | None = None) -> None:
        self.time_ns = time_ns
        self._lever_arm_b = lever_arm_b
        self._between_fixes = between_fixes
        self._live: History[_Row] = History()
        self._marked: History[_Row] = History()  # one for each mark on the filter's tape

    def apply(self, index: int, navigator: Navigator) -> None:
        now_ns, sighting, platform = self.time_ns.item(index), navigator.sighting, navigator.platform
        if platform is None or sighting is None:
            return
        seen = now_ns - sighting.time_ns <= (sighting.holds_ns if self._between_fixes else 0)
        if not seen and (isinstance(platform, BareAntenna) or not self._between_fixes):
            return
        filter_ = navigator.filter
        if isinstance(platform, BareAntenna):
            position_e, velocity_e, columns, jacobian = platform.antenna()
            numbers = _marked(*filter_.opened(6), columns, position_e, velocity_e, _NO_ATTITUDE, jacobian)
        else:
            numbers = _marked_pose(*filter_.opened(_MARK_SIZE) + platform.point(self._lever_arm_b))
        head = (now_ns, sighting.status, sighting.satellites) if seen else (now_ns, Status.INERTIAL, 0)
        row = (*head, numbers)
        self._marked.append(row)
        if now_ns >= navigator.live_from_ns:
            constrained = navigator.fixed_ambiguities or navigator.predicted_biases
            self._live.append((*head, self._constrained(numbers, navigator)) if constrained else row)

    def _constrained(self, numbers: Floats, navigator: Navigator) -> Floats:
        """A copy that obeys what the filter is not told."""
        platform, filter_ = navigator.platform, navigator.filter
        assert platform is not None
        if isinstance(platform, BareAntenna):
            *_, columns, jacobian = platform.antenna()
        else:
            columns, jacobian = platform.columns, pose(filter_.values, *platform.point(self._lever_arm_b))[-1]
        constraints = filter(None, (navigator.fixed_ambiguities, navigator.predicted_biases))
        correction, covariance = filter_.suppose(reduce(Constraint.beside, constraints), columns, jacobian)
        numbers = numbers.copy()
        _correct_backwards(numbers[None], correction[None], covariance[None])
        return numbers

    def keep_live_rows(self, scout: "Recorder", before_ns: int) -> None:
        self._live = History(row for row in scout._live if row[0] < before_ns)

    def forget(self) -> None:
        self._live, self._marked = History(), History()

    def forward(self) -> Trajectory:
        return self._trajectory(*_stacked(self._live))

    def smoothed(self, filter_: Filter) -> Trajectory:
        labels, numbers = _stacked(self._marked)
        end = len(numbers)
        for corrections, covariances in smooth_backwards(filter_, _MARK_SIZE):
            _correct_backwards(numbers[:end], corrections, covariances)
            end -= len(corrections)
        return self._trajectory(labels, numbers)

    def _trajectory(self, labels: Ints, numbers: Floats) -> Trajectory:
        if self._lever_arm_b is not None:  # without an attitude, the IMU is only somewhere near the antenna
            numbers[np.isnan(numbers[:, 2, 0]), 5:8] += np.eye(3) * np.sum(self._lever_arm_b**2) / 3
        return _in_local_frame(labels, numbers)


def _stacked(rows: list[_Row]) -> tuple[Ints, Floats]:
    *labels, numbers = zip(*rows, strict=True) if rows else ((),) * 4
    return np.array(labels, np.int64).T, np.array(numbers).reshape(-1, 11, 3)


@kernel
def _marked_pose(
    values: Floats,
    covariance: Floats,
    reel: Floats,
    columns: Ints,
    rot_eb: Floats,
    trend: Floats,
    shift_b: Floats,
) -> Floats:
    return _marked(values, covariance, reel, columns, *pose(values, columns, rot_eb, trend, shift_b))


@kernel
def _marked(
    values: Floats,
    covariance: Floats,
    reel: Floats,
    columns: Ints,
    position_e: Floats,
    velocity_e: Floats,
    rot_eb: Floats,
    jacobian: Floats,
) -> Floats:
    """Mark a point. Its numbers (11, 3) are position, velocity, attitude, and the first two's covariances."""
    own, numbers = steps.mark(values, covariance, reel, columns, jacobian), np.empty((11, 3))
    for i in range(3):
        numbers[0, i], numbers[1, i] = position_e[i], velocity_e[i]
        for j in range(3):
            numbers[2 + i, j] = rot_eb[i, j]
            numbers[5 + i, j], numbers[8 + i, j] = own[i, j], own[3 + i, 3 + j]
    return numbers


@kernel
def _correct_backwards(rows: Floats, corrections: Floats, covariances: Floats) -> None:
    """The last row takes the first correction."""
    for k in range(len(corrections)):
        numbers, correction, covariance = rows[len(rows) - 1 - k], corrections[k], covariances[k]
        rot_eb = (
            product(rot_from_vector(correction[6:]), numbers[2:5]) if len(correction) > 6 else numbers[2:5]
        )
        for i in range(3):
            numbers[0, i] += correction[i]
            numbers[1, i] += correction[3 + i]
            for j in range(3):
                numbers[2 + i, j] = rot_eb[i, j]
                numbers[5 + i, j], numbers[8 + i, j] = covariance[i, j], covariance[3 + i, 3 + j]


def _in_local_frame(labels: Ints, numbers: Floats) -> Trajectory:
    time_ns, status, satellites = labels.T.copy()
    position_e = numbers[:, 0].copy()
    rot_en = rot_en_at(position_e)

    def local_sd(covariance: Floats) -> Floats:
        variance = np.sum(rot_en * (covariance @ rot_en), axis=1)
        return np.sqrt(np.maximum(variance, 0.0))

    attitude_rad = euler_from_rot(rot_en.transpose(0, 2, 1) @ numbers[:, 2:5])
    position_sd, velocity_sd = local_sd(numbers[:, 5:8]), local_sd(numbers[:, 8:])
    velocity_n = to_local(rot_en, numbers[:, 1])
    return Trajectory(
        time_ns, position_e, velocity_n, attitude_rad, position_sd, velocity_sd, status, satellites
    )
