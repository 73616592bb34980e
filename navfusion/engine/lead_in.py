"""Smoothed rows for the stretch before the INS could start, such as the way out of a garage.

The filter runs back into it from the smoothed rows that follow. It need not know: played backwards and seen
in a mirror, a drive is again a drive on an Earth that turns east. The mirror swaps east for west, and the
body's front for its back, so the vehicle still moves forwards.
"""

from dataclasses import replace

import numpy as np

from navfusion._numeric import Floats
from navfusion.engine.config import RunConfig
from navfusion.engine.fix_source import FixSource
from navfusion.engine.loading import Log
from navfusion.engine.loop import navigate
from navfusion.engine.navigator import Navigator, Rig, Source
from navfusion.engine.recorder import Recorder
from navfusion.engine.timing import grid_ns
from navfusion.engine.vehicle_source import VehicleSource
from navfusion.geodesy.time import SECOND_NS
from navfusion.records.sensors import ImuLog, OdometerLog
from navfusion.records.trajectory import Status, Trajectory

_SHORTEST_NS = SECOND_NS
_RUN_UP_NS = 120 * SECOND_NS  # of driving, in which the backward filter learns the sensors
_BETWEEN_FIXES_NS = SECOND_NS // 5
_WESTWARD, _BACKWARD = np.array([1.0, -1.0, 1.0]), np.array([-1.0, 1.0, 1.0])


def with_lead_in(config: RunConfig, log: Log, forward: Trajectory, smoothed: Trajectory) -> Trajectory:
    """Rows that GNSS alone gave keep their position, and gain an attitude."""
    if log.rig is None or not (forward.has_attitude.any() and smoothed.has_attitude.any()):
        return smoothed
    start_ns, known_ns = int(log.rig.imu.time_ns[0]), int(smoothed.time_ns[smoothed.has_attitude.argmax()])
    time_ns = grid_ns(log.span_ns[0], known_ns, config.output.rate_hz)
    time_ns = time_ns[time_ns >= start_ns]
    if known_ns - start_ns < _SHORTEST_NS or not len(time_ns):
        return smoothed
    end_ns = int(forward.time_ns[forward.has_attitude.argmax()]) + _RUN_UP_NS
    mirror = _Mirror(start_ns, end_ns)
    recorder = Recorder(mirror.pivot_ns - time_ns[::-1], between_fixes=True)
    navigator = _backwards(config, log, mirror, _as_fixes(smoothed, mirror), recorder)
    found = mirror.trajectory(navigator.source(Recorder).smoothed(navigator.filter))
    found = _hung_on(found.take(found.has_attitude), smoothed.take(slice(1)))
    found = found.take(found.time_ns < known_ns)
    _, old, new = np.intersect1d(smoothed.time_ns, found.time_ns, return_indices=True)
    attitude_rad = smoothed.attitude_rad.copy()
    attitude_rad[old] = found.attitude_rad[new]
    found = found.take(~np.isin(found.time_ns, smoothed.time_ns))
    found = replace(found, status=np.full(len(found), Status.INERTIAL), satellites=0 * found.satellites)
    rows = Trajectory.joined([found, replace(smoothed, attitude_rad=attitude_rad)])
    return rows.take(np.argsort(rows.time_ns))


def _hung_on(rows: Trajectory, first: Trajectory) -> Trajectory:
    """Without a step at the first smoothed row, and no surer than it: the rows after it share its error."""
    joint = rows.take(rows.time_ns == first.time_ns[0])
    if not len(joint):
        return rows
    before = (rows.time_ns < first.time_ns[0])[:, None]
    grown_m2 = np.maximum(rows.position_sd_n**2 - joint.position_sd_n**2, 0.0)
    return replace(
        rows,
        position_e=rows.position_e + before * (first.position_e - joint.position_e),
        position_sd_n=np.where(before, np.sqrt(first.position_sd_n**2 + grown_m2), rows.position_sd_n),
    )


class _Mirror:
    """Turns a span of time end for end. Applied twice, it gives back what it was given."""

    def __init__(self, start_ns: int, end_ns: int) -> None:
        self.span_ns, self.pivot_ns = (start_ns, end_ns), start_ns + end_ns

    def trajectory(self, rows: Trajectory) -> Trajectory:
        rows = rows.take(np.arange(len(rows))[::-1])
        roll, pitch, yaw = rows.attitude_rad.T
        return replace(
            rows,
            time_ns=self.pivot_ns - rows.time_ns,
            position_e=rows.position_e * _WESTWARD,
            velocity_n=-rows.velocity_n * _WESTWARD,
            attitude_rad=np.column_stack([roll, -pitch, (np.pi - yaw) % (2 * np.pi)]),
        )

    def imu(self, log: ImuLog) -> ImuLog:
        rows = np.arange(np.searchsorted(log.time_ns, self.span_ns[1], "right"))[::-1]
        means = log.take(np.minimum(rows + 1, rows[0]))  # a stamp now ends the interval that it began
        return ImuLog(
            self.pivot_ns - log.time_ns[rows], means.gyro_b_radps * _BACKWARD, means.accel_b_mps2 * _BACKWARD
        )

    def odometer(self, log: OdometerLog) -> OdometerLog | None:
        rows = np.arange(*np.searchsorted(log.time_ns, self.span_ns))[::-1]
        return OdometerLog(self.pivot_ns - log.time_ns[rows], log.speed_mps[rows]) if len(rows) else None

    def arm(self, arm_b: Floats) -> Floats:
        return arm_b * _BACKWARD


def _as_fixes(rows: Trajectory, mirror: _Mirror) -> Trajectory:
    rows = rows.take((rows.status != Status.INERTIAL) & (rows.time_ns <= mirror.span_ns[1]))
    return mirror.trajectory(rows.take(np.unique(rows.time_ns // _BETWEEN_FIXES_NS, return_index=True)[1]))


def _backwards(
    config: RunConfig, log: Log, mirror: _Mirror, fixes: Trajectory, recorder: Recorder
) -> Navigator:
    assert log.rig is not None
    imu, odometer = mirror.imu(log.rig.imu), mirror.odometer(log.odometer) if log.odometer else None
    if (axle_b := config.vehicle.rear_axle_m) is not None:
        vehicle = config.vehicle.model_copy(update={"rear_axle_m": tuple(mirror.arm(np.array(axle_b)))})
        config = config.model_copy(update={"vehicle": vehicle})
    arm_b = mirror.arm(log.rig.lever_arm_b) * (config.output.point == "antenna")  # to the point of the rows
    rig = Rig(imu, log.rig.noise, arm_b)
    sources: list[Source] = [FixSource(fixes), VehicleSource(config, mirror.span_ns, rig, odometer), recorder]
    navigator = Navigator(sources, config.motion, rig, smoothing=True)
    return navigate(navigator, lambda *_: None)
