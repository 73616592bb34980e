"""A trajectory in any format that we read, known by its content."""

from pathlib import Path

from navfusion._numeric import Floats
from navfusion.formats.rtklib_pos import is_pos, parse_pos
from navfusion.formats.stamps import increasing_rows
from navfusion.formats.text import read_text
from navfusion.formats.trajectory_csv import parse_trajectory
from navfusion.formats.tum import is_tum, parse_tum
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory


def read_any_trajectory(
    path: Path, notes: Notes, origin_deg_m: Floats | None = None, near_ns: int | None = None
) -> Trajectory:
    """Our CSV, RTKLIB's `.pos` or TUM. The last two arguments supply what a TUM file leaves open."""
    text = read_text(path, notes)
    if is_pos(text) or (".pos" in path.suffixes and "gps_week" not in text[:20_000].lower()):
        trajectory = parse_pos(text, path, notes)
    elif is_tum(text):
        trajectory = parse_tum(text, path, notes, origin_deg_m, near_ns)
    else:
        return parse_trajectory(text, path, notes)
    return trajectory.take(increasing_rows(trajectory.time_ns, path.name, notes))
