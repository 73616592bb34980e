"""The network's fixed solution, with the stations' given positions put to the test."""

from dataclasses import dataclass, replace

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.time import SECOND_NS
from navfusion.network.adjustment import Estimate, Layout, adjust
from navfusion.network.grouping import group_size, groups_of
from navfusion.network.integers import Integers, graph_of, in_loops, resolve, with_integers
from navfusion.network.tracks import Tracks
from navfusion.records.errors import InputError

_SAMPLE_NS = 120 * SECOND_NS  # in which multipath changes
_GIVEN_VARIANCE_M2 = 0.015**2
_WRONG_M, _WRONG_CHI2 = 0.08, 25.0
_ATTEMPTS = 5
_LEAST_SATELLITES = 3
_NO_OVERLAP = "Give stations that observe at the same time, for five minutes or more, and within some 300 km."


@dataclass(frozen=True)
class Solution:
    tracks: Tracks  # those with integers, less these and the estimated positions and zenith delays
    receiver_run: Ints  # for each of those rows: a number for as long as the phase bias lasts
    satellite_pass: Ints  # likewise
    zenith_m: Floats  # for each of those rows: the estimate less the model
    positions_e: Floats
    frame_offset_m: float  # of the trusted positions against the orbits, less its 3σ
    wrong_by_e: Floats  # estimated less given, of the given positions that were refused; else NaN
    fixed_share: Floats  # of each station's links that another station shares
    integers: Integers


def solve_network(tracks: Tracks, interval_ns: int, about_e: Floats, given_e: Floats) -> Solution:
    """`about_e` are the positions about which the tracks are modelled. A given position may be NaN."""
    shared = group_size(tracks.satellite_epochs()) > 1
    links = np.bincount(tracks.station[shared], minlength=len(about_e))
    is_sample = tracks.time_ns % _SAMPLE_NS < interval_ns
    if not (shared & is_sample).any():
        raise InputError("no two stations track a satellite together on two bands", _NO_OVERLAP)
    kept = np.isin(tracks.arc, tracks.arc[is_sample])
    tracks, is_sample, shared = tracks.take(kept), is_sample[kept], shared[kept]
    tracks = replace(tracks, arc=groups_of(tracks.arc))
    layout, samples = Layout(tracks, len(about_e)), tracks.take(is_sample)
    graph = graph_of(samples)
    free = in_loops(adjust(samples, layout, about_e), layout, graph)

    # A small error shows only once the ambiguities are fixed, and then they are fixed again without it.
    # It may have cast doubt on a neighbour, so each attempt tests all positions anew.
    shift_e, trusted, fixed = given_e - about_e, np.isfinite(given_e[:, 0]), free
    for attempt in range(_ATTEMPTS):
        before, trusted = trusted, _trusted(fixed, layout, shift_e)
        if attempt and (trusted == before).all():
            break
        integers = resolve(_placed(free, layout, shift_e, trusted), layout, graph)
        fixed = with_integers(free, layout, integers)
    final = _placed(fixed, layout, shift_e, trusted)

    columns, coefficients = layout.range_terms(tracks)
    tracks = tracks.shortened((final.values[columns] * coefficients).sum(axis=1))
    tracks = replace(tracks, phase_m=tracks.phase_m - integers.cycles[tracks.arc] * tracks.wavelength_m)
    usable = _usable(tracks, graph.receiver[tracks.arc], graph.satellite_pass[tracks.arc])
    if not (usable & integers.closes_loop[tracks.arc]).any():
        raise InputError("no ambiguity between the stations could be fixed", _NO_OVERLAP)
    fixed_share = np.bincount(tracks.station[usable & shared], minlength=len(links)) / np.maximum(links, 1)
    tracks = tracks.take(usable)
    columns, weights = layout.zenith_terms(tracks.station, tracks.time_ns)
    return Solution(
        tracks,
        groups_of(graph.receiver[tracks.arc]),
        groups_of(graph.satellite_pass[tracks.arc]),
        (final.values[columns] * weights).sum(axis=1),
        about_e + final.values[layout.position],
        _frame_offset_m(fixed, layout, shift_e, trusted),
        np.where(trusted[:, None], np.nan, final.values[layout.position] - shift_e),
        fixed_share,
        integers,
    )


def _placed(estimate: Estimate, layout: Layout, shift_e: Floats, trusted: Bools) -> Estimate:
    return estimate.given(layout.position[trusted].ravel(), shift_e[trusted].ravel(), _GIVEN_VARIANCE_M2)


def _trusted(estimate: Estimate, layout: Layout, shift_e: Floats) -> Bools:
    """Drop the given position that the data and the other positions contradict most, until none is left."""
    trusted = np.isfinite(shift_e[:, 0])
    while trusted.any():
        rows = layout.position[trusted].ravel()
        weight = np.linalg.inv(
            estimate.covariance[np.ix_(rows, rows)] + _GIVEN_VARIANCE_M2 * np.eye(len(rows))
        )
        pull = (weight @ (shift_e[trusted].ravel() - estimate.values[rows])).reshape(-1, 3)
        own_weight = np.einsum("aiaj->aij", weight.reshape(len(pull), 3, len(pull), 3))
        error_e = np.linalg.solve(own_weight, pull[:, :, None])[:, :, 0]
        chi2 = (error_e * pull).sum(axis=1) * (np.linalg.norm(error_e, axis=1) > _WRONG_M)
        if chi2.max() < _WRONG_CHI2:
            break
        trusted[np.flatnonzero(trusted)[chi2.argmax()]] = False
    return trusted


def _frame_offset_m(estimate: Estimate, layout: Layout, shift_e: Floats, trusted: Bools) -> float:
    rows = layout.position[trusted]
    off_m = np.linalg.norm(estimate.values[rows] - shift_e[trusted], axis=1)
    sure_m = off_m - 3 * np.sqrt(estimate.covariance.diagonal()[rows].sum(axis=1))
    return float(sure_m.min()) if len(sure_m) else 0.0


def _usable(tracks: Tracks, receiver: Ints, satellite_pass: Ints) -> Bools:
    """The rows with integers, of one bias for each receiver and satellite, and enough to tell a clock."""
    usable = np.isfinite(tracks.phase_m[:, 0])
    receiver_epoch = tracks.receiver_epochs()
    for group, node in ((receiver_epoch, receiver), (tracks.satellite_epochs(), satellite_pass)):
        highest = np.zeros(group.max() + 1, np.int64)
        np.maximum.at(highest, group[usable], node[usable])
        usable &= node == highest[group]
    return usable & (np.bincount(receiver_epoch, usable)[receiver_epoch] >= _LEAST_SATELLITES)
