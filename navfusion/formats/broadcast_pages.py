"""Ephemerides from the pages of navigation messages, as a receiver hears them one by one."""

import math
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from navfusion.formats.broadcast_layouts import KLOBUCHAR, KLOBUCHAR_PAGE, LNAV, Layout
from navfusion.formats.corrections.recording import moscow_time, nearest_time
from navfusion.formats.corrections.rtcm_ephemerides import IN_SEMICIRCLES, URA_M, sisa_m, table_of
from navfusion.geodesy.time import BDT_BEHIND_GPS_NS, SECOND_NS, WEEK_NS
from navfusion.records.ephemerides import GlonassEphemerides, KeplerEphemerides, Message, Navigation
from navfusion.records.satellites import BDS, GALILEO, GPS, SATELLITES_PER_SYSTEM

_GALILEO_HEALTH_SHIFTS = {  # as RINEX packs them
    "e1_invalid": 0, "e1_health": 1, "e5a_invalid": 3, "e5a_health": 4, "e5b_invalid": 6, "e5b_health": 7,
}  # fmt: skip
_GALILEO_TIME_UNIT_S, _GLONASS_TIME_UNIT_S, _BDS_DELAY_UNIT_S = 60, 900, 1e-10
_ORBIT_RADII_M = (1.5e7, 6e7)


class Page(NamedTuple):
    satellite: int
    layout: Layout
    number: int
    issue: Hashable  # equal among the pages of one ephemeris; None fits any
    body: str  # binary digits
    time_ns: int  # about when it came
    channel: int = 0


def assemble(pages: Iterable[Page]) -> Navigation:
    latest: dict[tuple[int, Layout], dict[int, Page]] = {}
    rows: dict[Hashable, dict[str, Any]] = {}
    channels: dict[int, int] = {}
    klobuchar = None
    for page in pages:
        if klobuchar is None and page.layout is LNAV and page.number == 4:
            number, *coefficients = KLOBUCHAR.fields({4: page.body}).values()
            if number == KLOBUCHAR_PAGE and page.satellite // SATELLITES_PER_SYSTEM == GPS:
                klobuchar = np.array(coefficients)
        if page.number not in page.layout.pages:
            continue
        held = latest.setdefault((page.satellite, page.layout), {})
        held[page.number] = page
        if len(held) == len(page.layout.pages) and len({each.issue for each in held.values()} - {None}) == 1:
            sent = page.layout.fields({number: each.body for number, each in held.items()})
            is_glonass = page.layout.message == Message.FDMA
            if row := _glonass(sent, page) if is_glonass else _kepler(sent, page):
                rows.setdefault((page.satellite, row["toe_ns"], *sent.values()), row)
                channels |= {page.satellite: page.channel} if is_glonass else {}
            held.clear()
    kepler = [row for row in rows.values() if "message" in row]
    glonass = [row for row in rows.values() if "message" not in row]
    return Navigation(
        table_of(KeplerEphemerides, kepler), table_of(GlonassEphemerides, glonass), klobuchar, channels
    )


def _kepler(sent: dict[str, float], page: Page) -> dict[str, Any] | None:
    system = page.satellite // SATELLITES_PER_SYSTEM
    if not _ORBIT_RADII_M[0] < sent["sqrt_a"] ** 2 < _ORBIT_RADII_M[1]:
        return None
    row: dict[str, Any] = {"tgd2_s": math.nan, "a_dot": 0.0, "delta_n_dot": 0.0, "iodc": sent["iode"]} | sent
    row |= {name: math.pi * sent[name] for name in IN_SEMICIRCLES}
    unit_ns = SECOND_NS * (_GALILEO_TIME_UNIT_S if system == GALILEO else 1)
    behind_ns = BDT_BEHIND_GPS_NS if system == BDS else 0
    for name in ("toe", "toc"):
        row[f"{name}_ns"] = nearest_time(int(sent[name]) * unit_ns + behind_ns, WEEK_NS, page.time_ns)
    if system == BDS:
        row |= {name: _BDS_DELAY_UNIT_S * sent[name] for name in ("tgd1_s", "tgd2_s")}
    if system == GALILEO:
        row["health"] = sum(int(sent.get(name, 0)) << at for name, at in _GALILEO_HEALTH_SHIFTS.items())
    index = int(sent["accuracy"])
    row["accuracy_m"] = sisa_m(index) if system == GALILEO else URA_M[index]
    return row | {"satellite": page.satellite, "message": page.layout.message}


def _glonass(sent: dict[str, float], page: Page) -> dict[str, Any] | None:
    position_e, velocity_e, acceleration_e = (
        [1e3 * sent[f + axis] for axis in "xyz"] for f in ("", "v", "a")
    )
    if not _ORBIT_RADII_M[0] < math.hypot(*position_e) < _ORBIT_RADII_M[1]:
        return None
    return {
        "satellite": page.satellite,
        "toe_ns": moscow_time(_GLONASS_TIME_UNIT_S * int(sent["tb"]), page.time_ns),
        "health": sent["health"],
        "af0": -sent["tau"],
        "af1": sent["gamma"],
        "position_e": position_e,
        "velocity_e": velocity_e,
        "acceleration_e": acceleration_e,
        "delay_s": sent["delay_s"],
    }
