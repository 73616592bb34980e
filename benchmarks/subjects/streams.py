"""Correction streams

All figures are of the forward solution, which has only the corrections that a live receiver would have had.
The reference of `kamakura-drive` lies about 6 cm from the frame of CLAS, and that is in the errors.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import navfusion
from benchmarks import cssrlib_values
from benchmarks.bench import Bench, race
from benchmarks.rows import Figure, Row
from navfusion.formats.antex import read_antex
from navfusion.formats.corrections import read_corrections
from navfusion.formats.files import read_bytes
from navfusion.formats.trajectories import read_any_trajectory
from navfusion.geodesy.time import from_week
from navfusion.records.notes import Notes
from navfusion.records.satellites import satellite_name
from navfusion.studies.evaluation import evaluate
from navfusion.studies.gnss.orbit_sources import read_orbit_files
from navfusion.studies.gnss.products import compare_products
from navfusion.studies.scores import first_fix_s, rms, status_shares

_DRIVE = "kamakura-drive"
_OUTAGE_S, _OUTAGES_SOW = 10, range(282_700, 282_930, 40)
# Radial and lateral RMS, by a separate implementation of the service's equations.
_B2B_ORBITS_M = {"GPS": (0.065, 0.287), "BDS MEO": (0.052, 0.282), "BDS IGSO": (0.157, 0.590)}


def rows(bench: Bench) -> Iterator[Row]:
    yield from _clas(bench)
    yield _clas_with_outages(bench)
    errors = bench.errors("aira-ssr")
    yield Row(
        "`aira-ssr` (RTCM SSR), last epoch",
        Figure("H", errors["last_horizontal_m"], "m", at_most=0.15),
        Figure("V", errors["last_vertical_m"], "m", at_most=0.25),
        data="real",
        peer="RTKLIB, GPS alone: 0.15 / 0.34 m",
    )
    yield _b2b_values(bench)
    yield from _b2b_orbits(bench)


def _clas(bench: Bench) -> Iterator[Row]:
    config, folder = bench.config(_DRIVE), bench.scratch / "cssrlib"
    folder.mkdir()
    gnss, plain = config.gnss, {key: folder / key for key in ("observations", "navigation", "antennas")}
    for key, path in plain.items():
        path.write_bytes(read_bytes(getattr(gnss, key)[0]))
    script, solution = Path(__file__).parents[1] / "cssrlib_drive.py", folder / "solution.csv"
    peer = [sys.executable, script, *plain.values(), *gnss.corrections, *gnss.correction_grid, solution]
    result = bench.run(_DRIVE)  # compiles what it needs
    same_files = [f"gnss.{key}={json.dumps(str(path))}" for key, path in plain.items()]
    (ours,), (theirs,) = race(bench.run_command(_DRIVE, *same_files)), race(peer, rounds=1)

    assert config.reference and config.reference.file
    track, reference = (read_any_trajectory(path, Notes()) for path in (solution, config.reference.file))
    scored = evaluate(track, reference)
    assert scored
    forward, errors = result.summary["trajectories"]["forward"], bench.errors(_DRIVE)
    yield Row(
        f"`{_DRIVE}` (CLAS)",
        Figure("first fix", forward["first_fix_s"], "s", at_most=30, decimals=0),
        Figure("fixed", 100 * forward["status_shares"]["fixed"], "%", at_least=95),
        Figure("H", 100 * errors["horizontal_m"], "cm", at_most=8, decimals=1),
        Figure("V", 100 * errors["vertical_m"], "cm", at_most=8, decimals=1),
        data="real",
        peer=f"cssrlib: {first_fix_s(track):.0f} s, {status_shares(track)['fixed']:.1%}, "
        f"{100 * scored.accuracy.horizontal_m:.1f} / {100 * scored.accuracy.vertical_m:.1f} cm",
    )
    yield Row(
        f"`{_DRIVE}`, processor time of the whole process, forward and smoothed",
        Figure("time", ours.cpu_s / theirs.cpu_s, "× cssrlib", at_most=0.1, decimals=3),
        Figure("that is", ours.cpu_s, "s", decimals=1),
        data="real",
        peer=f"cssrlib, forward only: {theirs.cpu_s:.1f} s",
    )


def _clas_with_outages(bench: Bench) -> Row:
    """The IMU is simulated along the reference."""
    reference = bench.config(_DRIVE).reference
    assert reference
    scenario = {"route": {"file": reference.file}, "imu": {"grade": "industrial"}}
    simulated = bench.config(navfusion.simulate(scenario, bench.scratch / "kamakura-imu"))
    assert simulated.imu
    outages = [{"start_sow": start_sow, "duration_s": _OUTAGE_S} for start_sow in _OUTAGES_SOW]
    result = bench.run(
        _DRIVE,
        f"imu={simulated.imu.model_dump_json(exclude_unset=True)}",
        f"gnss.lever_arm_m={list(simulated.gnss.lever_arm_m)}",
        f"outages={json.dumps(outages)}",
    )
    fixed_sow = np.r_[result.forward["gps_sow"][result.forward["status"] == "fixed"], np.inf]
    ends_sow = np.array(_OUTAGES_SOW) + _OUTAGE_S
    return Row(
        f"`{_DRIVE}` with a simulated MEMS IMU, tight, {len(outages)} outages of {_OUTAGE_S} s",
        Figure(
            "longest wait for a fix",
            (fixed_sow[np.searchsorted(fixed_sow, ends_sow)] - ends_sow).max(),
            "s",
            at_most=3,
            decimals=0,
        ),
        Figure("outage error", result.summary["errors"]["forward"]["outages"]["error_m"], "m"),
        data="hybrid",
    )


def _b2b_values(bench: Bench) -> Row:
    compared = differing = 0
    for path in sorted((bench.data / "b2b").glob("*_bdsb2b.txt.gz")):
        lines, pages = cssrlib_values.b2b_lines(path), bench.scratch / "pages.txt"
        pages.write_bytes(b"\n".join(lines))
        near_ns = int(from_week(*map(int, lines[0].split()[:2])))
        ours = cssrlib_values.ours(read_corrections([pages], [], near_ns, Notes()))
        compared += len(ours)
        differing += len(cssrlib_values.differing(ours, cssrlib_values.of_b2b(lines)))
    return Row(
        "`b2b`, every orbit, clock and bias of C59 on both days, against cssrlib",
        Figure("compared", compared, decimals=0),
        Figure("differing", differing, at_most=0, decimals=0),
        data="real",
    )


def _b2b_orbits(bench: Bench) -> Iterator[Row]:
    folder, notes = bench.data / "b2b", Notes()
    code = read_orbit_files([folder / "COD0MGXFIN_20232230000_01D_05M_ORB.SP3.gz"], notes)
    files = [folder / "NAV223.23p.gz", folder / "223v_bdsb2b.txt.gz"]
    corrected = read_orbit_files(files, notes, int(code.time_ns[-1]))
    antennas = read_antex([bench.data / "antennas" / "igs20-subset.atx.gz"], notes)
    differences = compare_products(corrected, code, antennas, notes)
    group = np.array([_orbit_group(satellite_name(satellite)) for satellite in differences.satellite])
    for name, expected_m in _B2B_ORBITS_M.items():
        radial_m, along_m, cross_m = differences.orbit_m[group == name].T
        found_m = rms(radial_m), rms(np.hypot(along_m, cross_m))
        yield Row(
            f"`b2b`, corrected orbits against CODE, {name}",
            *(Figure(axis, m, "m") for axis, m in zip(("radial", "lateral"), found_m, strict=True)),
            Figure(
                "apart", 100 * np.abs(np.divide(found_m, expected_m) - 1).max(), "%", at_most=10, decimals=0
            ),
            data="real",
            peer="a separate implementation: {:.3f} / {:.3f} m".format(*expected_m),
        )


def _orbit_group(satellite: str) -> str:
    return "GPS" if satellite[0] == "G" else "BDS IGSO" if satellite in ("C38", "C39", "C40") else "BDS MEO"
