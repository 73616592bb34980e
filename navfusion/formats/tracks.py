"""Feature tracks as CSV (time, feature, u_px, v_px), and the list of what became of each feature."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from navfusion.formats.csv_format import csv_format
from navfusion.formats.csv_writer import Labels, Numbers, write_columns
from navfusion.formats.format import Source
from navfusion.formats.kinds import TRACKS
from navfusion.formats.stamps import Stamps
from navfusion.geodesy.time import seconds_from_week
from navfusion.records.camera import CameraReport, Fate, Tracks
from navfusion.records.notes import Notes
from navfusion.records.spill import blocks, gathered

PIXEL_DECIMALS = 3
_TIME_DECIMALS = 6


def read_tracks(source: Source, notes: Notes) -> Tracks:
    """Rows may come in any order. The result is sorted by time, then by feature."""
    tracks = gathered(_whole_frames(source, notes))
    return tracks if all(map(_is_ordered, blocks(tracks, overlap=1))) else _ordered(tracks, notes)


def _whole_frames(source: Source, notes: Notes) -> Iterator[Tracks]:
    """Each piece of the file in order. Its last frame waits, because the next piece may go on with it."""
    waiting: list[Tracks] = []
    for table, time_ns in source.timed_pieces(notes, ("feature", "u_px", "v_px")):
        feature = table["feature"]
        table.refuse(
            (feature % 1 != 0) | (np.abs(feature) > 2**53), "feature", "where a whole number is needed"
        )
        piece = Tracks(time_ns, feature.astype(np.int64), table.stack("u_px", "v_px"))
        piece = _ordered(Tracks.joined([*waiting, piece]), notes)
        cut = int(np.searchsorted(piece.time_ns, piece.time_ns[-1]))
        waiting = [piece.take(slice(cut, None))]
        yield piece.take(slice(cut))
    yield from waiting


def _is_ordered(tracks: Tracks) -> bool:
    step_ns = np.diff(tracks.time_ns)
    return bool(np.where(step_ns == 0, np.diff(tracks.feature) > 0, step_ns > 0).all())


def _ordered(tracks: Tracks, notes: Notes) -> Tracks:
    if _is_ordered(tracks):
        return tracks
    tracks = tracks.take(np.lexsort((tracks.feature, tracks.time_ns)))
    repeated = np.append(False, (np.diff(tracks.time_ns) == 0) & (np.diff(tracks.feature) == 0))
    notes.count("camera", "sightings dropped: feature repeated in a frame", int(repeated.sum()))
    return tracks.take(~repeated)


def write_tracks(path: Path, tracks: Tracks, week: int, stamps: Stamps | None = None) -> None:
    """Stamped as their images were, so that `camera.time` holds for both; else in seconds of `week`."""
    columns = {
        "feature": Numbers(tracks.feature),
        "u_px": Numbers(tracks.pixel[:, 0], PIXEL_DECIMALS),
        "v_px": Numbers(tracks.pixel[:, 1], PIXEL_DECIMALS),
    }
    write_columns(path, {**(stamps or Stamps()).as_columns(tracks.time_ns, week), **columns})


def write_fates(path: Path, report: CameraReport, week: int) -> None:
    """The verdicts by feature. A feature that never came to one has a row without times."""
    verdicts = report.verdicts
    seen = np.concatenate([np.unique(block.feature) for block in blocks(report.log.tracks)])
    unjudged = np.setdiff1d(seen, verdicts.feature)
    feature = np.append(verdicts.feature, unjudged)
    order = np.argsort(feature, kind="stable")
    columns: dict[str, Numbers | Labels] = {"feature": Numbers(feature[order])}
    for name, time_ns in (("first_sow", verdicts.first_ns), ("last_sow", verdicts.last_ns)):
        seconds = np.append(seconds_from_week(time_ns, week), np.full(len(unjudged), np.nan))
        columns[name] = Numbers(seconds[order], _TIME_DECIMALS)
    fate = np.append(verdicts.fate, np.full(len(unjudged), Fate.UNUSED))
    write_columns(path, columns | {"fate": Labels(fate[order], [each.label for each in Fate])})


FORMAT = csv_format("feature tracks", ("time", "feature", "u_px", "v_px"), read_tracks, TRACKS)
