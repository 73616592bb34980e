"""Driving a navigator through a log: aligning the INS, and aligning it again when it is lost.

The attitude shows only once the platform moves. So GNSS goes ahead alone until it does, and then the stretch
is run again with the INS. Its forward rows stay as GNSS alone gave them, while the filter, and the smoother
after it, gain all that the IMU saw there.
"""

from collections.abc import Callable
from copy import deepcopy

import numpy as np

from navfusion.engine.navigator import Navigator
from navfusion.engine.recorder import Recorder
from navfusion.geodesy.time import SECOND_NS
from navfusion.inertial.alignment import Aligner, Alignment, Fix
from navfusion.records.errors import InputError
from navfusion.records.sensors import ImuLog

LONGEST_BRIDGED_HOLE_NS = 2 * SECOND_NS

Watch = Callable[[Navigator, int], None]


def imu_stretches(imu: ImuLog) -> list[tuple[int, int]]:
    """The spans in which an INS can run: from a first stamp until a hole has grown too long."""
    before = np.flatnonzero(np.diff(imu.time_ns) > LONGEST_BRIDGED_HOLE_NS)
    starts, ends = imu.time_ns[np.r_[0, before + 1]], imu.time_ns[np.r_[before, -1]] + LONGEST_BRIDGED_HOLE_NS
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def navigate(navigator: Navigator, watch: Watch, end_ns: int | None = None) -> Navigator:
    """Go on from wherever the navigator is. It may be replaced on the way: use the one returned."""
    end_ns = navigator.span_ns[1] if end_ns is None else end_ns
    for first_ns, last_ns in imu_stretches(navigator.rig.imu) if navigator.rig else []:
        if navigator.ins is None:
            _run(navigator, min(first_ns - 1, end_ns), watch)
        while (next_ns := navigator.next_ns) is not None and next_ns <= min(last_ns, end_ns):
            if navigator.ins is None:
                navigator = _align(navigator, min(last_ns, end_ns))
            for now_ns in navigator.steps(min(last_ns, end_ns)):
                watch(navigator, now_ns)
                if navigator.ins is None:
                    break
        if (
            navigator.ins is not None
            and navigator.ins.time_ns <= last_ns
            and (navigator.next_ns or 0) > last_ns
        ):
            navigator.stop_ins()
    _run(navigator, end_ns, watch)
    return navigator


def require_aligned(navigator: Navigator) -> None:
    if navigator.rig is None or navigator.live_from_ns:
        return
    if navigator.motion == "static":
        navigator.notes.warn("The IMU is not used: at rest, only gyros that feel the Earth turn find north.")
    else:
        raise InputError(
            f"the INS could not be aligned: {navigator.unaligned_because}",
            "The log needs a few seconds of motion under GNSS. Check imu.axes, the units and imu.time, or "
            "process GNSS alone with --set imu=null.",
        )


def _run(navigator: Navigator, end_ns: int, watch: Watch) -> None:
    for now_ns in navigator.steps(end_ns):
        watch(navigator, now_ns)


def _align(scout: Navigator, end_ns: int) -> Navigator:
    """A navigator whose INS has started, or else the scout at `end_ns`."""
    assert scout.rig is not None
    navigator = deepcopy(scout)
    aligner = Aligner(scout.rig.imu, scout.rig.noise, scout.motion == "road")
    for now_ns in scout.steps(end_ns):
        if (alignment := _observe(aligner, scout, now_ns)) is not None:
            _run(navigator, alignment.start_ns, lambda *_: None)
            navigator.start_ins(*alignment)
            navigator.live_from_ns = now_ns
            navigator.source(Recorder).keep_live_rows(scout.source(Recorder), now_ns)
            return navigator
    scout.unaligned_because = aligner.unmet_condition()
    return scout


def _observe(aligner: Aligner, scout: Navigator, now_ns: int) -> Alignment | None:
    if scout.platform is None or scout.sighting is None or scout.sighting.time_ns != now_ns:
        return None
    antenna = scout.platform.antenna()
    sd = np.sqrt(np.mean(scout.filter.sd(antenna.columns).reshape(2, 3) ** 2, axis=1))
    return aligner.observe(Fix(now_ns, antenna.position_e, antenna.velocity_e, *sd.tolist()))
