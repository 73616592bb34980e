"""Everything that a run gives."""

from dataclasses import dataclass, field

from navfusion._numeric import Floats, Ints
from navfusion.engine.config import RunConfig
from navfusion.records.calibration import Estimate
from navfusion.records.camera import CameraReport
from navfusion.records.diagnostics import Residuals, Series
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory


@dataclass(frozen=True)
class Exposures:
    """When the camera took its frames and where it sat, with what the filter learnt of both."""

    time_ns: Ints  # on the time scale of the trajectory's rows
    rot_bc: Floats
    position_b_m: Floats


@dataclass(frozen=True)
class Solution:
    config: RunConfig
    week: int  # the log's first: the origin of every `_sow`
    forward: Trajectory
    smoothed: Trajectory | None
    outages_ns: list[tuple[int, int]]  # start and end of those that lie in the log
    notes: Notes
    span_ns: tuple[int, int]  # of the log, which the rows need not fill
    calibration: dict[str, Estimate] = field(default_factory=dict)
    gnss_states: Series | None = None  # receiver clock, inter-system biases, zenith delay
    imu_states: Series | None = None  # biases and scale factors
    residuals: Residuals | None = None
    camera: CameraReport | None = None
    exposures: Exposures | None = None
    timings_s: dict[str, float] = field(default_factory=dict)
