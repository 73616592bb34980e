"""From a run's settings to its records: read, cut to the span, and with the outages deleted."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.engine.checks.clocks import require_overlap, span_text
from navfusion.engine.checks.sensors import SensorChecks
from navfusion.engine.config import (
    Datasheet,
    Grade,
    ImuConfig,
    OdometerConfig,
    OutageConfig,
    RunConfig,
    SensorSection,
)
from navfusion.engine.limits import check_span
from navfusion.engine.navigator import Rig
from navfusion.engine.outages import outage_ns
from navfusion.engine.sensors import Surroundings, load_sensors
from navfusion.engine.sources import read_fixes, read_imu, read_odometer, read_rover
from navfusion.formats import kinds, registry
from navfusion.formats.format import Source
from navfusion.geodesy.time import WEEK_NS, from_week
from navfusion.gnss.epochs import GnssLog
from navfusion.inertial.noise import PRESETS, ImuNoise
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.observations import Observations
from navfusion.records.sensors import ImuLog, OdometerLog
from navfusion.records.table import Shared
from navfusion.records.trajectory import Status, Trajectory

Progress = Callable[[str, float], None]  # the name of a stage, and the share of it that is done

_USUAL_SD_M = {Status.FIXED: 0.02, Status.FLOAT: 0.5}
_OTHER_SD_M = 3.0
_TURN_ON_OVER_IN_RUN = 10


@dataclass(frozen=True)
class Log(Shared):
    week: int
    gnss: Trajectory | GnssLog
    rig: Rig | None
    odometer: OdometerLog | None
    outages: tuple[OutageConfig, ...]  # those that lie in the log
    span_ns: tuple[int, int]  # of all sensors together
    sensors: Mapping[str, Any] = field(default_factory=dict)  # the others' records, by section
    predicted_isb: Mapping[int, tuple[Floats, Floats]] | None = None


def load(config: RunConfig, notes: Notes, progress: Progress) -> Log:
    progress("reading", 0.0)
    if config.gnss.mode == "fixes":
        return _load_around(_with_sd(read_fixes(config, notes), notes), config, notes, progress)
    return _load_around(read_rover(config.gnss, notes, config.imu), config, notes, progress)


def _load_around(
    measured: Trajectory | Observations, config: RunConfig, notes: Notes, progress: Progress
) -> Log:
    if not len(measured):
        raise InputError("the GNSS files hold no measurement", "Check gnss.observations or gnss.fixes.")
    near_ns = int(measured.time_ns[0])
    imu, odometer = _read_sensors(config, near_ns, notes)
    for name, sensor in (("imu", imu), ("odometer", odometer)):
        if sensor is not None:
            require_overlap(name, getattr(config, name).time, sensor.time_ns, measured.time_ns)
    week = min(near_ns, near_ns if imu is None else int(imu.time_ns[0])) // WEEK_NS

    measured = measured.take(in_span(measured.time_ns, "GNSS data", config, week))
    rig, first_ns, last_ns = None, int(measured.time_ns[0]), int(measured.time_ns[-1])
    if imu is not None and config.imu is not None:
        imu = imu.take(in_span(imu.time_ns, "IMU log", config, week))
        rig = Rig(imu, _noise_of(config.imu, notes), np.array(config.gnss.lever_arm_m, float))
        first_ns, last_ns = min(first_ns, int(imu.time_ns[0])), max(last_ns, int(imu.time_ns[-1]))
    if odometer is not None:
        odometer = odometer.take(in_span(odometer.time_ns, "odometer log", config, week))

    check_span(first_ns, last_ns, None if rig is None else config.output.rate_hz)
    outages = tuple(outage for outage in config.outages if _lies_in(outage, week, first_ns, last_ns, notes))
    gnss, predicted_isb = _ready(measured, outages, week, config, notes, progress)
    # Withheld fixes may testify here, since the checks give no value to the filter.
    checks = SensorChecks(config, measured if isinstance(measured, Trajectory) else gnss, notes)
    checks.test_rig(rig, odometer)
    sensors = {} if imu is None else load_sensors(Surroundings(config, imu, near_ns, checks, notes, progress))
    return Log(week, gnss, rig, odometer, outages, (first_ns, last_ns), sensors, predicted_isb)


def _ready(
    measured: Trajectory | Observations,
    outages: tuple[OutageConfig, ...],
    week: int,
    config: RunConfig,
    notes: Notes,
    progress: Progress,
) -> tuple[Trajectory | GnssLog, Mapping[int, tuple[Floats, Floats]] | None]:
    """GNSS as the filter takes it, and any predicted inter-system biases."""
    measured = measured.take(_outside_total(outages, week, measured.time_ns, notes))
    if isinstance(measured, Trajectory):
        if not all(outage.is_total for outage in outages):
            raise InputError("a partial outage needs raw observations", "With mode fixes, give total ones.")
        return measured, None
    from navfusion.engine.gnss_loading import load_gnss
    from navfusion.engine.isb_prior import load_predictions

    progress("reading", 0.5)
    gnss, isb = load_gnss(config, measured, notes), config.gnss.isb_prediction
    return gnss, None if isb is None else load_predictions(isb, gnss, notes)


def imu_noise(grade: Grade | Datasheet) -> ImuNoise:
    if isinstance(grade, str):
        return PRESETS[grade]
    at_start = {
        "gyro_turn_on_deg_h": grade.gyro_turn_on_deg_h or _TURN_ON_OVER_IN_RUN * grade.gyro_bias_deg_h,
        "accel_turn_on_mg": grade.accel_turn_on_mg or _TURN_ON_OVER_IN_RUN * grade.accel_bias_mg,
    }
    return ImuNoise(**grade.model_dump() | at_start)


def _noise_of(imu: ImuConfig, notes: Notes) -> ImuNoise:
    noise = imu_noise(imu.grade)
    if imu.calibration is None:
        return noise
    return noise.with_densities(registry.read(kinds.IMU_CALIBRATION, Source([imu.calibration]), notes))


def _read_sensors(config: RunConfig, near_ns: int, notes: Notes) -> tuple[ImuLog | None, OdometerLog | None]:
    imu, odometer = config.imu, config.odometer
    if imu is None:
        for name, section in config:
            if isinstance(section, OdometerConfig | SensorSection):
                notes.warn(f"The {name} is not used: it needs an IMU.")
        if config.output.point == "imu":
            notes.warn("Without an IMU the rows describe the antenna, whatever output.point says.")
        return None, None
    return (
        read_imu(imu, near_ns, notes),
        None if odometer is None else read_odometer(odometer, near_ns, notes),
    )


def _with_sd(fixes: Trajectory, notes: Notes) -> Trajectory:
    unknown = np.isnan(fixes.position_sd_n)
    if unknown.any():
        notes.warn(
            f"{unknown.any(axis=1).sum()} fixes have no σ and get one that is usual for their quality."
        )
    usual_m = np.array([_USUAL_SD_M.get(status, _OTHER_SD_M) for status in Status])[fixes.status]
    sd_n = np.where(unknown, np.outer(usual_m, (1, 1, 2)), fixes.position_sd_n)
    return replace(fixes, position_sd_n=sd_n, status=np.full(len(fixes), Status.EXTERNAL))


def in_span(time_ns: Ints, name: str, config: RunConfig, week: int) -> slice:
    start, end = config.span.start_sow, config.span.end_sow
    first = 0 if start is None else int(np.searchsorted(time_ns, from_week(week, start)))
    stop = len(time_ns) if end is None else int(np.searchsorted(time_ns, from_week(week, end), "right"))
    if stop <= first:
        raise InputError(
            f"the span from {start} to {end} s of week {week} holds none of the {name}, which covers "
            f"{span_text(time_ns)}",
            "Change span.start_sow and span.end_sow.",
        )
    return slice(first, stop)


def _lies_in(outage: OutageConfig, week: int, first_ns: int, last_ns: int, notes: Notes) -> bool:
    start_ns, end_ns = outage_ns(outage, week)
    inside = end_ns > first_ns and start_ns <= last_ns
    if not inside:
        notes.warn(f"The outage at {outage.start_sow:.12g} s lies outside the log and is ignored.")
    return inside


def _outside_total(outages: tuple[OutageConfig, ...], week: int, time_ns: Ints, notes: Notes) -> Bools:
    kept = np.ones(len(time_ns), bool)
    for outage in outages:
        if outage.is_total:
            kept[slice(*np.searchsorted(time_ns, outage_ns(outage, week)))] = False
    if not kept.any():
        raise InputError("the outages withhold all GNSS data", "Shorten or remove one under outages.")
    notes.count("outages", "GNSS epochs withheld", len(np.unique(time_ns[~kept])))
    return kept
