"""IMU samples, wheel speed, fixes, images and a lens from the standard messages of a ROS bag."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats import ros_bag
from navfusion.formats.camera_fields import Fields
from navfusion.formats.format import Format, Holdings, Sample, Source
from navfusion.formats.imu import LARGEST_VALUE
from navfusion.formats.kinds import CALIBRATION, FIXES, IMAGES, IMU, ODOMETER, REFERENCE, Kind
from navfusion.formats.odometer import LARGEST_SPEED
from navfusion.formats.stamps import LAST_UNIX_S, MAX_SECONDS_OF_WEEK, UNIX_AT_GPS_EPOCH_S, UNIX_STAMPS
from navfusion.formats.trajectory_csv import MAX_HEIGHT_M
from navfusion.geodesy.frames import to_ecef
from navfusion.geodesy.time import SECOND_NS
from navfusion.records.camera import CameraDescription, Image, ImageIndex
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuSamples, OdometerLog
from navfusion.records.trajectory import Status, Trajectory

_TYPES: dict[Kind[Any], tuple[str, ...]] = {
    IMU: ("sensor_msgs/msg/Imu",),
    ODOMETER: (
        "nav_msgs/msg/Odometry",
        "geometry_msgs/msg/TwistStamped",
        "geometry_msgs/msg/TwistWithCovarianceStamped",
    ),
    FIXES: ("sensor_msgs/msg/NavSatFix",),
    REFERENCE: ("sensor_msgs/msg/NavSatFix",),
    IMAGES: ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"),
    CALIBRATION: ("sensor_msgs/msg/CameraInfo",),
}
_GROUND_AUGMENTED = 2  # a NavSatStatus, which drivers give to RTK whether fixed or not


def read_bag_imu(source: Source, notes: Notes) -> ImuSamples:
    def values(imu: Any) -> list[float]:
        return [
            getattr(vector, axis)
            for vector in (imu.angular_velocity, imu.linear_acceleration)
            for axis in "xyz"
        ]

    _, time_ns, rows = _series(source, IMU, values, LARGEST_VALUE, notes)
    return ImuSamples(time_ns, rows[:, :3], rows[:, 3:])


def read_bag_odometer(source: Source, notes: Notes) -> OdometerLog:
    """The speed along x."""

    def speed(message: Any) -> list[float]:
        return [getattr(message.twist, "twist", message.twist).linear.x]

    _, time_ns, rows = _series(source, ODOMETER, speed, LARGEST_SPEED, notes)
    return OdometerLog(time_ns, rows[:, 0])


def read_bag_fixes(source: Source, notes: Notes, kind: Kind[Trajectory] = FIXES) -> Trajectory:
    def values(fix: Any) -> list[float]:
        east, north, up = fix.position_covariance[::4] if fix.position_covariance_type else (0, 0, 0)
        latitude = fix.latitude if fix.status.status >= 0 else np.nan
        return [latitude, fix.longitude, fix.altitude, north, east, up, fix.status.status]

    _, time_ns, rows = _series(source, kind, values, [90, 360, MAX_HEIGHT_M, *[1e12] * 4], notes)
    return Trajectory.of(
        time_ns,
        to_ecef(rows[:, :3] * [np.pi / 180, np.pi / 180, 1]),
        position_sd_n=np.sqrt(np.where(rows[:, 3:6] > 0, rows[:, 3:6], np.nan)),
        status=np.where(rows[:, 6] == _GROUND_AUGMENTED, Status.FLOAT, Status.CODE),
    )


def read_bag_images(source: Source, notes: Notes) -> ImageIndex:
    topic, time_ns, _ = _series(source, IMAGES, lambda _: [], 0, notes)
    return ImageIndex(time_ns, tuple(Image(source.path, k, topic=topic) for k in range(len(time_ns))))


def read_bag_lens(source: Source, notes: Notes) -> CameraDescription:
    """From the `camera_info` in the namespace of the images' topic, or from the only one."""
    held = [name for name, kind in ros_bag.topics(source.path).items() if kind in _TYPES[CALIBRATION]]
    images = "/" + (source.topic or "").lstrip("/")
    beside = [name for name in held if images.startswith(name.rpartition("/")[0] + "/")]
    if len(held) > 1 and not beside:
        cure = "Set camera.topic to the images of one, or give a calibration file."
        raise InputError(f"the bag has several calibrations: {', '.join(held[:20])}", cure, file=source.path)
    topic = ros_bag.chosen_topic(
        source.path, _TYPES[CALIBRATION], max(beside, key=len, default=None), "camera.topic"
    )
    _, decoded = next(ros_bag.messages(source.path, topic), (0, object))
    info = {name.lower(): value for name, value in getattr(decoded(), "__dict__", {}).items()}
    return CameraDescription(Fields(info, source.path, f"{topic}: ").lens("k", "d", "width", "height"))


