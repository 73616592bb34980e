"""PPP at stations

From `forward.csv`, unless named otherwise. "Moving" is `motion=free`. RTKLIB is measured in the same run, on
`esbc` alone: it misreads the orbits of `nist`.
"""

import subprocess
from collections.abc import Iterator

import numpy as np

import navfusion
from benchmarks.bench import Bench
from benchmarks.rows import Figure, Row
from benchmarks.rtklib import ppp_job
from benchmarks.stations import FORWARD_ONLY, MOVING, cold_starts, errors_after, h_and_v, horizontal_m, rms_cm

_TWO_HOURS_S = 7200
_WRONG_FIX_M = 0.1


def rows(bench: Bench) -> Iterator[Row]:
    for log in ("esbc", "nist"):
        yield _last_epoch(bench, log, 2, 3)
    yield _moving(bench, "esbc", 1.4, 2.4, 9)
    yield _moving(bench, "nist", 1.5, 1.7, 12)
    smoothed = errors_after(bench.run("esbc", MOVING), 0, "smoothed")
    yield Row("`esbc` moving, smoothed, from the first epoch", *h_and_v(smoothed, 1.3, 2.2), data="real")
    yield from _frequencies(bench)
    yield _ionosphere_map(bench)
    yield _fixed(bench, "bjfs", 60, v_cm=4)
    yield _fixed(bench, "fujisawa", 20, convergence_min=10)
    for log in ("f9p-static", "wettzell", "wettzell/run-wtzz.yaml", "dutch-network"):
        yield _last_epoch(bench, log, 5, 10)


def _last_epoch(bench: Bench, log: str, h_cm: float, v_cm: float) -> Row:
    errors = errors_after(bench.run(bench.data / log if "/" in log else log, FORWARD_ONLY), 0)
    return Row(f"`{log}`, last epoch", *h_and_v(errors[-1:], h_cm, v_cm), data="real")


def _moving(bench: Bench, log: str, h_cm: float, v_cm: float, convergence_min: float) -> Row:
    errors = errors_after(bench.run(log, MOVING), _TWO_HOURS_S)
    minutes = cold_starts(bench, log)["median_convergence_s"] / 60
    return Row(
        f"`{log}` moving, after 2 h",
        *h_and_v(errors, h_cm, v_cm),
        Figure("convergence", minutes, "min", at_most=convergence_min, decimals=2),
        data="real",
        peer=_rtklib_moving(bench, log) if log == "esbc" else "",
    )


def _rtklib_moving(bench: Bench, log: str) -> str:
    job = ppp_job(bench, log, static=False)
    subprocess.run(job.command, check=True, capture_output=True)
    reference = bench.config(log).reference.position_ecef_m
    (errors,) = navfusion.compare([job.solution], reference).errors.values()
    late = errors[errors["gps_sow"] >= errors["gps_sow"][0] + _TWO_HOURS_S]
    return "RTKLIB: " + "; ".join(figure.measured for figure in h_and_v(late))


def _frequencies(bench: Bench) -> Iterator[Row]:
    def errors(change: str) -> np.ndarray:
        return errors_after(bench.run("esbc", MOVING, FORWARD_ONLY, change), _TWO_HOURS_S)

    two = errors_after(bench.run("esbc", MOVING), _TWO_HOURS_S)
    limits_cm = 1.1 * rms_cm(horizontal_m(two)), 1.1 * rms_cm(two["up_m"])
    for change, limits in (
        ("gnss.frequencies=1", (30, 40)),
        ("gnss.frequencies=3", limits_cm),
        ("gnss.ionosphere=ionosphere-free", ()),
    ):
        yield Row(f"`esbc` moving, `{change}`, after 2 h", *h_and_v(errors(change), *limits), data="real")


def _ionosphere_map(bench: Bench) -> Row:
    with_map, without = (
        horizontal_m(errors_after(bench.run("jfng", FORWARD_ONLY, "gnss.frequencies=1", *change), 0))
        for change in ([], ["gnss.ionosphere_maps=[]"])
    )
    return Row(
        "`jfng`, `gnss.frequencies=1`, last epoch",
        Figure("H", rms_cm(with_map[-1:]), "cm", at_most=50, below=rms_cm(without[-1:]), decimals=1),
        Figure("over the whole hour", rms_cm(with_map), "cm", decimals=1),
        data="real",
        peer=f"without the map {rms_cm(without[-1:]):.1f} cm, and {rms_cm(without):.1f} cm over the hour",
    )


def _fixed(
    bench: Bench, log: str, after_min: int, v_cm: float | None = None, convergence_min: float | None = None
) -> Row:
    result = bench.run(log, MOVING, FORWARD_ONLY)
    whole, late = errors_after(result, 0), errors_after(result, 60 * after_min)
    wrong = horizontal_m(whole[whole["status"] == "fixed"]) > _WRONG_FIX_M
    minutes = (result.summary["errors"]["forward"]["convergence_s"] or np.nan) / 60
    return Row(
        f"`{log}` moving, `ppp-ar`, after {after_min} min",
        Figure("fixed", 100 * np.mean(late["status"] == "fixed"), "%", at_least=90, decimals=1),
        *h_and_v(late, 2, v_cm),
        Figure("wrong fixes in the whole log", 100 * wrong.mean(), "%", at_most=0.5, decimals=2),
        Figure("convergence", minutes, "min", at_most=convergence_min, decimals=1),
        data="real",
    )
