"""Two ways from a network's ionosphere-free code and phase to the errors of the modelled satellite clocks."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.time import SECOND_NS
from navfusion.network.clocks.elimination import Equations, clocks_m, lasting_parameters
from navfusion.network.grouping import connected, group_median, groups_of, split
from navfusion.network.tracks import Tracks
from navfusion.records.errors import InputError

_SAMPLE_NS = 300 * SECOND_NS  # the lasting parameters gain nothing from denser epochs
_KNOT_NS = 3600 * SECOND_NS  # of the piecewise linear zenith delay
_ZENITH_SD_M, _ZENITH_WALK_M2PS = 0.15, 1e-8
_AMBIGUITY_SD_M = 100.0
_COMBINATION_VARIANCE = 9.0  # of the ionosphere-free combination, against that of one band
_TROPOSPHERE_SD_M = 0.001  # times the square of the mapping: what a zenith delay cannot describe
_CODE_OUTLIER_SIGMAS = 5.0
_RECEIVERS_A_STATION = 8  # one for each system


class Solved(NamedTuple):
    rows: Ints  # of the tracks, those in use
    clock_m: Floats  # for each of those, what to add to its satellite's modelled clock
    satellite_pass: Ints  # a number for as long as phase carries that clock on
    residual_m: Floats  # of its phase
    shift_e: Floats  # of each station


@dataclass(frozen=True)
class Places:
    """What is known of each station's shift from where its tracks are modelled."""

    shift_e: Floats
    sd_m: Floats


def by_batch(tracks: Tracks, interval_ns: int, places: Places) -> Solved:
    """Undifferenced code and phase, with a float ambiguity for each arc."""
    is_sample = _samples(tracks, interval_ns)
    rows = np.flatnonzero(np.isin(tracks.arc, tracks.arc[is_sample]))
    tracks, is_sample = tracks.take(rows), is_sample[rows]
    tracks = replace(tracks, arc=groups_of(tracks.arc))
    layout = _Layout(tracks, places, arcs=tracks.arc.max() + 1)
    code, phase = layout.equations(tracks)
    both = Equations.joined([code, phase])
    parameters = layout.estimate(both.take(np.tile(_with_joints(tracks, is_sample), 2)))
    receiver_m, satellite_m = (part[len(code) :] for part in clocks_m(both, parameters))
    residual_m = phase.less(parameters) - receiver_m + satellite_m
    satellite_pass = connected(tracks.arc, tracks.satellite_epochs())
    return Solved(rows, satellite_m, satellite_pass, residual_m, parameters[layout.position])


def by_mixed_differences(tracks: Tracks, interval_ns: int, places: Places) -> Solved:
    """Phase differenced between epochs gives the clocks' changes, and code where they start.

    The rows of `tracks` come by arc and time.
    """
    layout = _Layout(tracks, places, arcs=0)
    code, phase = layout.equations(tracks)
    samples = np.flatnonzero(_samples(tracks, interval_ns))
    sampled, _ = _differences(phase.take(samples), tracks.arc[samples], _sample_ns(interval_ns))
    parameters = layout.estimate(sampled)
    changes, later = _differences(phase, tracks.arc, interval_ns)
    receiver_change_m, satellite_change_m = clocks_m(changes, parameters)

    rows, residual_m = np.union1d(later - 1, later), np.zeros(len(tracks))
    residual_m[later] = (changes.less(parameters) - receiver_change_m + satellite_change_m) / np.sqrt(2)
    code, later = code.take(rows), np.searchsorted(rows, later)
    receiver_m, receiver_run = _accumulated(code.receiver, code.epoch, later, receiver_change_m)
    satellite_m, satellite_pass = _accumulated(code.satellite, code.epoch, later, satellite_change_m)
    left_m = code.less(parameters) - receiver_m + satellite_m
    satellite_m -= split(left_m, code.weight, receiver_run, satellite_pass)[1]
    return Solved(rows, satellite_m, satellite_pass, residual_m[rows], parameters[layout.position])


def positions_by_ppp(tracks: Tracks, interval_ns: int, places: Places, clock_sd_m: float) -> Floats:
    """The stations' shifts, were the modelled clocks right to within that σ and their interpolation's."""
    tracks = tracks.take(_samples(tracks, interval_ns))
    shift_e = np.zeros_like(places.shift_e)
    for station in np.unique(tracks.station):
        own = tracks.take(tracks.station == station)
        own = replace(own, arc=groups_of(own.arc), station=0 * own.station)
        layout = _Layout(own, Places(places.shift_e[[station]], places.sd_m[[station]]), own.arc.max() + 1)
        both = Equations.joined(layout.equations(own))
        variance = 1 / both.weight + np.tile(own.range_sd_m**2 + clock_sd_m**2, 2)
        # With one clock for all satellites, only the receiver's is left to estimate.
        both = replace(both, weight=1 / variance, satellite=both.receiver)
        shift_e[station] = layout.estimate(both)[layout.position[0]]
    return shift_e


