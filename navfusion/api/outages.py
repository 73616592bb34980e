"""Outage experiments on one log."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from navfusion.api.arguments import (
    AnyConfig,
    AnyPath,
    as_config,
    as_list,
    files_named_in,
    no_progress,
    title_of,
)
from navfusion.engine.config import OutageConfig, RunConfig
from navfusion.engine.jobs import Failure, LocalProgress, Pool, open_pool
from navfusion.engine.loading import Progress
from navfusion.engine.run_file import load_settings
from navfusion.engine.sweep import OutageSweep, Sensor
from navfusion.formats.result_csv import write_result
from navfusion.geodesy.time import seconds_from_week
from navfusion.records.columns import table_of_rows
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Status
from navfusion.report.folder import check_writable, staged, write_index
from navfusion.report.outage_page import summarise_trials, trial_record, write_outage_page
from navfusion.studies.evaluation import Reference, load_reference
from navfusion.studies.outage_trials import Trial, place_outages, sensor_sets, try_outage

_INDEX = "outages.json"
_SHORTEST_STEP_S = 0.1
_WORTH_PROCESSES_S = 12.0  # less work than this is done before they have started
_AROUND_OUTAGE_S = 13.0  # what a sweep runs before and after each


@dataclass(frozen=True, eq=False)
class OutageStudy:
    trials: np.ndarray = field(repr=False)  # structured, with the columns of outages.csv
    summary: dict[str, Any] = field(repr=False)  # as in outages.json
    warnings: list[str]


@dataclass(frozen=True)
class _Share:
    """Some outages for one set of sensors. The sweep brings the parsed log and its checkpoints along."""

    sweep: OutageSweep
    config: RunConfig
    reference: Reference
    sensors: str
    dropped: set[Sensor]
    outages: list[OutageConfig]

    def trials(self) -> Iterator[Trial]:
        sweep = self.sweep.without(self.dropped) if self.dropped else self.sweep
        for outage in self.outages:
            yield try_outage(sweep, self.config, self.sensors, outage, self.reference)


def outages(
    config: AnyConfig,
    durations_s: Sequence[float],
    out: AnyPath | None = None,
    *,
    count: int = 20,
    step_s: float | None = None,
    sensors: Sequence[str] = (),
    partial: Mapping[str, Any] | None = None,
    overrides: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> OutageStudy:
    """Try outages of each duration along the log, one at a time, in place of the run file's own.

    There are `count` of each, or one every `step_s`. `sensors` are sets such as "imu+camera".
    `partial` has the run file's keys for a partial outage, such as `{"keep_satellites": 3}`.
    """
    settings, progress, notes = as_config(config, overrides), progress or no_progress, Notes()
    kinds = _kinds(as_list(durations_s), partial or {}, settings)
    if count < 1 or not (step_s is None or _SHORTEST_STEP_S <= step_s < 1e8):
        raise InputError(
            f"--count is {count} and --step {step_s}", f"Give 1 or more, and {_SHORTEST_STEP_S} s or more."
        )
    sets = sensor_sets(settings, as_list(sensors), partial=not kinds[0].is_total)
    if out is not None:
        check_writable(Path(out))
    reference = load_reference(settings, notes)
    with open_pool(workers, scheduler) as pool:
        sweep = OutageSweep(settings, LocalProgress(progress))
        notes.absorb(Notes(sweep.baseline.notes.warnings))
        reference = _own_reference(sweep, notes) if reference is None else reference
        placed = [
            outage for kind in kinds for outage in _placed(kind, sweep, reference, count, step_s, notes)
        ]
        if not placed:
            raise InputError(notes.warnings[-1], "Give shorter --durations.")
        shares = [_Share(sweep, settings, reference, *sensor_set, placed) for sensor_set in sets.items()]
        is_small = pool.size == 1 or (workers is None and _expected_s(shares) < _WORTH_PROCESSES_S)
        trials = _here(shares, progress) if is_small and scheduler is None else _on(pool, shares, progress)

    summary = summarise_trials(trials, settings, notes)
    table = table_of_rows([trial_record(trial) for trial in trials])
    if out is not None:
        with staged(Path(out), _INDEX, files_named_in(settings)) as folder:
            write_result(folder / "outages.csv", table)
            if settings.output.report:
                progress("report", 0.0)
                write_outage_page(folder, title_of(config), trials, summary)
            write_index(folder / _INDEX, summary)
    return OutageStudy(table, summary, notes.warnings)


def _kinds(durations_s: Sequence[float], partial: Mapping[str, Any], config: RunConfig) -> list[OutageConfig]:
    """An outage of each duration, not yet placed."""
    if not durations_s:
        raise InputError("no duration is given", "Give one or more, as in --durations 10,30,60.")
    keys = [{**partial, "start_sow": 0, "duration_s": duration_s} for duration_s in sorted(set(durations_s))]
    kinds = [load_settings(OutageConfig, own) for own in keys]
    if config.gnss.mode == "fixes" and not kinds[0].is_total:
        raise InputError("a partial outage needs raw observations", "With mode fixes, give total ones.")
    return kinds


def _own_reference(sweep: OutageSweep, notes: Notes) -> Reference:
    smoothed = sweep.baseline.smoothed
    if smoothed is None:
        raise InputError("there is nothing to compare with", "Add a reference, or set output.smoothed=true.")
    notes.warn(
        "The run file has no reference. Errors are against the log's own smoothed solution without outages, "
        "and so leave out that solution's own error."
    )
    return smoothed.take(smoothed.status != Status.INERTIAL)


def _placed(
    kind: OutageConfig,
    sweep: OutageSweep,
    reference: Reference,
    count: int,
    step_s: float | None,
    notes: Notes,
) -> list[OutageConfig]:
    starts_ns = place_outages(sweep.baseline.forward, reference, kind.duration_s, count, step_s, notes)
    starts_sow = seconds_from_week(starts_ns, sweep.baseline.week).tolist()
    return [kind.model_copy(update={"start_sow": start_sow}) for start_sow in starts_sow]


def _expected_s(shares: Sequence[_Share]) -> float:
    baseline = shares[0].sweep.baseline
    start_sow, end_sow = seconds_from_week(baseline.forward.time_ns[[0, -1]], baseline.week)
    passes = sum(outage.duration_s + _AROUND_OUTAGE_S for outage in shares[0].outages) / (end_sow - start_sow)
    return sum(baseline.timings_s.values()) * sum(passes + bool(share.dropped) for share in shares)


def _here(shares: Sequence[_Share], progress: Progress) -> list[Trial]:
    trials = []
    for share in shares:
        for trial in share.trials():
            trials.append(trial)
            progress("outages", len(trials) / (len(shares) * len(share.outages)))
    return trials


def _on(pool: Pool, shares: Sequence[_Share], progress: Progress) -> list[Trial]:
    """In the order of `_here`. A set is split only as the pool needs: each part repeats a baseline."""
    parts = min(pool.size // math.gcd(pool.size, len(shares)), len(shares[0].outages))
    jobs = [replace(share, outages=share.outages[k::parts]) for share in shares for k in range(parts)]
    trials: list[Trial] = []
    progress("outages", 0.0)
    for done, (_, outcome) in enumerate(pool.map(_all_trials, jobs), 1):
        if isinstance(outcome, Failure):
            raise outcome.as_exception()
        trials += outcome
        progress("outages", done / len(jobs))
    sets = [share.sensors for share in shares]
    return sorted(trials, key=lambda t: (sets.index(t.sensors), t.outage.duration_s, t.outage.start_sow))


def _all_trials(share: _Share) -> list[Trial]:
    return list(share.trials())
