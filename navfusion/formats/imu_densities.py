"""An IMU's noise as Kalibr, OpenVINS and EuRoC write it."""

from navfusion.formats.camera_fields import Fields
from navfusion.formats.format import Format, Source
from navfusion.formats.kinds import IMU_CALIBRATION
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuDensities

_KEYS = (
    "gyroscope_noise_density",
    "accelerometer_noise_density",
    "gyroscope_random_walk",
    "accelerometer_random_walk",
)
_LARGEST_DENSITY = 10.0


def read_imu_densities(source: Source, notes: Notes) -> ImuDensities:
    """At the top of the file, or under `imu0`."""
    fields = Fields.of_yaml(source.path, notes)
    fields = fields.section("imu0") or fields
    values = {key: float(fields.numbers(key, 1)[0]) for key in _KEYS}
    for key, value in values.items():
        if not 0 < value < _LARGEST_DENSITY:
            raise fields.error(
                key, f"{value:g}", "Give a density above zero, in radians or metres and seconds."
            )
    return ImuDensities(*values.values())


FORMAT = Format(
    "Kalibr or EuRoC IMU noise",
    lambda sample: sample.has_line(f"{_KEYS[0]}:"),
    {IMU_CALIBRATION: read_imu_densities},
)
