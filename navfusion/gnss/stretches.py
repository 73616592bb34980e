"""Rows and terms, made for some epochs at a time: whole arrays are quick, and memory stays flat."""

import numpy as np

from navfusion._numeric import Ints
from navfusion.estimation.processes import Terms
from navfusion.geodesy.time import DAY_NS, SECOND_NS
from navfusion.gnss.epochs import GnssLog
from navfusion.gnss.rows import Rows, measurement_rows
from navfusion.gnss.unknowns import Assumptions, terms_of
from navfusion.records.table import Shared

_EPOCHS_AT_ONCE = 128
# Over a longer interval, the velocity of a moment says nothing of the way that phase measures.
_LONGEST_DOPPLER_INTERVAL_NS = 5 * SECOND_NS


class Stretches(Shared):
    def __init__(self, log: GnssLog, assumed: Assumptions) -> None:
        self._log, self._assumed = log, assumed
        self._doppler_within_ns = assumed.moves * (
            _LONGEST_DOPPLER_INTERVAL_NS if assumed.precise else DAY_NS
        )
        self._made: dict[int, tuple[Rows, Terms, list[int]]] = {}

    def at(self, epoch: int) -> tuple[Rows, Terms, Ints]:
        """The stretch that holds an epoch, and the epoch's rows in it."""
        stretch, within = divmod(epoch, _EPOCHS_AT_ONCE)
        if stretch not in self._made:
            epochs = slice(epoch - within, epoch - within + _EPOCHS_AT_ONCE)
            rows = measurement_rows(self._log, epochs, self._doppler_within_ns)
            first = np.searchsorted(rows.epoch, np.arange(epochs.start, epochs.stop + 1)).tolist()
            self._made = {stretch: (rows, terms_of(self._log, rows, self._assumed), first)}
        rows, terms, first = self._made[stretch]
        return rows, terms, np.arange(first[within], first[within + 1])
