"""Finding, for many satellites and times at once, the row of a table that applies."""

import numpy as np

from navfusion._numeric import Ints

_TIME_BITS = 42  # of milliseconds, which last until 2119; 21 bits remain for the group


class Timetable:
    """Rows in any order, each with a group (such as its satellite) and a time. −1 stands for no row."""

    def __init__(self, group: Ints, time_ns: Ints) -> None:
        keys = _keys(group, time_ns)
        order = np.argsort(keys, kind="stable")
        self._keys = keys[order]
        self._rows = np.append(order, -1)
        self._groups = np.append(group[order], -1)
        self._time_ns = np.append(time_ns, 0)

    def around(self, group: Ints, time_ns: Ints) -> tuple[Ints, Ints]:
        """The group's last row up to each time, and its first row after it."""
        after = np.searchsorted(self._keys, _keys(group, time_ns), "right")
        return self._row(after - 1, group), self._row(after, group)

    def nearest(self, group: Ints, time_ns: Ints) -> Ints:
        before, after = self.around(group, time_ns)
        later_is_nearer = self._time_ns[after] - time_ns < time_ns - self._time_ns[before]
        return np.where((before < 0) | ((after >= 0) & later_is_nearer), after, before)

    def _row(self, place: Ints, group: Ints) -> Ints:
        return np.where(self._groups[place] == group, self._rows[place], -1)


def _keys(group: Ints, time_ns: Ints) -> Ints:
    return (group << _TIME_BITS) + np.clip(time_ns // 1_000_000, 0, 2**_TIME_BITS - 1)
