"""When ambiguities are fixed, and when the filter itself is told.

The filter stays float and only the rows obey a fix, so a wrong one is gone as soon as the data contradict it.
An ambiguity is imposed on the filter when its arc ends, if it had been fixed to one value for a while. That
keeps what it knew of the atmosphere for a quick fix after an outage, and hands it to the smoother.
"""

from dataclasses import replace

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.engine.navigator import Navigator
from navfusion.estimation.filter import Constraint, Filter
from navfusion.estimation.processes import Processes
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.ambiguities import MISFIT, Candidates, Fix, resolve
from navfusion.gnss.epochs import BANDS
from navfusion.gnss.unknowns import FIRST_KEY, Unknown
from navfusion.records.history import History
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Status, Trajectory

_STEADY_EPOCHS = 5
_HELD_VARIANCE = 0.01**2  # cycles²
_SATELLITES_FOR_A_FIX = 5
_SUSPECT_NS, _LONGEST_STEP_NS = 1200 * SECOND_NS, 60 * SECOND_NS


class Fixing:
    def __init__(self, processes: Processes) -> None:
        self._processes = processes
        keys = FIRST_KEY[Unknown.AMBIGUITY + 1]
        self._group = np.zeros(keys, np.int64)
        self._cycles = np.full(keys, np.nan)  # within a group, their differences are the fixed integers
        self._epochs = np.zeros(keys, np.int64)  # for which that value has stood
        self._known = np.zeros(0, np.int64)  # the keys that have a value
        self._attempt_ns = self._misfit_ns = 0  # the second: for how much longer they misfitted than fitted
        self._held: History[tuple[int, int, int]] = History()  # key, and the start and end of its arc
        self._last: Fix | None = None
        self._fixes_in_a_row = 0

    def attempt(self, navigator: Navigator, candidates: Candidates) -> bool:
        assert navigator.platform is not None
        outcome = resolve(navigator.filter, candidates, navigator.platform.antenna())
        outcome = self._unless_by_chance(outcome, navigator.platform.time_ns, navigator.notes)
        is_fixed = isinstance(outcome, Fix)
        navigator.notes.count("ambiguities, by epoch", "fixed" if isinstance(outcome, Fix) else outcome)
        navigator.fixed_ambiguities = self._last = None
        self._fixes_in_a_row = (self._fixes_in_a_row + 1) * is_fixed
        if isinstance(outcome, Fix):
            navigator.fixed_ambiguities, self._last = outcome.constraint, outcome
            settled = np.isfinite(outcome.cycles)
            self._remember(outcome.candidates.take(settled), outcome.cycles[settled])
        else:
            self._epochs[self._known] -= 1
        return is_fixed

    def release(self, filter_: Filter, ending: Ints | None, now_ns: int) -> None:
        """Impose the steady ones among the ambiguities that end; with None, all of them end."""
        self._release_last_fix(filter_, ending, now_ns)
        is_ending = np.ones(len(self._known), bool) if ending is None else np.isin(self._known, ending)
        if not is_ending.any():
            return
        steady, pairs = self._epochs[self._known] >= _STEADY_EPOCHS, []
        for key in self._known[steady & is_ending].tolist():
            peers = self._known[steady & (self._group[self._known] == self._group[key])]
            if len(peers) > 1:
                anchor = max(
                    peers.tolist(), key=lambda k: (ending is not None and k not in ending, self._epochs[k])
                )
                pairs += [(key, anchor)] * (key != anchor)
                self._held.append((key, int(self._processes.born_ns[key]), now_ns))
        if pairs:
            filter_.update(self._constraint(np.array(pairs)).against(filter_.values))
        self._cycles[self._known[is_ending]] = np.nan
        self._known = self._known[~is_ending]

    def with_hindsight(self, smoothed: Trajectory, forward: Trajectory) -> Trajectory:
        """A smoothed row is fixed where enough of its ambiguities were imposed, however late."""
        is_held: dict[int, Bools] = {}
        for key, start_ns, end_ns in self._held:
            satellite = (key - FIRST_KEY[Unknown.AMBIGUITY]) // BANDS
            rows = slice(*np.searchsorted(smoothed.time_ns, (start_ns, end_ns)))
            is_held.setdefault(satellite, np.zeros(len(smoothed), bool))[rows] = True
        by_phase = np.where(sum(is_held.values()) >= _SATELLITES_FOR_A_FIX, Status.FIXED, Status.FLOAT)
        has_phase = np.isin(smoothed.status, (Status.FIXED, Status.FLOAT))
        return _no_worse(replace(smoothed, status=np.where(has_phase, by_phase, smoothed.status)), forward)

    def _release_last_fix(self, filter_: Filter, ending: Ints | None, now_ns: int) -> None:
        """A partial fix may settle no single ambiguity. If all its arcs end at once, it is imposed whole."""
        if self._last is None:
            return
        constraint, keys = self._last.constraint, self._last.candidates.key
        is_ending = np.ones(len(keys), bool) if ending is None else np.isin(keys, ending)
        if is_ending.all() and self._fixes_in_a_row >= _STEADY_EPOCHS:
            variance = np.full(len(constraint.target), _HELD_VARIANCE)
            held = constraint._replace(columns=self._processes.slot[keys], variance=variance)
            filter_.update(held.against(filter_.values))
            self._held.extend((key, int(self._processes.born_ns[key]), now_ns) for key in keys.tolist())
        if is_ending.any():
            self._last = None

    def _unless_by_chance(self, outcome: Fix | str, now_ns: int, notes: Notes) -> Fix | str:
        """With biases of another solution no integers fit, but now and then some subset passes the tests."""
        step_ns, self._attempt_ns = min(now_ns - self._attempt_ns, _LONGEST_STEP_NS), now_ns
        change_ns = -step_ns if isinstance(outcome, Fix) else step_ns * (outcome == MISFIT)
        self._misfit_ns = min(max(self._misfit_ns + change_ns, 0), 3 * _SUSPECT_NS)
        if self._misfit_ns < _SUSPECT_NS:
            return outcome
        notes.warn(
            "For a long time no integer ambiguities fit, so there the solution stays float. Check that "
            "the phase biases are of the clocks' own solution, and gnss.antennas."
        )
        return MISFIT

    def _constraint(self, pairs: Ints) -> Constraint:
        keys = np.unique(pairs)
        jacobian = (keys == pairs[:, :1]).astype(float) - (keys == pairs[:, 1:])
        slots, variance = self._processes.slot[keys], np.full(len(pairs), _HELD_VARIANCE)
        return Constraint(jacobian @ self._cycles[keys], slots, jacobian, variance)

    def _remember(self, fixed: Candidates, cycles: Floats) -> None:
        """Count on where a value agrees with the one before, whatever satellite is the reference now."""
        shift = self._cycles[fixed.key] - cycles
        votes = (shift == shift[:, None]) & (fixed.group == fixed.group[:, None])
        score = np.where(fixed.group == fixed.group[:, None], votes.sum(axis=1), -1)
        usual = np.nan_to_num(shift[np.argmax(score, axis=1)])
        agrees = (shift == usual) & (votes.sum(axis=1) > 1)
        epochs = np.where(agrees, np.maximum(self._epochs[fixed.key], 0) + 1, 1)
        # One that sits this epoch out keeps its count only if its group's datum was carried over.
        lost = np.isin(self._group[self._known], np.setdiff1d(fixed.group, fixed.group[agrees]))
        self._epochs[self._known[lost]] = 0
        self._epochs[fixed.key] = np.minimum(epochs, 2 * _STEADY_EPOCHS)
        self._cycles[fixed.key], self._group[fixed.key] = cycles + usual, fixed.group
        self._known = np.union1d(self._known, fixed.key)


def _no_worse(smoothed: Trajectory, forward: Trajectory) -> Trajectory:
    """A fix that was never imposed is unknown to the smoother, so there the forward position is better."""
    _, own, theirs = np.intersect1d(smoothed.time_ns, forward.time_ns, True, return_indices=True)
    is_better = (forward.status[theirs] == Status.FIXED) & (smoothed.status[own] == Status.FLOAT)
    is_better &= forward.position_sd_n[theirs].sum(axis=1) < smoothed.position_sd_n[own].sum(axis=1)
    columns = {name: getattr(smoothed, name).copy() for name in ("position_e", "position_sd_n", "status")}
    for name, column in columns.items():
        column[own[is_better]] = getattr(forward, name)[theirs[is_better]]
    return replace(smoothed, **columns)
