from dataclasses import replace

import numpy as np
import pytest

import navfusion
from navfusion.formats.exchange import pos_lines
from navfusion.formats.trajectory_csv import write_trajectory
from navfusion.formats.tum import tum_lines

SECONDS = np.arange(60.0)


@pytest.fixture
def files(tmp_path, northbound, notes):
    """A reference, and tracks 2 m, 0.5 m and 0.2 m east of it. The last covers half of the time."""
    paths = [tmp_path / name for name in ("reference.csv", "theirs.pos", "ours.csv", "slam.tum")]
    write_trajectory(paths[0], northbound(SECONDS))
    paths[1].write_text("\n".join(pos_lines(northbound(SECONDS, error_enu=(2, 0, 0)))) + "\n")
    write_trajectory(paths[2], northbound(SECONDS, error_enu=(0.5, 0, 0)))
    paths[3].write_text("\n".join(tum_lines(northbound(SECONDS[:30], error_enu=(0.2, 0, 0)), notes)) + "\n")
    return paths


def horizontal_m(comparison):
    return [figures["horizontal_m"] for figures in comparison.summary["errors"].values()]


def test_three_formats_with_improvement_and_availability(files, tmp_path):
    reference, *tracks = files
    comparison = navfusion.compare(tracks, reference, tmp_path, outages=[(10, 5)])
    summary = comparison.summary
    assert horizontal_m(comparison) == pytest.approx([2, 0.5, 0.2], abs=1e-3)
    assert summary["improvement"]["ours"]["horizontal"] == pytest.approx(0.75, abs=1e-3)
    assert summary["improvement"]["slam"]["epochs"] == 30
    assert summary["availability_within_m"]["slam"] == {"0.1": 0, "0.3": 0.5, "1": 0.5, "3": 0.5}
    assert summary["errors"]["ours"]["outages"]["drift_percent"] == pytest.approx(1, abs=1e-3)
    assert "constant offset: +2.00 m east" in (tmp_path / "compare.html").read_text("utf-8")
    assert (
        (tmp_path / "errors_ours.csv").read_text().splitlines()[2].startswith("2200,1.000000,0.5000,0.0000")
    )


def test_the_lever_arm_turns_with_whichever_has_an_attitude(files, northbound):
    reference, theirs, ours, _ = files
    comparison = navfusion.compare([theirs, ours], reference, lever_arm_m=(0, -0.5, 0))
    assert horizontal_m(comparison) == pytest.approx([1.5, 0], abs=1e-3)
    write_trajectory(reference, replace(northbound(SECONDS), attitude_rad=np.full((60, 3), np.nan)))
    with pytest.raises(navfusion.InputError, match="neither theirs nor the reference has an attitude"):
        navfusion.compare([theirs], reference, lever_arm_m=(0, -0.5, 0))


def test_tracks_are_shifted_and_aligned_only_on_request(files):
    reference, _, ours, _ = files
    shifted = navfusion.compare(ours, reference, time_offset_s=0.1)
    assert shifted.errors["ours"]["north_m"] == pytest.approx(1, abs=1e-3)
    aligned = navfusion.compare(ours, reference, time_offset_s=0.1, align=True)
    assert horizontal_m(aligned) == pytest.approx([0], abs=1e-3)
    assert "+0.500 m east, +1.000 m north" in aligned.warnings[0]


def test_tum_in_seconds_of_week_takes_the_week_of_the_others(files, tmp_path):
    (tmp_path / "sow.txt").write_text("1 0.3 10 0 0 0 0 1\n2 0.3 20 0 0 0 0 1\n")
    comparison = navfusion.compare(tmp_path / "sow.txt", files[0], origin=(0, 0, 0))
    assert horizontal_m(comparison) == pytest.approx([0.3], abs=1e-3)


def test_files_that_share_no_epoch_are_refused_with_both_spans(files):
    with pytest.raises(
        navfusion.InputError, match=r"ours: the solution, 2022-03-06 .* reference, 2022-03-07"
    ):
        navfusion.compare(files[2], files[0], time_offset_s=86_400)
