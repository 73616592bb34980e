"""Studies of GNSS signals, products and biases. None writes anything unless `out` names a folder."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import numpy as np

from navfusion.api.arguments import (
    AnyConfig,
    AnyPath,
    as_config,
    as_list,
    distinct_names,
    files_named_in,
    no_progress,
    title_of,
)
from navfusion.engine.config import RunConfig
from navfusion.engine.loading import Progress
from navfusion.formats.antex import read_antex
from navfusion.formats.isb_csv import isb_table, read_isb
from navfusion.formats.result_csv import write_result
from navfusion.geodesy.time import to_week
from navfusion.records.columns import rows_of, table_of
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.report.folder import check_writable, staged, versioned, write_index
from navfusion.report.gnss import pages, product_pages, quality_page
from navfusion.report.page import Page
from navfusion.studies.gnss import isb_models, products
from navfusion.studies.gnss.convergence import cold_starts
from navfusion.studies.gnss.isb_runs import isb_of_runs
from navfusion.studies.gnss.orbit_sources import read_orbit_files
from navfusion.studies.gnss.phase_biases import assess_phase_biases
from navfusion.studies.gnss.quality import assess_quality
from navfusion.studies.gnss.time_transfer import transfer_time

_MOST_HOURS = 24 * 31


@dataclass(frozen=True, eq=False)
class Study:
    """`tables` are structured arrays, by the names of their CSV files: `study.tables["quality"]["slips"]`."""

    name: str  # of its page, and of its JSON file
    tables: dict[str, np.ndarray] = field(repr=False)
    summary: dict[str, Any] = field(repr=False)  # as in the JSON file; "overview" holds the main figures
    warnings: list[str]


def study_quality(config: AnyConfig, out: AnyPath | None = None, *, overrides: Sequence[str] = ()) -> Study:
    """Signal strength, code multipath, completeness, slips, visibility and DOP of a log's observations."""
    settings = as_config(config, overrides)
    job = Job("quality", out, files_named_in(settings))
    quality = assess_quality(settings, job.notes)
    tables = {
        "quality": quality.signals,
        "quality_by_elevation": quality.by_elevation,
        "visibility": quality.systems,
    }
    return job.finish(tables, quality.signals, title_of(config), partial(quality_page.fill, quality))


def study_products(
    orbits: AnyPath | Sequence[AnyPath],
    against: AnyPath | Sequence[AnyPath],
    out: AnyPath | None = None,
    *,
    antennas: AnyPath | Sequence[AnyPath] = (),
) -> Study:
    """One product's orbits and clocks less another's.

    Each is SP3 with or without RINEX clocks, or RINEX navigation with or without a correction stream.
    `antennas` join a product of the mass centre to one of the antenna.
    """
    ours, theirs, antex = ([Path(path) for path in as_list(paths)] for paths in (orbits, against, antennas))
    if not (ours and theirs):
        raise InputError("a product has no file", "Give one or more for --orbits, and for --against.")
    job = Job("products", out, [*ours, *theirs, *antex])
    yardstick = read_orbit_files(theirs, job.notes)
    product = read_orbit_files(ours, job.notes, int(np.median(yardstick.time_ns)))
    differences = products.compare_products(product, yardstick, read_antex(antex, job.notes), job.notes)
    tables = {
        "products": products.by_satellite(differences),
        "products_by_system": products.by_system(differences),
    }
    subtitle = f"{ours[0].name} ({product.kind}) less {theirs[0].name} ({yardstick.kind})"
    return job.finish(
        tables, tables["products_by_system"], subtitle, partial(product_pages.orbits, differences, tables)
    )


def study_biases(
    configs: AnyConfig | Sequence[AnyConfig],
    out: AnyPath | None = None,
    *,
    overrides: Sequence[str] = (),
    workers: int | None = None,
    progress: Progress | None = None,
) -> Study:
    """Availability and stability of the runs' phase biases, and the wide-lane and narrow-lane residuals."""
    runs = named_configs(configs, overrides)
    job = Job("biases", out, files_named_in(tuple(runs.values())))
    study = assess_phase_biases(runs, job.notes, workers, progress or no_progress)
    tables = {"biases": study.biases, "biases_by_system": study.systems}
    tables |= {} if study.residuals is None else {"lane_residuals": study.residuals}
    return job.finish(tables, study.systems, ", ".join(runs), partial(product_pages.biases, study))


def study_convergence(
    configs: AnyConfig | Sequence[AnyConfig],
    out: AnyPath | None = None,
    *,
    window_hours: float = 3.0,
    variants: Sequence[str | Sequence[str]] = (),
    overrides: Sequence[str] = (),
    workers: int | None = None,
    progress: Progress | None = None,
) -> Study:
    """Cold starts in consecutive windows of each log, with `motion: free` unless `overrides` say otherwise.

    Each of `variants` is one override, or several, to compare with the others: `["gnss.frequencies=1", ...]`.
    """
    _require_hours(window_hours, "--window-hours")
    changes = [as_list(variant) for variant in as_list(variants)] or [[]]
    stations = [name for name, run in named_configs(configs, overrides).items() if run.motion == "static"]
    by_setting = {}
    for change in changes:
        given, moving = (
            named_configs(configs, [*first, *as_list(overrides), *change]) for first in ([], ["motion=free"])
        )
        by_setting[", ".join(change) or "as given"] = given | {name: moving[name] for name in stations}
    job = Job("convergence", out, files_named_in(tuple(tuple(runs.values()) for runs in by_setting.values())))
    study = cold_starts(by_setting, 3600 * window_hours, job.notes, workers, progress or no_progress)
    tables = {
        "convergence": study.starts,
        "convergence_by_setting": study.settings,
        "convergence_curves": study.curves,
    }
    subtitle = f"{', '.join(given)}: windows of {window_hours:g} h"
    return job.finish(tables, study.settings, subtitle, partial(pages.convergence, study))


