"""Satellite states between the epochs of precise orbit and clock products."""

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.geodesy.constants import EARTH_GM_M3PS2, LIGHT_SPEED_MPS
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.arcs import Arcs, node_order
from navfusion.gnss.orbit_motion import fill_outwards, inertial_velocity, propagated
from navfusion.records.products import ClockProduct, OrbitProduct
from navfusion.records.satellite_states import SatelliteStates
from navfusion.records.satellites import SATELLITE_COUNT

_FEWEST_ORBIT_NODES = 8
_EXTRAPOLATION_SD_M = 0.06  # of the range, one interval beyond the last node
_BRIDGED_CLOCK_GAP_NS = 300 * SECOND_NS
_DRIFT_INTERVALS = 10
_UNMEASURED_WALK_M2PS = 1e-5
_LEAST_WALK_M2PS = 1e-9
_WALK_SAMPLES = 400  # epochs; they give the walk to about 10 %
_MEDIAN_OF_SQUARED_NORMAL = 0.455


class PreciseOrbits:
    """Without `clocks`, those of the orbit product are used."""

    def __init__(self, orbits: OrbitProduct, clocks: ClockProduct | None = None) -> None:
        self._orbits = _Orbits(orbits)
        self._clocks = _Clocks(orbits.clocks() if clocks is None else clocks)

    def states(self, satellite: Ints, time_ns: Ints) -> SatelliteStates:
        """States of the mass centre at the times of transmission.

        `range_sd_m` holds the error of interpolating and extrapolating alone, not that of the product.
        """
        motion, orbit_variance_m2, orbit_solution = self._orbits.at(satellite, time_ns)
        (clock_m, clock_rate_mps, clock_variance_m2), clock_solution = self._clocks.at(satellite, time_ns)
        missing = np.isnan(motion[:, 0] + clock_m)
        motion[missing] = np.nan
        position_e, velocity_e = motion[:, :3].copy(), motion[:, 3:].copy()
        relativity_m, relativity_rate_mps = periodic_relativity_m(position_e, velocity_e)
        return SatelliteStates(
            position_e=position_e,
            velocity_e=velocity_e,
            clock_m=clock_m + relativity_m,
            clock_rate_mps=clock_rate_mps + relativity_rate_mps,
            at_mass_centre=np.ones(len(satellite), bool),
            range_sd_m=np.sqrt(orbit_variance_m2 + clock_variance_m2),
            range_walk_m2ps=np.where(missing, np.nan, self._clocks.walk_m2ps[satellite]),
            issue=np.where(missing, -1, (orbit_solution << 16) + clock_solution),
        )


def clocks_between_nodes_s(clocks: ClockProduct, satellite: Ints, time_ns: Ints) -> Floats:
    """As `PreciseOrbits` interpolates them, without the relativistic term."""
    return _Clocks(clocks).at(satellite, time_ns)[0][0] / LIGHT_SPEED_MPS


def periodic_relativity_m(position_e: Floats, velocity_e: Floats) -> tuple[Floats, Floats]:
    """−2 r·v / c, which products leave out of their clocks, and its rate."""
    velocity_i = inertial_velocity(position_e, velocity_e)
    radius_m = np.sqrt(np.einsum("ni,ni->n", position_e, position_e))
    rate = np.einsum("ni,ni->n", velocity_i, velocity_i) - EARTH_GM_M3PS2 / radius_m
    return -2 / LIGHT_SPEED_MPS * np.einsum("ni,ni->n", position_e, velocity_e), -2 / LIGHT_SPEED_MPS * rate


