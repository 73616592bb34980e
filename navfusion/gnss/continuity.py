"""What breaks a phase arc, and the steps that must not: those of the receiver's clock and of the products."""

from dataclasses import replace

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.epochs import BANDS, GnssLog, Signals, earlier_rows, running_sum
from navfusion.gnss.geometry import row_dot
from navfusion.gnss.orbit_motion import propagated
from navfusion.gnss.precise import medians
from navfusion.gnss.signal_choice import leads
from navfusion.records.notes import Notes
from navfusion.records.observations import LOSS_OF_LOCK
from navfusion.records.satellite_states import SatelliteStates

MILLISECOND_M = LIGHT_SPEED_MPS / 1000
_SHORTEST_PATIENCE_NS = 2 * SECOND_NS
_JUMP_AGAINST_CODE_M = 100.0
_GEOMETRY_FREE_M, _GEOMETRY_FREE_MPS = 0.05, 0.0025
_GEOMETRY_FREE_NOISE_M = 0.01
_SATELLITES_TO_TELL = 6


def patience_ns(interval_ns: Ints) -> Ints:
    """The longest gap that a phase arc survives."""
    return np.maximum(5 * interval_ns // 2, _SHORTEST_PATIENCE_NS)


def product_steps_m(
    states: SatelliteStates, satellite: Ints, time_ns: Ints, sent_s: Floats, sight_e: Floats
) -> Floats:
    """By how much the modelled range stepped where the ephemeris, or the day's product, changed.

    `sent_s` is the time of transmission less `time_ns`.
    """
    earlier, steps_m = earlier_rows(satellite), np.zeros(len(satellite))
    now = np.flatnonzero((earlier >= 0) & (states.issue != states.issue[earlier]))
    if len(now):
        new, old = states.take(now), states.take(earlier[now])
        since_s = (time_ns[now] - time_ns[earlier[now]]) / SECOND_NS + sent_s[now] - sent_s[earlier[now]]
        carried = propagated(np.hstack([old.position_e, old.velocity_e]), np.zeros((len(now), 3)), since_s)
        clock_m = new.clock_m - old.clock_m - old.clock_rate_mps * since_s
        steps_m[now] = row_dot(sight_e[now], new.position_e - carried[:, :3]) - clock_m
        # A new datum of the clocks moves code and phase alike, and the receiver's clock takes that.
        rows = np.flatnonzero(np.isin(time_ns, time_ns[now]) & (earlier >= 0))
        epoch = np.unique(time_ns[rows], return_inverse=True)[1]
        steps_m[rows] -= medians(epoch, steps_m[rows])[0][epoch]
    return steps_m


class _Succession:
    """For each signal with phase, the one before it that it may continue."""

    def __init__(self, log: GnssLog) -> None:
        signals, self.epoch = log.signals, log.links.epoch[log.signals.link]
        self.key = log.links.satellite[signals.link] * BANDS + signals.band
        self.earlier = earlier_rows(np.where(np.isfinite(signals.phase_m), self.key, -1))
        time_ns = log.time_ns[self.epoch]
        self.seen = np.isfinite(signals.phase_m) & (self.earlier >= 0)
        self.since_s = (time_ns - time_ns[self.earlier]) / SECOND_NS
        self.follows = self.seen & (
            self.since_s * SECOND_NS <= patience_ns(log.epochs.interval_ns)[self.epoch]
        )

    def change(self, values: np.ndarray) -> np.ndarray:
        return values - values[self.earlier]


def in_arcs(
    log: GnssLog, flags: Ints, dispersive_m: Floats, steps_m: Floats, range_rate_mps: Floats, notes: Notes
) -> GnssLog:
    """Mend the steps and number the arcs. `signals.arc` comes in as a label whose change ends an arc.

    `flags` are the signals', as is what the model took from each phase by band, whose steps are no slips.
    The products' steps and the range rates are the links'.
    """
    order = _Succession(log)
    log = _without_clock_steps(log, order, range_rate_mps, notes)
    signals = log.signals
    slips = _slips(replace(signals, phase_m=signals.phase_m + dispersive_m), order, flags)
    step_m = steps_m[signals.link] * order.follows
    # New phase biases keep an ambiguity whole, so such a step can only be whole cycles.
    step_m = np.where(signals.integer, np.rint(step_m / signals.wavelength_m) * signals.wavelength_m, step_m)
    signals = replace(signals, phase_m=signals.phase_m + running_sum(step_m, order.key))

    starts = np.isfinite(signals.phase_m) & ~order.seen
    for cause, found in slips.items():
        notes.count("cycle slips", cause, np.count_nonzero(found & order.seen & ~starts))
        starts |= found & order.seen
    arc = running_sum(starts.astype(float), order.key).astype(np.int64)
    ambiguity = np.where(starts, np.rint((signals.phase_m - signals.code_m) / signals.wavelength_m), 0.0)
    at_starts = np.flatnonzero(starts)
    before = earlier_rows(order.key[at_starts])
    ambiguity[at_starts] -= np.append(ambiguity[at_starts], 0.0)[before]
    whole_cycles = running_sum(ambiguity, order.key)
    signals = replace(
        signals,
        phase_m=signals.phase_m - whole_cycles * signals.wavelength_m,
        arc=arc,
        whole_cycles=whole_cycles,
        integer=signals.integer & ~signals.half_cycle,
    )
    walk_m2ps = np.maximum(log.links.ionosphere_walk_m2ps, _ionosphere_walk_m2ps(signals, order, starts, log))
    return replace(log, signals=signals, links=replace(log.links, ionosphere_walk_m2ps=walk_m2ps))


def _slips(signals: Signals, order: _Succession, flags: Ints) -> dict[str, Bools]:
    slips = {
        "a gap": ~order.follows,
        "loss of lock": (flags & LOSS_OF_LOCK > 0)
        | (signals.half_cycle != signals.half_cycle[order.earlier]),
        "another signal or bias": (order.change(signals.phase_tracking) != 0)
        | (order.change(signals.arc) != 0),
        "a jump against the code": np.abs(order.change(signals.phase_m - signals.code_m))
        > _JUMP_AGAINST_CODE_M,
    }
    apart_m = _geometry_free_change_m(signals, order, np.logical_or.reduce(list(slips.values())))
    jumped = np.abs(apart_m) > _GEOMETRY_FREE_M + _GEOMETRY_FREE_MPS * order.since_s
    # Two bands that agree clear each other, and leave the blame to the third.
    has_witness = np.isin(signals.link, signals.link[np.isfinite(apart_m) & ~jumped])
    is_suspect = np.isin(signals.link, signals.link[jumped]) & ~has_witness
    return slips | {"a jump between bands": jumped | is_suspect}


def _geometry_free_change_m(signals: Signals, order: _Succession, broken: Bools) -> Floats:
    """The change of the link's first phase less that of each other one; NaN unless both went on together."""
    first = np.flatnonzero(leads(signals.link))[signals.link]
    change_m = np.where(broken, np.nan, order.change(signals.phase_m))
    together = (order.since_s == order.since_s[first]) & (first != np.arange(len(first)))
    return np.where(together, change_m[first] - change_m, np.nan)


def _ionosphere_walk_m2ps(signals: Signals, order: _Succession, starts: Bools, log: GnssLog) -> Floats:
    """As fast as two bands show it to move, so that a storm is not taken for motion."""
    scale, first = signals.ionosphere_scale, np.flatnonzero(leads(signals.link))[signals.link]
    apart_m = _geometry_free_change_m(signals, order, starts | ~order.follows)
    rows = np.flatnonzero(np.isfinite(apart_m) & (np.abs(scale - scale[first]) > 0.3))
    walk_m2ps = np.zeros(len(log.links))
    beyond_noise_m = np.maximum(np.abs(apart_m[rows]) - _GEOMETRY_FREE_NOISE_M, 0.0)
    walk_m2ps[signals.link[rows]] = (beyond_noise_m / (scale - scale[first])[rows]) ** 2 / order.since_s[rows]
    return walk_m2ps


def _without_clock_steps(log: GnssLog, order: _Succession, range_rate_mps: Floats, notes: Notes) -> GnssLog:
    """Receivers step their clock by whole milliseconds: in code, in phase or in both.

    The phase is made to step with the code. Where the receiver did not move its sampling along, the code
    also gives a wrong time of transmission from there on.
    """
    signals, epochs = log.signals, log.epochs
    apart_ms = order.change(signals.code_m - signals.phase_m) / MILLISECOND_M
    next_epoch = order.follows & (order.change(order.epoch) == 1)
    phase_ms, sampling_ms = np.zeros((2, len(epochs)))
    first = np.searchsorted(order.epoch, np.arange(len(epochs) + 1))
    clock_ms = np.rint(np.diff(epochs.clock_m, prepend=epochs.clock_m[0]) / MILLISECOND_M)
    for epoch in np.union1d(order.epoch[next_epoch & (np.abs(apart_ms) > 0.5)], np.flatnonzero(clock_ms)):
        rows = first[epoch] + np.flatnonzero(next_epoch[first[epoch] : first[epoch + 1]])
        if len(rows):
            steps_ms = np.rint(apart_ms[rows])
            phase_ms[epoch] = steps_ms[0] if (steps_ms == steps_ms[0]).all() else np.rint(np.median(steps_ms))
            sampling_ms[epoch] = clock_ms[epoch] * _sampled_on_time(
                log, order, rows, range_rate_mps, clock_ms[epoch]
            )
    notes.count("gnss", "repaired: receiver clock step", np.count_nonzero((phase_ms != 0) | (clock_ms != 0)))
    late_s = np.cumsum(sampling_ms) / 1000
    moved_m = (late_s[log.links.epoch] * range_rate_mps + late_s[log.links.epoch] * LIGHT_SPEED_MPS)[
        signals.link
    ]
    stepped_m = MILLISECOND_M * np.cumsum(phase_ms)[order.epoch]
    signals = replace(signals, code_m=signals.code_m - moved_m, phase_m=signals.phase_m + stepped_m - moved_m)
    return replace(
        log, epochs=replace(epochs, clock_m=epochs.clock_m - late_s * LIGHT_SPEED_MPS), signals=signals
    )


def _sampled_on_time(
    log: GnssLog, order: _Succession, rows: Ints, range_rate_mps: Floats, step_ms: float
) -> bool:
    """Whether the phases fit better if the satellites did not move by the step."""
    link, signals = log.signals.link[rows], log.signals
    if not step_ms or len(np.unique(link)) < _SATELLITES_TO_TELL:
        return False
    change_m = signals.phase_m[rows] - signals.phase_m[order.earlier[rows]]
    design = np.column_stack([log.links.sight_e[link], np.ones(len(rows))])
    choices_m = change_m[:, None] - np.outer(range_rate_mps[link], (0, step_ms / 1000))
    misfit_m = np.median(np.abs(choices_m - design @ np.linalg.lstsq(design, choices_m)[0]), axis=0)
    return bool(misfit_m[1] < misfit_m[0] / 2)
