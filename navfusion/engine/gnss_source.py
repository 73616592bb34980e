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
from navfusion.estimation.processes import Needed, Processes, Terms
from navfusion.geodesy.time import DAY_NS, SECOND_NS
from navfusion.gnss import unknowns
from navfusion.gnss.ambiguities import Candidates
from navfusion.gnss.continuity import patience_ns
from navfusion.gnss.epochs import BANDS, GnssLog
from navfusion.gnss.noise import NoiseLevels
from navfusion.gnss.receiver_clock import ReceiverClock
from navfusion.gnss.rows import T, Rows, linearize, measurement_rows
from navfusion.gnss.unknowns import FIRST_KEY, Assumptions, Unknown, terms_of
from navfusion.records.diagnostics import Kind
from navfusion.records.satellites import system_of
from navfusion.records.table import Shared
from navfusion.records.trajectory import Status

_EPOCHS_AT_ONCE = 128
_LOST_SD_M = 300.0  # a prediction this vague is no better than the rough position
_SATELLITES_FOR_A_STATUS = 4
_LONGEST_DOPPLER_INTERVAL_NS = 5 * SECOND_NS
_CODE_SPENT_NS = int(T("REST", 1800)) * SECOND_NS
_CODE, _DOPPLER, _AMBIGUITY = int(Kind.CODE), int(Kind.DOPPLER), int(Unknown.AMBIGUITY)  # enums are slow
_FIXING_MODES = ("ppp-ar", "ppp-rtk", "rtk")


class _Stretches(Shared):
    """Rows and terms, made for some epochs at a time: whole arrays are quick, and memory stays flat."""

    def __init__(self, config: RunConfig, log: GnssLog) -> None:
        gnss, moves = config.gnss, config.motion != "static"
        self.log = log
        self.holds_ns = status_holds_ns(log.time_ns)
        # Over a long interval, the velocity of a moment says nothing of the way that phase measures.
        self._doppler_within_ns = moves * (DAY_NS if gnss.mode == "spp" else _LONGEST_DOPPLER_INTERVAL_NS)
        self.patience_ns = patience_ns(log.epochs.interval_ns)
        self._assumed = Assumptions(
            gnss.inter_system_bias, gnss.ionosphere, moves, gnss.mode in _FIXING_MODES, gnss.mode != "spp"
        )
        self._made: dict[int, tuple[Rows, Terms, list[int]]] = {}

    def at(self, epoch: int) -> tuple[Rows, Terms, Ints]:
        """The stretch that holds an epoch, and the epoch's rows in it."""
        stretch, within = divmod(epoch, _EPOCHS_AT_ONCE)
        if stretch not in self._made:
            epochs = slice(epoch - within, epoch - within + _EPOCHS_AT_ONCE)
            rows = measurement_rows(self.log, epochs, self._doppler_within_ns)
            first = np.searchsorted(rows.epoch, np.arange(epochs.start, epochs.stop + 1)).tolist()
            self._made = {stretch: (rows, terms_of(self.log, rows, self._assumed), first)}
        rows, terms, first = self._made[stretch]
        return rows, terms, np.arange(first[within], first[within + 1])


