"""The unbroken stretches of a precise product, and which of them serves a given time."""

import numpy as np

from navfusion._numeric import Bools, Ints, kernel
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.timetable import Timetable
from navfusion.records.products import ClockProduct, OrbitProduct

_LIGHT_TIME_NS = SECOND_NS  # a signal received at a product's first epoch left before it
_LONGEST_INTERVAL_NS = 1800 * SECOND_NS


def node_order(product: OrbitProduct | ClockProduct) -> Ints:
    """The rows by satellite, solution and time, without repeats."""
    series = product.satellite * (product.solution.max(initial=0) + 1) + product.solution
    order = np.lexsort((product.time_ns, series))
    fresh = (np.diff(series[order], prepend=-1) != 0) | (np.diff(product.time_ns[order], prepend=0) != 0)
    return order[fresh]


class Arcs:
    """Runs of nodes of one satellite and one solution. The product is in `node_order`.

    A day's file ends one interval before midnight, so an arc that lasts to its file's end serves one interval
    longer. Any other serves only a second beyond its nodes.
    """

    def __init__(
        self, product: OrbitProduct | ClockProduct, breaks: Bools, fewest_nodes: int, bridged_ns: int = 0
    ) -> None:
        time_ns, count = product.time_ns, len(product)
        starts_series = (np.diff(product.satellite, prepend=-1) != 0) | (
            np.diff(product.solution, prepend=-1) != 0
        )
        step_ns = np.diff(time_ns, prepend=0)
        interval_ns = _usual_steps(step_ns, np.flatnonzero(starts_series))
        first = np.flatnonzero(starts_series | breaks | (step_ns > np.maximum(1.5 * interval_ns, bridged_ns)))
        last = np.append(first[1:], count)[: len(first)] - 1
        long_enough = last - first + 1 >= fewest_nodes
        self.first, self.last = first[long_enough], last[long_enough]
        self.interval_ns = interval_ns[self.first]

        file_end_ns = np.zeros(product.solution.max(initial=0) + 1, np.int64)
        np.maximum.at(file_end_ns, product.solution, time_ns)
        end_ns = time_ns[self.last]
        ends_file = end_ns + self.interval_ns > file_end_ns[product.solution[self.last]]
        self._until_ns = np.append(end_ns + ends_file * self.interval_ns + _LIGHT_TIME_NS, -1)
        self._from_ns = time_ns[self.first] - _LIGHT_TIME_NS
        self._starts = Timetable(product.satellite[self.first], self._from_ns)
        self._time_ns = time_ns

    def locate(self, satellite: Ints, time_ns: Ints) -> tuple[Ints, Ints, Ints]:
        """The rows that are served; for each its arc, and the node that starts its interval of that arc."""
        arc, _ = self._starts.around(satellite, time_ns)
        while len(ended := np.flatnonzero((arc >= 0) & (time_ns > self._until_ns[arc]))):
            arc[ended], _ = self._starts.around(satellite[ended], self._from_ns[arc[ended]] - 1_000_000)
        rows = np.flatnonzero(arc >= 0)
        arc = arc[rows]
        return rows, arc, _interval_starts(self._time_ns, self.first[arc], self.last[arc], time_ns[rows])


@kernel
def _interval_starts(node_ns: Ints, first: Ints, last: Ints, time_ns: Ints) -> Ints:
    """Nodes are nearly always evenly spaced, so a proportional guess needs few steps to be right."""
    nodes = np.empty_like(first)
    for row in range(len(first)):
        low, high = first[row], last[row]
        share = (time_ns[row] - node_ns[low]) / (node_ns[high] - node_ns[low])
        node = min(max(low + int(share * (high - low)), low), high - 1)
        while node > low and node_ns[node] > time_ns[row]:
            node -= 1
        while node < high - 1 and node_ns[node + 1] <= time_ns[row]:
            node += 1
        nodes[row] = node
    return nodes


def _usual_steps(step_ns: Ints, series_starts: Ints) -> Ints:
    """For each node, the median step of its series."""
    usual_ns = np.zeros_like(step_ns)
    for start, end in zip(series_starts, np.append(series_starts[1:], len(step_ns)), strict=False):
        if end - start > 1:
            usual_ns[start:end] = np.sort(step_ns[start + 1 : end])[(end - start - 2) // 2]
    return np.minimum(usual_ns, _LONGEST_INTERVAL_NS)
