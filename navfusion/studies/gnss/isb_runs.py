"""Inter-system biases as PPP estimates them, by product, receiver and antenna."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from navfusion.engine.config import RunConfig
from navfusion.engine.jobs import side_by_side
from navfusion.engine.loading import Progress
from navfusion.engine.solve import solve
from navfusion.geodesy.time import DAY_NS, SECOND_NS, to_week
from navfusion.gnss.unknowns import TIME_SYSTEMS
from navfusion.records.biases import IsbSeries
from navfusion.records.columns import table_of, table_of_rows
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.observations import Receiver
from navfusion.studies.gnss.stations import forward_only, observations_of, states_ns

SETTLING_NS = 1800 * SECOND_NS
_BESIDE_MIDNIGHT_NS = 3600 * SECOND_NS


@dataclass(frozen=True)
class RunBiases:
    receiver: Receiver
    product: str
    series: dict[str, IsbSeries]  # by system, and "bds3_less_bds2"
    warnings: list[str]


@dataclass(frozen=True)
class IsbRuns:
    runs: dict[str, RunBiases]
    levels: np.ndarray  # a row for each run and system
    jumps: np.ndarray  # and for each midnight that a receiver's runs cover


def isb_of_runs(
    configs: Mapping[str, RunConfig], notes: Notes, workers: int | None, progress: Progress
) -> IsbRuns:
    jobs = [forward_only(config) for config in configs.values()]
    runs = dict(zip(configs, side_by_side(_biases_of, jobs, workers, progress), strict=True))
    for name, run in runs.items():
        for warning in run.warnings + ([] if run.series else ["no inter-system bias was estimated."]):
            notes.warn(f"{name}: {warning}")
    levels = [_level(name, run, system) for name, run in runs.items() for system in run.series]
    if not levels:
        raise InputError(
            "no run estimated an inter-system bias",
            "It needs two systems, and gnss.inter_system_bias not none.",
        )
    jumps = list(midnight_jumps(list(runs.values())))
    no_jumps = table_of(marker=[], product=[], system=[], gps_week=[], gps_sow=[], jump_ns=[])
    return IsbRuns(runs, table_of_rows(levels), table_of_rows(jumps) if jumps else no_jumps)


def _biases_of(config: RunConfig) -> RunBiases:
    """Each series leaves out the time in which it settles: half an hour, or half of a short one."""
    solution, gnss = solve(config), config.gnss
    time_ns, states = states_ns(solution)
    found = {
        system: states[name] for system in TIME_SYSTEMS if (name := f"inter_system_bias_{system}") in states
    }
    if "bds2" in found and "bds3" in found:
        found["bds3_less_bds2"] = found["bds3"] - found["bds2"]
    series = {}
    for system, isb_ns in found.items():
        own = IsbSeries(time_ns, isb_ns, np.full(len(time_ns), np.nan)).take(np.isfinite(isb_ns))
        since_ns = own.time_ns - own.time_ns[0]
        series[system] = own.take(since_ns >= min(SETTLING_NS, since_ns[-1] // 2))
    source = (gnss.clocks or gnss.orbits or gnss.corrections or gnss.navigation)[0]
    receiver = observations_of(config, Notes())[0].receiver
    return RunBiases(receiver, source.name[:3].upper(), series, solution.notes.warnings)  # IGS names start so


def _level(name: str, run: RunBiases, system: str) -> dict[str, Any]:
    isb_ns = run.series[system].isb_ns
    return {
        "run": name,
        "product": run.product,
        "receiver": run.receiver.receiver_type,
        "antenna": " ".join(run.receiver.antenna_type.split()),
        "system": system,
        "mean_ns": float(isb_ns.mean()),
        "sd_ns": float(isb_ns.std()),
        "range_ns": float(np.ptp(isb_ns)),
    }


def midnight_jumps(runs: list[RunBiases]) -> Iterator[dict[str, Any]]:
    """The median of a day's first hour less that of the last hour before, within a run or between two."""
    parts: dict[tuple[str, str, str], list[IsbSeries]] = {}
    for run in runs:
        for system, series in run.series.items():
            parts.setdefault((run.receiver.marker, run.product, system), []).append(series)
    for (marker, product, system), own in parts.items():
        series = IsbSeries.joined(own)
        for _, day in pairwise(np.unique(series.time_ns // DAY_NS)):
            since_ns = series.time_ns - day * DAY_NS
            before = series.isb_ns[(since_ns < 0) & (since_ns >= -_BESIDE_MIDNIGHT_NS)]
            after = series.isb_ns[(since_ns >= 0) & (since_ns < _BESIDE_MIDNIGHT_NS)]
            if len(before) and len(after):
                week, seconds = to_week(day * DAY_NS)
                names = {"marker": marker, "product": product, "system": system}
                yield names | {
                    "gps_week": week,
                    "gps_sow": seconds,
                    "jump_ns": np.median(after) - np.median(before),
                }
