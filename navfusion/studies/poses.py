"""Other frames of the vehicle than the one that a run's rows describe."""

from dataclasses import replace

from navfusion._numeric import Floats
from navfusion.engine.recalibration import trusted_lever_arm
from navfusion.engine.result import Solution
from navfusion.geodesy.rotations import euler_from_rot, rot_from_euler
from navfusion.records.trajectory import Trajectory
from navfusion.studies.errors import interpolate, moved_by


def arm_to(point: str, solution: Solution) -> Floats:
    """From `output.point` to "imu" or "antenna", with the lever arm by which the rows were placed."""
    antenna_b = trusted_lever_arm(solution.config, solution.calibration)
    return antenna_b * ((point == "antenna") - (solution.config.output.point == "antenna"))


def camera_poses(solution: Solution) -> Trajectory | None:
    """At each exposure. The attitude is that of the optical axis, the image's right and the image's down."""
    if (exposures := solution.exposures) is None:
        return None
    rows = solution.forward if solution.smoothed is None else solution.smoothed
    rows = rows.take(rows.has_attitude)
    _, rows = interpolate(moved_by(rows, arm_to("imu", solution) + exposures.position_b_m), exposures.time_ns)
    rot_nc = rot_from_euler(rows.attitude_rad) @ exposures.rot_bc
    return replace(rows, attitude_rad=euler_from_rot(rot_nc[:, :, [2, 0, 1]]))
