"""Tables whose columns have the names that loggers give them, and not ours."""

import re
from pathlib import Path

from navfusion.formats.csv_header import first_rows
from navfusion.formats.format import Sample
from navfusion.formats.registry import Found
from navfusion.formats.stamps import format_of

_TIME = r"(gps|utc|unix|header)? ?(time|t|sow|tow|stamp|timestamp|seconds)( ?(stamp|of week|s|sec|ms|us|ns))?"
_GYRO = r"g|w|gyr|gyro|gyroscope|omega|rate|ang(ular)? ?(vel|velocity|rate)|d ?theta|delta ?(angle|theta)"
_ACCEL = r"a|f|acc|accel|accelerometer|(linear )?acceleration|d ?v|delta ?(v|vel|velocity)"
_TABLES = {
    "imu.file": {
        letter + axis: rf"(field |imu )?({sensor}) ?{axis}( .*)?|{axis} ?({sensor})"
        for letter, sensor in (("g", _GYRO), ("a", _ACCEL))
        for axis in "xyz"
    },
    "odometer.file": {"speed": r"(wheel |vehicle |odometer |odo )?(speed|velocity)( .*)?"},
}
_MOST_ODOMETER_COLUMNS = 4  # a wider table with a speed is rather a receiver's output


def guess_table(path: Path) -> Found | None:
    names, cells = first_rows(Sample.of(path).text)
    times = [name for name, cell in zip(names, cells, strict=False) if _fits(_TIME, name) and format_of(cell)]
    for key, patterns in _TABLES.items() if times else ():
        found = {ours: [name for name in names if _fits(pattern, name)] for ours, pattern in patterns.items()}
        if key == "odometer.file" and len(names) > _MOST_ODOMETER_COLUMNS:
            continue
        if all(len(theirs) == 1 for theirs in found.values()):
            columns = {"time": times[0]} | {ours: theirs[0] for ours, theirs in found.items()}
            time = {"format": format_of(cells[names.index(times[0])])}
            return Found("a table with columns of its own", {key: {"columns": columns, "time": time}})
    return None


def _fits(pattern: str, name: str) -> bool:
    """Whatever its letter case, punctuation and bracketed unit."""
    words = re.sub(r"[\W_]+", " ", re.sub(r"[(\[].*", "", name.lower())).strip()
    return re.fullmatch(pattern, words) is not None
