"""Feature tracks as CSV (time, feature, u_px, v_px), and the list of what became of each feature."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from navfusion.formats.csv_table import read_table
from navfusion.formats.csv_writer import Labels, Numbers, write_columns
from navfusion.formats.stamps import Stamps
from navfusion.geodesy.time import gps_to_utc, seconds_from_week, to_ns
from navfusion.records.camera import CameraReport, Fate, Tracks
from navfusion.records.notes import Notes

PIXEL_DECIMALS = 3
_TIME_DECIMALS = 6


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


def write_tracks(path: Path, tracks: Tracks, week: int) -> None:
    """Times are written as seconds from the start of `week`."""
    columns = {
        "time": Numbers(seconds_from_week(tracks.time_ns, week), _TIME_DECIMALS),
        "feature": Numbers(tracks.feature),
        "u_px": Numbers(tracks.pixel[:, 0], PIXEL_DECIMALS),
        "v_px": Numbers(tracks.pixel[:, 1], PIXEL_DECIMALS),
    }
    write_columns(path, columns)


def save_tracks(path: Path, tracks: Tracks, stamps: Stamps, week: int) -> None:
    """Stamped as their images were, so that the run file's `camera.time` holds for both."""
    time_ns = tracks.time_ns - to_ns(stamps.offset_s)
    stamped = replace(tracks, time_ns=gps_to_utc(time_ns) if stamps.scale == "utc" else time_ns)
    write_tracks(path, stamped, week if stamps.week is None else stamps.week)


def write_fates(path: Path, report: CameraReport, week: int) -> None:
    """The verdicts by feature. A feature that never came to one has a row without times."""
    verdicts = report.verdicts
    unjudged = np.setdiff1d(report.log.tracks.feature, verdicts.feature)
    feature = np.append(verdicts.feature, unjudged)
    order = np.argsort(feature, kind="stable")
    columns: dict[str, Numbers | Labels] = {"feature": Numbers(feature[order])}
    for name, time_ns in (("first_sow", verdicts.first_ns), ("last_sow", verdicts.last_ns)):
        seconds = np.append(seconds_from_week(time_ns, week), np.full(len(unjudged), np.nan))
        columns[name] = Numbers(seconds[order], _TIME_DECIMALS)
    fate = np.append(verdicts.fate, np.full(len(unjudged), Fate.UNUSED))
    write_columns(path, columns | {"fate": Labels(fate[order], [each.label for each in Fate])})
