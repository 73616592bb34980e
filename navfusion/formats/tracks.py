"""Feature tracks as CSV: time, feature, u_px, v_px, and in a result also each sighting's fate."""

from pathlib import Path

import numpy as np

from navfusion._numeric import Ints
from navfusion.formats.csv_table import read_table
from navfusion.formats.csv_writer import Labels, Numbers, write_columns
from navfusion.formats.stamps import Stamps
from navfusion.geodesy.time import seconds_from_week
from navfusion.records.camera import Fate, Tracks
from navfusion.records.notes import Notes

PIXEL_DECIMALS = 3


def read_tracks(path: Path, stamps: Stamps, near_ns: int, notes: Notes) -> Tracks:
    """Rows may come in any order. The result is sorted by time, then by feature."""
    table = read_table(path, notes, ("time", "feature", "u_px", "v_px"))
    feature = table["feature"]
    table.refuse((feature % 1 != 0) | (np.abs(feature) > 2**53), "feature", "where a whole number is needed")
    tracks = Tracks(stamps.of_table(table, near_ns), feature.astype(np.int64), table.stack("u_px", "v_px"))
    tracks = tracks.take(np.lexsort((tracks.feature, tracks.time_ns)))
    repeated = np.append(False, (np.diff(tracks.time_ns) == 0) & (np.diff(tracks.feature) == 0))
    notes.count("camera", "sightings dropped: feature repeated in a frame", int(repeated.sum()))
    return tracks.take(~repeated)


def write_tracks(path: Path, tracks: Tracks, week: int, fate: Ints | None = None) -> None:
    """Times are written as seconds from the start of `week`."""
    columns: dict[str, Numbers | Labels] = {
        "time": Numbers(seconds_from_week(tracks.time_ns, week), 6),
        "feature": Numbers(tracks.feature),
        "u_px": Numbers(tracks.pixel[:, 0], PIXEL_DECIMALS),
        "v_px": Numbers(tracks.pixel[:, 1], PIXEL_DECIMALS),
    }
    if fate is not None:
        columns["fate"] = Labels(fate, [each.label for each in Fate])
    write_columns(path, columns)