def study_isb(
    configs: AnyConfig | Sequence[AnyConfig],
    out: AnyPath | None = None,
    *,
    overrides: Sequence[str] = (),
    workers: int | None = None,
    progress: Progress | None = None,
) -> Study:
    """The inter-system biases of some runs. The table `isb_N_SYSTEM` is the series of the N-th run."""
    runs = named_configs(configs, overrides)
    job = Job("isb", out, files_named_in(tuple(runs.values())))
    study = isb_of_runs(runs, job.notes, workers, progress or no_progress)
    tables = {"isb": study.levels, "isb_jumps": study.jumps}
    for number, run in enumerate(study.runs.values(), 1):
        tables |= {f"isb_{number}_{system}": isb_table(series) for system, series in run.series.items()}
    return job.finish(tables, study.levels, ", ".join(runs), partial(pages.isb_runs, study))


def predict_isb(
    series: AnyPath, out: AnyPath | None = None, *, model: isb_models.Model = "periodic", hours: float = 24.0
) -> Study:
    """Continue a CSV file of `gps_week, gps_sow, isb_ns`. `gnss.isb_prediction` takes the result."""
    if model not in get_args(isb_models.Model):
        raise InputError(f"--model is {model!r}", "Give periodic or arima.")
    _require_hours(hours, "--predict-hours")
    job = Job("prediction", out, [Path(series)])
    found = isb_models.predict_isb(read_isb(Path(series), job.notes), model, hours)
    if hours * isb_models.HOUR_NS > np.ptp(found.given.time_ns) / 2:
        job.notes.warn("The prediction reaches further than half the series' length: its σ is too small.")
    spectrum = table_of(period_h=found.period_h, amplitude_ns=found.amplitude_ns)
    terms = {
        name: ", ".join(f"{value:.3g}" for value in np.ravel(values)) for name, values in found.terms.items()
    }
    overview = table_of(
        model=[model], **{name: [text] for name, text in terms.items()}, sd_ns=[found.trial_rms_ns]
    )
    tables = {"prediction": isb_table(found.predicted), "spectrum": spectrum}
    return job.finish(tables, overview, Path(series).name, partial(pages.isb_prediction, found, overview))


def study_time_transfer(
    first: AnyConfig,
    second: AnyConfig,
    out: AnyPath | None = None,
    *,
    overrides: Sequence[str] = (),
    workers: int | None = None,
    progress: Progress | None = None,
) -> Study:
    """The first receiver's clock less the second's, its Allan deviation, and the effect of the ISB model."""
    a, b = as_config(first, overrides), as_config(second, overrides)
    job = Job("time_transfer", out, files_named_in((a, b)))
    study = transfer_time(a, b, job.notes, workers, progress or no_progress)
    link = next(iter(study.links.values()))
    week, seconds = to_week(link.time_ns)
    tables = {
        "link": table_of(gps_week=week, gps_sow=seconds, offset_ns=link.offset_ns),
        "allan": study.allan,
    }
    subtitle = f"{title_of(first)} less {title_of(second)}"
    return job.finish(tables, study.models, subtitle, partial(pages.time_transfer, study))


class Job:
    def __init__(self, name: str, out: AnyPath | None, inputs: Iterable[Path]) -> None:
        self._name, self._inputs, self.notes = name, list(inputs), Notes()
        self._out = None if out is None else Path(out)
        if self._out is not None:
            check_writable(self._out)

    def finish(
        self,
        tables: dict[str, np.ndarray],
        overview: np.ndarray,
        subtitle: str,
        fill: Callable[[Page], None],
        write_products: Callable[[Path], object] = lambda folder: None,
    ) -> Study:
        index, warnings = f"{self._name}.json", self.notes.warnings
        inputs = [str(path) for path in dict.fromkeys(self._inputs)]
        summary = versioned({"inputs": inputs, "overview": rows_of(overview), "warnings": warnings})
        if self._out is not None:
            with staged(self._out, index, self._inputs) as folder:
                for name, table in tables.items():
                    write_result(folder / f"{name}.csv", table)
                write_products(folder)
                page = Page(folder, pages.TITLES[self._name], subtitle, self._name)
                page.warnings(warnings)
                fill(page)
                page.write()
                write_index(folder / index, summary)
        return Study(self._name, tables, summary, warnings)


def named_configs(configs: AnyConfig | Sequence[AnyConfig], overrides: Sequence[str]) -> dict[str, RunConfig]:
    items: list[Any] = [configs] if isinstance(configs, RunConfig | Mapping) else as_list(configs)
    if not items:
        raise InputError("no run is given", "Give one or more run files.")
    names = distinct_names([Path(item) for item in items if isinstance(item, str | PathLike)], title_of)
    return {
        names[Path(item)] if isinstance(item, str | PathLike) else f"run {number}": as_config(item, overrides)
        for number, item in enumerate(items, 1)
    }


def _require_hours(hours: float, option: str) -> None:
    if not 0.001 <= hours <= _MOST_HOURS:
        raise InputError(f"{option} is {hours}", f"Give from 0.001 to {_MOST_HOURS} hours.")
