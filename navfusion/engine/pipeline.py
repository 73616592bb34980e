"""Which filters a run has, and which sources each of them holds.

Tight coupling and the joint filter need one. Loose coupling and the cascade need two: the first has the
raw GNSS and hands its positions to the second. In mode `fixes` the receiver was that first filter.
"""

from navfusion.engine.config import RunConfig
from navfusion.engine.fix_source import FixSource
from navfusion.engine.loading import Log
from navfusion.engine.navigator import Navigator, Rig, Source
from navfusion.engine.recorder import Recorder
from navfusion.engine.rig_source import RigSource
from navfusion.engine.sensors import sensor_sources
from navfusion.engine.timing import grid_ns
from navfusion.engine.vehicle_source import VehicleSource
from navfusion.gnss.epochs import GnssLog
from navfusion.records.trajectory import Status, Trajectory

_SATELLITES_FOR_A_POSITION = 4


def has_two_stages(config: RunConfig, log: Log) -> bool:
    if isinstance(log.gnss, Trajectory) or log.rig is None:
        return False
    return config.coupling == "loose" or (config.camera is not None and config.fusion == "cascade")


def first_stage(config: RunConfig, log: Log, smoothing: bool) -> Navigator:
    """The filter that only supplies positions, one for each GNSS epoch."""
    rig = log.rig if config.coupling == "tight" else None
    recorder = Recorder(log.gnss.time_ns, between_fixes=False)
    sources = [*_gnss_sources(config, log, log.gnss), *_vehicle_sources(config, log, rig), recorder]
    return Navigator(sources, config.motion, rig, smoothing)


def handed_over(positions: Trajectory) -> Trajectory:
    """The first stage's rows that GNSS itself determined: dead reckoning is the second stage's own job."""
    return positions.take(
        (positions.status != Status.INERTIAL) & (positions.satellites >= _SATELLITES_FOR_A_POSITION)
    )


def last_stage(config: RunConfig, log: Log, gnss: Trajectory | GnssLog, smoothing: bool) -> Navigator:
    """The filter whose rows are the result."""
    sources = [*_gnss_sources(config, log, gnss), *_vehicle_sources(config, log, log.rig)]
    sources += sensor_sources(config, log.sensors)
    if log.rig is None:
        recorder = Recorder(gnss.time_ns, between_fixes=False)
    else:
        time_ns = grid_ns(*log.span_ns, config.output.rate_hz)
        arm_b = log.rig.lever_arm_b if config.output.point == "imu" else None
        recorder = Recorder(time_ns, between_fixes=True, lever_arm_b=arm_b)
    return Navigator([*sources, recorder], config.motion, log.rig, smoothing)


def _gnss_sources(config: RunConfig, log: Log, gnss: Trajectory | GnssLog) -> list[Source]:
    if isinstance(gnss, Trajectory):
        return [FixSource(gnss, from_own_filter=config.gnss.mode != "fixes")]
    from navfusion.engine.gnss_source import GnssSource
    from navfusion.engine.isb_prior import IsbSource

    sources: list[Source] = [GnssSource(config, gnss, log.outages, log.week)]
    if config.gnss.isb_prediction and log.predicted_isb:
        sources.append(IsbSource(config.gnss.isb_prediction, gnss, log.predicted_isb))
    return sources


def _vehicle_sources(config: RunConfig, log: Log, rig: Rig | None) -> list[Source]:
    if rig is None or config.imu is None:
        return []
    aided = config.uses_constraints or config.motion == "static" or log.odometer is not None
    vehicle = [VehicleSource(config, log.span_ns, rig, log.odometer)] if aided else []
    return [*vehicle, RigSource(config.imu, log.span_ns)]
