"""What the files of a folder hold."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from navfusion.engine.inference.columns import guess_table
from navfusion.formats.format import Settings
from navfusion.formats.registry import identify
from navfusion.records.errors import InputError

MOST_FILES = 2000
_DEEPEST = 3
_FRAMES = frozenset(
    {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".tif", ".tiff", ".avi", ".mkv", ".mov", ".mp4"}
)
_RESULTS = ("summary.json", "compare.json", "outages.json", "batch.json")


class Holder(NamedTuple):
    path: Path
    format: str
    settings: Settings  # other keys of its section, which the file reveals


@dataclass
class Inventory:
    holders: dict[str, list[Holder]] = field(default_factory=dict)  # by key of the run file
    remarks: dict[Path, str] = field(default_factory=dict)  # on every file: what to say if it is not used

    def __getitem__(self, key: str) -> list[Holder]:
        return self.holders.get(key, [])

    def paths(self, key: str) -> list[Path]:
        return [holder.path for holder in self[key]]


def take_stock(folder: Path) -> Inventory:
    """Down to three levels, without hidden files, single images and the results of earlier runs."""
    if not folder.is_dir():
        raise InputError("is no folder", "Give the folder that holds the log's files.", file=folder)
    inventory = Inventory()
    if not _note(folder, inventory):
        for count, path in enumerate(_files(folder, inventory, _DEEPEST)):
            if count == MOST_FILES:
                problem = f"it holds more than the limit of {MOST_FILES} files"
                raise InputError(problem, "Give the folder of one log.", file=folder)
            _note(path, inventory)
    return inventory


def _files(folder: Path, inventory: Inventory, depth: int) -> Iterator[Path]:
    """A folder that is itself a log, such as a ROS 2 bag, is noted and not entered."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        inventory.remarks[folder] = f"cannot be listed: {error.strerror}"
        return
    for path in paths:
        if path.is_file() and path.suffix.lower() not in _FRAMES:
            yield path
        elif path.is_dir() and depth > 1 and not _is_result(path) and not _note(path, inventory):
            yield from _files(path, inventory, depth - 1)


def _is_result(folder: Path) -> bool:
    return any((folder / name).exists() for name in _RESULTS)


def _note(path: Path, inventory: Inventory) -> bool:
    """Whether it is something that we read."""
    try:
        found = identify(path) or (guess_table(path) if path.is_file() else None)
    except InputError as error:
        inventory.remarks[path] = str(error).removeprefix(f"{path}: ")
        return False
    if found is None:
        if path.is_file():
            inventory.remarks[path] = "of no format that navfusion knows"
        return False
    inventory.remarks[path] = found.format
    for key, settings in found.holds.items():
        inventory.holders.setdefault(key, []).append(Holder(path, found.format, settings))
    return True
