"""PPP-RTK from one's own network

`navfusion network corrections` makes the biases and the atmosphere, from the stations' whole span.
All figures are of the user's forward solution.
"""

import json
from collections.abc import Iterator, Sequence

import numpy as np

import navfusion
from benchmarks.bench import Bench
from benchmarks.rows import Figure, Row
from navfusion.geodesy.frames import to_ecef
from navfusion.studies.scores import rms

_DUTCH, _ROVER, _STATIONS = "dutch-network", "zegv", ("delf", "eijs", "rovn", "wsra")
_SEEDS = (1, 2, 3)
_FORWARD = "output.smoothed=false"


def rows(bench: Bench) -> Iterator[Row]:
    yield from _dutch_network(bench)
    for seed in _SEEDS:
        result = bench.run(bench.simulated("open-sky", seed), "camera=null", _FORWARD)
        yield Row(
            f"`open-sky`, seed {seed}, tight, without the camera; errors after 60 s",
            Figure(
                "first fix",
                result.summary["trajectories"]["forward"]["first_fix_s"],
                "s",
                at_most=30,
                decimals=0,
            ),
            *_accuracy([result], 60, 0.05, 0.08),
            data="simulated",
            peer="Gu et al. (2022), real data: 30 s, 0.08 / 0.09 m",
        )
    yield from _one_frequency(bench)


def _one_frequency(bench: Bench) -> Iterator[Row]:
    def runs(seeds: Sequence[int], *overrides: str) -> list[navfusion.Result]:
        return [
            bench.run(bench.simulated("open-sky", k), "gnss.frequencies=1", _FORWARD, *overrides)
            for k in seeds
        ]

    log = "`open-sky`, one frequency, tight, with the camera; errors after 120 s"
    yield Row(f"{log}: `ppp-rtk`, seed 1", *_accuracy(runs([1]), 120, 0.15, 0.25), data="simulated")
    mapped = runs(_SEEDS, "gnss.mode=ppp")
    yield Row(
        f"{log}: `ppp` with a global ionosphere map, three seeds",
        *_accuracy(mapped, 120, 0.6, 0.8),
        Figure("V of the worst seed", max(rms(_errors_after(run, 120)["up_m"]) for run in mapped), "m"),
        data="simulated",
        peer="single-frequency PPP/INS with such a map, real data: 0.54 / 0.76 m",
    )
    unmapped = runs([1], "gnss.mode=ppp", "gnss.ionosphere_maps=[]")
    yield Row(f"{log}: `ppp` without a map, seed 1", *_accuracy(unmapped, 120, 0.6, 0.8), data="simulated")


def _accuracy(
    results: Sequence[navfusion.Result], after_s: float, horizontal_m: float, vertical_m: float
) -> list[Figure]:
    errors = np.concatenate([_errors_after(result, after_s) for result in results])
    return [
        Figure("H", rms(np.hypot(errors["east_m"], errors["north_m"])), "m", at_most=horizontal_m),
        Figure("V", rms(errors["up_m"]), "m", at_most=vertical_m),
    ]


def _errors_after(result: navfusion.Result, after_s: float) -> np.ndarray:
    errors = result.errors["forward"]
    return errors[errors["gps_sow"] >= result.forward["gps_sow"][0] + after_s]


def _dutch_network(bench: Bench) -> Iterator[Row]:
    folder = bench.scratch / "dutch-corrections"
    navfusion.network_corrections(
        [bench.config(_DUTCH, *_surveyed(bench, name)) for name in _STATIONS], folder
    )
    rover = bench.config(
        _DUTCH,
        *_surveyed(bench, _ROVER),
        "motion=free",
        "gnss.mode=ppp-rtk",
        f"gnss.biases={json.dumps(str(folder / 'biases.bia'))}",
        f"gnss.corrections={json.dumps(str(folder / 'atmosphere.txt'))}",
    )
    (lanes,) = navfusion.study_biases(rover, workers=1).tables["biases_by_system"]
    variants = ["gnss.frequencies=2", "gnss.frequencies=1"]
    two, one = navfusion.study_convergence(rover, variants=variants, workers=1).tables[
        "convergence_by_setting"
    ]
    yield Row(
        f"`{_DUTCH}`: ZEGV as a moving rover, 35 km from the nearest of four stations; "
        "all coordinates from our daily PPP",
        Figure("wide lanes within 0.25 cycle", 100 * lanes["wide_lane_within_025"], "%", at_least=85),
        *_convergence(two, 10),
        data="real",
        peer="RTKLIB's PPP with these 15 min clocks mostly never converges",
    )
    yield Row("the same on one frequency", *_convergence(one, None), data="real")


def _convergence(starts: np.void, limit_min: float | None) -> list[Figure]:
    return [
        Figure("convergence", starts["median_convergence_s"] / 60, "min", at_most=limit_min, decimals=1),
        Figure("then H", starts["horizontal_m"], "m"),
        Figure("V", starts["vertical_m"], "m"),
    ]


def _surveyed(bench: Bench, station: str) -> list[str]:
    """The overrides that name a station's observations, and its position from a day of PPP."""
    observations = f"gnss.observations={json.dumps(str(bench.data / _DUTCH / f'{station}0010.21d.gz'))}"
    last = bench.run(_DUTCH, observations, "reference=null", _FORWARD).forward[-1]
    position_e = to_ecef(np.array([*np.radians([last["lat_deg"], last["lon_deg"]]), last["height_m"]]))
    return [observations, f"reference={{position_ecef_m: {position_e.tolist()}}}"]
