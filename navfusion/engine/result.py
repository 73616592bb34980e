"""Everything that a run gives."""

from dataclasses import dataclass, field

from navfusion.engine.config import RunConfig
from navfusion.records.calibration import Estimate
from navfusion.records.diagnostics import Residuals, Series
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory


@dataclass(frozen=True)
class Solution:
    config: RunConfig
    week: int  # the log's first: the origin of every `_sow`
    forward: Trajectory
    smoothed: Trajectory | None
    outages_ns: list[tuple[int, int]]  # start and end of those that lie in the log
    notes: Notes
    calibration: dict[str, Estimate] = field(default_factory=dict)
    gnss_states: Series | None = None  # receiver clock, inter-system biases, zenith delay
    imu_states: Series | None = None  # biases and scale factors
    residuals: Residuals | None = None
    timings_s: dict[str, float] = field(default_factory=dict)
