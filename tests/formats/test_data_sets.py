"""The folders of KITTI and EuRoC, laid out around their real calibrations, and ROS's camera_info."""

import shutil

import cv2
import numpy as np
import pytest
import yaml

from navfusion.engine import sources
from navfusion.engine.config import CameraConfig
from navfusion.engine.run_file import load_run_file
from navfusion.formats.kinds import CALIBRATION, IMU, IMU_CALIBRATION
from navfusion.geodesy.frames import to_geodetic
from navfusion.geodesy.time import from_calendar
from navfusion.inertial.noise import PRESETS
from navfusion.records.errors import InputError

OXTS = "49.0 8.4 112.5 0.01 0.02 0.5 3 4 5 0 1 0.1 0.2 9.8 7 7 7 0.01 0.02 0.03 8 8 8 0.05 0.02 4 9 5 5 6\n"
EUROC_IMU = (
    "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y,w_RS_S_z,a_RS_S_x [m s^-2],a_RS_S_y,a_RS_S_z\r\n"
    + "".join(f"{1403636579758555392 + 5_000_000 * k},0.1,0.2,0.3,8.1,-0.3,-2.4\r\n" for k in range(3))
)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def kitti_drive(data, day, size_px):
    shutil.copytree(data / "formats/kitti", day, copy_function=shutil.copyfile)
    day.chmod(0o700)
    drive, picture = day / "drive", cv2.imencode(".png", np.zeros(size_px[::-1], np.uint8))[1].tobytes()
    for sensor, suffix, content in (("oxts", "txt", OXTS), ("image_00", "png", picture)):
        write(
            drive / sensor / "timestamps.txt", "".join(f"2011-09-26 13:02:25.{k}64389445\n" for k in range(3))
        )
        for k in range(3):
            write(drive / sensor / "data" / f"{k:010}.{suffix}", content)
    camera = {"images": drive, "calibration": drive}
    return load_run_file(
        {"gnss": {"mode": "fixes", "fixes": drive}, "imu": {"file": drive}, "camera": camera}
    )


def calibration(path, notes, **keys):
    return sources.read_calibration(CameraConfig(images=path, calibration=path, **keys), "FRD", notes)


def test_kitti_drive(data, tmp_path, notes):
    config = kitti_drive(data, tmp_path / "day", (1392, 512))
    (config.imu.file / "image_00/data/0000000001.png").unlink()
    imu, fixes = sources.read_imu(config.imu, None, notes), sources.read_fixes(config, notes)
    images = sources.read_images(config.camera, None, notes)
    assert imu.time_ns[0] == from_calendar(2011, 9, 26, 13, 2, 25 + 15) + 64_389_445
    assert [*imu.gyro_b_radps[1], *imu.accel_b_mps2[1]] == [0.01, -0.02, -0.03, 0.1, -0.2, -9.8]
    np.testing.assert_allclose(to_geodetic(fixes.position_e[0]), [*np.radians([49, 8.4]), 112.5])
    np.testing.assert_allclose(
        [*fixes.velocity_n[0], *fixes.attitude_rad[0]], [3, 4, -1, 0.01, -0.02, np.pi / 2 - 0.5]
    )
    assert images.time_ns.tolist() == imu.time_ns[[0, 2]].tolist()
    assert images.images[1].file.name == "0000000002.png"
    assert "1 samples lack their file" in notes.warnings[0]

    chain = calibration(data / "kitti-0039/camchain.yaml", notes)
    for path in (config.imu.file, tmp_path / "day/calib_cam_to_cam.txt", data / "formats/kitti"):
        ours = calibration(path, notes)
        assert ours.lens == chain.lens
        np.testing.assert_allclose(ours.rot_bc, chain.rot_bc, atol=1e-6)
        np.testing.assert_allclose(ours.position_b_m, chain.position_b_m, atol=1e-6)


def test_kitti_rectified_images_see_a_point_where_the_devkit_projects_it(data, tmp_path, notes):
    drive = kitti_drive(data, tmp_path / "day", (1242, 375)).imu.file
    (drive / "image_00").rename(drive / "image_01")

    def matrix(file, key):
        lines = dict(
            line.split(":", 1) for line in (drive.parent / f"calib_{file}.txt").read_text().splitlines()
        )
        return np.array(lines[key].split(), float).reshape(3, -1)

    point = point_f = np.array([15.0, 2, 0.5])
    for file in ("imu_to_velo", "velo_to_cam"):
        point = matrix(file, "R") @ point + matrix(file, "T").ravel()
    pixel = matrix("cam_to_cam", "P_rect_01") @ [*matrix("cam_to_cam", "R_rect_00") @ point, 1]
    camera = calibration(drive, notes, topic="image_01")
    ours = camera.lens.project((point_f - camera.position_b_m)[None] @ camera.rot_bc)
    np.testing.assert_allclose(ours[0], pixel[:2] / pixel[2], atol=1e-3)


