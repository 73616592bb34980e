"""Inter-frequency clock biases, in the text form of Wuhan University's GREAT-UPD."""

import numpy as np

from navfusion.formats.fixed_width import Lines
from navfusion.formats.product_fields import filled_numbers, satellites_at, whole_rows
from navfusion.geodesy.time import DAY_NS, GPS_EPOCH_MJD, to_ns
from navfusion.records.biases import InterFrequencyClocks
from navfusion.records.notes import Notes

_EPOCH = b" EPOCH-TIME"


def inter_frequency_clocks(lines: Lines, notes: Notes) -> InterFrequencyClocks:
    """An `x` before a satellite marks a value that too few stations gave."""
    epoch_rows = lines.find(_EPOCH)
    epoch_rows = epoch_rows[epoch_rows < len(lines) - 1]
    rows = np.setdiff1d(lines.find(b" "), lines.find(_EPOCH))
    rows = whole_rows(lines, rows[lines.strings(rows, 1, 3) != b"   "], 22, notes)
    epoch = np.searchsorted(epoch_rows, rows) - 1
    if (epoch < 0).any():
        raise lines.error(rows[0], "a bias comes before the first EPOCH-TIME")
    day, second = filled_numbers(lines, epoch_rows, [11, 19], [8, 10]).T
    for row in epoch_rows[~((day >= GPS_EPOCH_MJD) & (day < 90_000) & (np.abs(second) <= 86_400))][:1]:
        raise lines.error(row, "this is no modified Julian day and second of that day")
    time_ns = (day.astype(np.int64) - GPS_EPOCH_MJD) * DAY_NS + to_ns(second)
    satellite = satellites_at(lines, rows, 1)
    notes.count("biases", "skipped: another system", np.sum(satellite < 0))
    clocks = InterFrequencyClocks(satellite, time_ns[epoch], filled_numbers(lines, rows, 4, 18))
    return clocks.take(satellite >= 0)
