"""GNSS studies

"By hand" is a short separate computation in `benchmarks/by_hand.py`. A start that never converges counts as
the whole window of 180 min.
"""

from collections.abc import Iterator

import numpy as np

import navfusion
from benchmarks import by_hand
from benchmarks.bench import Bench
from benchmarks.isb_series import simulated_isb
from benchmarks.rows import Figure, Row
from navfusion.formats.isb_csv import isb_table
from navfusion.formats.result_csv import write_result
from navfusion.geodesy.time import from_week

_PAPER_SISRE_M = {"GPS": "0.62", "GLONASS": "2.48", "Galileo": "0.62", "BDS-2": "2.19 (MEO), 3.73 (IGSO)"}
_PAPER_SISRE_M |= {"BDS-3": "1.97 (MEO)", "QZSS": "0.98"}
_WINDOW_S = 10_800
_SEEDS = 10


def rows(bench: Bench) -> Iterator[Row]:
    yield _multipath(bench)
    yield _orbits(bench)
    yield from _sisre(bench)
    yield from _lanes(bench)
    yield _link(bench)
    for model in ("periodic", "arima"):
        yield _prediction(bench, model)
    yield from _predicted_isb_in_ppp(bench)


def _apart_percent(ours: float, theirs: float) -> float:
    return 100 * abs(ours / theirs - 1)


def _multipath(bench: Bench) -> Row:
    config = bench.config("esbc", "gnss.elevation_mask_deg=0", "gnss.systems=[G]")
    table = navfusion.study_quality(config).tables["quality"]
    ours_m = table["multipath_rms_m"][table["signal"] == "C1C"][0]
    theirs_m = by_hand.gps_multipath_m(config.gnss.observations[0])
    return Row(
        "`esbc`, multipath of GPS C1C, no mask",
        Figure("RMS", ours_m, "m"),
        Figure("apart", _apart_percent(ours_m, theirs_m), "%", at_most=10, decimals=1),
        data="real",
        peer=f"by hand {theirs_m:.3f} m",
    )


def _orbits(bench: Bench) -> Row:
    grg, code = (next((bench.data / "esbc").glob(name)) for name in ("GRG*1770*SP3*", "COD*SP3*"))
    table, theirs = (
        navfusion.study_products(grg, code).tables["products"],
        by_hand.orbit_differences_m(grg, code),
    )
    whole_m = np.sqrt(sum(table[f"{axis}_rms_m"] ** 2 for axis in ("radial", "along", "cross")))
    expected_m = np.array([theirs[name] for name in table["satellite"]])
    return Row(
        "`esbc`, GRG against CODE orbits",
        Figure("median 3D RMS", 100 * np.median(whole_m), "cm"),
        Figure(
            "worst satellite apart",
            _apart_percent(np.c_[table["radial_rms_m"], whole_m], expected_m).max(),
            "%",
            at_most=10,
            decimals=1,
        ),
        data="real",
        peer=f"by hand {100 * np.median(expected_m[:, 1]):.2f} cm",
    )


def _sisre(bench: Bench) -> Iterator[Row]:
    for log, precise in (("esbc", "COD*SP3*"), ("nist", "WUM*SP3*")):
        gnss, against = bench.config(log).gnss, list((bench.data / log).glob(precise))
        table = navfusion.study_products(gnss.navigation, against, antennas=gnss.antennas).tables[
            "products_by_system"
        ]
        known = table[np.isfinite(table["sisre_m"])]
        yield Row(
            f"`{log}`, broadcast SISRE against {precise[:3]}",
            *(Figure(row["system"], row["sisre_m"], "m", decimals=2) for row in known),
            data="real",
            peer="the paper's means, 2021, m: "
            + "; ".join(f"{s} {_PAPER_SISRE_M[s]}" for s in known["system"]),
        )


def _lanes(bench: Bench) -> Iterator[Row]:
    for log in ("bjfs", "fujisawa"):
        for row in navfusion.study_biases(bench.run_file(log)).tables["biases_by_system"]:
            yield Row(
                f"`{log}`, {row['system']} residuals within 0.25 cycle",
                *(
                    Figure(f"{lane} lane", 100 * row[f"{lane}_lane_within_025"], "%")
                    for lane in ("wide", "narrow")
                ),
                data="real",
                peer=f"the paper, real-time biases: over 92 % and {92 if row['system'] == 'GPS' else 89} %",
            )


