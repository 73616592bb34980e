"""One filter, the platform that it tracks, and the sources that feed it in time order."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.bare_antenna import BareAntenna
from navfusion.estimation.filter import Constraint, Filter
from navfusion.estimation.tape import Tape
from navfusion.geodesy.time import SECOND_NS, describe
from navfusion.inertial.ins import Attitude, Ins
from navfusion.inertial.noise import ImuNoise
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuLog
from navfusion.records.table import Shared
from navfusion.records.trajectory import Status

LEVER_ARM_SD_M = 0.3
TIME_OFFSET_SD_S = 0.1
_PATIENCE_NS = 3 * SECOND_NS  # with a GNSS that contradicts the filter
_RELAPSE_NS = 30 * SECOND_NS
_LOST_M = 2.0
_RESTARTS = "restarts after divergence"


class Source(Protocol):
    """A sensor, or anything else that has to act at given times."""

    @property
    def time_ns(self) -> Ints: ...

    def apply(self, index: int, navigator: "Navigator") -> None:
        """Called once the platform has been moved to `time_ns[index]`."""


_SourceType = TypeVar("_SourceType")


@dataclass(frozen=True)
class Rig(Shared):
    imu: ImuLog
    noise: ImuNoise
    lever_arm_b: Floats


class Sighting(NamedTuple):
    """The last time that GNSS was used, and how."""

    time_ns: int
    status: Status
    satellites: int
    holds_ns: int  # how long rows keep this status


class _Schedule(Shared):
    """All sources' times in order. At one time, sources act in the order in which they were given."""

    def __init__(self, sources: Sequence[Source]) -> None:
        time_ns = np.concatenate([source.time_ns for source in sources])
        order = np.argsort(time_ns, kind="stable")
        counts = [len(source.time_ns) for source in sources]
        source = np.repeat(np.arange(len(sources)), counts)
        index = np.concatenate([np.arange(count) for count in counts])
        self.events = np.column_stack([time_ns, source, index])[order]


class Navigator:
    """`copy.deepcopy` makes a checkpoint of it."""

    def __init__(self, sources: Sequence[Source], motion: str, rig: Rig | None, smoothing: bool) -> None:
        self.filter = Filter(Tape() if smoothing else None)
        self.notes = Notes()
        self.sources = list(sources)
        self.motion = motion
        self.rig = rig
        self.platform: BareAntenna | Ins | None = None
        self.sighting: Sighting | None = None
        self.fixed_ambiguities: Constraint | None = None  # rows obey it; the filter does not
        self.predicted_biases: Constraint | None = None  # likewise
        self.live_from_ns = 0  # rows before this are hindsight: the attitude was found later
        self.unaligned_because = "the IMU log has no usable stretch"
        self._schedule = _Schedule(sources)
        self._next = 0
        self._judged_ns = 0
        self._contradicted_ns = 0  # for how long, gaps not counted
        self._recovered_ns = 0
        if rig is not None:
            self.filter.add("rig", np.r_[rig.lever_arm_b, 0.0], [LEVER_ARM_SD_M] * 3 + [TIME_OFFSET_SD_S])

    @property
    def ins(self) -> Ins | None:
        return self.platform if isinstance(self.platform, Ins) else None

    @property
    def span_ns(self) -> tuple[int, int]:
        return int(self._schedule.events[0, 0]), int(self._schedule.events[-1, 0])

    @property
    def next_ns(self) -> int | None:
        events = self._schedule.events
        return events.item(self._next, 0) if self._next < len(events) else None

    def source(self, kind: type[_SourceType]) -> _SourceType:
        return next(source for source in self.sources if isinstance(source, kind))

    def reschedule(self, from_ns: int) -> None:
        """A source's times have changed. Events before `from_ns` count as done."""
        self._schedule = _Schedule(self.sources)
        self._next = int(np.searchsorted(self._schedule.events[:, 0], from_ns))

    def steps(self, end_ns: int) -> Iterator[int]:
        """Apply events up to and including `end_ns`, and yield each time once all of its events are done."""
        events, sources = self._schedule.events, self.sources
        now_ns = self.next_ns
        while now_ns is not None and now_ns <= end_ns:
            if self.platform is not None:
                self.platform.advance(now_ns)
            following_ns: int | None = now_ns
            while following_ns == now_ns:
                done, self._next = self._next, self._next + 1
                sources[events.item(done, 1)].apply(events.item(done, 2), self)
                following_ns = events.item(done + 1, 0) if done + 1 < len(events) else None
            yield now_ns
            now_ns = following_ns

    def finish(self) -> None:
        """The log has ended: a source with a `finish(navigator)` may tell the smoother what it held back."""
        for source in self.sources:
            if hasattr(source, "finish"):
                source.finish(self)

    def retire(self) -> None:
        """Free what it holds of a long log. Only its notes remain."""
        self.sources.clear()
        self.filter.record_on(None)

    def place(self, time_ns: int, position_e: Floats) -> None:
        """Start, or start anew, from a rough position of the antenna."""
        if isinstance(self.platform, BareAntenna):
            self.platform.restart(position_e)
            return
        if self.platform is not None:
            self.platform.close()
        self.platform = BareAntenna(self.filter, self.motion, time_ns, position_e)

    def start_ins(self, time_ns: int, attitude: Attitude) -> None:
        bare, rig = self.platform, self.rig
        assert isinstance(bare, BareAntenna) and rig is not None
        bare.advance(time_ns)
        slots = self.filter["rig"]
        self.platform = Ins(self.filter, rig.imu, rig.noise, slots, time_ns, bare.antenna(), attitude)
        bare.close()

    def stop_ins(self) -> None:
        if (ins := self.ins) is not None:
            self.platform = BareAntenna(self.filter, self.motion, ins.time_ns, ins.antenna())
            ins.close()

    def judge(self, time_ns: int, agrees: bool, gnss_position_e: Floats) -> bool:
        """Hear whether GNSS agreed with the filter. If it does not for long, it is the filter that is wrong.

        An INS first gets the benefit of the doubt, and only its position and velocity are let go.
        Returns whether the position was given up.
        """
        step_ns, self._judged_ns = min(time_ns - self._judged_ns, SECOND_NS), time_ns
        self._contradicted_ns = 0 if agrees else self._contradicted_ns + step_ns
        if self._contradicted_ns < _PATIENCE_NS or self.platform is None:
            return False
        distance_m = math.dist(gnss_position_e, self.platform.antenna().position_e)
        relapse = time_ns - self._recovered_ns < _RELAPSE_NS and distance_m > _LOST_M
        self._contradicted_ns, self._recovered_ns = 0, time_ns
        if (ins := self.ins) is not None and not relapse:
            self.filter.wander(ins.slots[:6], np.repeat([distance_m**2, (distance_m / 5) ** 2], 3))
            self.notes.count("filter", "position let go, to follow GNSS")
            return True
        if _RESTARTS not in self.notes.counts.get("filter", {}):
            cause = (
                "Check the units, axes and time offset of the IMU." if ins else "The GNSS position jumped."
            )
            self.notes.warn(
                f"The filter diverged from GNSS and restarted, first at {describe(time_ns)}. {cause}"
            )
        self.notes.count("filter", _RESTARTS)
        self.place(time_ns, gnss_position_e)
        return True
