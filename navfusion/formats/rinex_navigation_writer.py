"""Writing broadcast messages as RINEX 3.04, the version that most programs read."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats
from navfusion.formats.product_lines import calendar, labelled, rinex_opening, write_lines
from navfusion.formats.rinex_navigation import (
    FIELD_WIDTH,
    MESSAGE_FIELDS,
    ORBIT_FIELDS,
    SOURCE_FIELD,
    TOE_FIELD,
)
from navfusion.geodesy.time import BDT_BEHIND_GPS_NS, BDT_FIRST_WEEK, gps_to_utc, to_week
from navfusion.records.ephemerides import GlonassEphemerides, KeplerEphemerides, Message, Navigation
from navfusion.records.satellites import satellite_name

_WEEK_FIELD, _SENT_FIELD = 22, 28
_GALILEO_SOURCES = {Message.INAV: 1 << 0 | 1 << 9, Message.FNAV: 1 << 1 | 1 << 8}


def write_rinex_navigation(path: Path, navigation: Navigation) -> None:
    """Version 3 has no place for CNAV and CNV1 messages, so they raise `ValueError`."""
    if np.isin(navigation.kepler.message, (Message.CNAV, Message.CNV1)).any():
        raise ValueError("RINEX 3 cannot hold CNAV or CNV1 messages")
    text = rinex_opening(3.04, "N: GNSS NAV DATA")
    if navigation.klobuchar is not None:
        for name, values in zip(("GPSA", "GPSB"), navigation.klobuchar.reshape(2, 4), strict=True):
            text.append(labelled(f"{name} " + "".join(f"{v:12.4E}" for v in values), "IONOSPHERIC CORR"))
    text.append(labelled("", "END OF HEADER"))
    text += _kepler_lines(navigation.kepler)
    text += _glonass_lines(navigation.glonass, navigation.glonass_channels)
    write_lines(path, text)


def _kepler_lines(kepler: KeplerEphemerides) -> Iterator[str]:
    for row in np.lexsort((kepler.toe_ns, kepler.satellite)):
        message, fields = Message(kepler.message[row]), np.zeros(_SENT_FIELD + 2)
        for name, place in (ORBIT_FIELDS | MESSAGE_FIELDS[message]).items():
            fields[place] = getattr(kepler, name)[row]
        is_bds = message == Message.D1D2
        week, fields[TOE_FIELD] = to_week(kepler.toe_ns[row] - is_bds * BDT_BEHIND_GPS_NS)
        fields[_WEEK_FIELD], fields[_SENT_FIELD] = week - is_bds * BDT_FIRST_WEEK, fields[TOE_FIELD]
        fields[SOURCE_FIELD] = _GALILEO_SOURCES.get(message, 0)
        yield from _record(kepler.satellite[row], kepler.toc_ns[row] - is_bds * BDT_BEHIND_GPS_NS, fields)


def _glonass_lines(glonass: GlonassEphemerides, channels: dict[int, int]) -> Iterator[str]:
    for row in np.lexsort((glonass.toe_ns, glonass.satellite)):
        satellite, utc_ns = glonass.satellite[row], gps_to_utc(glonass.toe_ns[row])
        motion_km = (
            1e-3 * np.c_[glonass.position_e[row], glonass.velocity_e[row], glonass.acceleration_e[row]]
        )
        last_column = [glonass.health[row], channels.get(satellite, np.nan), 0]
        clock = [0, glonass.af0[row], glonass.af1[row], to_week(utc_ns)[1]]
        yield from _record(satellite, utc_ns, np.append(clock, np.c_[motion_km, last_column]))


def _record(satellite: int, epoch_ns: int, fields: Floats) -> Iterator[str]:
    """The epoch takes the place of field 0."""
    texts = [" " * FIELD_WIDTH if np.isnan(value) else f"{value:{FIELD_WIDTH}.12E}" for value in fields]
    texts[0] = "{:4d} {:02d} {:02d} {:02d} {:02d} {:02.0f}".format(*calendar(epoch_ns))
    for first in range(0, len(texts), 4):
        yield f"{'' if first else satellite_name(satellite):4}" + "".join(texts[first : first + 4])
