import sys

import cv2
import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.base import Nodetype

from navfusion.engine import sources
from navfusion.engine.config import CameraConfig
from navfusion.engine.run_file import load_run_file
from navfusion.formats.images import Decoder
from navfusion.formats.kinds import IMAGES, IMU, ODOMETER
from navfusion.formats.registry import identify
from navfusion.formats.stamps import Stamps
from navfusion.geodesy.frames import to_geodetic
from navfusion.geodesy.time import from_calendar
from navfusion.records.errors import InputError

UNIX_S, START_NS = 1_700_000_000, int(from_calendar(2023, 11, 14, 22, 13, 20 + 18))
RAMP = np.add.outer(np.arange(32), np.arange(40)).astype(np.uint8)


def message(store, kind, given):
    """Zero in every field but those given, as `{"linear.x": 1}`."""
    values = {}
    for name, (node, detail) in store.fielddefs[kind][1]:
        inner = {key.partition(".")[2]: value for key, value in given.items() if key.startswith(f"{name}.")}
        if node == Nodetype.NAME:
            values[name] = message(store, detail, inner)
        elif node == Nodetype.BASE:
            values[name] = given.get(name, "" if detail[0] == "string" else 0)
        else:
            values[name] = given.get(name, np.zeros(detail[1]))
    return store.types[kind](**values)


def write_bag(path, container, rows):
    """Rows of topic, type, seconds since the start, and fields. Each is recorded half a second late."""
    is_ros1 = container == "ros1"
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.LATEST)
    plugin = None if is_ros1 else rosbag2.StoragePlugin[container.upper()]
    with (
        rosbag1.Writer(path) if is_ros1 else rosbag2.Writer(path, version=8, storage_plugin=plugin) as writer
    ):
        connections = {}
        for topic, kind, seconds, given in rows:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            stamp = {
                "header.stamp.sec": UNIX_S + int(seconds),
                "header.stamp.nanosec": round(seconds % 1 * 1e9),
            }
            raw = (store.serialize_ros1 if is_ros1 else store.serialize_cdr)(
                message(store, kind, stamp | given), kind
            )
            writer.write(connections[topic], UNIX_S * 10**9 + round((seconds + 0.5) * 1e9), raw)
    return path


def image(pixels, encoding, padding=0):
    rows = np.pad(pixels.view(np.uint8).reshape(len(pixels), -1), ((0, 0), (0, padding)))
    return {"height": 32, "width": 40, "encoding": encoding, "step": rows.shape[1], "data": rows.ravel()}


def drive(seconds=(0.0, 0.25, 1.0)):
    fix = {"latitude": 48.5, "longitude": 9.25, "altitude": 300.0, "position_covariance_type": 2}
    for k, at in enumerate(seconds):
        yield "/imu", "sensor_msgs/msg/Imu", at, {"angular_velocity.z": 0.5, "linear_acceleration.z": 9.75}
        yield "/odom", "nav_msgs/msg/Odometry", at, {"twist.twist.linear.x": 3.0 + k}
        covariance = {"position_covariance": np.diag([1.0, 4, 9]).ravel(), "status.status": -(k == 1)}
        yield "/fix", "sensor_msgs/msg/NavSatFix", at, fix | covariance
        yield "/cam/image_raw", "sensor_msgs/msg/Image", at, image(RAMP + k, "mono8")


@pytest.mark.parametrize("container", ["ros1", "sqlite3", "mcap"])
def test_one_bag_serves_every_section(tmp_path, notes, container):
    bag = write_bag(tmp_path / "drive é", container, drive())
    settings = {"gnss": {"mode": "fixes", "fixes": bag}, "imu": {"file": bag}, "odometer": {"file": bag}}
    config = load_run_file(settings | {"camera": {"images": bag, "calibration": bag}})
    imu, fixes = sources.read_imu(config.imu, None, notes), sources.read_fixes(config, notes)
    assert (imu.time_ns - START_NS).tolist() == [0, 250_000_000, 10**9]
    assert [imu.gyro_b_radps[1, 2], imu.accel_b_mps2[1, 2]] == [-0.5, -9.75]
    assert sources.read_odometer(config.odometer, None, notes).speed_mps.tolist() == [3, 4, 5]
    assert (fixes.time_ns - START_NS).tolist() == [0, 10**9]
    assert fixes.position_sd_n[0].tolist() == [2, 1, 3]
    np.testing.assert_allclose(to_geodetic(fixes.position_e[0]), [*np.radians([48.5, 9.25]), 300])
    index, decoder = sources.read_images(config.camera, None, notes), Decoder((40, 32))
    for k in (2, 0, 1):
        np.testing.assert_array_equal(decoder.decode(index.images[k])[0], RAMP + k)
    assert not notes.warnings
    for file in [bag] if container == "ros1" else [bag, *bag.glob("drive*")]:
        assert identify(file).holds["imu.file"] == {
            "topic": "/imu",
            "time": {"format": "unix_ns", "scale": "utc"},
        }


