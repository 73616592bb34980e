"""Many outages in one log, each run only from a checkpoint just before it until GNSS is back."""

from copy import deepcopy
from dataclasses import fields, replace
from typing import Literal, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from navfusion.engine.config import OutageConfig, RunConfig
from navfusion.engine.fix_source import FixSource
from navfusion.engine.loading import Log, Progress, load
from navfusion.engine.loop import navigate
from navfusion.engine.navigator import Navigator
from navfusion.engine.outages import outage_ns
from navfusion.engine.pipeline import handed_over
from navfusion.engine.recorder import Recorder
from navfusion.engine.solve import Stage, solve_log
from navfusion.estimation.tape import Tape
from navfusion.geodesy.time import SECOND_NS
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory

Sensor = Literal["imu", "constraints", "odometer", "camera"]

_SHORTEST_SPACING_NS = 4 * SECOND_NS
_MOST_CHECKPOINTS = 400
_LEAD_NS = SECOND_NS
_TAIL_NS = 10 * SECOND_NS  # of GNSS after the outage, for the smoother to close it from that end


class OutageRows(NamedTuple):
    forward: Trajectory
    smoothed: Trajectory | None


class OutageSweep:
    """`baseline` is the solution without any outage, the run file's own included."""

    def __init__(
        self, config: RunConfig, progress: Progress, loaded: tuple[Log, Notes] | None = None
    ) -> None:
        self._config = config.model_copy(update={"outages": (), "reference": None})
        self._progress = progress
        with threadpool_limits(1, "blas"):
            if loaded is None:
                notes = Notes()
                loaded = load(self._config, notes, progress), notes
            self._log, self._reading_notes = loaded
            first_ns, last_ns = self._log.span_ns
            self._spacing_ns = max(_SHORTEST_SPACING_NS, (last_ns - first_ns) // _MOST_CHECKPOINTS)
            # Each holds all events before its time, a multiple of the spacing, and no later one.
            self._checkpoints: dict[Stage, dict[int, Navigator]] = {}
            notes = deepcopy(self._reading_notes)
            self.baseline = solve_log(self._config, self._log, notes, {}, progress, self._keep)

    def without(self, sensors: set[Sensor]) -> "OutageSweep":
        """The same log with fewer aids; no file is read again. The other aids go with the IMU."""
        dropped = {"imu", "odometer", "camera"} if "imu" in sensors else sensors - {"constraints"}
        settings: dict[str, object] = dict.fromkeys(dropped)
        if "constraints" in sensors:
            settings["vehicle"] = self._config.vehicle.model_copy(update={"constraints": False})
        records = {"rig" if name == "imu" else name for name in dropped} & {f.name for f in fields(Log)}
        log = replace(self._log, **dict.fromkeys(records))  # type: ignore[arg-type]
        return OutageSweep(
            self._config.model_copy(update=settings), self._progress, (log, self._reading_notes)
        )

    def solve(self, outage: OutageConfig) -> OutageRows:
        """Rows from shortly before the outage until 10 s after GNSS is back. The smoother sees no more."""
        fixes = self._log.gnss if isinstance(self._log.gnss, Trajectory) else None
        if fixes is not None and not outage.is_total:
            raise InputError("a partial outage needs raw observations", "With mode fixes, give total ones.")
        start_ns, end_ns = outage_ns(outage, self._log.week)
        window_ns = self._window_ns(start_ns, end_ns)
        if fixes is not None:
            fixes = fixes.take(slice(*np.searchsorted(fixes.time_ns, (window_ns[0], window_ns[1] + 1))))
            fixes = fixes.take((fixes.time_ns < start_ns) | (fixes.time_ns >= end_ns))
        smoothing = self._config.output.smoothed
        with threadpool_limits(1, "blas"):
            if Stage.FIRST not in self._checkpoints:
                return self._rerun(Stage.LAST, window_ns, outage if fixes is None else fixes, smoothing)
            first = self._rerun(Stage.FIRST, window_ns, outage, smoothing)
            rows = self._rerun(Stage.LAST, window_ns, handed_over(first.forward), smoothing=False)
            if first.smoothed is None:
                return rows
            again = self._rerun(Stage.LAST, window_ns, handed_over(first.smoothed), smoothing=True)
            return OutageRows(rows.forward, again.smoothed)

    def _keep(self, stage: Stage, navigator: Navigator, now_ns: int) -> None:
        if stage == Stage.SMOOTHING:  # it has seen the data that an outage withholds
            return
        if now_ns < navigator.span_ns[0]:
            self._checkpoints[stage] = {0: _checkpoint(navigator)}
        elif now_ns >= navigator.live_from_ns and (next_ns := navigator.next_ns) is not None:
            due_ns = next_ns // self._spacing_ns * self._spacing_ns
            if due_ns > now_ns:
                self._checkpoints[stage][due_ns] = _checkpoint(navigator)

    def _window_ns(self, start_ns: int, end_ns: int) -> tuple[int, int]:
        shared_ns = set.intersection(*(set(kept) for kept in self._checkpoints.values()))
        epochs_ns = self._log.gnss.time_ns
        back_ns = int(epochs_ns[min(int(np.searchsorted(epochs_ns, end_ns)), len(epochs_ns) - 1)])
        return max(t for t in shared_ns if t <= max(start_ns - _LEAD_NS, 0)), max(end_ns, back_ns) + _TAIL_NS

    def _rerun(
        self, stage: Stage, window_ns: tuple[int, int], gnss: Trajectory | OutageConfig, smoothing: bool
    ) -> OutageRows:
        """With these fixes, or with raw GNSS less this outage."""
        navigator = deepcopy(self._checkpoints[stage][window_ns[0]])
        navigator.filter.record_on(Tape() if smoothing else None)
        if isinstance(gnss, Trajectory):
            navigator.source(FixSource).follow(gnss)
            navigator.reschedule(window_ns[0])
        else:
            from navfusion.engine.gnss_source import GnssSource

            navigator.source(GnssSource).outages = [gnss]
        navigator = navigate(navigator, lambda *_: None, window_ns[1])
        navigator.finish()
        recorder = navigator.source(Recorder)
        return OutageRows(recorder.forward(), recorder.smoothed(navigator.filter) if smoothing else None)


def _checkpoint(navigator: Navigator) -> Navigator:
    """Without its past rows and its tape."""
    copy = deepcopy(navigator, {id(navigator.filter.tape): None} if navigator.filter.tape else {})
    copy.source(Recorder).forget()
    return copy