class GnssSource:
    def __init__(self, config: RunConfig, log: GnssLog, outages: Sequence[OutageConfig], week: int) -> None:
        self.outages = list(outages)
        self._week = week
        self._stretches = _Stretches(config, log)
        self._processes = Processes("gnss", FIRST_KEY[-1])
        self._clock: ReceiverClock | None = None
        self._levels = NoiseLevels()
        self._fixing = Fixing() if config.gnss.mode in _FIXING_MODES else None
        self._seeks_centimetres = config.gnss.mode != "spp"
        self._rejected_before = np.zeros(0, np.int64)  # keys of ambiguities
        self._journal = Journal(log)

    @property
    def time_ns(self) -> Ints:
        return self._stretches.log.time_ns

    def apply(self, index: int, navigator: Navigator) -> None:
        log, filter_, now_ns = self._stretches.log, navigator.filter, int(self.time_ns[index])
        rows, terms, at = self._stretches.at(index)
        if self.outages:
            at = at[visible_links(self.outages, self._week, now_ns, log.links, rows.link[at])]
        if not len(at) or not self._is_placed(index, navigator):
            return
        processes, patience = self._processes, unknowns.patience_ns(int(self._stretches.patience_ns[index]))
        self._end(navigator, processes.ending(terms, at, now_ns, patience), now_ns)
        if self._fixing is None and self._seeks_centimetres:
            at = self._without_spent_code(rows, at, terms.key[_AMBIGUITY, at], now_ns)
        needed = self._levels.scaled(processes.needed(terms, at), rows.noise_group, float(np.linalg.norm(navigator.platform.antenna().velocity_e)))
        slots = processes.advance(filter_, needed, now_ns)
        rates = int(np.count_nonzero(rows.kind[at] == _DOPPLER))
        if self._clock is None:
            self._clock = ReceiverClock(filter_, log.differenced)
        self._clock.advance(filter_, now_ns, log.epochs.clock_m[index], rows.value[at[:rates]])

        weight, residual = np.empty((2, len(at)))
        for part in (slice(0, rates), slice(rates, len(at))):
            if part.stop > part.start:
                weight[part], residual[part] = self._update(
                    navigator, rows, at[part], needed.jacobian[part], slots
                )
        self._conclude(navigator, index, rows, at, weight, terms.key[_AMBIGUITY, at])
        self._journal.note(index, rows, at, residual, weight, self._states(navigator))

    def finish(self, navigator: Navigator) -> None:
        if self._fixing is not None:
            self._fixing.release(navigator.filter, None, self._processes.born_ns, int(self.time_ns[-1]) + 1)

    def findings(self, navigator: Navigator) -> dict[str, Any]:
        self._levels.report(navigator.notes)
        residuals = self._journal.residuals(navigator.notes)
        return {"gnss_states": self._journal.states(), "residuals": residuals}

    def _is_placed(self, index: int, navigator: Navigator) -> bool:
        epochs, platform = self._stretches.log.epochs, navigator.platform
        is_lost = platform is None or (
            isinstance(platform, BareAntenna)
            and navigator.filter.covariance[platform.slots[0], platform.slots[0]] > _LOST_SD_M**2
        )
        if is_lost and epochs.solved[index]:
            navigator.place(int(epochs.time_ns[index]), epochs.position_e[index])
        return navigator.platform is not None

    def _without_spent_code(self, rows: Rows, at: Ints, ambiguity: Ints, now_ns: int) -> Ints:
        """Beside two unbroken phases, code tells only its mean, and after a while its own bias limits that."""
        processes, satellite = self._processes, rows.satellite[at]
        is_old = (
            (ambiguity >= 0)
            & (processes.slot[ambiguity] >= 0)
            & (processes.born_ns[ambiguity] < now_ns - _CODE_SPENT_NS)
        )
        return at[(rows.kind[at] != _CODE) | (np.bincount(satellite, is_old)[satellite] < 2)]

    def _end(self, navigator: Navigator, keys: Ints, now_ns: int) -> None:
        if len(keys):
            if self._fixing is not None:
                self._fixing.release(navigator.filter, keys, self._processes.born_ns, now_ns)
            self._processes.end(navigator.filter, keys)

    def _update(
        self, navigator: Navigator, rows: Rows, at: Ints, by_process: Floats, slots: Ints
    ) -> tuple[Floats, Floats]:
        """The weights that the rows got, and their residuals afterwards."""
        assert navigator.platform is not None and self._clock is not None
        filter_, epochs, index = navigator.filter, self._stretches.log.epochs, rows.epoch[at[0]]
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
        self._levels.learn(group, update.surprise, update.weight)
        return update.weight, residual - jacobian @ update.correction[columns]

    def _conclude(
        self, navigator: Navigator, index: int, rows: Rows, at: Ints, weight: Floats, ambiguity: Ints
    ) -> None:
        """Restart ambiguities that slipped unseen, try to fix the others, and tell the navigator."""
        log, now_ns, used = self._stretches.log, int(self.time_ns[index]), weight > 0
        is_phase, is_code = ambiguity >= 0, rows.kind[at] == _CODE
        rejected = ambiguity[is_phase & ~used]
        if len(rejected) and len(slipped := np.intersect1d(rejected, self._rejected_before)):
            navigator.notes.count("cycle slips", "rejected twice in a row", len(slipped))
            self._end(navigator, slipped, now_ns)
        self._rejected_before = rejected
        if (
            len(rejected) >= 6
            and np.bincount(system_of(np.unique(rows.satellite[at][is_phase & ~used]))).max() >= 3
        ):
            self._end(navigator, np.arange(*FIRST_KEY[Unknown.INTER_SYSTEM_BIAS :][:2]), now_ns)

        satellite = rows.satellite[at]
        satellites = _distinct(satellite[used & (is_code | is_phase)])
        with_phase = _distinct(satellite[used & is_phase])
        carried = self._seeks_centimetres and with_phase >= min(satellites, _SATELLITES_FOR_A_STATUS)
        status = Status.FLOAT if carried else Status.CODE
        if self._fixing is not None:
            signal = rows.signal[at]
            fixable = used & is_phase & log.signals.integer[signal]
            key, signal = ambiguity[fixable], signal[fixable]
            group = (
                unknowns.time_system(satellite[fixable]) * BANDS + log.signals.band[signal] << 16
            ) + log.signals.phase_tracking[signal]
            if self._fixing.attempt(
                navigator, Candidates(key, self._processes.slot[key], satellite[fixable], group)
            ):
                status = Status.FIXED
        if satellites:
            navigator.sighting = Sighting(now_ns, status, satellites, int(self._stretches.holds_ns[index]))
        contradicted = log.epochs.consistent[index] and 2 * used[is_code].sum() < is_code.sum() > 3
        navigator.judge(now_ns, not contradicted, log.epochs.position_e[index])

    def _states(self, navigator: Navigator) -> Floats:
        """The clock, and the receiver's processes by key."""
        assert self._clock is not None
        slots = np.concatenate(
            [self._clock.slots[:1], self._processes.slot[: FIRST_KEY[Unknown.RECEIVER_CODE_BIAS]]]
        )
        return np.where(slots < 0, np.nan, navigator.filter.values[slots])


def _distinct(satellite: Ints) -> int:
    return int(np.count_nonzero(np.bincount(satellite)))
