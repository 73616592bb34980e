"""Integer ambiguities for a whole network.

An arc's float ambiguity is an integer plus a bias of its receiver and one of its satellite. Take the arcs as
the edges of a graph between those biases. Those of a spanning tree are whole by definition, and each other
arc closes a loop whose sum is free of biases (Lannes and Teunissen 2011).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from navfusion._numeric import Bools, Floats, Ints
from navfusion.network.adjustment import Estimate, Layout
from navfusion.network.grouping import connected
from navfusion.network.tracks import Tracks

# Limits on σ and on the distance from an integer, in cycles. The next pair is tried only if none passes.
_LIMITS = ((0.05, 0.1), (0.08, 0.15), (0.11, 0.2), (0.15, 0.25))
_EXACT = 1e-8


class Graph(NamedTuple):
    """A row for each arc. A bias lasts for as long as arcs overlap."""

    receiver: Ints
    satellite_pass: Ints
    loops: sparse.csr_array  # the signs of the arcs in each arc's loop; an empty row for those of the tree


class Integers(NamedTuple):
    """A row for each arc."""

    cycles: Floats  # (arcs, 2) on the two bands; NaN unless fixed or of the tree
    closes_loop: Bools
    residual_cycles: Floats  # (arcs, 2) of first band and wide lane, when last tried; NaN for the tree


def graph_of(samples: Tracks) -> Graph:
    receiver, satellite_pass = np.zeros((2, samples.arc.max() + 1), np.int64)
    receiver[samples.arc] = connected(samples.arc, samples.receiver_epochs())
    satellite_pass[samples.arc] = connected(samples.arc, samples.satellite_epochs())
    ends = np.c_[receiver, receiver.max() + 1 + satellite_pass]
    paths = _paths(ends, np.bincount(samples.arc, 1 / samples.phase_variance).astype(float))
    loops = sparse.eye_array(len(ends)).tocsr() - paths[ends[:, 0]] - paths[ends[:, 1]]
    loops.eliminate_zeros()
    return Graph(receiver, satellite_pass, loops)


def _paths(ends: Ints, strength: Floats) -> sparse.csr_array:
    """Each node's bias as a sum of arcs, along the tree of the strongest (Prim's algorithm)."""
    paths, reached = np.zeros((ends.max() + 1, len(ends)), np.int8), np.zeros(ends.max() + 1, bool)
    while not reached.all():
        frontier = reached[ends].sum(axis=1) == 1
        if not frontier.any():
            reached[reached.argmin()] = True
            continue
        arc = np.where(frontier, strength, 0).argmax()
        old, new = ends[arc] if reached[ends[arc, 0]] else ends[arc, ::-1]
        paths[new], reached[new] = -paths[old], True
        paths[new, arc] = 1
    return sparse.csr_array(paths)


def in_loops(estimate: Estimate, layout: Layout, graph: Graph) -> Estimate:
    """With each ambiguity replaced by its loop's sum."""
    others = sparse.eye_array(layout.first_ambiguity)
    transform = sparse.block_diag([others, sparse.kron(graph.loops, np.eye(2))], format="csr")
    return Estimate(transform @ estimate.values, transform @ (transform @ estimate.covariance).T)


def resolve(estimate: Estimate, layout: Layout, graph: Graph) -> Integers:
    """Round the surest loops, let that sharpen the others, and repeat. A wide lane goes first."""
    closes_loop = np.diff(graph.loops.indptr) > 0
    rows = layout.ambiguity[closes_loop]
    loops = Estimate(estimate.values[rows.ravel()], estimate.covariance[np.ix_(rows.ravel(), rows.ravel())])
    fixed, residual = np.zeros((len(rows), 2), bool), np.zeros((len(rows), 2))
    while True:
        residual[~fixed] = (loops.values - np.rint(loops.values)).reshape(-1, 2)[~fixed]
        sd = np.sqrt(np.abs(loops.covariance.diagonal())).reshape(-1, 2)
        is_open = ~fixed & np.c_[fixed[:, 1], np.ones(len(rows), bool)]
        passing = (is_open & (sd < most_sd) & (np.abs(residual) < most_off) for most_sd, most_off in _LIMITS)
        chosen = next((mask for mask in passing if mask.any()), None)
        if chosen is None:
            break
        at = np.flatnonzero(chosen)
        loops, fixed = loops.given(at, np.rint(loops.values[at]), _EXACT), fixed | chosen
    lanes, residuals = np.zeros(layout.ambiguity.shape), np.full(layout.ambiguity.shape, np.nan)
    lanes[closes_loop] = np.where(fixed[:, :1], np.rint(loops.values).reshape(-1, 2), np.nan)
    residuals[closes_loop] = residual
    return Integers(np.c_[lanes[:, 0], lanes[:, 0] - lanes[:, 1]], closes_loop, residuals)


def with_integers(estimate: Estimate, layout: Layout, integers: Integers) -> Estimate:
    arcs = integers.closes_loop & np.isfinite(integers.cycles[:, 0])
    first, second = integers.cycles[arcs].T
    return estimate.given(layout.ambiguity[arcs].ravel(), np.c_[first, first - second].ravel(), _EXACT)
