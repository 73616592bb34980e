"""Broadcast ephemerides in RTCM 3 messages, whose fields pyrtcm reads."""

import math
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NamedTuple, TypeVar

import numpy as np

from navfusion.formats.corrections.recording import Recording, moscow_time, nearest_time, satellite_of
from navfusion.geodesy.time import BDT_BEHIND_GPS_NS, SECOND_NS, WEEK_NS
from navfusion.records.ephemerides import GlonassEphemerides, KeplerEphemerides, Message, Navigation
from navfusion.records.satellites import BDS, GALILEO, GLONASS, GPS, QZSS


class _Layout(NamedTuple):
    system: int
    message: Message
    fields: dict[str, int]  # the numbers of RTCM's data fields


def _run(first: int, names: str) -> dict[str, int]:
    return {name: first + k for k, name in enumerate(names.split()) if name != "-"}


_ORBIT = "crs delta_n m0 cuc e cus sqrt_a toe cic omega0 cis i0 crc omega omega_dot"
_GALILEO = {"number": 252, "iodc": 290} | _run(290, f"iode accuracy i_dot toc af2 af1 af0 {_ORBIT} tgd1_s")
_KEPLER = {
    1019: _Layout(
        GPS,
        Message.LNAV,
        {"number": 9, "iode": 71}
        | _run(77, f"accuracy - i_dot - toc af2 af1 af0 iodc {_ORBIT} tgd1_s health"),
    ),
    1042: _Layout(
        BDS,
        Message.D1D2,
        _run(488, f"number - accuracy i_dot iode toc af2 af1 af0 iodc {_ORBIT} tgd1_s tgd2_s health"),
    ),
    1044: _Layout(
        QZSS,
        Message.LNAV,
        _run(429, f"number toc af2 af1 af0 iode {_ORBIT} i_dot - - accuracy health tgd1_s iodc"),
    ),
    1045: _Layout(GALILEO, Message.FNAV, _GALILEO),
    1046: _Layout(GALILEO, Message.INAV, _GALILEO | {"accuracy": 286, "tgd2_s": 313}),
}
_GLONASS_NUMBER = 1020
NUMBERS = frozenset({*_KEPLER, _GLONASS_NUMBER})

IN_SEMICIRCLES = ("i0", "omega0", "omega", "m0", "delta_n", "i_dot", "omega_dot")
_GALILEO_HEALTH_SHIFTS = {288: 0, 287: 1, 315: 3, 314: 4, 317: 6, 316: 7}  # by field, as RINEX packs them
URA_M = (2.0, 2.8, 4.0, 5.7, 8.0, 11.3, *(2.0 ** np.arange(4, 13)), -1.0)

_Table = TypeVar("_Table", KeplerEphemerides, GlonassEphemerides)


def decode(messages: Sequence[tuple[bytes, int]], recording: Recording) -> Navigation | None:
    """Of payloads, each with the stream's time when it came."""
    if not messages:
        return None
    from pyrtcm import RTCMMessage, RTCMTypeError

    kepler, glonass, channels = [], [], {}
    for payload, near_ns in dict(messages).items():
        try:
            message = RTCMMessage(payload)
        except RTCMTypeError:
            recording.count("RTCM ephemerides skipped: shorter than their layout")
            continue
        sent = {int(name[2:5]): value for name, value in vars(message).items() if name.startswith("DF")}
        if sent[2] == _GLONASS_NUMBER:
            glonass.append(_glonass(sent, near_ns))
            channels[glonass[-1]["satellite"]] = int(sent[40]) - 7
        else:
            kepler.append(_kepler(sent, near_ns))
    channels.pop(None, None)
    return Navigation(
        table_of(KeplerEphemerides, kepler), table_of(GlonassEphemerides, glonass), None, channels
    )


def _kepler(sent: dict[int, Any], near_ns: int) -> dict[str, Any]:
    system, message, numbers = _KEPLER[sent[2]]
    row = {"tgd2_s": math.nan, "a_dot": 0.0, "delta_n_dot": 0.0} | {n: sent[k] for n, k in numbers.items()}
    row |= {name: math.pi * row[name] for name in IN_SEMICIRCLES}
    row |= {"satellite": satellite_of(system, int(row["number"])), "message": message}
    behind_ns = BDT_BEHIND_GPS_NS if system == BDS else 0
    for name in ("toe", "toc"):
        row[f"{name}_ns"] = nearest_time(int(row[name]) * SECOND_NS + behind_ns, WEEK_NS, near_ns)
    if system == BDS:
        row |= {name: 1e-9 * row[name] for name in ("tgd1_s", "tgd2_s")}
    if system == GALILEO:
        row["health"] = sum(sent.get(k, 0) << shift for k, shift in _GALILEO_HEALTH_SHIFTS.items())
    index = int(row["accuracy"])
    return row | {"accuracy_m": sisa_m(index) if system == GALILEO else URA_M[index]}


def sisa_m(index: int) -> float:
    return float(np.interp(index, (0, 50, 75, 100, 125), (0.0, 0.5, 1.0, 2.0, 6.0), right=-1.0))


def _glonass(sent: dict[int, Any], near_ns: int) -> dict[str, Any]:
    velocity_e, position_e, acceleration_e = (
        [1e3 * sent[first + 3 * axis] for axis in range(3)] for first in (111, 112, 113)
    )
    return {
        "satellite": satellite_of(GLONASS, sent[38]),
        "toe_ns": moscow_time(900 * int(sent[110]), near_ns),
        "health": sent[108],
        "af0": -sent[124] * 2.0**-30,  # pyrtcm leaves the clock's fields unscaled
        "af1": sent[121] * 2.0**-40,
        "position_e": position_e,
        "velocity_e": velocity_e,
        "acceleration_e": acceleration_e,
        "delay_s": sent[125] * 2.0**-30,
    }


def table_of(kind: type[_Table], rows: list[dict[str, Any]]) -> _Table:
    empty, rows = kind.empty(), [row for row in rows if row["satellite"]]
    names = [field.name for field in fields(kind)]
    return kind(*(np.array([row[name] for row in rows], getattr(empty, name).dtype) for name in names))
