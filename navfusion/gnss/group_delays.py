"""What each system's broadcast group delays mean for a pseudorange on each band."""

from collections.abc import Callable

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.records.ephemerides import Message
from navfusion.records.satellites import (
    BAND_MHZ,
    FIRST_BDS3_NUMBER,
    GALILEO,
    GLONASS,
    GPS,
    QZSS,
    SYSTEMS,
    number_of,
    system_of,
)

# The two bands whose ionosphere-free combination the precise clocks describe, by system.
CLOCK_BANDS = ((1, 2), (1, 2), (1, 5), (2, 6), (1, 2))


def squared_ratio(system: int, band: int, other_band: int) -> float:
    """γ = (f / f_other)²."""
    return (BAND_MHZ[SYSTEMS[system]][band] / BAND_MHZ[SYSTEMS[system]][other_band]) ** 2


def group_delay_s(
    satellite: Ints,
    band: Ints,
    message: Ints,
    sent: Callable[[Ints, Ints | Message], Floats],
    precise_clock: bool,
) -> Floats:
    """The delay in each row's pseudorange, against the clock of its `message` or the precise one.

    `sent(rows, message)` gives the two delays (n, 2) that such a message holds for those rows.
    """
    delay_s = np.full(len(satellite), np.nan)
    for system in np.unique(system_of(satellite)):
        rows = np.flatnonzero(system_of(satellite) == system)
        if system in (GPS, QZSS):
            by_band = _gps(sent(rows, message[rows]), sent(rows, Message.CNAV))
        elif system == GLONASS:
            by_band = _glonass(sent(rows, Message.FDMA))
        elif system == GALILEO:
            by_band = _galileo(sent(rows, message[rows]), message[rows])
        else:
            by_band = _bds(sent(rows, Message.D1D2), sent(rows, Message.CNV1), number_of(satellite[rows]))
        found = np.select([band[rows] == digit for digit in by_band], list(by_band.values()), np.nan)
        if precise_clock:
            first, second = CLOCK_BANDS[system]
            gamma = squared_ratio(system, first, second)
            found -= (gamma * by_band[first] - by_band[second]) / (gamma - 1)
        delay_s[rows] = found
    return delay_s


def _gps(usual: Floats, cnav: Floats) -> dict[int, Floats]:
    tgd = usual[:, 0]
    return {1: tgd, 2: squared_ratio(GPS, 1, 2) * tgd, 5: tgd - cnav[:, 1]}


def _glonass(fdma: Floats) -> dict[int, Floats]:
    return {1: np.zeros(len(fdma)), 2: fdma[:, 0]}


def _galileo(usual: Floats, message: Ints) -> dict[int, Floats]:
    bgd_a, bgd_b = usual.T
    e1 = np.where(message == Message.INAV, bgd_b, bgd_a)
    gamma_a, gamma_b = squared_ratio(GALILEO, 1, 5), squared_ratio(GALILEO, 1, 7)
    return {1: e1, 5: e1 + (gamma_a - 1) * bgd_a, 7: e1 + (gamma_b - 1) * bgd_b}


def _bds(d1d2: Floats, cnv1: Floats, number: Ints) -> dict[int, Floats]:
    """All are relative to B3I. TGD2 is that of B2I, which BDS-3 does not send."""
    b2i = np.where(number < FIRST_BDS3_NUMBER, d1d2[:, 1], np.nan)
    return {1: cnv1[:, 0], 2: d1d2[:, 0], 5: cnv1[:, 1], 6: np.zeros(len(number)), 7: b2i}
