"""A trajectory in any format that we read, known by its content."""

from pathlib import Path

from navfusion._numeric import Floats
from navfusion.formats import registry
from navfusion.formats.format import Source
from navfusion.formats.kinds import REFERENCE
from navfusion.formats.stamps import Stamps, increasing_rows
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory


def read_any_trajectory(
    path: Path, notes: Notes, origin_deg_m: Floats | None = None, near_ns: int | None = None
) -> Trajectory:
    """The last two arguments supply what a file leaves open. Without `near_ns`, a missing week is week 0."""
    found = registry.identify(path)
    time = found.holds.get(REFERENCE.key, {}).get("time", {}) if found else {}
    source = Source([path], Stamps(**time), near_ns or 0, origin_deg_m=origin_deg_m)
    trajectory = registry.read(REFERENCE, source, notes)
    return trajectory.take(increasing_rows(trajectory.time_ns, path.name, notes))
