"""Putting results into a folder so that a failure leaves the folder as it was."""

import json
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from navfusion._version import VERSION
from navfusion.records.errors import InputError

FORMAT_VERSION = 1


def check_writable(folder: Path) -> None:
    """Fail before the work, not after it."""
    with _told_as_input_error(folder):
        existing = _nearest_existing(folder.resolve())
        if not existing.is_dir():
            raise InputError(
                "this is a file, and results need a folder", "Give another --out.", file=existing
            )
        if not os.access(existing, os.W_OK | os.X_OK):
            raise InputError("this folder is not writable", "Give another --out.", file=existing)


@contextmanager
def staged(folder: Path, index: str, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """An empty folder to write in. Its content moves to `folder` only if the block ends well.

    `index` names the file that `write_index` makes. It moves last, and what the earlier one listed goes.
    Nothing else in `folder` is touched, and none of `inputs` is ever replaced.
    """
    check_writable(folder)
    with _told_as_input_error(folder):
        target = folder.resolve()
        stage = _stage_home(target) / f".navfusion-{uuid.uuid4().hex[:12]}"
        stage.mkdir()
        try:
            yield stage
            _publish(stage, target, index, {path.resolve() for path in inputs})
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def write_index(path: Path, content: Mapping[str, Any]) -> None:
    """`content` as JSON, with the list of the files that stand beside it now."""
    listed = {**content, "files": sorted(file.name for file in path.parent.iterdir())}
    path.write_text(json.dumps(listed, indent=2, allow_nan=False) + "\n")


def read_index(path: Path) -> dict[str, Any]:
    """Empty if the file is missing or not one of ours."""
    with suppress(OSError, ValueError, RecursionError):
        content = json.loads(path.read_bytes())
        if (
            isinstance(content, dict)
            and "program_version" in content
            and isinstance(content.get("files"), list)
        ):
            return content
    return {}


def versioned(content: Mapping[str, Any]) -> dict[str, Any]:
    """`content` in JSON's own types, with null for NaN, behind the versions of format and program."""
    return {"format_version": FORMAT_VERSION, "program_version": VERSION, **_as_json(content)}


def _as_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if hasattr(value, "tolist"):
        return _as_json(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _nearest_existing(path: Path) -> Path:
    return next(place for place in (path, *path.parents) if place.exists())


def _stage_home(folder: Path) -> Path:
    """Outside the folder, so that a killed run leaves nothing in it, but on its file system."""
    home = _nearest_existing(folder)
    if home == folder and not folder.is_mount() and os.access(folder.parent, os.W_OK | os.X_OK):
        return folder.parent
    return home


def _publish(stage: Path, folder: Path, index: str, inputs: set[Path]) -> None:
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        stage.rename(folder)
        return
    names = sorted((file.name for file in stage.iterdir()), key=lambda name: name == index)
    for path in (folder / name for name in names):
        if path in inputs or path.is_dir():
            what = "an input" if path in inputs else "a folder"
            raise InputError(
                f"this is {what}, and a result would replace it", "Give another --out.", file=path
            )
    earlier = read_index(folder / index).get("files", [])
    stale = [path for path in folder.iterdir() if path.name in earlier and path.name not in names]
    (folder / index).unlink(missing_ok=True)  # a mix of two results never looks complete
    for path in stale:
        if path.is_file() and path not in inputs:
            path.unlink()
    for name in names:
        (stage / name).replace(folder / name)


@contextmanager
def _told_as_input_error(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = f"the results cannot be written: {error.strerror or error}"
        raise InputError(problem, "Make room, or give another --out.", file=folder) from error
