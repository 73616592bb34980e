"""ROS's `camera_info` file, which has a lens and no mounting."""

from navfusion.formats.camera_fields import Fields
from navfusion.formats.format import Format, Source
from navfusion.formats.kinds import CALIBRATION
from navfusion.records.camera import CameraDescription
from navfusion.records.notes import Notes


def read_camera_info(source: Source, notes: Notes) -> CameraDescription:
    """For raw images. As in ROS, a file that names no model has `plumb_bob`."""
    given = Fields.of_yaml(source.path, notes).values
    fields = Fields({"distortion_model": "plumb_bob", **given}, source.path)
    return CameraDescription(
        fields.lens("camera_matrix", "distortion_coefficients", "image_width", "image_height")
    )


FORMAT = Format(
    "ROS camera_info", lambda sample: sample.has_line("camera_matrix:"), {CALIBRATION: read_camera_info}
)