def test_euroc_folder(data, tmp_path, saved, notes):
    mav = tmp_path / "MH_01/mav0"
    write(mav / "imu0/data.csv", EUROC_IMU)
    write(
        mav / "cam0/data.csv", "#timestamp [ns],filename\r\n1403636579763555584,1403636579763555584.png\r\n"
    )
    for sensor in ("imu0", "cam0"):
        shutil.copyfile(data / f"formats/euroc/{sensor}-sensor.yaml", mav / sensor / "sensor.yaml")
    chain = calibration(data / "formats/kalibr/kumar-camchain-imucam-euroc.yaml", notes)
    for imu, camera in ((mav.parent, mav.parent), (mav, mav), (mav / "imu0/data.csv", mav / "cam0/data.csv")):
        gnss = {"mode": "fixes", "fixes": saved("unused")}
        config = load_run_file(
            {"gnss": gnss, "imu": {"file": imu}, "camera": {"images": camera, "calibration": mav}}
        )
        log, images = (
            sources.read_imu(config.imu, None, notes),
            sources.read_images(config.camera, None, notes),
        )
        assert log.time_ns[0] == from_calendar(2014, 6, 24, 19, 2, 59 + 16) + 758_555_000
        assert log.accel_b_mps2[1].tolist() == [8.1, 0.3, 2.4]
        assert images.images[0].file == mav / "cam0/data/1403636579763555584.png"
    ours = calibration(mav, notes)
    np.testing.assert_allclose(
        np.c_[ours.rot_bc, ours.position_b_m], np.c_[chain.rot_bc, chain.position_b_m], atol=1e-6
    )
    assert ours.lens.focal_px == (458.654, 457.296)


def test_noise_densities_are_what_the_filter_uses(data, read_as):
    noise = PRESETS["consumer"].with_densities(
        read_as(IMU_CALIBRATION, data / "formats/euroc/imu0-sensor.yaml")
    )
    np.testing.assert_allclose(np.sqrt(noise.white_density()), [2e-3, 1.6968e-4])
    np.testing.assert_allclose(np.sqrt(noise.wander_density()[[0, 3]]), [1.9393e-5, 3e-3])


@pytest.mark.parametrize("name", ["ros-plumb_bob", "ove-cam0-equidistant"])
def test_camera_info_projects_as_opencv_does(data, notes, name):
    path, point = data / f"formats/camera_info/{name}.yaml", np.array([[0.1, -0.15, 1.0]])
    with pytest.raises(InputError, match=r"Give camera\.T_cam_imu"):
        calibration(path, notes)
    camera = calibration(path, notes, T_cam_imu=[[0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, -2], [0, 0, 0, 1]])
    assert camera.position_b_m.tolist() == [2, 0, 0]
    info = yaml.safe_load(path.read_text())
    matrix, coefficients = (
        np.array(info[key]["data"], float) for key in ("camera_matrix", "distortion_coefficients")
    )
    project = cv2.fisheye.projectPoints if "equidistant" in name else cv2.projectPoints
    judged = project(point[None], np.zeros(3), np.zeros(3), matrix.reshape(3, 3), coefficients)[0]
    np.testing.assert_allclose(camera.lens.project(point).ravel(), judged.ravel(), atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (CALIBRATION, "camera_info/ros-plumb_bob.yaml"),
        (CALIBRATION, "euroc/cam0-sensor.yaml"),
        (CALIBRATION, "../kitti-0039/camchain.yaml"),
        (IMU_CALIBRATION, "kalibr/ove-imu-output.yaml"),
    ],
    ids=lambda value: getattr(value, "key", value),
)
def test_damaged_calibrations(data, survives_damage, read_as, kind, name):
    survives_damage((data / "formats" / name).read_bytes(), lambda path: read_as(kind, path), rounds=60)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (CALIBRATION, "calib_cam_to_cam.txt"),
        (IMU, "drive/oxts/timestamps.txt"),
        (IMU, "drive/oxts/data/0000000000.txt"),
    ],
    ids=lambda value: getattr(value, "key", value),
)
def test_damaged_kitti_drive(data, tmp_path, survives_damage, read_as, kind, name):
    drive, file = kitti_drive(data, tmp_path / "day", (1242, 375)).imu.file, tmp_path / "day" / name
    survives_damage(
        file.read_bytes(), lambda path: (shutil.copyfile(path, file), read_as(kind, drive)), rounds=60
    )
