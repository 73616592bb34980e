"""A sensor file's time column, turned into GPS time, and back."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.csv_table import CsvTable
from navfusion.formats.csv_writer import Labels, Numbers
from navfusion.geodesy.time import (
    SECOND_NS,
    WEEK_NS,
    WEEK_S,
    from_datetime64,
    from_week,
    gps_to_utc,
    seconds_from_week,
    to_datetime64,
    to_ns,
    to_week,
    utc_to_gps,
)
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

MAX_SECONDS_OF_WEEK = 10 * WEEK_S
MAX_WEEK = 9999
UNIX_AT_GPS_EPOCH_S = 315_964_800
LAST_UNIX_S = UNIX_AT_GPS_EPOCH_S + MAX_WEEK * WEEK_S
UNIX_STAMPS = {"time": {"format": "unix_ns", "scale": "utc"}}

_UNIX_DECIMALS = {"unix_s": 0, "unix_ms": 3, "unix_us": 6, "unix_ns": 9}
_DATE = re.compile(
    r"(19[89]\d|2[01]\d\d)[-/](\d\d?)[-/](\d\d?)[T ] *(\d\d?)(:\d\d:\d\d)(?:[.,](\d{1,9})\d*)?"
    r" *(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)


class UndatedError(InputError):
    """A file lacks its week or its day, and nothing supplied it."""


@dataclass(frozen=True)
class Stamps:
    """How a file counts time: the `time` section of a sensor in the run file."""

    format: str = "seconds_of_week"
    week: int | None = None
    scale: str = "gps"
    offset_s: float = 0.0

    @property
    def number_columns(self) -> tuple[str, ...]:
        return {"iso": (), "week_and_seconds": ("week", "time")}.get(self.format, ("time",))

    @property
    def text_columns(self) -> tuple[str, ...]:
        return ("time",) if self.format == "iso" else ()

    def of_table(self, table: CsvTable, near_ns: int | None) -> Ints:
        """GPS time of each row."""
        if self.format == "iso":
            return self.of_labels(dates_ns(table, "time"))
        if self.format == "week_and_seconds":
            return self.of_labels(week_time_ns(table, "week", "time"))
        values = table["time"]
        if (bad := ~_can_be(self.format, values)).any():
            likely = format_of(str(values[bad.argmax()])) if bad.all() else None
            cure = f"Set time.format to {likely}." if likely else "Mend the line, or check time.format."
            table.refuse(bad, "time", f"which is no time in the format {self.format}", cure)
        if self.format == "seconds_of_week":
            return self.of_seconds(values, near_ns, table.path)
        unit_ns, (whole, rest) = 10 ** (9 - _UNIX_DECIMALS[self.format]), np.divmod(values, 1)
        unix_ns = whole.astype(np.int64) * unit_ns + np.rint(rest * unit_ns).astype(np.int64)
        return self.of_unix((unix_ns + 500) // 1000 * 1000)  # a float holds no more than microseconds

    def of_seconds(self, seconds: Floats, near_ns: int | None, path: Path) -> Ints:
        """Of seconds of week in file order. Without a week, the first is put nearest to `near_ns`."""
        rollovers = np.cumsum(np.rint(-np.diff(seconds, prepend=seconds[0]) / WEEK_S).astype(np.int64))
        return self.of_labels(from_week(self.week_of(seconds[0], near_ns, path) + rollovers, seconds))

    def week_of(self, second: float, near_ns: int | None, path: Path) -> int:
        if self.week is not None:
            return self.week
        if near_ns is None:
            cure = "Give the GPS week of its start as time.week, in the same section of the run file."
            raise UndatedError(
                "it has only seconds of a week, and no other file tells which", cure, file=path
            )
        return round(near_ns / WEEK_NS - second / WEEK_S)

    def of_unix(self, unix_ns: Ints) -> Ints:
        return self.of_labels(unix_ns - UNIX_AT_GPS_EPOCH_S * SECOND_NS)

    def of_labels(self, label_ns: Ints) -> Ints:
        """Of times since 1980-01-06 as the file's own clock shows them."""
        return (utc_to_gps(label_ns) if self.scale == "utc" else label_ns) + to_ns(self.offset_s)

    def as_columns(self, time_ns: Ints, week: int) -> dict[str, Numbers | Labels]:
        """The inverse of `of_table`, to the microsecond. `week` stands in for a missing one of our own."""
        time_ns = time_ns - to_ns(self.offset_s)
        label_ns = ((gps_to_utc(time_ns) if self.scale == "utc" else time_ns) + 500) // 1000 * 1000
        if self.format == "seconds_of_week":
            return {"time": Numbers(seconds_from_week(label_ns, week if self.week is None else self.week), 6)}
        if self.format == "week_and_seconds":
            weeks, seconds = to_week(label_ns)
            return {"week": Numbers(weeks), "time": Numbers(seconds, 6)}
        distinct_ns, index = np.unique(label_ns, return_inverse=True)
        if self.format == "iso":
            return {"time": Labels(index, np.datetime_as_string(to_datetime64(distinct_ns), "us").tolist())}
        unit_ns = 10 ** (9 - _UNIX_DECIMALS[self.format])
        parts = (divmod(ns + UNIX_AT_GPS_EPOCH_S * SECOND_NS, unit_ns) for ns in distinct_ns.tolist())
        texts = [f"{whole}.{str(unit_ns + rest)[1:]}".rstrip(".") for whole, rest in parts]
        return {"time": Labels(index, texts)}


