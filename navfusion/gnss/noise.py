"""How noisy this receiver is, here and now: a factor on each group's variance, learned from the residuals.

So one set of defaults serves a choke ring on a pillar and a patch antenna between towers.
"""

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.estimation.processes import Needed
from navfusion.gnss.unknowns import Unknown
from navfusion.records.satellites import SYSTEMS

# For code, phase and Doppler. Phase is never trusted beyond its default: its errors are far from white.
_LEAST_FACTOR = np.repeat([0.3, 1.0, 0.1], len(SYSTEMS))
_LARGEST_FACTOR = np.repeat([1000.0, 25.0, 1000.0], len(SYSTEMS))
_PRIOR_ROWS, _REMEMBERED_ROWS = 10.0, 200.0
_IS_MULTIPATH = np.isin(np.arange(max(Unknown) + 1), (Unknown.CODE_ERROR, Unknown.PHASE_ERROR))


class NoiseLevels:
    """A group is a kind of measurement of one system."""

    def __init__(self) -> None:
        self.factor = np.ones(len(_LEAST_FACTOR))
        self._rows = np.full(len(self.factor), _PRIOR_ROWS)

    def learn(self, group: Ints, surprise: Floats) -> None:
        _learn(self.factor, self._rows, group, surprise)

    def scaled(self, needed: Needed, group: Ints) -> Needed:
        """Multipath grows with the noise. `group` is that of all rows."""
        factor = np.maximum(self.factor[group[needed.row]] * _IS_MULTIPATH[needed.term], 1.0)
        return needed._replace(sd=needed.sd * np.sqrt(factor), walk=needed.walk * factor)


@kernel
def _learn(factor: Floats, rows: Floats, group: Ints, surprise: Floats) -> None:
    """A step up the likelihood for each row, which shrinks as rows add up."""
    for i, of in enumerate(group):
        rows[of] = min(rows[of] + 1, _REMEMBERED_ROWS)
        stepped = factor[of] * (1 + surprise[i] / rows[of])
        factor[of] = min(max(stepped, _LEAST_FACTOR[of]), _LARGEST_FACTOR[of])