class _Layout:
    """The lasting parameters: each station's shift, its zenith delay at knots, and each arc's ambiguity."""

    def __init__(self, tracks: Tracks, places: Places, arcs: int) -> None:
        self._places, self._arcs, self._start_ns = places, arcs, tracks.time_ns.min()
        stations, knots = len(places.sd_m), (tracks.time_ns.max() - self._start_ns) // _KNOT_NS + 2
        self.position = np.arange(3 * stations).reshape(stations, 3)
        self._zenith = self.position.size + np.arange(stations * knots).reshape(stations, knots)

    def equations(self, tracks: Tracks) -> tuple[Equations, Equations]:
        """Of code, and of phase."""
        knot, rest_ns = np.divmod(tracks.time_ns - self._start_ns, _KNOT_NS)
        shares = np.c_[_KNOT_NS - rest_ns, rest_ns] / _KNOT_NS
        ambiguity = self._zenith.max() + 1 + tracks.arc if self._arcs else np.zeros_like(tracks.arc)
        columns = np.c_[
            self.position[tracks.station],
            self._zenith[tracks.station[:, None], knot[:, None] + [0, 1]],
            ambiguity,
        ]
        terms = np.c_[tracks.range_by_position, tracks.wet_mapping[:, None] * shares]

        def of(values_m: Floats, variance: Floats, has_ambiguity: bool) -> Equations:
            return Equations(
                epoch=tracks.time_ns,
                receiver=_RECEIVERS_A_STATION * tracks.station + tracks.system,
                satellite=tracks.satellite,
                value_m=tracks.range_part(values_m),
                weight=1
                / (_COMBINATION_VARIANCE * variance + (_TROPOSPHERE_SD_M * tracks.wet_mapping**2) ** 2),
                parameter=columns,
                coefficients=np.c_[terms, np.full(len(tracks), float(has_ambiguity))],
            )

        code = of(tracks.code_m, tracks.code_variance, False)
        return _softened(code, tracks), of(tracks.phase_m, tracks.phase_variance, self._arcs > 0)

    def estimate(self, equations: Equations) -> Floats:
        stations, knots = self._zenith.shape
        steps = np.diff(np.eye(knots), axis=0)
        walk = steps.T @ steps / (_ZENITH_WALK_M2PS * _KNOT_NS / SECOND_NS)
        walk[0, 0] += _ZENITH_SD_M**-2
        blocks = [sparse.diags_array(np.repeat(self._places.sd_m**-2, 3)), *stations * [walk]]
        information = sparse.block_diag([*blocks, sparse.eye_array(self._arcs) / _AMBIGUITY_SD_M**2], "csr")
        prior = np.zeros(information.shape[0])
        prior[self.position] = self._places.shift_e
        return lasting_parameters(equations, information, prior)


def _softened(code: Equations, tracks: Tracks) -> Equations:
    """Code far from that of the same receiver and satellite counts as if its σ were that distance."""
    off_m = code.value_m - group_median(code.value_m, tracks.receiver_epochs())
    off_m -= group_median(off_m, groups_of(tracks.satellite, tracks.time_ns // _KNOT_NS))
    is_far = off_m**2 * code.weight > _CODE_OUTLIER_SIGMAS**2
    return replace(code, weight=1 / np.where(is_far, off_m**2, 1 / code.weight))


def _sample_ns(interval_ns: int) -> int:
    return interval_ns * max(_SAMPLE_NS // interval_ns, 1)


def _samples(tracks: Tracks, interval_ns: int) -> Bools:
    is_sample = tracks.time_ns % _sample_ns(interval_ns) == 0
    if not (np.bincount(tracks.arc, is_sample) > 1).any():
        raise InputError("no phase is tracked for long enough", "Give ten minutes of observations or more.")
    return is_sample


def _with_joints(tracks: Tracks, is_sample: Bools) -> Bools:
    """Arcs that overlap only between two samples are tied together by one more epoch."""
    joints_ns = []
    for clock in (tracks.satellite_epochs(), tracks.receiver_epochs()):
        part_of_arc = np.empty(tracks.arc.max() + 1, np.int64)
        part_of_arc[tracks.arc[is_sample]] = connected(tracks.arc[is_sample], clock[is_sample])
        part, of_clock = part_of_arc[tracks.arc], np.empty(clock.max() + 1, np.int64)
        of_clock[clock] = part
        apart = np.flatnonzero(part != of_clock[clock])
        first = np.unique([part[apart], of_clock[clock[apart]]], axis=1, return_index=True)[1]
        joints_ns.append(tracks.time_ns[apart[first]])
    return is_sample | np.isin(tracks.time_ns, np.concatenate(joints_ns))


def _differences(phase: Equations, arc: Ints, step_ns: int) -> tuple[Equations, Ints]:
    """Between rows of an arc that are one step apart; and the later row of each."""
    later = 1 + np.flatnonzero((np.diff(arc) == 0) & (np.diff(phase.epoch) == step_ns))
    now, before = phase.take(later), phase.take(later - 1)
    changes = replace(
        now,
        value_m=now.value_m - before.value_m,
        weight=1 / (1 / now.weight + 1 / before.weight),
        parameter=np.c_[now.parameter, before.parameter],
        coefficients=np.c_[now.coefficients, -before.coefficients],
    )
    return changes, later


def _accumulated(owner: Ints, time_ns: Ints, later: Ints, change_m: Floats) -> tuple[Floats, Ints]:
    """For each row, the sum of its owner's changes, and a number for as long as those are unbroken."""
    node = groups_of(owner, time_ns)
    step_m = np.full(node.max() + 1, np.nan)
    step_m[node[later]] = change_m
    starts = np.isnan(step_m)
    sum_m, run = np.nancumsum(step_m), np.cumsum(starts) - 1
    return (sum_m - sum_m[starts][run])[node], run[node]
