"""How satellites and signals are named.

A satellite is the integer `64 × system + number`, so that it can index an array. A signal is RINEX 3's band
digit and attribute (`"1C"`); an observable has the kind in front (`"L1C"`).
"""

import numpy as np

from navfusion._numeric import Floats, Ints

SYSTEMS = "GRECJ"
GPS, GLONASS, GALILEO, BDS, QZSS = range(len(SYSTEMS))
SYSTEM_NAMES = ("GPS", "GLONASS", "Galileo", "BDS", "QZSS")
SATELLITES_PER_SYSTEM = 64
SATELLITE_COUNT = len(SYSTEMS) * SATELLITES_PER_SYSTEM
FIRST_BDS3_NUMBER = 19

BAND_MHZ = {
    "G": {1: 1575.42, 2: 1227.60, 5: 1176.45},
    "R": {1: 1602.0, 2: 1246.0, 3: 1202.025, 4: 1600.995, 6: 1248.06},
    "E": {1: 1575.42, 5: 1176.45, 6: 1278.75, 7: 1207.14, 8: 1191.795},
    "C": {1: 1575.42, 2: 1561.098, 5: 1176.45, 6: 1268.52, 7: 1207.14, 8: 1191.795},
    "J": {1: 1575.42, 2: 1227.60, 5: 1176.45, 6: 1278.75},
}
_GLONASS_CHANNEL_STEP_MHZ = {1: 0.5625, 2: 0.4375}


def satellite_index(name: str) -> int | None:
    """The integer for `"G05"` or `"G 5"`; None for other systems and for what is no satellite's name."""
    system, digits = SYSTEMS.find(name[:1] or "?"), name[1:].strip()
    if system < 0 or not (digits.isascii() and digits.isdigit() and 0 < int(digits) < SATELLITES_PER_SYSTEM):
        return None
    return system * SATELLITES_PER_SYSTEM + int(digits)


def satellite_name(satellite: int) -> str:
    system, number = divmod(int(satellite), SATELLITES_PER_SYSTEM)
    return f"{SYSTEMS[system]}{number:02d}"


def system_of(satellite: Ints) -> Ints:
    return satellite // SATELLITES_PER_SYSTEM


def number_of(satellite: Ints) -> Ints:
    return satellite % SATELLITES_PER_SYSTEM


def frequency_hz(satellite: Ints, band: Ints | int, glonass_channels: dict[int, int]) -> Floats:
    """Carrier frequencies; NaN where the system has no such band or a GLONASS channel is unknown."""
    table_mhz = np.full((len(SYSTEMS), SATELLITES_PER_SYSTEM, 10), np.nan)
    for system, letter in enumerate(SYSTEMS):
        for digit, mhz in BAND_MHZ[letter].items():
            table_mhz[system, :, digit] = mhz
    channel = np.full(SATELLITE_COUNT, np.nan)
    channel[list(glonass_channels)] = list(glonass_channels.values())
    for digit, step_mhz in _GLONASS_CHANNEL_STEP_MHZ.items():
        table_mhz[GLONASS, :, digit] += step_mhz * channel.reshape(len(SYSTEMS), -1)[GLONASS]
    return 1e6 * table_mhz.reshape(SATELLITE_COUNT, -1)[satellite, band]
