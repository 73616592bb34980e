"""How noisy this receiver is, here and now: a factor on each group's variance, learned from the residuals.

So one set of defaults serves a choke ring on a pillar and a patch antenna between towers.
"""

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.estimation.processes import Needed
from navfusion.gnss.epochs import BANDS
from navfusion.gnss.rows import T
from navfusion.gnss.unknowns import FIRST_KEY, Unknown
from navfusion.records.diagnostics import Kind
from navfusion.records.notes import Notes
from navfusion.records.satellites import SYSTEM_NAMES, system_of

# By kind. Phase is never trusted beyond its default, because its errors are far from white.
_LEAST_FACTOR = np.repeat([T("CL", 0.3), T("PL", 1.0), T("DL", 0.1)], len(SYSTEM_NAMES))
_LARGEST_FACTOR = np.repeat([T("CH", 1000.0), T("PH", 25.0), 1000.0], len(SYSTEM_NAMES))
_REMEMBERED_ROWS = T("RR", 200.0)
_CODE_ERROR = int(Unknown.CODE_ERROR)
_PRIOR_ROWS = 10.0
_NOTABLE_SD_FACTOR = 3.0


class NoiseLevels:
    """A group is a kind of measurement of one system."""

    def __init__(self) -> None:
        self.factor = np.ones(len(_LEAST_FACTOR))
        self._rows = np.full(len(self.factor), _PRIOR_ROWS)

    def learn(self, group: Ints, surprise: Floats, weight: Floats) -> None:
        _learn(self.factor, self._rows, group, surprise, _LEAST_FACTOR, _LARGEST_FACTOR, _REMEMBERED_ROWS)

    def scaled(self, needed: Needed, group: Ints, speed_mps: float) -> Needed:
        """Multipath grows with the noise of the code. `group` is that of all rows."""
        factor = np.where(
            (needed.term == _CODE_ERROR) | (needed.term == 18),
            np.maximum(self.factor[group[needed.row]], 1.0) ** T("MS", 1),
            1.0,
        )
        return needed._replace(sd=needed.sd * np.sqrt(factor), walk=needed.walk * factor * np.where(needed.term == _CODE_ERROR, T('S0', 1) + speed_mps * T('SV', 0), 1))

    def report(self, notes: Notes) -> None:
        pass


@kernel
def _learn(
    factor: Floats,
    rows: Floats,
    group: Ints,
    surprise: Floats,
    _LEAST_FACTOR: Floats,
    _LARGEST_FACTOR: Floats,
    _REMEMBERED_ROWS: float,
) -> None:
    """A step up the likelihood for each row, which shrinks as rows add up."""
    for i, of in enumerate(group):
        rows[of] = min(rows[of] + 1, _REMEMBERED_ROWS)
        factor[of] = min(
            max(factor[of] * (1 + surprise[i] / rows[of]), _LEAST_FACTOR[of]), _LARGEST_FACTOR[of]
        )
