"""Any trajectories against one reference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from navfusion._numeric import Floats
from navfusion.api.arguments import AnyPath, as_list, distinct_names, finite
from navfusion.api.arrays import errors_array
from navfusion.engine.config import OutageConfig
from navfusion.engine.loading import outage_ns
from navfusion.engine.run_file import load_settings
from navfusion.formats.trajectories import read_any_trajectory
from navfusion.geodesy.time import WEEK_NS, to_ns
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory
from navfusion.report.compare_page import summarise_comparison, write_comparison_page, write_errors
from navfusion.report.folder import check_writable, staged, write_index
from navfusion.studies.comparison import evaluate_at, without_mean_error
from navfusion.studies.evaluation import Reference, station_position_e

_INDEX = "compare.json"


@dataclass(frozen=True, eq=False)
class Comparison:
    errors: dict[str, np.ndarray] = field(repr=False)  # structured, by each trajectory's name
    summary: dict[str, Any] = field(repr=False)  # as in compare.json
    warnings: list[str]


def compare(
    trajectories: Sequence[AnyPath],
    reference: AnyPath | Sequence[float],
    out: AnyPath | None = None,
    *,
    lever_arm_m: Sequence[float] = (0, 0, 0),
    time_offset_s: float = 0.0,
    outages: Sequence[Sequence[float]] = (),
    align: bool = False,
    origin: Sequence[float] | None = None,
) -> Comparison:
    """Errors of our files, RTKLIB's `.pos` or TUM files, against a file or a station's Earth-fixed position.

    `lever_arm_m` leads forward, right and down to the reference's point. `time_offset_s` is added to the
    reference's stamps. `outages` are (start_sow, duration_s), to be scored apart. `align` removes the mean
    error. `origin` is latitude, longitude and height of a TUM file's local frame.
    """
    paths, notes = list(dict.fromkeys(map(Path, as_list(trajectories)))), Notes()
    if not paths:
        raise InputError("no trajectory is given", "Give one or more files.")
    if out is not None:
        check_writable(Path(out))
    files = [*paths, Path(reference)] if isinstance(reference, str | PathLike) else paths
    read = _read_together(files, None if origin is None else _origin(origin), notes)
    tracks = {name: read[path] for path, name in _names(paths).items()}
    truth: Reference
    if isinstance(reference, str | PathLike):
        (offset_ns,) = to_ns(finite([time_offset_s], "--time-offset", 1))
        truth = replace(read[files[-1]], time_ns=read[files[-1]].time_ns + offset_ns)
    else:
        truth = station_position_e(reference, "--reference")
    week = min(int(track.time_ns[0]) for track in tracks.values()) // WEEK_NS
    spans = (
        load_settings(OutageConfig, {"start_sow": start, "duration_s": length}) for start, length in outages
    )
    outages_ns = [outage_ns(span, week) for span in spans]
    lever_arm_b = finite(lever_arm_m, "--lever-arm", 3)

    evaluations = {}
    for name in tracks:
        if align:
            tracks[name] = without_mean_error(name, tracks[name], truth, lever_arm_b, notes)
        evaluations[name] = evaluate_at(name, tracks[name], truth, lever_arm_b, notes, outages_ns, week)
    settings = {"trajectories": [str(path) for path in paths], "lever_arm_m": lever_arm_b, "align": align}
    settings |= {
        "reference": str(files[-1]) if isinstance(truth, Trajectory) else truth,
        "time_offset_s": time_offset_s,
    }
    summary = summarise_comparison(evaluations, settings, notes)
    if out is not None:
        with staged(Path(out), _INDEX, files) as folder:
            write_errors(folder, evaluations)
            write_comparison_page(folder, tracks, truth, evaluations, outages_ns, summary)
            write_index(folder / _INDEX, summary)
    errors = {name: errors_array(evaluation.errors) for name, evaluation in evaluations.items()}
    return Comparison(errors, summary, notes.warnings)


def _names(paths: Sequence[Path]) -> dict[Path, str]:
    """Without the suffix, unless only that tells two files apart."""
    needs_suffix = len({path.with_name(path.stem) for path in paths}) < len(paths)
    return distinct_names(paths, lambda path: path.name if needs_suffix else path.stem)


def _origin(values: Sequence[float]) -> Floats:
    origin_deg_m = finite(values, "--origin", 3)
    if abs(origin_deg_m[0]) > 90:
        raise InputError(
            f"--origin has the latitude {origin_deg_m[0]:g}°", "Give latitude, longitude, height."
        )
    return origin_deg_m


def _read_together(files: Sequence[Path], origin: Floats | None, notes: Notes) -> Mapping[Path, Trajectory]:
    """A file that has only seconds of the week takes its week from the others."""
    read = {path: read_any_trajectory(path, notes, origin) for path in files}
    near_ns = max(int(track.time_ns[0]) for track in read.values())
    weekless = [path for path, track in read.items() if track.time_ns[0] < WEEK_NS < near_ns]
    return read | {path: read_any_trajectory(path, Notes(), origin, near_ns) for path in weekless}
