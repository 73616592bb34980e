"""The camera on simulated drives

Forward solutions. `demo` has rendered images and goes through the front end; `urban` has tracks.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.bench import Bench
from benchmarks.rows import Figure, Row

_FORWARD = "output.smoothed=false"
_CAMERA_ONLY = "vehicle.constraints=false"
_SEEDS = (1, 2, 3)


def rows(bench: Bench) -> Iterator[Row]:
    yield _demo(bench)
    yield _demo(bench, "odometer=null")
    yield _demo(bench, "odometer=null", _CAMERA_ONLY)
    kept, blind = (
        _mean_drift(_urban(bench, each)) for each in ("camera.reject_dynamic=false", "camera=null")
    )
    cascade = _urban(bench)
    yield Row(
        "`urban`, camera only, mean of three seeds",
        Figure("H", np.mean([each["horizontal_m"] for each in cascade]), "m", at_most=0.5, decimals=2),
        Figure("V", np.mean([each["vertical_m"] for each in cascade]), "m", at_most=0.5, decimals=2),
        Figure("tunnel drift", _mean_drift(cascade), "%", at_most=0.3, decimals=2),
        *(
            Figure(f"seed {s}", _mean_drift([e]), "%", decimals=2)
            for s, e in zip(_SEEDS, cascade, strict=True)
        ),
        data="simulated",
        peer=f"`camera=null`: {blind:.2f} %; the paper, real data: 0.83 / 0.91 m, 0.49 %",
    )
    yield Row(
        "the same, `camera.reject_dynamic=false`",
        Figure("tunnel drift", kept, "%", at_least=_mean_drift(cascade), decimals=2),
        data="simulated",
    )
    for scenario, overrides in (("demo", ()), ("urban", (_CAMERA_ONLY,))):
        for fusion in ("cascade", "joint"):
            yield _fusion(bench, scenario, *overrides, f"fusion={fusion}")


def _demo(bench: Bench, *overrides: str) -> Row:
    seeing_m, blind_m = (
        bench.errors(bench.simulated("demo"), _FORWARD, *overrides, *camera)["outages"]["error_m"]
        for camera in ((), ("camera=null",))
    )
    return Row(
        _title("demo", *overrides) + ": outage error",
        Figure("share left by the camera", seeing_m / blind_m, at_most=0.5, decimals=2),
        Figure("that is", seeing_m, "m", decimals=2),
        data="simulated",
        peer=f"`camera=null`: {blind_m:.2f} m",
    )


def _urban(bench: Bench, *overrides: str) -> list[dict[str, Any]]:
    return [
        bench.errors(bench.simulated("urban", seed), _FORWARD, _CAMERA_ONLY, *overrides) for seed in _SEEDS
    ]


def _mean_drift(errors: list[dict[str, Any]]) -> float:
    return float(np.mean([each["outages"]["drift_percent"] for each in errors]))


def _fusion(bench: Bench, scenario: str, *overrides: str) -> Row:
    summary = bench.run(bench.simulated(scenario), _FORWARD, *overrides).summary
    errors = summary["errors"]["forward"]
    sigma = errors["outages"]["sigma"]
    return Row(
        _title(scenario, *overrides),
        Figure("H", errors["horizontal_m"], "m", decimals=2),
        Figure("outage error", errors["outages"]["error_m"], "m", decimals=2),
        Figure("within 3σ", 100 * sigma["within_3_sigma"], "%", at_least=90),
        Figure("RMS of error/σ", sigma["rms_error_over_sigma"], at_least=0.3, decimals=2),
        Figure("filtering", summary["timings_s"]["forward"], "s", decimals=1),
        data="simulated",
    )


def _title(*parts: str) -> str:
    return ", ".join(f"`{part}`" for part in parts)
