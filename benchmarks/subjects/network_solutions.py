"""Network solutions

Inter-frequency clock biases, satellite clocks and baselines, as in [Network solutions](network-solutions.md).
The Dutch clocks come from DELF, EIJS, ROVN and ZEGV; WSRA is left out, and runs with `motion: free`.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import navfusion
from benchmarks.bench import Bench
from benchmarks.rows import Figure, Row
from navfusion.engine.solve import solve
from navfusion.formats.biases import read_biases
from navfusion.formats.ifcb import write_ifcb
from navfusion.records.diagnostics import Kind
from navfusion.records.notes import Notes

_BLOCK_IIF = [f"G{number:02d}" for number in (1, 3, 6, 8, 9, 10, 24, 25, 26, 27, 30, 32)]  # in 2020


def rows(bench: Bench) -> Iterator[Row]:
    yield _ifcb(bench)
    yield _l5_residuals(bench)
    yield from _baselines(bench)
    yield from _clocks(bench)


def _dutch(bench: Bench, name: str, *overrides: str) -> navfusion.RunConfig:
    observations = bench.data / "dutch-network" / f"{name}0010.21d.gz"
    return bench.config("dutch-network", f"gnss.observations={observations}", "reference=null", *overrides)


def _ifcb(bench: Bench) -> Row:
    table = navfusion.network_ifcb(bench.run_file("esbc")).tables["ifcb_by_satellite"]
    iif_cm = 100 * table["range_m"][np.isin(table["satellite"], _BLOCK_IIF)]
    galileo_cm = 100 * table["range_m"][np.char.startswith(table["satellite"], "E")]
    return Row(
        "`esbc`, range of the IFCB in a pass",
        Figure("Block IIF, largest", iif_cm.max(), "cm", at_least=10, at_most=20, decimals=1),
        Figure("median", np.median(iif_cm), "cm", decimals=1),
        Figure("Galileo, median", np.median(galileo_cm), "cm", below=2, decimals=1),
        Figure("largest", galileo_cm.max(), "cm", decimals=1),
        data="real",
        peer="the paper, whole days: Block IIF 10 to 20 cm; Galileo below 2 cm",
    )


def _l5_residuals(bench: Bench) -> Row:
    """A file of zeros holds the L5 ambiguities constant as the real one does, but corrects nothing."""

    def rms_mm(*files: Path) -> float:
        biases = [f"gnss.biases={path}" for path in files]
        rows = solve(_dutch(bench, "zegv", "gnss.frequencies=3", "output.smoothed=false", *biases)).residuals
        assert rows is not None
        return 1000 * np.sqrt(np.mean(rows.residual[(rows.kind == Kind.PHASE) & (rows.band == 5)] ** 2))

    navfusion.network_ifcb(_dutch(bench, "rovn"), bench.scratch / "ifcb")
    found, zeros = bench.scratch / "ifcb" / "satellites.ifcb", bench.scratch / "zeros.ifcb"
    clocks = read_biases([found], Notes()).inter_frequency
    write_ifcb(zeros, replace(clocks, bias_m=0 * clocks.bias_m), 0 * clocks.bias_m, np.ones(len(clocks), int))
    uncorrected_mm = rms_mm(zeros)
    return Row(
        "`dutch-network`, L5 phase residuals of PPP at ZEGV, IFCB from ROVN",
        Figure("RMS", rms_mm(found), "mm", below=uncorrected_mm, decimals=1),
        data="real",
        peer=f"uncorrected {uncorrected_mm:.1f} mm; with a wandering L5 ambiguity {rms_mm():.1f} mm",
    )


def _baselines(bench: Bench) -> Iterator[Row]:
    runs = [bench.data / "wettzell" / name for name in ("run.yaml", "run-wtzz.yaml")]
    for name, systems in {"GPS": "G", "GLONASS": "R", "GPS and GLONASS": "G, R"}.items():
        tables = navfusion.network_baselines(runs, overrides=[f"gnss.systems=[{systems}]"], workers=1).tables
        counts = tables["ambiguities"]
        yield Row(
            f"`wettzell`, baseline against the reference coordinates, {name}",
            Figure("3D", 100 * tables["baselines"]["off_m"][0], "cm", at_most=2),
            Figure("fixed", 100 * counts["fixed"].sum() / counts["ambiguities"].sum(), "%"),
            data="real",
        )


def _clocks(bench: Bench) -> Iterator[Row]:
    def errors_cm(*overrides: str) -> tuple[float, float]:
        errors = bench.errors("dutch-network", "motion=free", "output.smoothed=false", *overrides)
        return 100 * errors["horizontal_m"], 100 * errors["vertical_m"]

    stations = [_dutch(bench, name) for name in ("delf", "eijs", "rovn", "zegv")]
    sparse_cm = errors_cm()
    for name, options in {
        "batch": {},
        "mixed": {"method": "mixed"},
        "batch, aligned": {"align": True},
    }.items():
        folder = bench.scratch / name.replace(", ", "-")
        (gps,) = navfusion.network_clocks(stations, folder, workers=1, **options).tables["clocks_by_system"]
        yield Row(
            f"`dutch-network`, 30 s clocks against IGS, {name}",
            Figure("σ in a pass", gps["time_dependent_bias_ns"], "ns", at_most=0.2),
            Figure("σ over the day", gps["sd_ns"], "ns", at_most=0.2),
            Figure("initial bias", gps["initial_bias_ns"], "ns"),
            data="real",
        )
        ours_cm = errors_cm(f"gnss.clocks={folder / 'satellites.clk'}")
        yield Row(
            f"`dutch-network`, PPP of WSRA with them, {name}",
            *(Figure(n, v, "cm", below=limit) for n, v, limit in zip("HV", ours_cm, sparse_cm, strict=True)),
            data="real",
            peer="with the 15 min clocks: H {:.1f} cm; V {:.1f} cm".format(*sparse_cm),
        )