def format_of(cell: str) -> str | None:
    """The format that a time column's value suggests. Their ranges do not overlap."""
    if _DATE.fullmatch(cell.strip()):
        return "iso"
    try:
        value = np.float64(cell.replace(",", "."))
    except ValueError:
        return None
    return next((name for name in ("seconds_of_week", *_UNIX_DECIMALS) if _can_be(name, value)), None)


def usual_scale(time_format: object) -> str:
    return "utc" if time_format in ("iso", *_UNIX_DECIMALS) else "gps"


def week_time_ns(table: CsvTable, week: str, seconds: str) -> Ints:
    weeks = table[week]
    table.refuse((weeks < 0) | (weeks > MAX_WEEK) | (weeks % 1 != 0), week, "not a GPS week")
    table.refuse(np.abs(table[seconds]) > MAX_SECONDS_OF_WEEK, seconds, "not a second of a GPS week")
    return from_week(weeks, table[seconds])


def dates_ns(table: CsvTable, name: str) -> Ints:
    """A column of ISO 8601 dates, as time since 1980-01-06. One with a zone is brought to Greenwich."""
    moments = _moments(table.texts[name])
    cure = "Write it as 2021-05-17T02:32:55.25, or check time.format."
    table.refuse(np.isnat(moments), name, "which is no date and time", cure)
    return from_datetime64(moments)


def increasing_rows(time_ns: Ints, topic: str, notes: Notes) -> Ints | slice:
    """The rows in time order, with only the first of each stamp. What that repairs is counted."""
    steps_ns = np.diff(time_ns)
    if (steps_ns > 0).all():
        return slice(None)
    _, rows = np.unique(time_ns, return_index=True)
    notes.count(topic, "repaired: stamp out of order", np.count_nonzero(steps_ns < 0))
    notes.count(topic, "dropped: repeated stamp", len(time_ns) - len(rows))
    if len(rows) < 0.9 * len(time_ns):
        notes.warn(
            f"{topic}: {len(time_ns) - len(rows)} of {len(time_ns)} rows repeat a stamp and were dropped. "
            "Were the times saved with too few digits?"
        )
    return rows


def _can_be(time_format: str, values: Floats | np.float64) -> np.ndarray:
    if time_format == "seconds_of_week":
        return np.asarray((values >= -WEEK_S) & (values <= MAX_SECONDS_OF_WEEK))
    seconds = values / 10 ** _UNIX_DECIMALS[time_format]
    return np.asarray((seconds >= UNIX_AT_GPS_EPOCH_S) & (seconds <= LAST_UNIX_S))


def _moments(cells: Sequence[str]) -> np.ndarray:
    """NaT from the first cell on that is no date."""
    moments = np.full(len(cells), "NaT", "datetime64[ns]")
    zones_min = np.zeros(len(cells), np.int64)
    for row, cell in enumerate(cells):
        if not (found := _DATE.fullmatch(cell)):
            break
        year, month, day, hour, rest, fraction, sign, zone_hours, zone_minutes = found.groups("0")
        try:
            moments[row] = f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}{rest}.{fraction}"
        except ValueError:
            break
        zones_min[row] = int(f"{sign}{60 * int(zone_hours) + int(zone_minutes)}")
    return moments - zones_min.astype("timedelta64[m]")
