"""Processing many logs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from navfusion._version import VERSION
from navfusion.api.arguments import (
    AnyPath,
    as_config,
    as_list,
    distinct_names,
    files_named_in,
    no_progress,
    title_of,
)
from navfusion.api.run import SUMMARY, run
from navfusion.engine.jobs import Failure, open_pool
from navfusion.engine.loading import Progress
from navfusion.formats.result_csv import write_result
from navfusion.records.columns import table_of_rows
from navfusion.records.errors import InputError
from navfusion.report.batch_page import batch_record, write_batch_page
from navfusion.report.folder import check_writable, read_index, staged, versioned, write_index

_INDEX = "batch.json"


class _Job(NamedTuple):
    run_file: Path
    folder: Path
    overrides: Sequence[str]


def batch(
    run_files: Sequence[AnyPath],
    out: AnyPath,
    *,
    overrides: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[dict[str, Any]]:
    """Process each log into its own folder within `out`, and return the rows of `batch.csv`.

    A log that fails has its message in its row. One whose result is there and current is not run again.
    `scheduler` is the address of a Dask cluster, whose workers must see the files under the same paths.
    """
    progress = progress or no_progress
    paths = list(dict.fromkeys(Path(path).absolute() for path in as_list(run_files)))
    if not paths:
        raise InputError("no run file is given", "Give one or more.")
    check_writable(Path(out))
    names = distinct_names(paths, title_of)
    jobs = [_Job(path, Path(out).absolute() / names[path], as_list(overrides)) for path in paths]
    records = {job.folder: _record(job, "kept") for job in jobs if _is_current(job)}
    # The largest go first, so that no worker starts a long one when the others are nearly done.
    missing = sorted((job for job in jobs if job.folder not in records), key=_input_bytes, reverse=True)
    with open_pool(workers, scheduler) as pool:
        progress("processing", len(records) / len(jobs))
        for index, outcome in pool.map(_process, missing):
            job = missing[index]
            records[job.folder] = _failed(job, outcome) if isinstance(outcome, Failure) else outcome
            progress("processing", len(records) / len(jobs))
    index_content = versioned({"runs": [records[job.folder] for job in jobs]})
    with staged(Path(out), _INDEX, paths) as folder:
        write_result(folder / "batch.csv", table_of_rows(index_content["runs"]))
        write_batch_page(folder, index_content["runs"])
        write_index(folder / _INDEX, index_content)
    return index_content["runs"]


def _process(job: _Job) -> dict[str, Any]:
    run(job.run_file, job.folder, overrides=job.overrides)
    return _record(job, "done")


def _record(job: _Job, state: str) -> dict[str, Any]:
    return batch_record(job.folder.name, job.run_file, state, read_index(job.folder / SUMMARY))


def _failed(job: _Job, failure: Failure) -> dict[str, Any]:
    state = "refused" if failure.input_at_fault else "crashed"
    return batch_record(job.folder.name, job.run_file, state, None, failure.message)


def _input_bytes(job: _Job) -> int:
    try:
        return sum(path.stat().st_size for path in files_named_in(as_config(job.run_file, job.overrides)))
    except (InputError, OSError):
        return 0  # its run will say what is wrong


def _is_current(job: _Job) -> bool:
    """Whole, made by this version with these settings, and younger than every input."""
    summary = read_index(job.folder / SUMMARY)
    if summary.get("program_version") != VERSION:
        return False
    try:
        config = as_config(job.run_file, job.overrides)
        changed_ns = max(max(s.st_mtime_ns, s.st_ctime_ns) for s in map(Path.stat, files_named_in(config)))
        return (
            summary.get("settings") == config.model_dump(mode="json")
            and all((job.folder / str(name)).exists() for name in summary["files"])
            and changed_ns <= (job.folder / SUMMARY).stat().st_mtime_ns
        )
    except (InputError, OSError):
        return False
