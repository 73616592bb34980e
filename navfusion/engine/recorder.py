"""The rows of the result, forward and smoothed."""

from functools import reduce

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.engine.bare_antenna import BareAntenna
from navfusion.engine.navigator import Navigator
from navfusion.estimation.filter import Constraint, Filter
from navfusion.estimation.smoother import smooth_backwards
from navfusion.geodesy.frames import rot_en_at, to_local
from navfusion.geodesy.rotations import euler_from_rot, rot_from_vector
from navfusion.geodesy.vectors import product
from navfusion.records.history import History
from navfusion.records.trajectory import Status, Trajectory

# A row is its time, status and satellites, and the numbers that `_packed` lays out.
_Row = tuple[int, int, int, Floats]
_NO_ATTITUDE = np.full((3, 3), np.nan)


class Recorder:
    """A source that measures nothing and notes the solution.

    With `between_fixes` it has a row at each of its times; without, only where GNSS has just been used.
    """

    def __init__(self, time_ns: Ints, at_antenna: bool, between_fixes: bool) -> None:
        self.time_ns = time_ns
        self._at_antenna = at_antenna
        self._between_fixes = between_fixes
        self._live: History[_Row] = History()
        self._marked: History[_Row] = History()  # one for each mark on the filter's tape

    def apply(self, index: int, navigator: Navigator) -> None:
        now_ns, sighting, platform = int(self.time_ns[index]), navigator.sighting, navigator.platform
        if platform is None or sighting is None:
            return
        seen = now_ns - sighting.time_ns <= (sighting.holds_ns if self._between_fixes else 0)
        if not seen and (isinstance(platform, BareAntenna) or not self._between_fixes):
            return
        if isinstance(platform, BareAntenna):
            position_e, velocity_e, columns, jacobian = platform.antenna()
            rot_eb = _NO_ATTITUDE
        else:
            given_arm_b = None if self._at_antenna or navigator.rig is None else navigator.rig.lever_arm_b
            position_e, velocity_e, rot_eb, jacobian = platform.pose(given_arm_b)
            columns = platform.columns
        head = (now_ns, sighting.status, sighting.satellites) if seen else (now_ns, Status.INERTIAL, 0)
        numbers = _packed(position_e, velocity_e, rot_eb, navigator.filter.mark(columns, jacobian))
        row = (*head, numbers)
        self._marked.append(row)
        if now_ns < navigator.live_from_ns:
            return
        if supposed := list(filter(None, (navigator.fixed_ambiguities, navigator.predicted_biases))):
            fixed = reduce(Constraint.beside, supposed)
            row = (*head, _corrected(numbers, *navigator.filter.suppose(fixed, columns, jacobian)))
        self._live.append(row)

    def keep_live_rows(self, scout: "Recorder", before_ns: int) -> None:
        self._live = History(row for row in scout._live if row[0] < before_ns)

    def forget(self) -> None:
        self._live, self._marked = History(), History()

    def forward(self) -> Trajectory:
        return _trajectory(self._live)

    def smoothed(self, filter_: Filter) -> Trajectory:
        marks = zip(reversed(self._marked), smooth_backwards(filter_), strict=False)
        return _trajectory([(*row[:3], _corrected(row[3], *smoothed)) for row, smoothed in marks][::-1])


@kernel
def _packed(position_e: Floats, velocity_e: Floats, rot_eb: Floats, covariance: Floats) -> Floats:
    numbers = np.empty(33)
    for i in range(3):
        numbers[i], numbers[3 + i] = position_e[i], velocity_e[i]
        for j in range(3):
            at = 3 * i + j
            numbers[6 + at], numbers[15 + at] = rot_eb[i, j], covariance[i, j]
            numbers[24 + at] = covariance[3 + i, 3 + j]
    return numbers


@kernel
def _corrected(numbers: Floats, correction: Floats, covariance: Floats) -> Floats:
    motion, rot_eb = numbers[:6].copy(), numbers[6:15].reshape(3, 3)
    for i in range(6):
        motion[i] += correction[i]
    if len(correction) > 6:
        rot_eb = product(rot_from_vector(correction[6:]), rot_eb)
    return _packed(motion[:3], motion[3:], rot_eb, covariance)


def _trajectory(rows: list[_Row]) -> Trajectory:
    time_ns, status, satellites = np.array([row[:3] for row in rows], np.int64).reshape(-1, 3).T.copy()
    numbers = np.array([row[3] for row in rows]).reshape(-1, 11, 3)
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
