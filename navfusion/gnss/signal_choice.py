"""Which bands, and which way of tracking on each, are used of every satellite at every epoch."""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.records.observations import Observations
from navfusion.records.satellites import SYSTEMS, frequency_hz, system_of
from navfusion.records.table import Table

# Best first, bands and attributes alike. The first two bands are those that precise clocks describe.
PREFERENCE = {
    "G": {1: "CWPYLXSM", 2: "WPYDLXSCM", 5: "QXI"},
    "R": {1: "CP", 2: "PC", 3: "QXI"},
    "E": {1: "CXB", 5: "QXI", 7: "QXI", 6: "CXB", 8: "QXI"},
    "C": {2: "IXQ", 6: "IXQ", 7: "IXQDZP", 5: "PXD", 1: "PXD"},  # B1C lies too near B1I to pair
    "J": {1: "CELXSZ", 2: "LXS", 5: "QXIPDZ", 6: "LXSEZ"},
}
_CLOCK_CODE_FIRST = {("G", 1): "WPY", ("R", 1): "P"}
_PLAUSIBLE_CODE_M = (1e6, 1e8)


@dataclass(frozen=True)
class Chosen(Table):
    """A row for each band in use, in the order of the observations and then of preference."""

    row: Ints  # of the observations
    band: Ints
    code_tracking: Ints  # the attribute's character code
    phase_tracking: Ints
    wavelength_m: Floats
    code_m: Floats
    phase_m: Floats
    range_rate_mps: Floats
    cn0_dbhz: Floats
    flags: Ints


def choose_signals(
    observations: Observations, frequencies: int, glonass_channels: dict[int, int], has_code_biases: bool
) -> Chosen:
    """The first bands that have code. Without code biases, the codes that the clocks describe come first."""
    parts = []
    for system, letter in enumerate(SYSTEMS):
        rows = np.flatnonzero(system_of(observations.satellite) == system)
        names = observations.signals.get(letter, ())
        taken = np.zeros(len(rows), np.int64)
        for band, attributes in PREFERENCE[letter].items():
            wanted = np.flatnonzero(taken < frequencies)
            for_code = ("" if has_code_biases else _CLOCK_CODE_FIRST.get((letter, band), "")) + attributes
            columns = _columns(names, band, for_code), _columns(names, band, attributes)
            if len(columns[0]):
                part = _on_band(observations, rows[wanted], band, names, *columns, glonass_channels)
                usable = np.isfinite(part.code_m + part.wavelength_m)
                taken[wanted[usable]] += 1
                parts.append(part.take(usable))
    if not parts:
        return Chosen(*np.empty((4, 0), np.int64), *np.empty((5, 0)), np.empty(0, np.int64))  # type: ignore[call-arg]
    chosen = Chosen.joined(parts)
    return chosen.take(np.argsort(chosen.row, kind="stable"))


def leads(row: Ints) -> Bools:
    """Whether each signal is the first of its link."""
    return np.diff(row, prepend=-1) != 0


def _columns(names: tuple[str, ...], band: int, attributes: str) -> Ints:
    ranked = dict.fromkeys(f"{band}{attribute}" for attribute in attributes)
    return np.array([names.index(name) for name in ranked if name in names], np.int64)


def _on_band(
    observations: Observations,
    rows: Ints,
    band: int,
    names: tuple[str, ...],
    for_code: Ints,
    for_phase: Ints,
    glonass_channels: dict[int, int],
) -> Chosen:
    def first(values: Floats, columns: Ints) -> Ints:
        return columns[np.argmax(np.isfinite(values[rows[:, None], columns]), axis=1)]

    code, phase = first(observations.code_m, for_code), first(observations.phase_cycles, for_phase)
    doppler, cn0 = first(observations.doppler_hz, for_phase), first(observations.cn0_dbhz, for_phase)
    wavelength_m = LIGHT_SPEED_MPS / frequency_hz(observations.satellite[rows], band, glonass_channels)
    tracking = np.array([ord(name[1]) for name in names])
    code_m = observations.code_m[rows, code]
    return Chosen(
        row=rows,
        band=np.full(len(rows), band),
        code_tracking=tracking[code],
        phase_tracking=tracking[phase],
        wavelength_m=wavelength_m,
        code_m=np.where((code_m > _PLAUSIBLE_CODE_M[0]) & (code_m < _PLAUSIBLE_CODE_M[1]), code_m, np.nan),
        phase_m=observations.phase_cycles[rows, phase] * wavelength_m,
        range_rate_mps=-observations.doppler_hz[rows, doppler] * wavelength_m,
        cn0_dbhz=observations.cn0_dbhz[rows, cn0],
        flags=observations.flags[rows, phase],
    )
