import numpy as np
import pytest

from navfusion.engine.config import CameraConfig
from navfusion.engine.sources import read_calibration, read_images, read_tracks
from navfusion.formats.imu import rot_body_from_file
from navfusion.formats.kalibr import write_kalibr
from navfusion.formats.tracks import write_tracks
from navfusion.geodesy.time import from_week
from navfusion.records.camera import Image
from navfusion.records.errors import InputError

CHAIN = """cam0:
  T_cam_imu: [[0, -1, 0, 0.2], [0, 0, -1, 0.5], [1, 0, 0, -1.5], [0, 0, 0, 1]]
  distortion_model: radtan
  distortion_coeffs: [-0.3, 0.1, 1e-4, 0, 0.01]
  intrinsics: [700, 701, 320, 240]
  resolution: [640, 480]
  timeshift_cam_imu: 0.02
"""


def saved(tmp_path, text, name="file"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def calibration(path, notes, axes="FLU", **keys):
    return read_calibration(CameraConfig(images=path, calibration=path, **keys), axes, notes)


def camera(**keys):
    return CameraConfig(calibration="unused", time={"week": 2000}, **keys)


def test_chain_is_turned_into_the_body_frame_and_back(tmp_path, notes):
    camera = calibration(saved(tmp_path, CHAIN), notes)
    write_kalibr(tmp_path / "again", camera, rot_body_from_file("RFU"))
    for each in (camera, calibration(tmp_path / "again", notes, "RFU")):
        np.testing.assert_allclose(each.rot_bc, [[0, 0, 1], [1, 0, 0], [0, 1, 0]], atol=1e-12)
        np.testing.assert_allclose(each.position_b_m, [1.5, -0.2, -0.5])
        assert each.lens.distortion == (-0.3, 0.1, 1e-4, 0, 0.01)
        assert each.time_shift_s == 0.02


def test_real_chains(data, notes):
    folder = data / "formats" / "kalibr"
    cameras = {path.stem: calibration(path, notes, "FRD") for path in folder.glob("*imucam*")}
    assert len(cameras) == 6
    np.testing.assert_allclose(
        cameras["openvins-kaist-imucam_chain"].position_b_m, [1.71239, 0.2474, -0.11589]
    )
    # EuRoC's own sensor file gives this position.
    np.testing.assert_allclose(
        cameras["kumar-camchain-imucam-euroc"].position_b_m, [-0.02164, -0.06468, 0.00981], atol=1e-5
    )
    assert cameras["openvins-tum_vi-imucam_chain"].lens.model == "equidistant"
    right = calibration(
        folder / "openvins-kaist-imucam_chain.yaml", notes, "FRD", topic="/stereo/right/image_raw"
    )
    assert right.position_b_m[1] < -0.2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("T_cam_imu", "T_cam", "neither T_cam_imu nor T_imu_cam"),
        ("[0, -1, 0, 0.2]", "[0, 1, 0, 0.2]", "no rigid motion"),
        ("-1.5]", "-1500]", "metres"),
        ("radtan", "fov", "distortion_model is fov"),
        ("radtan", "equidistant", "Give 4 finite numbers"),
        ("700, 701", "0, 701", "in pixels"),
        ("[640, 480]", "[640, .nan]", "resolution"),
        ("[640, 480]", "[640, 480", "line 6"),
    ],
)
def test_bad_chain_is_named(tmp_path, notes, old, new, message):
    with pytest.raises(InputError, match=message):
        calibration(saved(tmp_path, CHAIN.replace(old, new)), notes)


def test_tracks_are_sorted_and_survive_writing(tmp_path, notes):
    text = "feature,time,u_px,v_px\n7,10.1,3,4\n7,10.0,1,2.125\n5,10.1,5,6\n5,10.1,9,9\n"
    tracks = read_tracks(camera(tracks=saved(tmp_path, text)), None, notes)
    write_tracks(tmp_path / "again", tracks, 2000)
    for each in (tracks, read_tracks(camera(tracks=tmp_path / "again"), None, notes)):
        assert each.time_ns.tolist() == from_week(2000, [10.0, 10.1, 10.1]).tolist()
        assert each.feature.tolist() == [7, 5, 7]
        assert each.pixel.tolist() == [[1, 2.125], [5, 6], [3, 4]]
        assert each.frame_bounds().tolist() == [0, 1, 3]
    assert notes.counts["camera"] == {"sightings dropped: feature repeated in a frame": 1}


def test_image_index_numbers_the_frames_of_a_video(tmp_path, notes):
    text = "time,file,frame,mask\n1,a.png,,m.png\n2,v.MP4,,\n3,v.MP4,,\n3,v.MP4,,\n4,v.MP4,,\n5,v.MP4,9,\n"
    index = read_images(camera(images=saved(tmp_path, text)), None, notes)
    assert index.images[0] == Image(tmp_path / "a.png", None, tmp_path / "m.png")
    assert [image.number for image in index.images[1:]] == [0, 1, 3, 9]


def test_damaged_lists(survives_damage, notes):
    frames = "time,file,frame,mask\n1,a.png,,m.png\n2,v.mp4,3,\n"
    survives_damage(frames, lambda path: read_images(camera(images=path), None, notes))
    tracks = "time,feature,u_px,v_px\n1.0,7,3,4\n1.1,7,1,2.5\n"
    survives_damage(tracks, lambda path: read_tracks(camera(tracks=path), None, notes))
