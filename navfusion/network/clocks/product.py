"""From the stations' run files to a clock product, and how good it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.config import RunConfig
from navfusion.engine.loading import Progress
from navfusion.formats.files import read_bytes
from navfusion.formats.rinex_clock import read_clocks, write_rinex_clock
from navfusion.formats.sp3 import read_sp3
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.precise import clocks_between_nodes_s
from navfusion.gnss.unknowns import time_system
from navfusion.network.clocks.assessment import Differences, compare_clocks
from navfusion.network.clocks.methods import Places, Solved, by_batch, by_mixed_differences, positions_by_ppp
from navfusion.network.grouping import connected, group_mean, group_size, groups_of, members, split
from navfusion.network.station_logs import Network, load_network
from navfusion.records.columns import table_of, table_of_rows
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.products import ClockProduct
from navfusion.records.satellites import SYSTEM_NAMES, satellite_name, system_of

Method = Literal["batch", "mixed"]

FILE = "satellites.clk"

_HELD_SD_M, _UNKNOWN_SD_M = 0.01, 10.0
_PRODUCT_CLOCK_SD_M = 0.02
_SHORTEST_PASS_NS = 600 * SECOND_NS  # code tells the level of a shorter one to a metre only
_DOUBTFUL_M = 0.1


@dataclass(frozen=True)
class NetworkClocks:
    clocks: ClockProduct  # by satellite and time
    epochs: int  # in the span, with or without clocks
    differences: Differences
    stations: np.ndarray

    def by_satellite(self) -> np.ndarray:
        rows = []
        for own in members(self.clocks.satellite):
            satellite = self.clocks.satellite[own[0]]
            figures = self.differences.take(self.differences.satellite == satellite).figures()
            rows.append(
                {"satellite": satellite_name(satellite), "completeness": len(own) / self.epochs} | figures
            )
        return table_of_rows(rows)

    def by_system(self) -> np.ndarray:
        rows = []
        for own in members(system_of(self.clocks.satellite)):
            system, count = (
                system_of(self.clocks.satellite[own[0]]),
                len(np.unique(self.clocks.satellite[own])),
            )
            figures = self.differences.take(system_of(self.differences.satellite) == system).figures()
            completeness = len(own) / (count * self.epochs)
            rows.append(
                {"system": SYSTEM_NAMES[system], "satellites": count, "completeness": completeness} | figures
            )
        return table_of_rows(rows)

    def write(self, folder: Path) -> None:
        write_rinex_clock(folder / FILE, self.clocks)


def estimate_clocks(
    configs: Sequence[RunConfig],
    method: Method,
    align: bool,
    against: Sequence[Path],
    notes: Notes,
    workers: int | None,
    progress: Progress,
) -> NetworkClocks:
    """They are held against the files of `against`, or else against the run files' own clocks."""
    theirs = _read(against, notes) if against else None
    network = load_network(configs, notes, workers, progress)
    modelled = _read(configs[0].gnss.clocks or configs[0].gnss.orbits, Notes())
    progress("clocks", 0.0)
    solve = by_batch if method == "batch" else by_mixed_differences
    solved = solve(network.tracks, network.interval_ns, _places(network, notes))
    satellite, time_ns, correction_m = _corrections(network, solved, align)
    clock_s = clocks_between_nodes_s(modelled, satellite, time_ns) + correction_m / LIGHT_SPEED_MPS
    clocks = ClockProduct(satellite, time_ns, np.zeros_like(satellite), clock_s).take(np.isfinite(clock_s))
    differences = compare_clocks(clocks, modelled if theirs is None else theirs)
    if not len(differences):
        notes.warn("The clocks are not assessed: the other product has none at their epochs.")
    epochs = int(np.ptp(network.tracks.time_ns)) // network.interval_ns + 1
    return NetworkClocks(clocks, epochs, differences, _stations(network, solved, notes))


def _read(paths: Sequence[Path], notes: Notes) -> ClockProduct:
    is_sp3 = read_bytes(paths[0]).startswith(b"#")
    return read_sp3(paths, notes).clocks() if is_sp3 else read_clocks(paths, notes)


def _places(network: Network, notes: Notes) -> Places:
    """Free clocks would take up a shift of a whole region, so the stations are held."""
    shift_e, tracks = network.given_e - network.about_e, network.tracks
    if (unknown := np.isnan(shift_e[:, 0])).any():
        loose = Places(np.zeros_like(shift_e), np.full(len(shift_e), _UNKNOWN_SD_M))
        own = tracks.take(unknown[tracks.station])
        shift_e[unknown] = positions_by_ppp(own, network.interval_ns, loose, _PRODUCT_CLOCK_SD_M)[unknown]
        names = ", ".join(np.array(network.names)[unknown])
        notes.warn(
            f"{names}: no reference.position_ecef_m, so PPP with the run's own clocks gives the position."
        )
    return Places(shift_e, np.full(len(shift_e), _HELD_SD_M))


def _corrections(network: Network, solved: Solved, align: bool) -> tuple[Ints, Ints, Floats]:
    """One for each satellite and time, on the time scale of the modelled clocks.

    With `align`, each pass also takes their level in place of the one that code gives.
    """
    satellite, time_ns = network.tracks.satellite[solved.rows], network.tracks.time_ns[solved.rows]
    first = np.unique(groups_of(satellite, time_ns), return_index=True)[1]
    first = first[group_size(solved.satellite_pass[first]) * network.interval_ns >= _SHORTEST_PASS_NS]
    if not len(first):
        raise InputError("no satellite is tracked for long enough", "Give ten minutes of phase or more.")
    satellite, time_ns, clock_m = satellite[first], time_ns[first], solved.clock_m[first]
    epoch, satellite_pass = (
        groups_of(time_ns, time_system(satellite)),
        groups_of(solved.satellite_pass[first]),
    )
    # A plain mean of the satellites would step whenever one rises or sets.
    ones = np.ones(len(first))
    scale_m, level_m = split(clock_m, ones, epoch, satellite_pass)
    level_m = level_m if align else group_mean(level_m, connected(epoch, satellite_pass), ones)
    return satellite, time_ns, clock_m - scale_m - level_m


def _stations(network: Network, solved: Solved, notes: Notes) -> np.ndarray:
    position_e, station = network.about_e + solved.shift_e, network.tracks.station[solved.rows]
    for name, off_m in zip(network.names, np.linalg.norm(position_e - network.given_e, axis=1), strict=True):
        if off_m > _DOUBTFUL_M:
            notes.warn(f"The phases put {name} {off_m:.2f} m from its reference.position_ecef_m: check it.")
    links = np.bincount(station, minlength=len(position_e))
    rms_m: Floats = np.sqrt(
        np.bincount(station, solved.residual_m**2, len(links)) / np.where(links, links, np.nan)
    )
    x_m, y_m, z_m = position_e.T
    return table_of(station=network.names, x_m=x_m, y_m=y_m, z_m=z_m, links=links, phase_rms_m=rms_m)
