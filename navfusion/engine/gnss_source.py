"""Raw GNSS as a source: the same for an antenna alone and for one that an INS carries."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.bare_antenna import BareAntenna
from navfusion.engine.config import OutageConfig, RunConfig
from navfusion.engine.fixing import Fixing
from navfusion.engine.gnss_diagnostics import Journal
from navfusion.engine.navigator import Navigator, Sighting
from navfusion.engine.outages import visible_links
from navfusion.engine.timing import status_holds_ns
from navfusion.estimation.filter import Gates, Measurement
from navfusion.estimation.processes import Processes
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss import unknowns
from navfusion.gnss.ambiguities import Candidates
from navfusion.gnss.continuity import patience_ns
from navfusion.gnss.epochs import BANDS, GnssLog
from navfusion.gnss.noise import NoiseLevels
from navfusion.gnss.receiver_clock import ReceiverClock
from navfusion.gnss.rows import Rows, linearize
from navfusion.gnss.stretches import Stretches
from navfusion.gnss.tally import Tally, tally, without_spent_code
from navfusion.gnss.unknowns import FIRST_KEY, Assumptions, Unknown, keys_of
from navfusion.records.diagnostics import Kind
from navfusion.records.satellites import system_of
from navfusion.records.trajectory import Status, Trajectory

_LOST_SD_M = 300.0  # a prediction this vague is no better than the rough position
_SATELLITES_FOR_A_STATUS = 4
_SATELLITES_FOR_A_STEP = 3  # of one system, whose phases fail together
_CODE_SPENT_NS = 1800 * SECOND_NS
_DOPPLER, _AMBIGUITY = int(Kind.DOPPLER), int(Unknown.AMBIGUITY)  # enums are slow
_FIXING_MODES = ("ppp-ar", "ppp-rtk", "rtk")


class GnssSource:
    def __init__(self, config: RunConfig, log: GnssLog, outages: Sequence[OutageConfig], week: int) -> None:
        self.outages = list(outages)
        self._week = week
        self._log, gnss = log, config.gnss
        fixes, self._seeks_centimetres = gnss.mode in _FIXING_MODES, gnss.mode != "spp"
        moves = config.motion != "static"
        assumed = Assumptions(gnss.inter_system_bias, gnss.ionosphere, moves, fixes, self._seeks_centimetres)
        self._stretches = Stretches(log, assumed)
        self._holds_ns = status_holds_ns(log.time_ns)
        self._arc_patience_ns = patience_ns(log.epochs.interval_ns)
        self._processes = Processes("gnss", FIRST_KEY[-1])
        self._clock: ReceiverClock | None = None
        self._levels = NoiseLevels()
        self._fixing = Fixing(self._processes) if fixes else None
        self._rejected_before = np.zeros(0, np.int64)  # keys of ambiguities
        self._journal = Journal(log)

    @property
    def time_ns(self) -> Ints:
        return self._log.time_ns

    def apply(self, index: int, navigator: Navigator) -> None:
        log, filter_, now_ns = self._log, navigator.filter, int(self.time_ns[index])
        rows, terms, at = self._stretches.at(index)
        if self.outages:
            at = at[visible_links(self.outages, self._week, now_ns, log.links, rows.link[at])]
        if not len(at) or not self._is_placed(index, navigator):
            return
        if self._clock is None:  # before the processes, since it cannot move down when they end
            self._clock = ReceiverClock(filter_, log.differenced)
        processes, patience = self._processes, unknowns.patience_ns(int(self._arc_patience_ns[index]))
        self._end(navigator, processes.ending(terms, at, now_ns, patience), now_ns)
        if self._fixing is None and self._seeks_centimetres:
            ages = (processes.slot, processes.born_ns, now_ns - _CODE_SPENT_NS)
            at = without_spent_code(rows.satellite, rows.kind, terms.key[_AMBIGUITY], at, *ages)
        needed = self._levels.scaled(processes.needed(terms, at), rows.noise_group)
        slots = processes.advance(filter_, needed, now_ns)
        rates = int(np.count_nonzero(rows.kind[at] == _DOPPLER))
        self._clock.advance(filter_, now_ns, log.epochs.clock_m[index], rows.value[at[:rates]])

        weight, residual = np.empty((2, len(at)))
        for part in (slice(0, rates), slice(rates, len(at))):
            if part.stop > part.start:
                weight[part], residual[part] = self._update(
                    navigator, rows, at[part], needed.jacobian[part], slots
                )
        self._conclude(navigator, index, rows, at, weight, terms.key[_AMBIGUITY])
        self._journal.note(index, rows, at, residual, weight, self._states(navigator))

    def finish(self, navigator: Navigator) -> None:
        if self._fixing is not None:
            self._fixing.release(navigator.filter, None, int(self.time_ns[-1]) + 1)

    def revised(self, smoothed: Trajectory, forward: Trajectory) -> Trajectory:
        return smoothed if self._fixing is None else self._fixing.with_hindsight(smoothed, forward)

    def findings(self, navigator: Navigator) -> dict[str, Any]:
        residuals = self._journal.residuals(navigator.notes)
        return {"gnss_states": self._journal.states(), "residuals": residuals}

    def _is_placed(self, index: int, navigator: Navigator) -> bool:
        epochs, platform = self._log.epochs, navigator.platform
        is_lost = platform is None or (
            isinstance(platform, BareAntenna)
            and navigator.filter.covariance[platform.slots[0], platform.slots[0]] > _LOST_SD_M**2
        )
        if is_lost and epochs.solved[index]:
            navigator.place(int(epochs.time_ns[index]), epochs.position_e[index])
        return navigator.platform is not None

    def _end(self, navigator: Navigator, keys: Ints, now_ns: int) -> None:
        if len(keys):
            if self._fixing is not None:
                self._fixing.release(navigator.filter, keys, now_ns)
            self._processes.end(navigator.filter, keys)

    def _update(
        self, navigator: Navigator, rows: Rows, at: Ints, by_process: Floats, slots: Ints
    ) -> tuple[Floats, Floats]:
        """The weights that the rows got, and their residuals afterwards."""
        assert navigator.platform is not None and self._clock is not None
        filter_, epochs, index = navigator.filter, self._log.epochs, rows.epoch[at[0]]
        antenna, kind, clock = navigator.platform.antenna(), rows.kind[at], self._clock
        receiver = np.concatenate(
            [antenna.position_e - epochs.position_e[index], antenna.velocity_e, filter_.values[clock.slots]]
        )
        known = (receiver, antenna.jacobian, by_process, filter_.values[slots], not epochs.solved[index])
        residual, jacobian = linearize(rows.value, rows.geometry, at, *known)
        if kind[0] != _DOPPLER:
            spread_m2 = filter_.covariance.diagonal()[antenna.columns[:3]].sum()
            residual -= clock.follow_jump(filter_, residual, spread_m2)
        columns = np.concatenate([antenna.columns, clock.slots, slots])
        group = rows.noise_group[at]
        measurement = Measurement(residual, columns, jacobian, rows.variance[at] * self._levels.factor[group])
        update = filter_.update(measurement, Gates(rows.soften[at], rows.reject[at], rows.fate[at]))
        self._levels.learn(group, update.surprise)
        return update.weight, update.left

    def _conclude(
        self, navigator: Navigator, index: int, rows: Rows, at: Ints, weight: Floats, ambiguity: Ints
    ) -> None:
        """Restart ambiguities that slipped unseen, try to fix the others, and tell the navigator."""
        count = tally(rows.satellite, rows.kind, at, weight)
        if count.phase_refused or len(self._rejected_before):
            failed = at[(ambiguity[at] >= 0) & (weight == 0)]
            self._restart_slipped(
                navigator, ambiguity[failed], rows.satellite[failed], int(self.time_ns[index])
            )
        status = self._status(rows, at, count)
        if self._fixing is not None:
            phases = at[(ambiguity[at] >= 0) & (weight > 0)]
            if self._fixing.attempt(navigator, self._candidates(rows, phases, ambiguity[phases])):
                status = Status.FIXED
        self._tell(navigator, index, status, count)

    def _restart_slipped(self, navigator: Navigator, rejected: Ints, satellite: Ints, now_ns: int) -> None:
        """A phase that is rejected twice has slipped unseen. If many of a system fail, its bias stepped."""
        slipped, self._rejected_before = np.intersect1d(rejected, self._rejected_before), rejected
        navigator.notes.count("cycle slips", "rejected twice in a row", len(slipped))
        self._end(navigator, slipped, now_ns)
        on_two_bands = np.flatnonzero(np.bincount(satellite) > 1)
        if np.bincount(system_of(on_two_bands), minlength=1).max() >= _SATELLITES_FOR_A_STEP:
            self._end(navigator, keys_of(Unknown.INTER_SYSTEM_BIAS), now_ns)

    def _status(self, rows: Rows, at: Ints, count: Tally) -> Status:
        is_carried = count.with_phase >= min(count.ranged, _SATELLITES_FOR_A_STATUS)
        is_corrected = self._log.links.issue[rows.link[at[0]]] >= 0  # else a stream has run out
        return Status.FLOAT if is_carried and is_corrected and self._seeks_centimetres else Status.CODE

    def _tell(self, navigator: Navigator, index: int, status: Status, count: Tally) -> None:
        epochs, now_ns = self._log.epochs, int(self.time_ns[index])
        if count.ranged:
            navigator.sighting = Sighting(now_ns, status, count.ranged, int(self._holds_ns[index]))
        contradicted = 2 * count.code_refused > count.seen and epochs.consistent[index]
        if navigator.judge(now_ns, not contradicted, epochs.position_e[index]):
            # They were learned beside a wrong position, and would pull the filter back to it.
            self._end(navigator, keys_of(Unknown.AMBIGUITY, Unknown.CODE_ERROR), now_ns)

    def _candidates(self, rows: Rows, at: Ints, key: Ints) -> Candidates:
        signals, signal, satellite = self._log.signals, rows.signal[at], rows.satellite[at]
        carrier = unknowns.time_system(satellite) * BANDS + signals.band[signal]
        group = (carrier << 16) + signals.phase_tracking[signal]
        return Candidates(key, self._processes.slot[key], satellite, group).take(signals.integer[signal])

    def _states(self, navigator: Navigator) -> Floats:
        """The clock, and the receiver's processes by key."""
        assert self._clock is not None
        slots = np.concatenate(
            [self._clock.slots[:1], self._processes.slot[: FIRST_KEY[Unknown.RECEIVER_CODE_BIAS]]]
        )
        return np.where(slots < 0, np.nan, navigator.filter.values[slots])
