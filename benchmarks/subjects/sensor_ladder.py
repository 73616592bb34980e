"""From PPP to PPP-RTK with an IMU and a camera

Tables 3 to 7 of Gu et al. (2022), whose drives T01 and T02 the scenarios `open-sky` and `urban` follow. G
is GPS and GC adds BDS. Figures are of the forward rows at whole seconds from the cold start on, for seed 1,
without vehicle constraints. "Better" is against the table's first row. The paper's figures are from real
drives, so compare the order of the rows rather than their sizes.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from benchmarks.bench import Bench
from benchmarks.rows import Figure, Row
from navfusion.studies.scores import rms

_GNSS_ALONE = ("imu=null", "camera=null")
_NO_NETWORK = ("gnss.mode=ppp", "gnss.corrections=null", "gnss.biases=satellites.bia")
_SOLUTIONS = {
    "G-PPP": (*_GNSS_ALONE, *_NO_NETWORK, "gnss.systems=[G]"),
    "G-PPP-RTK": (*_GNSS_ALONE, "gnss.systems=[G]"),
    "GC-PPP-RTK": _GNSS_ALONE,
    "GC-PPP-RTK/INS": ("camera=null",),
    "GC-PPP-RTK/INS/camera": (),
}
_SETTINGS = ("vehicle.constraints=false", "output.smoothed=false")
_PAPER = {  # for the last so many solutions
    3: ("0.37 / 0.35 m", "0.09 / 0.26 m", "0.09 / 0.22 m", "0.08 / 0.09 m", "0.08 / 0.09 m"),
    4: (
        "1.61 / 2.40 m, 90.5 %",
        "1.55 / 2.30 m, 90.5 %",
        "0.70 / 1.16 m, 95.1 %",
        "1.84 / 0.98 m, 100 %",
        "0.83 / 0.91 m, 100 %",
    ),
    5: ("0.70 / 1.16 m", "0.48 / 0.73 m", "0.44 / 0.67 m"),
    6: ("1 / 1 / 2 cm/s", "1 / 1 / 1 cm/s"),
    7: ("12 / 7 / 7 cm/s", "3 / 5 / 5 cm/s"),
}


def rows(bench: Bench) -> Iterator[Row]:
    open_sky, urban = (_errors(bench, scenario) for scenario in ("open-sky", "urban"))
    yield from _positions(3, "`open-sky`", open_sky)
    yield from _positions(4, "`urban`", urban)
    with_gnss_sow = urban["GC-PPP-RTK"]["gps_sow"]
    common = {name: errors[np.isin(errors["gps_sow"], with_gnss_sow)] for name, errors in urban.items()}
    yield from _positions(5, "`urban` where GNSS alone has a row", common)
    yield from _velocities(6, "open-sky", bench)
    yield from _velocities(7, "urban", bench)


def _errors(bench: Bench, scenario: str) -> dict[str, np.ndarray]:
    """At whole seconds: between them, GNSS alone would be blamed for the interpolation."""
    run_file = bench.simulated(scenario)
    runs = {name: bench.run(run_file, *_SETTINGS, *own) for name, own in _SOLUTIONS.items()}
    errors = {name: run.errors["forward"] for name, run in runs.items()}
    return {name: each[each["gps_sow"] % 1 == 0] for name, each in errors.items()}


def _compared(table: int) -> Iterator[tuple[str, str]]:
    return zip(list(_SOLUTIONS)[-len(_PAPER[table]) :], _PAPER[table], strict=True)


def _positions(table: int, title: str, errors: Mapping[str, np.ndarray]) -> Iterator[Row]:
    epochs, first_m = max(map(len, errors.values())), None
    for name, paper in _compared(table):
        each = errors[name]
        horizontal_m = np.hypot(each["east_m"], each["north_m"])
        sizes_m = np.array([rms(horizontal_m), rms(each["up_m"])])
        figures = [Figure("H", sizes_m[0], "m"), Figure("V", sizes_m[1], "m")]
        if first_m is None:
            first_m = sizes_m
        else:
            figures += _better("HV", sizes_m, first_m)
        figures.append(Figure("median H", np.median(horizontal_m), "m"))
        figures.append(Figure("available", 100 * len(each) / epochs, "%", decimals=1))
        yield Row(f"table {table}: {title}, {name}", *figures, data="simulated", peer=f"the paper: {paper}")


def _velocities(table: int, scenario: str, bench: Bench) -> Iterator[Row]:
    first_mps = None
    for name, paper in _compared(table):
        errors = bench.errors(bench.simulated(scenario), *_SETTINGS, *_SOLUTIONS[name])
        sizes_mps = np.array(errors["velocity_enu_mps"])[[1, 0, 2]]
        figures = [
            Figure(axis, 100 * v, "cm/s", decimals=1) for axis, v in zip("NED", sizes_mps, strict=True)
        ]
        if first_mps is None:
            first_mps = sizes_mps
        else:
            figures += _better("NED", sizes_mps, first_mps)
        title = f"table {table}: `{scenario}`, velocity, {name}"
        yield Row(title, *figures, data="simulated", peer=f"the paper: {paper}")


def _better(axes: str, sizes: np.ndarray, first: np.ndarray) -> list[Figure]:
    gains = 100 * (1 - sizes / first)
    return [
        Figure(f"{axis} better by", gain, "%", decimals=0) for axis, gain in zip(axes, gains, strict=True)
    ]