def _series(
    source: Source,
    kind: Kind[Any],
    values: Callable[[Any], list[float]],
    largest: float | Sequence[float],
    notes: Notes,
) -> tuple[str, Ints, Floats]:
    """The topic, and time and values of its messages. Those beyond `largest`, or NaN, are dropped."""
    topic = ros_bag.chosen_topic(source.path, _TYPES[kind], source.topic, f"{kind.section}.topic")
    stamps, rows = [], []
    for recorded_ns, decoded in ros_bag.messages(source.path, topic):
        message = decoded()
        stamps.append(
            (message.header.stamp.sec * SECOND_NS + message.header.stamp.nanosec, recorded_ns % 2**63)
        )
        rows.append(values(message))
    table = np.array(rows, float, ndmin=2)
    valid = (np.abs(table) <= largest).all(axis=1) if stamps else np.zeros(1, bool)
    if not valid.any():
        raise InputError(f"{topic} has no valid message", "Give another topic or file.", file=source.path)
    notes.count(topic, "dropped: no valid value", np.count_nonzero(~valid))
    stamp_ns, recording_ns = np.array(stamps)[valid].T
    return topic, _time_ns(stamp_ns, recording_ns, source, topic, notes), table[valid]


def _time_ns(stamp_ns: Ints, recorded_ns: Ints, source: Source, topic: str, notes: Notes) -> Ints:
    """Headers tell when a value was measured. The times of recording serve only if they are no dates."""

    def are_dates(unix_ns: Ints) -> np.ndarray:
        return (unix_ns >= UNIX_AT_GPS_EPOCH_S * SECOND_NS) & (unix_ns // SECOND_NS <= LAST_UNIX_S)

    if are_dates(stamp_ns).all():
        return source.stamps.of_unix(stamp_ns)
    if source.stamps.format == "seconds_of_week" and (stamp_ns <= MAX_SECONDS_OF_WEEK * SECOND_NS).all():
        return source.stamps.of_seconds(stamp_ns / SECOND_NS, source.near_ns, source.path)
    example = f"{topic} has header stamps such as {stamp_ns[~are_dates(stamp_ns)][0] / SECOND_NS:.3f} s"
    if not are_dates(recorded_ns).all():
        cure = "Set time.format to seconds_of_week, and time.offset_s to what turns them into that."
        raise InputError(f"{example}, which is no date", cure, file=source.path)
    notes.warn(f"{source.path}: {example}, so the times of recording are used, which come late and jitter.")
    return source.stamps.of_unix(recorded_ns)


def _survey(sample: Sample) -> Holdings:
    """With the first topic of each kind."""
    held = sorted(ros_bag.topics(sample.path).items(), reverse=True)
    return {kind: {"topic": name} for name, own in held for kind in _TYPES if own in _TYPES[kind]} | (
        {CALIBRATION: {}} if any(own in _TYPES[CALIBRATION] for _, own in held) else {}
    )


FORMAT = Format(
    "ROS bag",
    ros_bag.is_bag,
    {
        IMU: read_bag_imu,
        ODOMETER: read_bag_odometer,
        FIXES: read_bag_fixes,
        REFERENCE: lambda source, notes: read_bag_fixes(source, notes, REFERENCE),
        IMAGES: read_bag_images,
        CALIBRATION: read_bag_lens,
    },
    ("time", "topic"),
    dict.fromkeys(_TYPES.keys() - {CALIBRATION}, UNIX_STAMPS),
    _survey,
)
