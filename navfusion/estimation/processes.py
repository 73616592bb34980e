"""Scalar random processes that enter the filter when a measurement names them, and leave when none does.

A process has a mean of zero, a σ and a walk: the variance that it gains in a second. That one form is a
constant (no walk), a random walk (a large σ), a Gauss-Markov process (walk = 2σ²/τ) or, with a new arc at
each epoch, white noise. Both may change from epoch to epoch, and the process then scales with its σ.
"""

import math
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Bools, Floats, Ints, kernel
from navfusion.estimation.filter import Filter

_MOST_IDLE_SLOTS = 8  # an update's cost grows with the square of all slots, used or not


class Terms(NamedTuple):
    """Row r of a measurement holds `Σₜ coefficient[t, r] × process[key[t, r]]`. All are (terms, rows)."""

    key: Ints  # negative where a row lacks the term
    coefficient: Floats
    arc: Ints  # the process starts anew when this changes
    sd: Floats
    walk: Floats


class Needed(NamedTuple):
    """The processes that some rows name, each once."""

    key: Ints
    term: Ints
    row: Ints  # the first that names it
    arc: Ints
    sd: Floats
    walk: Floats
    jacobian: Floats  # (rows, processes)


class Processes:
    def __init__(self, name: str, keys: int) -> None:
        self._name = name
        self.slot = np.full(keys, -1)  # in the filter, by key; `advance` may change it
        self.born_ns = np.zeros(keys, np.int64)
        self._last = np.zeros((3, keys), np.int64)  # time, term and arc when it was last needed
        self._sd = np.zeros(keys)
        self._live = np.zeros(0, np.int64)
        self._has_ended = False  # any, since the last advance

    def needed(self, terms: Terms, rows: Ints) -> Needed:
        return Needed(*_gather(*terms, rows, self.slot.size))

    def ending(self, terms: Terms, rows: Ints, now_ns: int, patience_ns: Ints) -> Ints:
        """The keys whose arc is over in these rows, or that went unneeded beyond their term's patience."""
        return _ending(self._live, self._last, terms.key, terms.arc, rows, now_ns, patience_ns)

    def end(self, filter_: Filter, keys: Ints) -> None:
        for key in keys.tolist():
            if self.slot[key] >= 0:
                filter_.remove((self._name, key))
                self.slot[key], self._has_ended = -1, True
        self._live = self._live[self.slot[self._live] >= 0]

    def advance(self, filter_: Filter, needed: Needed, now_ns: int) -> Ints:
        """Bring the needed processes to now, and return their slots. Others wait until they are needed."""
        new = self.slot[needed.key] < 0
        if new.any():
            for key in needed.key[new].tolist():
                self.slot[key] = filter_.add((self._name, key), 0.0, 0.0)[0]
            self.born_ns[needed.key[new]] = now_ns
            self._live = np.concatenate([self._live, needed.key[new]])
        if self._has_ended and filter_.idle_slots > _MOST_IDLE_SLOTS:
            names = [(self._name, key) for key in self._live.tolist()]
            filter_.compact(names)
            self.slot[self._live] = [filter_[name].item() for name in names]
        self._has_ended = False
        slots = self.slot[needed.key]
        filter_.decay(slots, *_step(self._last, self._sd, needed.key, needed.term, *needed[3:6], new, now_ns))
        return slots


@kernel
def _gather(
    key: Ints, coefficient: Floats, arc: Ints, sd: Floats, walk: Floats, rows: Ints, keys: int
) -> tuple[Ints, Ints, Ints, Ints, Floats, Floats, Floats]:
    place, count = np.full(keys, -1, np.int16), 0
    first = np.empty((len(key) * len(rows), 2), np.int64)
    for term in range(len(key)):
        for row in rows:
            if key[term, row] >= 0 and place[key[term, row]] < 0:
                place[key[term, row]], first[count, 0], first[count, 1] = count, term, row
                count += 1
    labels, spread = np.empty((4, count), np.int64), np.empty((2, count))
    for i in range(count):
        term, row = first[i, 0], first[i, 1]
        labels[0, i], labels[1, i], labels[2, i], labels[3, i] = key[term, row], term, row, arc[term, row]
        spread[0, i], spread[1, i] = sd[term, row], walk[term, row]
    jacobian = np.zeros((len(rows), count))
    for term in range(len(key)):
        for i, row in enumerate(rows):
            if key[term, row] >= 0:
                jacobian[i, place[key[term, row]]] = coefficient[term, row]
    return labels[0], labels[1], labels[2], labels[3], spread[0], spread[1], jacobian


@kernel
def _ending(live: Ints, last: Ints, key: Ints, arc: Ints, rows: Ints, now_ns: int, patience_ns: Ints) -> Ints:
    moved_on = np.zeros(last.shape[1], np.bool_)
    for term in range(len(key)):
        for row in rows:
            if key[term, row] >= 0 and arc[term, row] != last[2, key[term, row]]:
                moved_on[key[term, row]] = True
    ended, count = np.empty(len(live), np.int64), 0
    for old in live:
        if moved_on[old] or now_ns - last[0, old] > patience_ns[last[1, old]]:
            ended[count] = old
            count += 1
    return ended[:count]


@kernel
def _step(
    last: Ints,
    last_sd: Floats,
    key: Ints,
    term: Ints,
    arc: Ints,
    sd: Floats,
    walk: Floats,
    new: Bools,
    now_ns: int,
) -> tuple[Floats, Floats]:
    """Factor and added variance that leave a process of which nothing is known with exactly its σ."""
    factor, variance = np.ones(len(key)), np.empty(len(key))
    for i, at in enumerate(key):
        variance[i] = sd[i] ** 2
        if not new[i]:
            variance[i] = min(variance[i], walk[i] * 1e-9 * (now_ns - last[0, at]))
            factor[i] = math.sqrt(max(sd[i] ** 2 - variance[i], 0.0)) / last_sd[at]
        last[0, at], last[1, at], last[2, at], last_sd[at] = now_ns, term[i], arc[i], sd[i]
    return factor, variance