class _Orbits:
    """An integrated orbit for each arc, plus a polynomial through the nodes' differences from it.

    The differences are thousands of times smaller than the orbit, so few nodes suffice. That keeps the
    polynomial tame at an arc's ends, and exact enough for eccentric orbits.
    """

    def __init__(self, product: OrbitProduct) -> None:
        self._nodes = nodes = product.take(node_order(product))
        self._arcs = arcs = Arcs(nodes, nodes.manoeuvred, _FEWEST_ORBIT_NODES)
        self._window = np.where(arcs.interval_ns > 400 * SECOND_NS, 8, 6)
        seed = (arcs.first + arcs.last) // 2
        self._reference = np.zeros((len(nodes), 6))
        widest = np.full(len(seed), _FEWEST_ORBIT_NODES)
        self._reference[seed] = _polynomial(
            nodes.time_ns, nodes.position_e, seed - 3, widest, nodes.time_ns[seed]
        )
        time_s = (nodes.time_ns - nodes.time_ns[:1]) / SECOND_NS
        fill_outwards(self._reference, time_s, arcs.first, seed, arcs.last)
        self._difference_e = nodes.position_e - self._reference[:, :3]

    def at(self, satellite: Ints, time_ns: Ints) -> tuple[Floats, Floats, Ints]:
        """Position and velocity (n, 6), the variance from extrapolating, and the solution."""
        arcs, node_ns = self._arcs, self._nodes.time_ns
        rows, arc, node = arcs.locate(satellite, time_ns)
        time_ns, window = time_ns[rows], self._window[arc]
        first = np.clip(node + 1 - window // 2, arcs.first[arc], arcs.last[arc] + 1 - window)
        node += 2 * time_ns > node_ns[node] + node_ns[node + 1]
        since_s = (time_ns - node_ns[node]) / SECOND_NS
        motion = np.full((len(satellite), 6), np.nan)
        motion[rows] = propagated(self._reference[node], np.zeros((len(rows), 3)), since_s)
        motion[rows] += _polynomial(node_ns, self._difference_e, first, window, time_ns)
        beyond = np.maximum(time_ns - node_ns[arcs.last[arc]], 0) / arcs.interval_ns[arc]
        variance_m2, solution = np.full(len(satellite), np.nan), np.zeros_like(satellite)
        variance_m2[rows], solution[rows] = (_EXTRAPOLATION_SD_M * beyond**2) ** 2, self._nodes.solution[node]
        return motion, variance_m2, solution


@kernel
def _polynomial(node_ns: Ints, values: Floats, first: Ints, count: Ints, time_ns: Ints) -> Floats:
    """Value and rate (n, 6) of the polynomial through `count` nodes from `first`, by Lagrange's formula."""
    result = np.zeros((len(first), 6))
    for row in range(len(first)):
        for node in range(first[row], first[row] + count[row]):
            product, product_rate, scale = 1.0, 0.0, 1.0
            for other in range(first[row], first[row] + count[row]):
                if other != node:
                    since_s = 1e-9 * (time_ns[row] - node_ns[other])
                    product, product_rate = product * since_s, product_rate * since_s + product
                    scale *= 1e-9 * (node_ns[node] - node_ns[other])
            weight, weight_rate = product / scale, product_rate / scale
            for axis in range(3):
                result[row, axis] += weight * values[node, axis]
                result[row, 3 + axis] += weight_rate * values[node, axis]
    return result


class _Clocks:
    """Straight lines between nodes, about which each clock wanders as a random walk."""

    def __init__(self, product: ClockProduct) -> None:
        self._nodes = nodes = product.take(node_order(product))
        self._arcs = Arcs(nodes, np.zeros(len(nodes), bool), 2, _BRIDGED_CLOCK_GAP_NS)
        self._clock_m = LIGHT_SPEED_MPS * nodes.clock_s
        self.walk_m2ps = _measured_walks(nodes, self._arcs)

    def at(self, satellite: Ints, time_ns: Ints) -> tuple[Floats, Ints]:
        """Clock, rate and variance (3, n), and the solution."""
        node_ns, clock_m = self._nodes.time_ns, self._clock_m
        rows, arc, left = self._arcs.locate(satellite, time_ns)
        time_ns, right = time_ns[rows], left + 1
        beyond = time_ns > node_ns[right]
        left[beyond] = np.maximum(right - _DRIFT_INTERVALS, self._arcs.first[arc])[beyond]
        since_s, span_s = (time_ns - node_ns[left]) / SECOND_NS, (node_ns[right] - node_ns[left]) / SECOND_NS
        rate_mps = (clock_m[right] - clock_m[left]) / span_s
        # A Brownian bridge between the nodes; the same expression holds beyond them.
        variance_m2 = self.walk_m2ps[satellite[rows]] * np.abs(since_s * (span_s - since_s)) / span_s
        values, solution = np.full((3, len(satellite)), np.nan), np.zeros_like(satellite)
        values[:, rows] = clock_m[left] + rate_mps * since_s, rate_mps, variance_m2
        solution[rows] = self._nodes.solution[left]
        return values, solution


def _measured_walks(nodes: ClockProduct, arcs: Arcs) -> Floats:
    """Each satellite's random walk (m²/s), from how far each node lies off its neighbours' line."""
    walks = np.full(SATELLITE_COUNT, _UNMEASURED_WALK_M2PS)
    inner = np.concatenate([np.empty(0, np.int64), *map(np.arange, arcs.first + 1, arcs.last)])
    if not len(inner):
        return walks
    epochs_ns = np.unique(nodes.time_ns[inner])
    epochs_ns = epochs_ns[:: len(epochs_ns) // _WALK_SAMPLES + 1]
    inner = inner[np.isin(nodes.time_ns[inner], epochs_ns)]
    neighbours = inner + np.array([[-1], [0], [1]])
    step_s = np.diff(nodes.time_ns[neighbours], axis=0) / SECOND_NS
    before_mps, after_mps = LIGHT_SPEED_MPS * np.diff(nodes.clock_s[neighbours], axis=0) / step_s
    kink = (after_mps - before_mps) / np.sqrt((1 / step_s).sum(axis=0))
    # What all satellites share at an epoch is the product's reference clock, which a receiver clock absorbs.
    epoch = np.searchsorted(epochs_ns, nodes.time_ns[inner])
    shared, count = medians(epoch, kink)
    kink -= np.where(count >= 8, shared, 0.0)[epoch]
    typical, count = medians(nodes.satellite[inner], kink**2)
    measured = np.flatnonzero(count >= 5)
    walks[measured] = np.maximum(typical[measured] / _MEDIAN_OF_SQUARED_NORMAL, _LEAST_WALK_M2PS)
    return walks


def medians(group: Ints, values: Floats) -> tuple[Floats, Ints]:
    """The median and the size of each group."""
    count, ranked = np.bincount(group), values[np.lexsort((values, group))]
    ends = np.cumsum(count)
    return (ranked[ends - count // 2 - 1] + ranked[ends - (count + 1) // 2 - (count == 0)]) / 2, count
