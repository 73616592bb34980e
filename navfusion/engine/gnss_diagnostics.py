"""What the GNSS filter saw at each epoch: its residuals and the receiver's states."""

from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.gnss.epochs import GnssLog
from navfusion.gnss.rows import Rows
from navfusion.gnss.sightings import count_satellites
from navfusion.gnss.unknowns import TIME_SYSTEMS
from navfusion.records.diagnostics import Kind, Residuals, Series
from navfusion.records.history import History
from navfusion.records.notes import Notes

_STATE_NAMES = (
    "receiver_clock_m",
    "zenith_delay_m",
    "gradient_north_m",
    "gradient_east_m",
    *(f"inter_system_bias_{name}_m" for name in TIME_SYSTEMS),
    *(f"receiver_group_delay_{name}_m" for name in TIME_SYSTEMS),
)


class _Entry(NamedTuple):
    epoch: int
    states: Floats
    signal: Ints
    kind: Ints
    residual: Floats
    weight: Floats


class Journal:
    def __init__(self, log: GnssLog) -> None:
        self._log = log
        self._entries: History[_Entry] = History()

    def note(
        self, epoch: int, rows: Rows, at: Ints, residual: Floats, weight: Floats, states: Floats
    ) -> None:
        """`states` are the clock and the first processes by key."""
        self._entries.append(_Entry(epoch, states, rows.signal[at], rows.kind[at], residual, weight))

    def states(self) -> Series | None:
        if not self._entries:
            return None
        epoch = np.array([entry.epoch for entry in self._entries])
        values, links = np.array([entry.states for entry in self._entries]), self._log.links
        values[:, _STATE_NAMES.index("zenith_delay_m")] += links.zenith_m[np.searchsorted(links.epoch, epoch)]
        estimated = np.isfinite(values).any(axis=0)
        names = tuple(name for name, known in zip(_STATE_NAMES, estimated, strict=True) if known)
        return Series(self._log.time_ns[epoch], values[:, estimated], names)

    def residuals(self, notes: Notes) -> Residuals | None:
        """The residuals. What became of the measurements goes into the notes."""
        if not self._entries:
            return None
        signal, kind, residual, weight = (
            np.concatenate(part) for part in list(zip(*self._entries, strict=True))[2:]
        )
        links, link = self._log.links, self._log.signals.link[signal]
        satellite = links.satellite[link]
        notes.count("gnss", "epochs used", len(self._entries))
        for of_kind in Kind:
            name, rows = of_kind.name.lower(), kind == of_kind
            notes.count("gnss", f"{name} used", np.count_nonzero(rows & (weight == 1)))
            notes.count("gnss", f"{name} weighted down", np.count_nonzero(rows & (weight > 0) & (weight < 1)))
            count_satellites(
                satellite[rows & (weight == 0)], f"{name} rejected: it contradicts the others", notes
            )
        time_ns, band = self._log.time_ns[links.epoch[link]], self._log.signals.band[signal]
        return Residuals(time_ns, satellite, kind, band, links.elevation_rad[link], residual, weight)
