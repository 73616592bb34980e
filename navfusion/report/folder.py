"""Putting results into a folder so that a failure leaves the folder as it was."""

import hashlib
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

_ELSEWHERE = "Give another --out."


def check_writable(folder: Path) -> None:
    """Fail before the work, not after it."""
    with _told_as_input_error(folder):
        existing = _nearest_existing(folder.resolve())
        if not existing.is_dir():
            raise InputError("this is a file, and results need a folder", _ELSEWHERE, file=existing)
        if not os.access(existing, os.W_OK | os.X_OK):
            raise InputError("this folder is not writable", _ELSEWHERE, file=existing)


@contextmanager
def staged(
    folder: Path, index: str, inputs: Iterable[Path] = (), *, only_over_own: bool = False
) -> Iterator[Path]:
    """An empty folder to write in. Its content moves to `folder` only if the block ends well.

    `index` names the file that `write_index` makes. It moves last, and what the earlier one listed goes.
    None of `inputs` is ever replaced, and with `only_over_own` nothing that the earlier index did not list.
    """
    check_writable(folder)
    with _told_as_input_error(folder):
        target = folder.resolve()
        stage = _new_stage(target)
        try:
            yield stage
            if target.exists():
                _publish(stage, target, index, {path.resolve() for path in inputs}, only_over_own)
            else:
                target.parent.mkdir(parents=True, exist_ok=True)
                stage.rename(target)
        finally:
            shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A path to write to. It takes the place of `file` only if the block ends well."""
    check_writable(file.parent)
    with _told_as_input_error(file):
        target = file.resolve()
        if target.exists() and not target.is_file():
            raise InputError("this is no ordinary file", _ELSEWHERE, file=file)
        draft = _nearest_existing(target.parent) / f".navfusion-{uuid.uuid4().hex[:12]}"
        try:
            yield draft
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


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


def _new_stage(folder: Path) -> Path:
    """On the folder's file system, but outside it where that can be: a killed run leaves nothing in it."""
    prefix = f".navfusion-{hashlib.sha256(bytes(folder)).hexdigest()[:12]}-"
    for left_by_a_killed_run in [*folder.parent.glob(f"{prefix}*"), *folder.glob(f"{prefix}*")]:
        shutil.rmtree(left_by_a_killed_run, ignore_errors=True)
    stage = _nearest_existing(folder) / f"{prefix}{uuid.uuid4().hex[:8]}"
    stage.mkdir()
    if stage.parent == folder:
        with suppress(OSError):
            return stage.rename(folder.parent / stage.name)
    return stage


def _publish(stage: Path, folder: Path, index: str, inputs: set[Path], only_over_own: bool) -> None:
    new = {file.name for file in stage.iterdir()}
    earlier = read_index(folder / index)
    own = [path for path in folder.iterdir() if earlier and path.name in (index, *earlier["files"])]
    needed = inputs | {parent for path in inputs for parent in path.parents}
    for path in (folder / name for name in new):
        if path in needed:
            raise InputError("this is an input, and a result would replace it", _ELSEWHERE, file=path)
        if path not in own and (path.is_dir() or (only_over_own and path.exists())):
            raise InputError(
                "this is no earlier result, and a result would replace it", _ELSEWHERE, file=path
            )
    stale = [path for path in own if path not in needed and (path.name not in new or path.is_dir())]
    try:
        _move(stage, folder, index, stale)
    except (KeyboardInterrupt, SystemExit):  # too late to turn back
        _move(stage, folder, index, stale)
        raise


def _move(stage: Path, folder: Path, index: str, stale: list[Path]) -> None:
    """Only renames and removals, which need no room. A second call goes on where the first stopped."""
    if (stage / index).exists():
        (folder / index).unlink(missing_ok=True)  # a mix of two results never looks complete
    while stale:
        if stale[-1].is_dir() and not stale[-1].is_symlink():
            shutil.rmtree(stale[-1])
        else:
            stale[-1].unlink(missing_ok=True)
        stale.pop()
    for path in sorted(stage.iterdir(), key=lambda path: path.name == index):
        path.replace(folder / path.name)


@contextmanager
def _told_as_input_error(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = f"the results cannot be written: {error.strerror or error}"
        raise InputError(problem, "Make room, or give another --out.", file=folder) from error
