"""A file that is read in pieces, into a table on disk, gives what it gives when read whole."""

import mmap

import numpy as np
import pytest

from navfusion.formats import files
from navfusion.formats.format import Source
from navfusion.formats.imu import read_imu_csv
from navfusion.formats.stamps import Stamps
from navfusion.formats.tracks import read_tracks
from navfusion.records import spill
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

IMU = [
    "time,gx,gy,gz,ax,ay,az",
    *(f"{(604_799 + k / 100) % 604_800:.2f},{k},0,0,0,1.5,9.75" for k in range(300)),
]
SIGHTINGS = [f"{100 + k // 7},{k * 3 % 7},{k}.5,2.5" for k in range(350)]


def _read(reader, path, patch=None):
    if patch:
        patch.setattr(files, "_PIECE_BYTES", 500)
        patch.setattr(spill, "_HELD_BYTES", 2000)
        patch.setattr(spill, "_BLOCK_ROWS", 21)
    notes = Notes()
    return reader(Source([path], Stamps(week=2200)), notes), notes


def _read_both_ways(reader, text, tmp_path, patch):
    (path := tmp_path / "log.csv").write_bytes(text.encode())
    (whole, notes), (pieced, other_notes) = _read(reader, path), _read(reader, path, patch)
    spill.release(pieced)
    np.testing.assert_equal(pieced.columns(), whole.columns())
    assert other_notes == notes
    return pieced, notes


@pytest.mark.parametrize(("mark", "ending"), [("", "\n"), ("\ufeff", "\r\n")])
def test_an_imu_log_across_the_weeks_end_with_a_cut_line(mark, ending, tmp_path, monkeypatch):
    samples, notes = _read_both_ways(read_imu_csv, mark + ending.join(IMU)[:-7], tmp_path, monkeypatch)
    assert isinstance(samples.time_ns.base, mmap.mmap)
    assert (np.diff(samples.time_ns) == 10_000_000).all()
    assert "its last line, 301" in notes.warnings[0]


@pytest.mark.parametrize("shuffled", [False, True])
def test_tracks_are_ordered_and_repeats_dropped_across_pieces(shuffled, tmp_path, monkeypatch):
    rows = [row for k, row in enumerate(SIGHTINGS) for _ in range(1 + (k % 3 == 0))]
    rows = np.random.default_rng(0).permutation(rows) if shuffled else rows
    text = "\n".join(["time,feature,u_px,v_px", *rows, ""])
    tracks, _ = _read_both_ways(read_tracks, text, tmp_path, monkeypatch)
    assert isinstance(tracks.time_ns.base, mmap.mmap) != shuffled
    assert tracks.feature.tolist() == list(range(7)) * 50
    assert tracks.frame_bounds().tolist() == list(range(0, 351, 7))
    assert (tracks.frame_times_ns() == tracks.time_ns[::7]).all()


@pytest.mark.parametrize("damage", ["1,2,x,0,0,0,0", "1,2,inf,0,0,0,0", "1,\0,3", "1" * 500_000], ids=len)
def test_a_fault_in_a_later_piece_is_told_with_its_line(damage, tmp_path, monkeypatch):
    (path := tmp_path / "imu.csv").write_text("\n".join([*IMU[:250], damage, *IMU[250:], ""]))
    with pytest.raises(InputError, match=r"\b251\b"):
        _read(read_imu_csv, path, monkeypatch)