def test_encodings(tmp_path, read_as):
    red = np.zeros((32, 40, 3), np.uint8) + np.uint8([200, 0, 0])
    mosaic = np.tile(np.uint8([[200, 0], [0, 0]]), (16, 20))
    given = [
        image(RAMP, "mono8", padding=3),
        image((RAMP.astype(">u2") * 257).astype(">u2"), "mono16") | {"is_bigendian": 1},
        image(np.dstack([128 + 0 * RAMP, RAMP]), "yuv422"),
        image(red, "rgb8"),
        image(mosaic, "bayer_rggb8"),
        image(RAMP, "32FC1"),
    ]
    rows = [("/image", "sensor_msgs/msg/Image", k, fields) for k, fields in enumerate(given)]
    *frames, unknown = read_as(IMAGES, write_bag(tmp_path / "a.bag", "ros1", rows)).images
    padded, deep, yuv, colour, bayer = (Decoder((40, 32)).decode(frame)[0] for frame in frames)
    assert (padded == RAMP).all() and (yuv == RAMP).all()
    np.testing.assert_allclose(deep, RAMP * (255 / RAMP.max()), atol=0.51)
    assert colour[9, 9] == bayer[9, 9] == round(0.299 * 200)
    with pytest.raises(InputError, match="encoding '32FC1'"):
        Decoder((40, 32)).decode(unknown)


def test_a_choice_of_topics_is_the_users(tmp_path, read_as):
    rows = [
        (topic, "sensor_msgs/msg/Imu", 0, {"angular_velocity.x": x}) for topic, x in (("/a", 1), ("/b", 2))
    ]
    bag = write_bag(tmp_path / "a.bag", "ros1", rows)
    with pytest.raises(InputError, match=r"several topics of type Imu. Set imu.topic to one of /a, /b"):
        read_as(IMU, bag)
    assert read_as(IMU, bag, topic="b").gyro_f[0, 0] == 2
    with pytest.raises(InputError, match="no topic of type Odometry"):
        read_as(ODOMETER, bag)


def test_real_bags_against_their_own_message_definitions(data, read_as, notes):
    bags = data / "formats/bags"
    with AnyReader([bags / "sparkfun_razor.bag"]) as reader:
        own = [connection for connection in reader.connections if connection.topic == "/imu/data_raw"]
        sent = [reader.deserialize(raw, connection.msgtype) for connection, _, raw in reader.messages(own)]
    samples = read_as(IMU, bags / "sparkfun_razor.bag")
    assert samples.accel_f[:, 1].tolist() == [each.linear_acceleration.y for each in sent]
    assert (samples.time_ns % 10**9).tolist() == [each.header.stamp.nanosec for each in sent]
    assert len(read_as(ODOMETER, bags / "nav2_turtlebot.mcap", stamps=Stamps("unix_ns"))) == 2639
    assert "stamps such as 928.800 s, so the times of recording are used" in notes.warnings[0]

    bag = bags / "aruco_images.bag"
    camera = CameraConfig(images=bag, calibration=bag, T_imu_cam=np.eye(4).tolist())
    lens = sources.read_calibration(camera, "FRD", notes).lens
    assert lens.focal_px + lens.size_px == pytest.approx((1014.3431, 1011.69373, 1280, 960))
    grey = Decoder(lens.size_px).decode(read_as(IMAGES, bag).images[0])[0]
    markers = cv2.aruco.ArucoDetector(cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_5X5_1000))
    assert len(markers.detectMarkers(grey)[0]) >= 3


def test_without_the_extra_the_message_names_it(data, read_as, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags.rosbag1", None)
    with pytest.raises(InputError, match=r"navfusion\[ros\]"):
        read_as(IMU, data / "formats/bags/ardrone_imu.bag")


@pytest.mark.parametrize("container", ["ros1", "sqlite3", "mcap"])
def test_damage(tmp_path, survives_damage, read_as, container):
    bag = write_bag(tmp_path / "drive", container, [row for row in drive() if row[0] == "/imu"])
    content = (bag if container == "ros1" else next(bag.glob("drive*"))).read_bytes()
    survives_damage(content, lambda path: read_as(IMU, path), rounds=50)
