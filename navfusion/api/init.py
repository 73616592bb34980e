"""Writing a run file from the files of a folder."""

from dataclasses import dataclass
from os.path import lexists
from pathlib import Path

from navfusion.api.arguments import AnyPath, no_progress
from navfusion.engine.inference.draft import relative_name
from navfusion.engine.inference.folder import take_stock
from navfusion.engine.inference.survey import survey
from navfusion.engine.loading import Progress
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

_ELSEWHERE = "Move it away, or name another file with --out."


@dataclass(frozen=True)
class Initialised:
    """What `init` gives. The run file's comments say the same."""

    run_file: Path
    guesses: dict[str, str]  # by key: what is in doubt
    missing: list[str]  # the standard names of products to fetch
    unused: dict[str, str]  # by file: what it is
    warnings: list[str]


def init(folder: AnyPath, out: AnyPath | None = None, *, progress: Progress | None = None) -> Initialised:
    """Write a run file for the log in `folder`: `out`, or else `run.yaml` there. No file is overwritten.

    Raises `InputError` if the run file exists or the folder holds no GNSS data.
    """
    folder = Path(folder)
    run_file = folder / "run.yaml" if out is None else Path(out)
    if lexists(run_file):
        raise InputError("it exists, and init overwrites nothing", _ELSEWHERE, file=run_file)
    inventory, notes = take_stock(folder), Notes()
    draft = survey(folder, inventory, notes, progress or no_progress)
    used = set(draft.files)
    unused = {relative_name(path, folder): why for path, why in inventory.remarks.items() if path not in used}
    _create(run_file, draft.text(run_file.parent, unused))
    return Initialised(run_file, draft.guesses, draft.missing, unused, notes.warnings)


def _create(path: Path, text: str) -> None:
    is_ours = False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            is_ours = True
            file.write(text)
    except OSError as error:
        if is_ours:
            path.unlink()
        cure = "Name another file with --out."
        raise InputError(f"cannot be written: {error.strerror}", cure, file=path) from None
