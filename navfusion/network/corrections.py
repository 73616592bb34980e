"""PPP-RTK corrections from reference stations: satellite biases, and the atmosphere over their region."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats
from navfusion.engine.config import RunConfig
from navfusion.engine.loading import Progress
from navfusion.formats.bias_sinex import write_bias_sinex
from navfusion.formats.corrections.atmosphere import write_atmosphere
from navfusion.geodesy.frames import rot_en_at, to_local
from navfusion.network.region import LeftOut, model_region
from navfusion.network.separation import code_biases, phase_biases, separate
from navfusion.network.solution import Solution, solve_network
from navfusion.network.stations import Station, load_stations
from navfusion.network.tracks import in_common
from navfusion.records.biases import ObservableBiases
from navfusion.records.columns import table_of_rows
from navfusion.records.corrections import Atmosphere
from navfusion.records.notes import Notes

_POOR_FIXED_SHARE = 0.5
_OTHER_FRAME_M = 0.3


@dataclass(frozen=True)
class NetworkProducts:
    biases: ObservableBiases
    atmosphere: Atmosphere
    stations: np.ndarray  # a row of figures for each
    solution: Solution
    left_out: LeftOut  # for the rows of the solution's tracks

    def write(self, folder: Path) -> tuple[Path, Path]:
        """The files for a user's `gnss.biases` and `gnss.corrections`."""
        paths = folder / "biases.bia", folder / "atmosphere.txt"
        write_bias_sinex(paths[0], self.biases)
        write_atmosphere(paths[1], self.atmosphere, self.stations["station"].tolist())
        return paths


def network_corrections(
    configs: Sequence[RunConfig], notes: Notes, progress: Progress = lambda stage, share: None
) -> NetworkProducts:
    """A station's known position is its `reference.position_ecef_m`. Without one it is estimated."""
    stations, products = load_stations(configs, notes, progress)
    progress("fixing ambiguities", 0.0)
    tracks, interval_ns = in_common([station.seen for station in stations], notes)
    about_e, given_e = np.array(
        [(station.seen.position_e, station.given_e) for station in stations]
    ).swapaxes(0, 1)
    solution = solve_network(tracks, interval_ns, about_e, given_e)
    progress("modelling the region", 0.0)
    separated = separate(solution)
    biases = [
        code_biases(solution.tracks, separated, products, interval_ns),
        phase_biases(solution, separated, interval_ns),
    ]
    atmosphere, left_out = model_region(solution, separated, interval_ns)
    _warn(stations, solution, notes)
    table = table_of_rows([_figures(k, station, solution, left_out) for k, station in enumerate(stations)])
    return NetworkProducts(ObservableBiases.joined(biases), atmosphere, table, solution, left_out)


def _warn(stations: Sequence[Station], solution: Solution, notes: Notes) -> None:
    for station, position_e, off_e, share in zip(
        stations, solution.positions_e, solution.wrong_by_e, solution.fixed_share, strict=True
    ):
        estimate = "[{:.3f}, {:.3f}, {:.3f}]".format(*position_e)
        if np.isfinite(off_e[0]):
            north, east, down = to_local(rot_en_at(position_e), off_e)
            notes.warn(
                f"The coordinates of {station.name} are wrong: its data place it {east:+.2f} m east, "
                f"{north:+.2f} m north and {-down:+.2f} m up from them, at {estimate}, which is used. "
                "Check reference.position_ecef_m, and the antenna's type and height."
            )
        elif np.isnan(station.given_e[0]):
            notes.warn(f"{station.name} has no reference.position_ecef_m. Its data place it at {estimate}.")
        if share < _POOR_FIXED_SHARE:
            notes.warn(
                f"Only {share:.0%} of the observations of {station.name} have fixed ambiguities and are used."
            )
    if solution.frame_offset_m > _OTHER_FRAME_M:
        notes.warn(
            f"The given positions lie {solution.frame_offset_m:.2f} m from where the orbits place the "
            "stations, and so will the users'. Are they in a national frame, not in the ITRF of the day?"
        )


def _figures(index: int, station: Station, solution: Solution, left_out: LeftOut) -> dict[str, str | float]:
    own, is_wrong = solution.tracks.station == index, np.isfinite(solution.wrong_by_e[index, 0])
    return {
        "station": station.name,
        "position": "wrong" if is_wrong else "estimated" if np.isnan(station.given_e[0]) else "given",
        "from_given_m": float(np.linalg.norm(solution.positions_e[index] - station.given_e)),
        "fixed_percent": 100 * solution.fixed_share[index],
        "ionosphere_rms_m": _rms(left_out.ionosphere_m[own]),
        "range_rms_m": _rms(left_out.range_m[own]),
        "zenith_rms_m": _rms(left_out.zenith_m[own]),
        **dict(zip(("x_m", "y_m", "z_m"), solution.positions_e[index].tolist(), strict=True)),
    }


def _rms(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else np.nan
