"""Sensors that aid the INS. Each is one module, named by its section of the run file."""

from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from typing import Any, NamedTuple, Protocol, cast

from navfusion.engine.checks.sensors import SensorChecks
from navfusion.engine.config import RunConfig, SensorSection
from navfusion.engine.navigator import Source
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuLog


class Surroundings(NamedTuple):
    """What a sensor may need while it is read."""

    config: RunConfig
    imu: ImuLog  # cut to the span
    near_ns: int  # a time in the log, for files that lack the week
    checks: SensorChecks
    notes: Notes
    progress: Callable[[str, float], None]


class Sensor(Protocol):
    """The functions of a sensor's module."""

    def load(self, section: Any, around: Surroundings) -> Any:
        """Its record. This is called once for a log."""

    def source(self, section: Any, record: Any) -> Source:
        """This is called for each pass of a filter."""


def load_sensors(around: Surroundings) -> dict[str, Any]:
    return {name: sensor.load(section, around) for name, section, sensor in _present(around.config)}


def sensor_sources(config: RunConfig, records: Mapping[str, Any]) -> list[Source]:
    return [
        sensor.source(section, records[name]) for name, section, sensor in _present(config) if name in records
    ]


def _present(config: RunConfig) -> Iterator[tuple[str, SensorSection, Sensor]]:
    for name, section in config:
        if isinstance(section, SensorSection):
            yield name, section, cast(Sensor, import_module(section.MODULE))
