"""What the filter learns of the IMU and of its place in the rig, and what the user must hear of that."""

import math

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.config import ImuConfig
from navfusion.engine.loop import LONGEST_BRIDGED_HOLE_NS
from navfusion.engine.navigator import LEVER_ARM_SD_M, TIME_OFFSET_SD_S, Navigator
from navfusion.engine.timing import grid_ns
from navfusion.geodesy.constants import STANDARD_GRAVITY_MPS2
from navfusion.geodesy.time import SECOND_NS, describe
from navfusion.inertial.ins import TIME_OFFSET
from navfusion.inertial.mechanization import NAVIGATION
from navfusion.records.calibration import Estimate
from navfusion.records.diagnostics import Series
from navfusion.records.history import History
from navfusion.records.notes import Notes
from navfusion.records.spill import release

_TRIADS = {
    "gyro_bias_{}_deg_h": math.degrees(3600),
    "accel_bias_{}_mg": 1000 / STANDARD_GRAVITY_MPS2,
    "gyro_scale_{}_ppm": 1e6,
    "accel_scale_{}_ppm": 1e6,
}
_NAMES = tuple(name.format(axis) for name in _TRIADS for axis in ("forward", "right", "down"))
_SECONDS_IN_MEMORY = 600  # of the IMU log
_SUSPECT_WIDENING = 9.0
_KNOWN_OFFSET_SD_S = 0.01  # all seconds in which the offset is known this well count alike


class RigSource:
    """A source that measures nothing, and notes the IMU's errors once a second."""

    def __init__(self, config: ImuConfig, span_ns: tuple[int, int]) -> None:
        self.time_ns = grid_ns(*span_ns, 1.0)
        self._given_offset_s = config.time.offset_s
        self._rows: History[tuple[int, float, Floats]] = History()
        self._offsets_s: History[tuple[float, float]] = History()  # value and variance

    def apply(self, index: int, navigator: Navigator) -> None:
        if (ins := navigator.ins) is not None:
            errors = navigator.filter.values[ins.slots[NAVIGATION:]]
            self._rows.append((ins.time_ns, ins.audit.level.factor, errors))
            clock = ins.columns[TIME_OFFSET]
            self._offsets_s.append((ins.filter.values[clock], ins.filter.covariance[clock, clock]))
            if index % _SECONDS_IN_MEMORY == 0:
                release(ins.imu)

    def finish(self, navigator: Navigator) -> None:
        assert navigator.rig is not None
        _note_holes(navigator.rig.imu.time_ns, navigator.notes)
        if self._rows and (widening := np.median([row[1] for row in self._rows])) > _SUSPECT_WIDENING:
            navigator.notes.warn(
                f"The IMU was {math.sqrt(widening):.0f} times noisier than its settings say, and was "
                "weighted so. Check imu.grade, the units and the axes."
            )

    def calibration(self, navigator: Navigator) -> dict[str, Estimate]:
        if not self._rows:
            return {}
        slots = navigator.filter["rig"]
        value, sd = navigator.filter.values[slots], navigator.filter.sd(slots)
        # A logger's clock wanders: the best single offset is its mean, and its spread counts as doubt.
        offsets_s, variance = np.array(self._offsets_s).T
        weights = 1 / np.maximum(variance, _KNOWN_OFFSET_SD_S**2)
        offset_s = np.average(offsets_s, weights=weights)
        offset_sd_s = math.sqrt(np.average(variance + (offsets_s - offset_s) ** 2, weights=weights))
        return {
            "lever_arm_m": Estimate.of(value[:3], sd[:3], LEVER_ARM_SD_M),
            "imu_time_offset_s": Estimate.of(self._given_offset_s + offset_s, offset_sd_s, TIME_OFFSET_SD_S),
        }

    def findings(self, navigator: Navigator) -> dict[str, Series]:
        if not self._rows:
            return {}
        time_ns, _, errors = zip(*self._rows, strict=True)
        in_units = np.array(errors) * np.repeat(list(_TRIADS.values()), 3)
        return {"imu_states": Series(np.array(time_ns), in_units, _NAMES)}


def _note_holes(time_ns: Ints, notes: Notes) -> None:
    steps_ns = np.diff(time_ns)
    long = steps_ns > LONGEST_BRIDGED_HOLE_NS
    notes.count("imu", "holes bridged", np.sum(~long & (steps_ns > 2.5 * np.median(steps_ns))))
    notes.count("imu", "holes after which the INS started anew", long.sum())
    if long.any():
        longest = steps_ns.argmax()
        notes.warn(
            f"The IMU log has a hole of {steps_ns[longest] / SECOND_NS:.1f} s after "
            f"{describe(int(time_ns[longest]))}. The INS stops in such a hole, and is aligned anew after it."
        )
