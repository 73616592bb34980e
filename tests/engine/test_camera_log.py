"""From image files to results, as a user runs it."""

import csv

import cv2
import numpy as np
import pytest

import navfusion
from navfusion.engine.loading import load
from navfusion.engine.run_file import load_run_file
from navfusion.records.notes import Notes

_QUICK = ["output.report=false", "output.smoothed=false"]
_FEW = 8  # frames


@pytest.fixture(scope="module")
def run_file(tmp_path_factory):
    scenario = {
        "duration_s": 20,
        "drive": {"stops": []},
        "street": {"traffic": 0.3},
        "imu": {"grade": "consumer"},
    }
    scenario |= {"gnss": {"systems": ["G", "E"]}, "camera": {"images": True, "rate_hz": 8}}
    scenario["outages"] = [{"start_s": 12, "duration_s": 8}]
    return navfusion.simulate(scenario, tmp_path_factory.mktemp("camera") / "log")


@pytest.fixture(scope="module")
def result(run_file):
    return navfusion.run(run_file, run_file.parents[1] / "out", overrides=_QUICK)


@pytest.fixture
def frames(run_file):
    """The stamps and files of the first few."""
    with (run_file.parent / "images.csv").open() as file:
        return [(row["time"], run_file.parent / row["file"]) for row in csv.DictReader(file)][:_FEW]


def _tracked(run_file, folder, rows, *overrides, header="time,file"):
    (folder / "images.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    config, notes = load_run_file(run_file, [f"camera.images={folder / 'images.csv'}", *overrides]), Notes()
    return load(config, notes, lambda *_: None).sensors["camera"].tracks, notes


def test_saved_tracks_give_the_same_result(run_file, result):
    saved = ["camera.images=null", f"camera.tracks={run_file.parents[1] / 'out' / 'tracks.csv'}"]
    again = navfusion.run(run_file, overrides=[*_QUICK, *saved])
    np.testing.assert_allclose(again.forward["height_m"], result.forward["height_m"], rtol=0, atol=1e-4)


def test_every_feature_has_a_fate(run_file, result):
    tracks, fates = (
        list(csv.DictReader((run_file.parents[1] / "out" / name).read_text().splitlines()))
        for name in ("tracks.csv", "features.csv")
    )
    assert {row["feature"] for row in fates} == {row["feature"] for row in tracks}
    assert {"used", "keeps pace"} <= {row["fate"] for row in fates}
    assert result.warnings == []


def test_the_cascade_and_the_joint_filter_agree(run_file, result):
    joint = navfusion.run(run_file, overrides=[*_QUICK, "fusion=joint"])
    ours, theirs = (each.summary["errors"]["forward"]["outages"] for each in (result, joint))
    assert ours["error_m"] == pytest.approx(theirs["error_m"], abs=0.5)
    assert ours["sigma"]["within_3_sigma"] == theirs["sigma"]["within_3_sigma"] == 1
    assert result.forward["sd_n_m"][-1] == pytest.approx(joint.forward["sd_n_m"][-1], rel=0.3)


@pytest.mark.parametrize("kind", ["colour", "16 bits", "video"])
def test_other_kinds_of_image_give_the_same_tracks(run_file, frames, tmp_path, kind):
    grey, _ = _tracked(run_file, tmp_path, frames)
    pictures = [cv2.imread(str(file)) for _, file in frames]
    names = ["drive.avi" if kind == "video" else f"{k}.png" for k in range(_FEW)]
    if kind == "video":
        size = pictures[0].shape[1::-1]
        video = cv2.VideoWriter(str(tmp_path / names[0]), cv2.VideoWriter.fourcc(*"FFV1"), 8, size)
        for picture in pictures:
            video.write(picture)
        video.release()
    else:
        for name, picture in zip(names, pictures, strict=True):
            cv2.imwrite(
                str(tmp_path / name), picture if kind == "colour" else picture[..., 0] * np.uint16(16)
            )
    other, _ = _tracked(run_file, tmp_path, zip([time for time, _ in frames], names, strict=True))
    last, other_last = (each.pixel[each.time_ns == each.time_ns[-1]] for each in (grey, other))
    assert np.median(np.linalg.norm(last[:, None] - other_last, axis=2).min(axis=1)) < 0.2


def test_missing_and_damaged_frames_are_skipped_with_a_warning(run_file, frames, tmp_path):
    (tmp_path / "damaged.png").write_bytes(b"no image")
    frames[2], frames[5] = (frames[2][0], "absent.png"), (frames[5][0], "damaged.png")
    tracks, notes = _tracked(run_file, tmp_path, frames)
    assert len(np.unique(tracks.time_ns)) == _FEW - 2
    assert any("2 camera frames" in warning and "absent.png" in warning for warning in notes.warnings)


def test_the_bonnet_and_a_detector_mask_together(run_file, frames, tmp_path):
    bonnet, detector = (np.full(cv2.imread(str(frames[0][1])).shape[:2], 255, np.uint8) for _ in range(2))
    bonnet[200:], detector[:, :300] = 0, 0
    cv2.imwrite(str(tmp_path / "bonnet.png"), bonnet)
    cv2.imwrite(str(tmp_path / "cars.png"), detector)
    rows = [(*frame, "cars.png" if k >= 4 else "") for k, frame in enumerate(frames)]
    mask = f"camera.mask={tmp_path / 'bonnet.png'}"
    tracks, _ = _tracked(run_file, tmp_path, rows, mask, header="time,file,mask")
    late = tracks.time_ns >= np.unique(tracks.time_ns)[4]
    assert tracks.pixel[:, 1].max() < 200
    assert tracks.pixel[~late, 0].min() < 300 < tracks.pixel[late, 0].min()


def test_a_frame_of_another_size_is_refused_by_name(run_file, frames, tmp_path):
    cv2.imwrite(str(tmp_path / "small.png"), cv2.imread(str(frames[0][1]))[::2, ::2])
    with pytest.raises(navfusion.InputError, match=r"(?s)small\.png.*320 × 160 pixels"):
        _tracked(run_file, tmp_path, [(frames[0][0], "small.png"), *frames[1:]])
