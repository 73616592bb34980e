"""Inter-frequency clock biases, in the text form of Wuhan University's GREAT-UPD."""

from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.fixed_width import Lines
from navfusion.formats.product_fields import filled_numbers, satellites_at, whole_rows
from navfusion.formats.product_lines import by_epoch, write_lines
from navfusion.geodesy.time import DAY_NS, GPS_EPOCH_MJD, SECOND_NS, to_ns
from navfusion.records.biases import InterFrequencyClocks
from navfusion.records.notes import Notes
from navfusion.records.satellites import satellite_name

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
    notes.count("biases", "skipped: another system", np.count_nonzero(satellite < 0))
    clocks = InterFrequencyClocks(satellite, time_ns[epoch], filled_numbers(lines, rows, 4, 18))
    return clocks.take(satellite >= 0)


def write_ifcb(path: Path, clocks: InterFrequencyClocks, sd_m: Floats, stations: Ints) -> None:
    """`sd_m` and `stations` tell, for each row, how good its value is and how many stations gave it."""
    text = ["% UPD generated using upd_IFCB"]
    for time_ns, rows in by_epoch(clocks.time_ns, clocks.satellite):
        day, rest_ns = divmod(time_ns, DAY_NS)
        text.append(f"{_EPOCH.decode()}{day + GPS_EPOCH_MJD:8d}{rest_ns / SECOND_NS:10.1f}")
        text += [
            f" {satellite_name(clocks.satellite[k])}{clocks.bias_m[k]:18.4f}{sd_m[k]:10.3f}{stations[k]:5d}"
            for k in rows
        ]
    write_lines(path, [*text, "EOF"])
