"""Settings of the rig that the log refutes: telling the user, and putting them right for `smoothed.csv`.

The filter allows for a time offset by extrapolating, which is exact only for a small one.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from navfusion._numeric import Floats
from navfusion.engine.config import ImuConfig, OdometerConfig, RunConfig
from navfusion.engine.loading import Log
from navfusion.geodesy.time import to_ns
from navfusion.inertial.ins import refutes_lever_arm
from navfusion.records.calibration import Estimate
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuLog, OdometerLog

_Samples = TypeVar("_Samples", ImuLog, OdometerLog)
_NOTABLE_OFFSET_S = {"imu": 0.05, "odometer": 0.2}


def warn_of_refuted(config: RunConfig, found: dict[str, Estimate], notes: Notes) -> None:
    for sensor in _NOTABLE_OFFSET_S:
        if _is_off(config, sensor, found):
            offset_s = found[f"{sensor}_time_offset_s"].value[0]
            notes.warn(f"The stamps do not fit the motion. Set {sensor}.time.offset_s to {offset_s:.2f}.")
    if (arm_b := trusted_lever_arm(config, found)).tolist() != list(config.gnss.lever_arm_m):
        notes.warn(
            f"The lever arm does not fit the motion. Set gnss.lever_arm_m to {arm_b.round(2).tolist()}."
        )


def trusted_lever_arm(config: RunConfig, found: dict[str, Estimate]) -> Floats:
    """The run file's, but for the components that the log refutes."""
    given_b = np.array(config.gnss.lever_arm_m, float)
    better_b = _better_arm(given_b, found)
    return given_b if better_b is None else better_b


def recalibrated(config: RunConfig, log: Log, found: dict[str, Estimate]) -> tuple[RunConfig, Log] | None:
    """None if another pass would gain nothing."""
    if log.rig is None or config.imu is None:
        return None
    rig, odometer, settings = log.rig, log.odometer, dict[str, object]()
    # A camera may share the IMU's clock, and its own offset is held against that.
    if config.camera is None and _is_off(config, "imu", found):
        settings["imu"], imu = _shifted(config.imu, rig.imu, found["imu_time_offset_s"])
        rig = replace(rig, imu=imu)
    clock = found.get("odometer_time_offset_s")
    if config.odometer and odometer and clock and (settings or _is_off(config, "odometer", found)):
        settings["odometer"], odometer = _shifted(config.odometer, odometer, clock)
    # The antenna's rows need no second pass for the arm; nor is it known before the stamps are right.
    if (
        config.output.point == "imu"
        and not settings
        and (arm_b := _better_arm(rig.lever_arm_b, found)) is not None
    ):
        rig = replace(rig, lever_arm_b=arm_b)
    if rig is log.rig and not settings:
        return None
    return config.model_copy(update=settings), replace(log, rig=rig, odometer=odometer)


def _is_off(config: RunConfig, sensor: str, found: dict[str, Estimate]) -> bool:
    if (offset := found.get(f"{sensor}_time_offset_s")) is None:
        return False
    change_s: float = offset.value[0] - getattr(config, sensor).time.offset_s
    return abs(change_s) > max(_NOTABLE_OFFSET_S[sensor], 2 * offset.sd[0])


def _better_arm(given_b: Floats, found: dict[str, Estimate]) -> Floats | None:
    if (arm := found.get("lever_arm_m")) is None:
        return None
    wrong = refutes_lever_arm(np.array(arm.value), np.array(arm.sd), given_b)
    return np.where(wrong, arm.value, given_b) if wrong.any() else None


def _shifted(
    sensor: ImuConfig | OdometerConfig, samples: _Samples, offset: Estimate
) -> tuple[object, _Samples]:
    time = sensor.time.model_copy(update={"offset_s": offset.value[0]})
    shift_ns = int(to_ns(time.offset_s - sensor.time.offset_s))
    return sensor.model_copy(update={"time": time}), replace(samples, time_ns=samples.time_ns + shift_ns)
