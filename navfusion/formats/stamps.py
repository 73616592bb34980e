"""A sensor file's time column, turned into GPS time."""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.csv_table import CsvTable
from navfusion.geodesy.time import WEEK_NS, WEEK_S, from_week, to_ns, utc_to_gps
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

MAX_SECONDS_OF_WEEK = 10 * WEEK_S
UNIX_AT_GPS_EPOCH_S = 315_964_800
_NO_SECOND_OF_WEEK = "which is no second of a GPS week"
_CURE = "The time column must hold seconds since the start of the week."


@dataclass(frozen=True)
class Stamps:
    """How a file counts time: the `time` section of a sensor in the run file."""

    format: str = "seconds_of_week"
    week: int | None = None
    scale: str = "gps"
    offset_s: float = 0.0

    def to_time_ns(self, values: Floats, near_ns: int) -> Ints:
        """GPS time of stamps in file order. Without a week, the first is put nearest to `near_ns`."""
        if not len(values):
            return np.empty(0, np.int64)
        if (bad := _out_of_range(values)).any():
            raise InputError(f"a time is {values[bad][0]:.15g}, {_NO_SECOND_OF_WEEK}", _CURE)
        rollovers = np.cumsum(np.rint(-np.diff(values, prepend=values[0]) / WEEK_S).astype(np.int64))
        week = round(near_ns / WEEK_NS - values[0] / WEEK_S) if self.week is None else self.week
        time_ns = from_week(week + rollovers, values)
        return (utc_to_gps(time_ns) if self.scale == "utc" else time_ns) + to_ns(self.offset_s)

    def of_table(self, table: CsvTable, near_ns: int) -> Ints:
        """`to_time_ns` of the column `time`, with file and line in a refusal."""
        table.refuse(_out_of_range(table["time"]), "time", _NO_SECOND_OF_WEEK, _CURE)
        return self.to_time_ns(table["time"], near_ns)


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


def _out_of_range(values: Floats) -> np.ndarray:
    return ~((values >= -WEEK_S) & (values <= MAX_SECONDS_OF_WEEK))
