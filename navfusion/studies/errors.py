"""A solution minus a reference, epoch by epoch. Nothing is aligned or shifted."""

from dataclasses import dataclass, replace

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.frames import from_local, rot_en_at, to_local
from navfusion.geodesy.rotations import rot_from_euler
from navfusion.geodesy.time import SECOND_NS
from navfusion.records.table import Table
from navfusion.records.trajectory import Status, Trajectory

MAX_GAP_NS = 3 * SECOND_NS // 2
MOVING_MPS = 0.5  # slower than this, the direction of travel is noise

_SAME_EPOCH_NS = 1_000_000  # files round their stamps to the millisecond


@dataclass(frozen=True)
class Errors(Table):
    """A row for each reference epoch that has a solution. NaN where either side lacks the quantity."""

    time_ns: Ints
    position_enu: Floats  # (n, 3) east, north, up in m
    sd_enu: Floats  # (n, 3) the solution's own σ
    velocity_enu: Floats  # (n, 3) m/s
    attitude_rad: Floats  # (n, 3) roll, pitch, yaw, each within ±π
    travel_en: Floats  # (n, 2) the reference's own velocity in m/s
    status: Ints

    @property
    def horizontal_m(self) -> Floats:
        return np.hypot(self.position_enu[:, 0], self.position_enu[:, 1])

    @property
    def along_across_m(self) -> Floats:
        """(n, 2): ahead of and to the right of the reference; NaN while it stands."""
        speed_mps = np.hypot(*self.travel_en.T)
        east, north = self.travel_en.T / np.where(speed_mps > MOVING_MPS, speed_mps, np.nan)
        error_e, error_n = self.position_enu[:, :2].T
        return np.column_stack([error_e * east + error_n * north, error_e * north - error_n * east])

    def between(self, start_ns: int, end_ns: int) -> "Errors":
        """The rows in [start, end)."""
        return self.take(slice(*np.searchsorted(self.time_ns, [start_ns, end_ns])))


def errors_against(solution: Trajectory, reference: Trajectory) -> Errors:
    """The solution is interpolated to the reference's times."""
    covered, at_reference = interpolate(solution, reference.time_ns)
    travel_n = _velocity_n(reference)[covered]
    reference = reference.take(covered)
    difference_n = to_local(rot_en_at(reference.position_e), at_reference.position_e - reference.position_e)
    return Errors(
        time_ns=reference.time_ns,
        position_enu=to_enu(difference_n),
        sd_enu=np.abs(to_enu(at_reference.position_sd_n)),
        velocity_enu=to_enu(at_reference.velocity_n - reference.velocity_n),
        attitude_rad=_wrapped(at_reference.attitude_rad - reference.attitude_rad),
        travel_en=to_enu(travel_n)[:, :2],
        status=at_reference.status,
    )


def interpolate(trajectory: Trajectory, time_ns: Ints) -> tuple[Bools, Trajectory]:
    """Which times the trajectory covers, and its rows then: linear, never over a gap above 1.5 s."""
    own_ns = trajectory.time_ns
    if not len(own_ns):
        return np.zeros(len(time_ns), bool), trajectory
    after = np.minimum(np.searchsorted(own_ns, time_ns), len(own_ns) - 1)
    before = np.maximum(np.searchsorted(own_ns, time_ns, "right") - 1, 0)
    nearest = np.where(time_ns - own_ns[before] <= own_ns[after] - time_ns, before, after)
    step_ns = own_ns[after] - own_ns[before]
    bridged = (step_ns > 0) & (step_ns <= MAX_GAP_NS)
    covered = bridged | (np.abs(own_ns[nearest] - time_ns) <= _SAME_EPOCH_NS)
    share = np.where(bridged, (time_ns - own_ns[before]) / np.maximum(step_ns, 1), 0.0)[covered, None]
    first, last = (trajectory.take(np.where(bridged, side, nearest)[covered]) for side in (before, after))
    return covered, replace(
        trajectory.take(nearest[covered]),
        time_ns=time_ns[covered],
        attitude_rad=first.attitude_rad + share * _wrapped(last.attitude_rad - first.attitude_rad),
        position_e=first.position_e + share * (last.position_e - first.position_e),
        velocity_n=first.velocity_n + share * (last.velocity_n - first.velocity_n),
        position_sd_n=first.position_sd_n + share * (last.position_sd_n - first.position_sd_n),
    )


def standing_at(position_e: Floats, time_ns: Ints) -> Trajectory:
    """A station's known position as a reference with the given epochs."""
    count = len(time_ns)
    unknown = np.full((count, 3), np.nan)
    return Trajectory(
        time_ns=time_ns,
        position_e=np.tile(position_e, (count, 1)),
        velocity_n=np.zeros((count, 3)),
        attitude_rad=unknown,
        position_sd_n=unknown,
        velocity_sd_n=unknown,
        status=np.full(count, Status.EXTERNAL),
        satellites=np.zeros(count, np.int64),
    )


def moved_by(trajectory: Trajectory, lever_arm_b: Floats) -> Trajectory:
    """Another point of the vehicle, given as forward, right, down. Rows without attitude stay."""
    arm_n = rot_from_euler(trajectory.attitude_rad) @ lever_arm_b
    arm_e = from_local(rot_en_at(trajectory.position_e), np.nan_to_num(arm_n))
    return replace(
        trajectory,
        position_e=trajectory.position_e + arm_e,
        velocity_n=trajectory.velocity_n + np.nan_to_num(_rate(arm_n, trajectory.time_ns)),
    )


def to_enu(vector_n: Floats) -> Floats:
    return vector_n[:, [1, 0, 2]] * [1, 1, -1]


def _velocity_n(trajectory: Trajectory) -> Floats:
    """Its own, or else from its positions."""
    if not np.isnan(trajectory.velocity_n).any():
        return trajectory.velocity_n
    derived = to_local(rot_en_at(trajectory.position_e), _rate(trajectory.position_e, trajectory.time_ns))
    return np.where(np.isnan(trajectory.velocity_n), derived, trajectory.velocity_n)


def _rate(values: Floats, time_ns: Ints) -> Floats:
    """Central differences; NaN at the ends and beside gaps."""
    rate = np.full_like(values, np.nan)
    steps_ns = np.diff(time_ns).astype(float)
    steps_ns[steps_ns > MAX_GAP_NS] = np.nan
    rate[1:-1] = (values[2:] - values[:-2]) * SECOND_NS / (steps_ns[1:] + steps_ns[:-1])[:, None]
    return rate


def _wrapped(angle_rad: Floats) -> Floats:
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi
