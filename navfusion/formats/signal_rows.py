"""Observations as receivers send them, a row for each signal, and their way into our record."""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.records.notes import Notes
from navfusion.records.observations import HALF_CYCLE_DOUBT, LOSS_OF_LOCK, Observations, Receiver
from navfusion.records.satellites import SYSTEMS, system_of
from navfusion.records.table import Table

_COARSEST_FIRST_LOCK_MS = 32


@dataclass(frozen=True)
class SignalRows(Table):
    time_ns: Ints
    satellite: Ints
    signal: np.ndarray  # such as "1C"
    code_m: Floats
    phase_cycles: Floats
    doppler_hz: Floats
    cn0_dbhz: Floats
    lock_ms: Ints  # the carrier has been tracked for at least this long, and less than about twice
    half_cycle_doubt: Bools
    half_cycle_removed: Bools  # the phase steps when this changes


def as_observations(
    rows: SignalRows, receiver: Receiver, channels: dict[int, int], notes: Notes
) -> Observations:
    """Of rows in any order. Where one is given twice, the first counts."""
    names, signal = np.unique(rows.signal, return_inverse=True)
    arc = rows.satellite * len(names) + signal
    order = np.lexsort((rows.time_ns, arc))
    repeated = np.append(False, (np.diff(arc[order]) == 0) & (np.diff(rows.time_ns[order]) == 0))
    notes.count("observations", "dropped: repeated epoch", len(np.unique(rows.time_ns[order[repeated]])))
    rows, arc = rows.take(order[~repeated]), arc[order[~repeated]]

    order = np.lexsort((rows.satellite, rows.time_ns))
    is_first = np.append(True, (np.diff(rows.time_ns[order]) != 0) | (np.diff(rows.satellite[order]) != 0))
    row, column = np.empty_like(order), np.empty_like(order)
    row[order] = np.cumsum(is_first) - 1
    signals = {}
    for system in np.unique(system_of(rows.satellite)):
        own = system_of(rows.satellite) == system
        used, column[own] = np.unique(rows.signal[own], return_inverse=True)
        signals[SYSTEMS[system]] = tuple(used.tolist())

    def spread(values: np.ndarray, missing: float) -> np.ndarray:
        table = np.full((row.max() + 1, column.max() + 1), missing, values.dtype)
        table[row, column] = values
        return table

    notes.count("observations", "epochs read", len(np.unique(rows.time_ns)))
    return Observations(
        time_ns=rows.time_ns[order[is_first]],
        satellite=rows.satellite[order[is_first]],
        code_m=spread(rows.code_m, np.nan),
        phase_cycles=spread(rows.phase_cycles, np.nan),
        doppler_hz=spread(rows.doppler_hz, np.nan),
        cn0_dbhz=spread(rows.cn0_dbhz, np.nan),
        flags=spread(_flags(rows, arc), 0),
        signals=signals,
        receiver=receiver,
        glonass_channels=channels,
    )


def _flags(rows: SignalRows, arc: Ints) -> Ints:
    """A loss of lock in a row without phase counts for the next phase."""
    too_short = 2 * rows.lock_ms[1:] + _COARSEST_FIRST_LOCK_MS < np.diff(rows.time_ns) / 1e6
    lost = rows.lock_ms == 0
    lost[1:] |= (np.diff(arc) == 0) & (
        (np.diff(rows.lock_ms) < 0) | too_short | np.diff(rows.half_cycle_removed)
    )
    flags, has_phase = np.zeros(len(rows), np.int64), np.isfinite(rows.phase_cycles)
    slipped = np.diff(np.cumsum(lost)[has_phase], prepend=0) > 0
    flags[has_phase] = LOSS_OF_LOCK * slipped | HALF_CYCLE_DOUBT * rows.half_cycle_doubt[has_phase]
    return flags
