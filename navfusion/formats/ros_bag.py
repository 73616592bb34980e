"""The topics and messages of a ROS 1 or ROS 2 bag, through rosbags. No ROS is needed."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from navfusion.formats.format import Sample, library
from navfusion.formats.yaml_document import read_yaml
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

_ROS1_MARK = b"#ROSBAG V2.0"
_READERS = {
    _ROS1_MARK: ("rosbags.rosbag1", "Reader"),
    b"\x89MCAP0\r\n": ("rosbags.rosbag2.storage_mcap", "McapReader"),
    b"SQLite format 3\0": ("rosbags.rosbag2.storage_sqlite3", "Sqlite3Reader"),
}
_METADATA = "metadata.yaml"


def is_bag(sample: Sample) -> bool:
    if sample.path.is_dir():
        metadata = sample.path / _METADATA
        return metadata.is_file() and Sample.of(metadata).has_line("rosbag2_bagfile_information:")
    is_other_database = sample.head.startswith(b"SQLite") and b"serialization_format" not in sample.head
    return sample.head.startswith(tuple(_READERS)) and not is_other_database


def topics(path: Path) -> dict[str, str]:
    """The type of each topic that has messages, such as `sensor_msgs/msg/Imu`."""
    with _opened(path) as (reader, _):
        return {each.topic: each.msgtype for each in reader.connections if each.msgcount}


def chosen_topic(path: Path, types: Collection[str], topic: str | None, key: str) -> str:
    """The one given, or else the only one of these types."""
    held = topics(path)
    fitting = sorted(name for name, kind in held.items() if kind in types)
    matches = [name for name in fitting if topic is None or name.lstrip("/") == topic.lstrip("/")]
    if len(matches) == 1:
        return matches[0]
    kinds = " or ".join(kind.rpartition("/")[2] for kind in types)
    if not fitting:
        raise InputError(f"the bag has no topic of type {kinds}", "Give another file.", file=path)
    problem = f"the bag has {f'no topic {topic!r}' if topic else 'several topics'} of type {kinds}"
    raise InputError(problem, f"Set {key} to one of {', '.join(fitting[:20])}.", file=path)


def messages(path: Path, topic: str) -> Iterator[tuple[int, Callable[[], Any]]]:
    """In the order of recording: the Unix time of that in ns, and a function that decodes the message."""
    with _opened(path) as (reader, is_ros1):
        store = _types(is_ros1)
        decode = store.deserialize_ros1 if is_ros1 else store.deserialize_cdr
        for connection, recorded_ns, raw in reader.messages(
            [c for c in reader.connections if c.topic == topic]
        ):
            yield recorded_ns, partial(_decoded, decode, raw, connection.msgtype, path)


@cache
def _types(is_ros1: bool) -> Any:
    """The standard messages only, so that no code is made from what a bag defines."""
    typesys = import_module("rosbags.typesys")
    return typesys.get_typestore(typesys.Stores.ROS1_NOETIC if is_ros1 else typesys.Stores.LATEST)


def _decoded(decode: Callable[[bytes, str], Any], raw: bytes, kind: str, path: Path) -> Any:
    try:
        return decode(raw, kind)
    except Exception as error:
        raise _damaged(path, error) from None


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, bool]]:
    head = Sample.of(path).head
    module, name = next(
        (own for mark, own in _READERS.items() if head.startswith(mark)), ("rosbags.rosbag2", "Reader")
    )
    opener = getattr(library(module, "ros", path), name)
    if path.is_dir():
        read_yaml(path / _METADATA, Notes())  # for our limits, which rosbags lacks
    try:
        reader = opener(path)
        reader.open()
        try:
            yield reader, head.startswith(_ROS1_MARK)
        finally:
            reader.close()
    except Exception as error:  # rosbags lets those of struct, sqlite and each codec through
        raise _damaged(path, error) from None


def _damaged(path: Path, error: Exception) -> InputError:
    detail = " ".join(str(error).split())[:160] or type(error).__name__
    cure = "Unpack it if it is in an archive; mend a broken recording with rosbag reindex or mcap recover."
    return InputError(f"the bag cannot be read: {detail}", cure, file=path)
