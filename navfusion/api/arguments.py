"""What the public functions accept."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from navfusion.engine.config import RunConfig
from navfusion.engine.run_file import load_settings

AnyPath = str | PathLike[str]
AnyConfig = AnyPath | RunConfig | Mapping[str, Any]
_Item = TypeVar("_Item")


def as_config(config: AnyConfig, overrides: Sequence[str]) -> RunConfig:
    source = Path(config) if isinstance(config, str | PathLike) else config
    return load_settings(RunConfig, source, as_list(overrides))


def as_list(items: _Item | Sequence[_Item]) -> list[_Item]:
    """One text or path where a list of them is expected counts as a list of one."""
    return list(items) if isinstance(items, Sequence) and not isinstance(items, str) else [items]  # type: ignore[list-item]


def title_of(config: AnyConfig) -> str:
    """A log's name: that of its run file, or of the folder if the file is just `run.yaml`."""
    if not isinstance(config, str | PathLike):
        return "run"
    path = Path(config).resolve()
    return (path.parent.name if path.stem == "run" else "") or path.stem


def files_named_in(settings: Any) -> Iterator[Path]:
    if isinstance(settings, Path):
        yield settings
    elif isinstance(settings, BaseModel | tuple):
        for item in settings:  # a model gives (key, value) pairs
            yield from files_named_in(item)


def no_progress(stage: str, share: float) -> None:
    """For callers that do not watch."""