def _link(bench: Bench) -> Row:
    runs = [bench.config(bench.data / "wettzell" / name) for name in ("run.yaml", "run-wtzz.yaml")]
    link = navfusion.study_time_transfer(*runs).tables["link"]
    time_ns, theirs_ns = by_hand.common_view_ns(runs, runs[0].gnss.navigation[0])
    apart_ns = link["offset_ns"] - np.interp(from_week(link["gps_week"], link["gps_sow"]), time_ns, theirs_ns)
    return Row(
        "`wettzell`, the link against code common view",
        Figure("σ", apart_ns.std(), "ns", at_most=1),
        Figure("mean", apart_ns.mean(), "ns"),
        data="real",
    )


def _prediction(bench: Bench, model: str) -> Row:
    errors_ns = []
    for seed in range(_SEEDS):
        measured, truth = simulated_isb(seed)
        write_result(path := bench.scratch / "isb.csv", isb_table(measured))
        predicted = navfusion.predict_isb(path, model=model).tables["prediction"]
        errors_ns.append(np.sqrt(np.mean((predicted["isb_ns"] - truth.isb_ns) ** 2)))
    return Row(
        f"the eighth day of an ISB, `{model}`, {_SEEDS} seeds",
        Figure("RMS", np.sqrt(np.mean(np.square(errors_ns))), "ns", at_most=0.6, decimals=2),
        Figure("worst seed", max(errors_ns), "ns", decimals=2),
        data="simulated",
        peer="its paper, real data: " + ("0.57 to 1.21 ns" if model == "periodic" else "0.1 to 0.6 ns"),
    )


def _predicted_isb_in_ppp(bench: Bench) -> Iterator[Row]:
    """The series are those of a forward filter, so their part before a window knows nothing of it."""
    tables = navfusion.study_isb(bench.run_file("nist")).tables
    windows = []
    for start_sow in range(_WINDOW_S, 86_400, _WINDOW_S):
        span = f"span={{start_sow: {start_sow}, end_sow: {min(start_sow + _WINDOW_S - 1, 86_100)}}}"
        predictions = []
        for system in ("glonass", "galileo", "bds3"):
            series, folder = tables[f"isb_1_{system}"], bench.scratch / f"isb-{system}-{start_sow}"
            write_result(path := bench.scratch / "isb.csv", series[series["gps_sow"] < start_sow])
            navfusion.predict_isb(path, folder, hours=3)
            predictions.append(f"gnss.isb_prediction.{system}={folder / 'prediction.csv'}")
        windows.append((span, predictions))

    def minutes(mask_deg: int, use: str | None) -> np.ndarray:
        waits_s = []
        for span, predictions in windows:
            predicted = [*predictions, f"gnss.isb_prediction.use={use}"] if use else []
            settings = (span, "motion=free", "output.smoothed=false", f"gnss.elevation_mask_deg={mask_deg}")
            wait_s = bench.errors("nist", *settings, *predicted)["convergence_s"]
            waits_s.append(_WINDOW_S if wait_s is None else wait_s)
        return np.array(waits_s) / 60

    for mask_deg, limit in ((7, "at_most"), (40, "below")):
        without = minutes(mask_deg, None)
        for use in ("adaptive", "prior"):
            waits = minutes(mask_deg, use)
            # One window can move a median of seven, so "shorter" must also hold for most of them.
            most = len(waits) // 2 + 1 if limit == "below" else None
            yield Row(
                f"`nist`, convergence of seven windows, {mask_deg}° mask, ISB of the earlier hours, `{use}`",
                Figure("median", np.median(waits), "min", decimals=1, **{limit: np.median(without)}),
                Figure("windows sooner", np.sum(waits < without), at_least=most, decimals=0),
                Figure("later", np.sum(waits > without), decimals=0),
                data="real",
                peer=f"without the prediction {np.median(without):.1f} min",
            )
