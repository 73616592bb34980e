"""A series of one inter-system bias: `gps_week, gps_sow, isb_ns`, and `sd_ns` where it is known."""

from pathlib import Path

import numpy as np

from navfusion.formats.csv_table import read_table
from navfusion.formats.stamps import MAX_SECONDS_OF_WEEK, increasing_rows
from navfusion.geodesy.time import from_week, to_week
from navfusion.records.biases import IsbSeries
from navfusion.records.columns import table_of
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

_LARGEST_NS = 1e9


def read_isb(path: Path, notes: Notes) -> IsbSeries:
    values = ("isb_ns", "sd_ns")
    table = read_table(path, notes, ("gps_week", "gps_sow", *values), optional=values)
    week, seconds = table["gps_week"], table["gps_sow"]
    table.refuse((week != np.rint(week)) | (week < 0) | (week > 6000), "gps_week", "which is no GPS week")
    table.refuse((seconds < 0) | (seconds > MAX_SECONDS_OF_WEEK), "gps_sow", "which is no second of a week")
    table.refuse(np.abs(table["isb_ns"]) > _LARGEST_NS, "isb_ns", "which is more than a second")
    table.refuse((table["sd_ns"] < 0) | (table["sd_ns"] > _LARGEST_NS), "sd_ns", "which is no σ")
    given = np.isfinite(table["isb_ns"])
    if not given.any():
        raise InputError("has no value in a column isb_ns", "Give gps_week, gps_sow and isb_ns.", file=path)
    notes.count("isb", "skipped: no value", np.count_nonzero(~given))
    series = IsbSeries(from_week(week, seconds), table["isb_ns"], table["sd_ns"]).take(given)
    return series.take(increasing_rows(series.time_ns, "isb", notes))


def isb_table(series: IsbSeries) -> np.ndarray:
    week, seconds = to_week(series.time_ns)
    sd = {"sd_ns": series.sd_ns} if np.isfinite(series.sd_ns).any() else {}
    return table_of(gps_week=week, gps_sow=seconds, isb_ns=series.isb_ns, **sd)
