"""Estimated clocks against those of another product, differenced between products and between satellites."""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.arcs import node_order
from navfusion.gnss.unknowns import time_system
from navfusion.network.grouping import connected, group_mean, group_size, groups_of, members, split
from navfusion.records.products import ClockProduct
from navfusion.records.table import Table

_BETWEEN_PASSES_NS = 1800 * SECOND_NS


@dataclass(frozen=True)
class Differences(Table):
    """A row for each clock that both products have, by satellite and time."""

    satellite: Ints
    time_ns: Ints
    double_ns: Floats  # ours less theirs, less the difference of the two time scales
    initial_ns: Floats  # its mean in the pass
    regional_ns: Floats  # ours less a parabola through theirs

    def figures(self) -> dict[str, float]:
        def rms(values: Floats) -> float:
            return float(np.sqrt(np.mean(values**2))) if len(values) else np.nan

        level_ns = group_mean(self.double_ns, self.satellite, np.ones(len(self)))
        return {
            "rms_ns": rms(self.double_ns),
            "sd_ns": rms(self.double_ns - level_ns),
            "initial_bias_ns": rms(self.initial_ns),
            "time_dependent_bias_ns": rms(self.double_ns - self.initial_ns),
            "regional_effect_ns": rms(self.regional_ns),
        }


def compare_clocks(ours: ClockProduct, theirs: ClockProduct) -> Differences:
    """At their own epochs: nothing is interpolated. `ours` come by satellite and time."""
    theirs = theirs.take(node_order(theirs))
    node = groups_of(np.r_[ours.satellite, theirs.satellite], np.r_[ours.time_ns, theirs.time_ns])
    _, own, other = np.intersect1d(node[: len(ours)], node[len(ours) :], return_indices=True)
    if len(own):
        in_company = group_size(groups_of(ours.time_ns[own], time_system(ours.satellite[own]))) > 1
        own, other = own[in_company], other[in_company]
    if not len(own):
        return Differences(own, own, *np.empty((3, 0)))
    ours, ones = ours.take(own), np.ones(len(own))
    apart_ns = 1e9 * (ours.clock_s - theirs.clock_s[other])
    epoch = groups_of(ours.time_ns, time_system(ours.satellite))
    starts = (np.diff(ours.satellite, prepend=-1) != 0) | (
        np.diff(ours.time_ns, prepend=0) > _BETWEEN_PASSES_NS
    )
    satellite_pass = np.cumsum(starts) - 1
    # A plain mean of the satellites would step whenever one rises or sets with its initial bias.
    apart_ns -= group_mean(apart_ns, epoch, ones)
    scale_ns, initial_ns = split(apart_ns, ones, epoch, satellite_pass)
    level_ns = group_mean(initial_ns, connected(epoch, satellite_pass), ones)
    regional_ns = 1e9 * (ours.clock_s - _parabolas_s(theirs)[other])
    return Differences(
        ours.satellite, ours.time_ns, apart_ns - scale_ns - level_ns, initial_ns - level_ns, regional_ns
    )


def _parabolas_s(clocks: ClockProduct) -> Floats:
    """Through each satellite's clocks of each solution."""
    fitted_s = clocks.clock_s.copy()
    for rows in members(groups_of(clocks.satellite, clocks.solution)):
        if len(rows) > 3:
            time_s = (clocks.time_ns[rows] - clocks.time_ns[rows[0]]) / SECOND_NS
            fitted_s[rows] = np.polynomial.Polynomial.fit(time_s, clocks.clock_s[rows], 2)(time_s)
    return fitted_s
