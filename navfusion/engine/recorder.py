"""The rows of the result, forward and smoothed."""

from functools import reduce

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.bare_antenna import BareAntenna
from navfusion.engine.navigator import Navigator
from navfusion.estimation.filter import Constraint, Filter
from navfusion.estimation.smoother import smooth_backwards
from navfusion.geodesy.frames import rot_en_at, to_local
from navfusion.geodesy.rotations import euler_from_rot, rot_from_vector
from navfusion.records.history import History
from navfusion.records.trajectory import Status, Trajectory

# A row is its time, status and satellites, and an array with these parts.
_Row = tuple[int, int, int, Floats]
_MOTION, _ROT, _POSITION_COVARIANCE, _VELOCITY_COVARIANCE = (
    slice(6),
    slice(6, 15),
    slice(15, 24),
    slice(24, 33),
)
_WIDTH = 33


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
            point, rot_eb = platform.antenna(), np.full((3, 3), np.nan)
        else:
            point, rot_eb = platform.pose(self._at_antenna)
        head = (now_ns, sighting.status, sighting.satellites) if seen else (now_ns, Status.INERTIAL, 0)
        numbers = np.empty(_WIDTH)
        numbers[:3], numbers[3:6], numbers[_ROT] = point.position_e, point.velocity_e, rot_eb.ravel()
        _set_covariance(numbers, navigator.filter.mark(point.columns, point.jacobian))
        self._marked.append((*head, numbers))
        if now_ns < navigator.live_from_ns:
            return
        if supposed := [
            c for c in (navigator.fixed_ambiguities, navigator.predicted_biases) if c is not None
        ]:
            fixed = reduce(Constraint.beside, supposed)
            numbers = _corrected(numbers, *navigator.filter.suppose(fixed, point.columns, point.jacobian))
        self._live.append((*head, numbers))

    def keep_live_rows(self, scout: "Recorder", before_ns: int) -> None:
        self._live = History(row for row in scout._live if row[0] < before_ns)

    def forget(self) -> None:
        self._live, self._marked = History(), History()

    def forward(self) -> Trajectory:
        return _trajectory(self._live)

    def smoothed(self, filter_: Filter) -> Trajectory:
        marks = zip(reversed(self._marked), smooth_backwards(filter_), strict=False)
        return _trajectory([(*row[:3], _corrected(row[3], *smoothed)) for row, smoothed in marks][::-1])


def _set_covariance(numbers: Floats, covariance: Floats) -> None:
    numbers[_POSITION_COVARIANCE] = covariance[:3, :3].ravel()
    numbers[_VELOCITY_COVARIANCE] = covariance[3:6, 3:6].ravel()


def _corrected(numbers: Floats, correction: Floats, covariance: Floats) -> Floats:
    numbers = numbers.copy()
    numbers[_MOTION] += correction[_MOTION]
    if len(correction) > 6:
        numbers[_ROT] = (rot_from_vector(correction[6:]) @ numbers[_ROT].reshape(3, 3)).ravel()
    _set_covariance(numbers, covariance)
    return numbers


def _trajectory(rows: list[_Row]) -> Trajectory:
    time_ns, status, satellites = np.array([row[:3] for row in rows], np.int64).reshape(-1, 3).T.copy()
    numbers = np.array([row[3] for row in rows]).reshape(-1, _WIDTH)
    position_e = numbers[:, :3].copy()
    rot_en = rot_en_at(position_e)

    def local_sd(part: slice) -> Floats:
        variance = np.sum(rot_en * (numbers[:, part].reshape(-1, 3, 3) @ rot_en), axis=1)
        return np.sqrt(np.maximum(variance, 0.0))

    attitude_rad = euler_from_rot(rot_en.transpose(0, 2, 1) @ numbers[:, _ROT].reshape(-1, 3, 3))
    position_sd, velocity_sd = local_sd(_POSITION_COVARIANCE), local_sd(_VELOCITY_COVARIANCE)
    velocity_n = to_local(rot_en, numbers[:, 3:6])
    return Trajectory(
        time_ns, position_e, velocity_n, attitude_rad, position_sd, velocity_sd, status, satellites
    )
