"""What the public functions accept."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from navfusion.engine.config import RunConfig
from navfusion.engine.run_file import load_settings

AnyPath = str | PathLike[str]
AnyConfig = AnyPath | RunConfig | Mapping[str, Any]
Progress = Callable[[str, float], None]  # the name of a stage, and the share of it that is done


def as_config(config: AnyConfig, overrides: Sequence[str]) -> RunConfig:
    source = Path(config) if isinstance(config, str | PathLike) else config
    return load_settings(RunConfig, source, [overrides] if isinstance(overrides, str) else overrides)


def files_named_in(settings: Any) -> Iterator[Path]:
    if isinstance(settings, Path):
        yield settings
    elif isinstance(settings, BaseModel | tuple):
        for item in settings:  # a model gives (key, value) pairs
            yield from files_named_in(item)


def no_progress(stage: str, share: float) -> None:
    """For callers that do not watch."""
