"""Vehicles with given fixes

The outage error is the RMS of each outage's largest horizontal error. "Plain filter" is a short loosely
coupled filter with the no-slip constraint, tuned for each log. The peers' figures were measured apart.
"""

from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.rows import Figure, Row

_TRUE_OFFSET_S = -0.17  # of boulder-drive's stamps
_TRUE_ARM_FORWARD_M = 0.0
_OUTAGES = (  # log, overrides, targets forward and smoothed, peers
    ("boulder-drive", (), 3.0, 0.25, "KF-GINS 6.8 m; GNSS_IMU 5.7 / 0.60 m; plain filter 3.5 / 0.25 m"),
    ("tokyo-2021", (), 1.8, 0.6, "plain filter 1.9 / 0.6 m"),
    ("tokyo-2021", ("odometer=null",), 6.0, 1.5, "KF-GINS 38 m; plain filter 6.2 m"),
)


def rows(bench: Bench) -> Iterator[Row]:
    for log, overrides, forward_m, smoothed_m, peer in _OUTAGES:
        name = ", ".join(f"`{part}`" for part in (log, *overrides))
        outages = {of: bench.errors(log, *overrides, of=of)["outages"] for of in ("forward", "smoothed")}
        yield Row(
            f"{name}: outage error",
            Figure("forward", outages["forward"]["error_m"], "m", at_most=forward_m, decimals=2),
            Figure("smoothed", outages["smoothed"]["error_m"], "m", at_most=smoothed_m, decimals=2),
            data="real",
            peer=peer,
        )
        for of, scores in outages.items():
            yield Row(
                f"{name}: σ in outages, {of}",
                Figure("within 3σ", 100 * scores["sigma"]["within_3_sigma"], "%", at_least=90),
                Figure("RMS of error/σ", scores["sigma"]["rms_error_over_sigma"], at_least=0.3, decimals=2),
                data="real",
            )
    yield _misconfigured(bench, "imu.time.offset_s=0", "imu_time_offset_s", _TRUE_OFFSET_S, 0.03, "s")
    yield _misconfigured(
        bench, "gnss.lever_arm_m=[0.5, -0.05, 0]", "lever_arm_m", _TRUE_ARM_FORWARD_M, 0.1, "m"
    )


def _misconfigured(bench: Bench, override: str, name: str, true: float, tolerance: float, unit: str) -> Row:
    summary = bench.run("boulder-drive", override).summary
    found = summary["calibration"][name]["value"][0]
    return Row(
        f"`boulder-drive`, `{override}`: outage error",
        Figure("smoothed", summary["errors"]["smoothed"]["outages"]["error_m"], "m", at_most=0.4, decimals=2),
        Figure("reported", found, unit, at_least=true - tolerance, at_most=true + tolerance, decimals=3),
        data="real",
        peer=f"the run file has {true:g} {unit}",
    )
