"""Broadcast navigation messages, from files or streams. Times are GPS time, angles radians."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Self

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.records.table import Shared, Table


class Message(IntEnum):
    """The kinds of navigation message, by their RINEX 4 names."""

    LNAV = 0  # GPS, QZSS
    FDMA = 1  # GLONASS
    INAV = 2  # Galileo; the clock is that of E1 with E5b
    FNAV = 3  # Galileo; the clock is that of E1 with E5a
    D1D2 = 4  # BDS on B1I and B3I
    CNV1 = 5  # BDS on B1C
    CNAV = 6  # GPS, QZSS on L2C and L5


class _Ephemerides(Table):
    @classmethod
    def empty(cls) -> Self:
        return cls(**{f.name: np.empty(0, np.int64 if f.type == Ints else np.float64) for f in fields(cls)})


@dataclass(frozen=True)
class KeplerEphemerides(_Ephemerides):
    """A row for each message of GPS, Galileo, BDS or QZSS, under the interface documents' names."""

    satellite: Ints
    message: Ints  # a `Message`
    toe_ns: Ints
    toc_ns: Ints
    iode: Ints  # Galileo: IODnav. BDS D1/D2: AODE
    iodc: Ints  # Galileo: IODnav. BDS D1/D2: AODC
    health: Ints  # the bits as RINEX packs them
    accuracy_m: Floats  # URA or SISA; negative where none is predicted, NaN where the message has none
    af0: Floats  # s
    af1: Floats
    af2: Floats
    sqrt_a: Floats  # √m
    e: Floats
    i0: Floats
    omega0: Floats
    omega: Floats
    m0: Floats
    delta_n: Floats
    i_dot: Floats
    omega_dot: Floats
    cuc: Floats
    cus: Floats
    crc: Floats
    crs: Floats
    cic: Floats
    cis: Floats
    a_dot: Floats  # zero but in CNV1 and CNAV
    delta_n_dot: Floats  # zero but in CNV1 and CNAV
    tgd1_s: Floats  # LNAV, CNAV: TGD. Galileo: BGD E5a/E1. D1/D2: TGD1. CNV1: TGD B1Cp
    tgd2_s: Floats  # CNAV: ISC L5Q5. I/NAV: BGD E5b/E1. D1/D2: TGD2. CNV1: TGD B2ap


@dataclass(frozen=True)
class GlonassEphemerides(_Ephemerides):
    """A row for each FDMA message: the Earth-fixed state at `toe_ns`, which is tb."""

    satellite: Ints
    toe_ns: Ints
    health: Ints  # 0 is healthy
    af0: Floats  # −τn (s)
    af1: Floats  # +γn
    position_e: Floats  # (n, 3) m
    velocity_e: Floats  # (n, 3) m/s
    acceleration_e: Floats  # (n, 3) m/s², by the Sun and the Moon
    delay_s: Floats  # Δτn, by which G2 leaves later than G1; NaN if unknown


@dataclass(frozen=True)
class Navigation(Shared):
    """Rows come in any order and may repeat."""

    kepler: KeplerEphemerides = field(default_factory=KeplerEphemerides.empty)
    glonass: GlonassEphemerides = field(default_factory=GlonassEphemerides.empty)
    klobuchar: Floats | None = None  # GPS's α0 to α3 and β0 to β3
    glonass_channels: dict[int, int] = field(default_factory=dict)  # by satellite

    @property
    def time_ns(self) -> Ints:
        """Each message's reference time."""
        return np.concatenate([self.kepler.toe_ns, self.glonass.toe_ns])

    @classmethod
    def merged(cls, parts: Sequence["Navigation"]) -> "Navigation":
        """All messages of all parts, with the first Klobuchar coefficients."""
        return cls(
            KeplerEphemerides.joined([p.kepler for p in parts if len(p.kepler)] or [cls().kepler]),
            GlonassEphemerides.joined([p.glonass for p in parts if len(p.glonass)] or [cls().glonass]),
            next((part.klobuchar for part in parts if part.klobuchar is not None), None),
            {satellite: k for part in parts for satellite, k in part.glonass_channels.items()},
        )
