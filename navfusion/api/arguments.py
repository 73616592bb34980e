"""What the public functions accept."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel

from navfusion._numeric import Floats
from navfusion.engine.config import RunConfig
from navfusion.engine.run_file import load_run_file
from navfusion.records.errors import InputError

AnyPath = str | PathLike[str]
AnyConfig = AnyPath | RunConfig | Mapping[str, Any]


def as_config(config: AnyConfig, overrides: Sequence[str]) -> RunConfig:
    source = Path(config) if isinstance(config, str | PathLike) else config
    return load_run_file(source, as_list(overrides))


def as_list(items: Any) -> list[Any]:
    """One text or path where a list of them is expected counts as a list of one."""
    is_one = isinstance(items, str) or not isinstance(items, Iterable)
    return [items] if is_one else list(items)


def finite(values: ArrayLike, name: str, count: int) -> Floats:
    array = np.asarray(values, float)
    if array.shape != (count,) or not (np.abs(array) < 1e9).all():
        raise InputError(f"{name} is {array.tolist()}", f"Give {count} of them, each a number below 1e9.")
    return array


def title_of(config: AnyConfig) -> str:
    """A log's name: that of its run file, or of the folder if the file is just `run.yaml`."""
    if not isinstance(config, str | PathLike):
        return "run"
    path = Path(config).resolve()
    return (path.parent.name if path.stem == "run" else "") or path.stem


def distinct_names(paths: Sequence[Path], name_of: Callable[[Path], str]) -> dict[Path, str]:
    """Fit for a file's name. Those that clash get as many of the folders above them as tell them apart."""
    names = {path: name_of(path).lstrip(".") or "unnamed" for path in paths}
    parts = {path: (*path.absolute().parts[1:-1], path.stem) for path in paths}
    for depth in range(2, 3 + max(map(len, parts.values()), default=0)):
        uses = Counter(name.casefold() for name in names.values())
        clashing = [path for path, name in names.items() if uses[name.casefold()] > 1]
        names |= {path: "-".join(parts[path][-depth:]) for path in clashing}
    return names | {path: f"{name_of(path)}-{k}" for k, path in enumerate(clashing, 1)}


def files_named_in(settings: Any) -> Iterator[Path]:
    if isinstance(settings, Path):
        yield settings
    elif isinstance(settings, BaseModel | tuple):
        for item in settings:  # a model gives (key, value) pairs
            yield from files_named_in(item)


def no_progress(stage: str, share: float) -> None:
    """For callers that do not watch."""
