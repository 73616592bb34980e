"""NMEA 0183 fixes: GGA for the position, RMC or ZDA for the date, GST for σ."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from navfusion._numeric import Ints
from navfusion.formats.files import read_bytes
from navfusion.formats.format import Format, Source
from navfusion.formats.kinds import FIXES, REFERENCE
from navfusion.formats.stamps import UndatedError
from navfusion.formats.text import as_single_bytes
from navfusion.geodesy.frames import to_ecef
from navfusion.geodesy.time import DAY_NS, SECOND_NS, from_calendar, gps_to_utc, utc_to_gps
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Status, Trajectory

_SENTENCE = re.compile(rb"\$([A-OQ-Z][A-Z](?:GGA|RMC|ZDA|GST),[ -#%-)+-~]{0,200})(?:\*([0-9A-Fa-f]{2}))?")
_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d*)?)")
_NUMBER = r"-?\d{1,7}(?:\.\d*)?"
_GGA = re.compile(
    rf"([0-8]\d)([0-6]\d\.\d*),([NS]),([01]\d\d)([0-6]\d\.\d*),([EW]),(\d),(\d{{0,3}}),[^,]*,({_NUMBER}),M,({_NUMBER})?,"
)
_STATUS_OF_QUALITY = {"4": Status.FIXED, "5": Status.FLOAT} | dict.fromkeys("1239", Status.CODE)
_GST_FIRST_SD = 4


class _Sentence(NamedTuple):
    kind: str
    of_day_ns: int
    rest: str


def has_fixes(head: bytes) -> bool:
    return any(found[1][2:5] == b"GGA" and found[2] for found in _SENTENCE.finditer(head))


def read_nmea(source: Source, notes: Notes) -> Trajectory:
    """Other text or bytes may lie between the sentences. Dead reckoning and typed positions are dropped."""
    sentences = list(_sentences(source, notes))
    given = {k: _GGA.match(each.rest) for k, each in enumerate(sentences) if each.kind == "GGA"}
    fixes = {k: found.groups("") for k, found in given.items() if found and found[7] in _STATUS_OF_QUALITY}
    notes.count("fixes", "dropped: no solution", len(given) - len(fixes))
    if not fixes:
        cure = "Record GGA sentences, with their checksums, while the receiver has a fix."
        raise InputError("it holds no NMEA position", cure, file=source.path)
    degrees, minutes, north, lon_degrees, lon_minutes, east, quality, count, altitude, geoid = np.array(
        list(fixes.values())
    ).T
    if (geoid == "").any():
        notes.warn(f"{source.path} lacks the geoid's height; its heights are taken as ellipsoidal.")
    geodetic = (
        np.radians(degrees.astype(float) + minutes.astype(float) / 60) * np.where(north == "N", 1, -1),
        np.radians(lon_degrees.astype(float) + lon_minutes.astype(float) / 60) * np.where(east == "E", 1, -1),
        altitude.astype(float) + np.where(geoid == "", "0", geoid).astype(float),
    )
    utc_ns = _utc_ns(sentences, source)
    sd = {utc_ns[k]: _sd_n(each) for k, each in enumerate(sentences) if each.kind == "GST"}
    return Trajectory.of(
        utc_to_gps(utc_ns[list(fixes)]),
        to_ecef(np.column_stack(geodetic)),
        position_sd_n=np.array([sd.get(utc_ns[k], [np.nan] * 3) for k in fixes]),
        status=np.array([_STATUS_OF_QUALITY[digit] for digit in quality], np.int64),
        satellites=np.where(count == "", "0", count).astype(np.int64),
    )


def _sentences(source: Source, notes: Notes) -> Iterator[_Sentence]:
    damaged = 0
    for body, checksum in _SENTENCE.findall(as_single_bytes(read_bytes(source.path))):
        if not checksum or reduce(xor, body) != int(checksum, 16):
            damaged += 1
            continue
        clock, _, rest = body[6:].decode().partition(",")
        if found := _CLOCK.fullmatch(clock):
            seconds = 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3])
            yield _Sentence(body[2:5].decode(), round(seconds * SECOND_NS), rest)
    if damaged:
        notes.warn(f"{source.path}: {damaged} NMEA sentences are damaged or cut off, and are skipped.")


def _utc_ns(sentences: list[_Sentence], source: Source) -> Ints:
    """Each sentence takes its day from the dated one before or after it, whichever is closer in time."""
    of_day_ns = np.array([each.of_day_ns for each in sentences])
    days = {k: day for k, each in enumerate(sentences) if (day := _day_of(each))}
    if not days:
        if source.near_ns is None:
            cure = "Record RMC or ZDA sentences too, or give imu.time.week so that the IMU log dates it."
            raise UndatedError("its sentences tell the time, but not the day", cure, file=source.path)
        start_ns = gps_to_utc(source.near_ns)
        return start_ns + np.cumsum(_within_half_a_day(np.diff(of_day_ns, prepend=start_ns % DAY_NS)))
    rows = np.array(list(days))
    dated_ns = (
        from_calendar(*np.transpose([(d.year, d.month, d.day) for d in days.values()])) + of_day_ns[rows]
    )
    after = np.searchsorted(rows, np.arange(len(sentences)))
    around_ns = dated_ns[np.clip([after - 1, after], 0, len(rows) - 1)]
    steps_ns = _within_half_a_day(of_day_ns - around_ns)
    return np.choose(np.abs(steps_ns).argmin(axis=0), around_ns + steps_ns)


def _within_half_a_day(step_ns: Ints) -> Ints:
    return (step_ns + DAY_NS // 2) % DAY_NS - DAY_NS // 2


def _day_of(sentence: _Sentence) -> date | None:
    fields = sentence.rest.split(",")
    with suppress(ValueError, IndexError, OverflowError):
        if sentence.kind == "RMC" and fields[0] == "A":
            day, month, year = (int(fields[7][at : at + 2]) for at in (0, 2, 4))
            return date(year + (2000 if year < 80 else 1900), month, day)
        if sentence.kind == "ZDA" and 1980 < int(fields[2]) < 2170:
            return date(int(fields[2]), int(fields[1]), int(fields[0]))
    return None


def _sd_n(gst: _Sentence) -> list[float]:
    cells = [*gst.rest.split(",")[_GST_FIRST_SD:], "", "", ""][:3]
    return [float(cell) if re.fullmatch(_NUMBER, cell) and float(cell) > 0 else np.nan for cell in cells]


FORMAT = Format(
    "NMEA 0183",
    lambda sample: has_fixes(as_single_bytes(sample.head)),
    {FIXES: read_nmea, REFERENCE: read_nmea},
)
