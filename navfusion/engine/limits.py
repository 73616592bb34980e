"""Limits on rates and spans, far above real logs. Past them a run would only end out of memory."""

from pathlib import Path

import numpy as np

from navfusion._numeric import Ints
from navfusion.geodesy.time import DAY_NS, SECOND_NS, describe
from navfusion.records.errors import InputError

MAX_SENSOR_RATE_HZ = 20_000
MAX_CAMERA_RATE_HZ = 1_000
MAX_GNSS_RATE_HZ = 1_000
MAX_SPAN_DAYS = 100
MAX_OUTPUT_ROWS = 10_000_000


def check_rate(time_ns: Ints, limit_hz: int, path: Path | None) -> None:
    """Of rows in time order. Those that share a stamp count as one."""
    steps_ns = np.diff(time_ns)
    if steps_ns.any() and (rate_hz := SECOND_NS / np.median(steps_ns[steps_ns > 0])) > 1.001 * limit_hz:
        problem = f"samples come at {rate_hz:,.0f} Hz, above the limit of {limit_hz:,} Hz"
        raise InputError(problem, "Check the unit of its times, and time.format.", file=path)


def check_span(first_ns: int, last_ns: int, output_rate_hz: float | None) -> None:
    """Of all sensors together. Without an IMU there is no output rate."""
    covered = f"the log runs from {describe(first_ns)} to {describe(last_ns)}"
    cure = "Look for a stray stamp, or set span.start_sow and span.end_sow"
    if last_ns - first_ns > MAX_SPAN_DAYS * DAY_NS:
        raise InputError(f"{covered}, past the limit of {MAX_SPAN_DAYS} days", f"{cure}.")
    if output_rate_hz and (rows := (last_ns - first_ns) / SECOND_NS * output_rate_hz) > MAX_OUTPUT_ROWS:
        problem = f"{covered}, which makes {rows:,.0f} rows, past the limit of {MAX_OUTPUT_ROWS:,}"
        raise InputError(problem, f"{cure}, or lower output.rate_hz.")
