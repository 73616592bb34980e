"""A run file in the making, whose keys carry the reasons for their values."""

import math
import os
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from navfusion.engine.config import RunConfig

_WIDTH = 110
_COMMENT_COLUMN = 32
_OPENING = (
    "Written by navfusion init. Look over each line marked GUESSED: the files do not settle it.",
    "Then: navfusion check RUN.yaml, and navfusion run RUN.yaml --out result",
)


@dataclass
class Draft:
    """Keys are dotted, as in `imu.axes`."""

    values: dict[str, Any] = field(default_factory=lambda: {"version": 1})
    reasons: dict[str, str] = field(default_factory=dict)
    guessed: set[str] = field(default_factory=set)
    missing: list[str] = field(default_factory=list)  # the names of products to fetch

    def set(self, key: str, value: Any, reason: str = "") -> None:
        self.values[key], self.reasons[key] = value, reason
        self.guessed.discard(key)

    def guess(self, key: str, value: Any, reason: str) -> None:
        self.set(key, value, reason)
        self.guessed.add(key)

    def take(self, section: str, settings: Mapping[str, Any]) -> None:
        for key, value in settings.items():
            self.set(f"{section}.{key}", value)

    def section(self, name: str) -> dict[str, Any]:
        prefix = f"{name}."
        return {
            key.removeprefix(prefix): value for key, value in self.values.items() if key.startswith(prefix)
        }

    @property
    def files(self) -> list[Path]:
        items = (
            item for value in self.values.values() for item in (value if isinstance(value, list) else [value])
        )
        return [item for item in items if isinstance(item, Path)]

    @property
    def guesses(self) -> dict[str, str]:
        return {key: self.reasons[key] for key in self.values if key in self.guessed}

    def text(self, folder: Path, unused: Mapping[str, str]) -> str:
        """For a run file in `folder`. `unused` gives, by a file's name, why it is left out."""
        lines = [f"# {line}" for line in _OPENING]
        for name in RunConfig.model_fields:
            if name in self.values:
                lines += self._lines(name, folder)
            elif section := self.section(name):
                lines += [
                    f"{name}:",
                    *(line for key in section for line in self._lines(f"{name}.{key}", folder)),
                ]
        for title, items in (
            ("Missing products, from any IGS data centre", self.missing),
            ("Not used", [f"{name}: {why}" for name, why in unused.items()]),
        ):
            lines += ["", f"# {title}:", *(f"#   {_printable(item)}" for item in items)] if items else []
        return "\n".join([*lines, ""])

    def _lines(self, key: str, folder: Path) -> Iterator[str]:
        indent, value = "  " * key.count("."), self.values[key]
        line = f"{indent}{key.rpartition('.')[2]}: {_flow(value, folder)}"
        comment = _printable("GUESSED: " * (key in self.guessed) + self.reasons.get(key, ""))
        if comment and len(joined := f"{line:{_COMMENT_COLUMN}}  # {comment}") <= _WIDTH:
            yield joined
            return
        yield from (f"{indent}# {part}" for part in textwrap.wrap(comment, _WIDTH - 4))
        if len(line) > _WIDTH and isinstance(value, list):
            yield line.partition(": ")[0] + ":"
            yield from (f"{indent}  - {_flow(item, folder)}" for item in value)
        else:
            yield line


def relative_name(path: Path, folder: Path) -> str:
    """Links are followed only on a way out of `folder`, where `..` would not lead back through them."""
    if not path.is_relative_to(folder):
        path, folder = path.parent.resolve() / path.name, folder.resolve()
    name = (Path(os.path.relpath(path, folder)) if path.anchor == folder.anchor else path).as_posix()
    return f"./{name}" if name.startswith("~") else name


def _flow(value: Any, folder: Path) -> str:
    """On one line, and quoted wherever YAML could take a name for something else."""

    class Dumper(yaml.SafeDumper):
        pass

    def represent_path(dumper: Dumper, path: Path) -> yaml.Node:
        name = relative_name(path, folder)
        is_plain = name.isprintable() and bool(path.suffix[1:2].isalpha())
        return dumper.represent_scalar("tag:yaml.org,2002:str", name, None if is_plain else '"')

    Dumper.add_multi_representer(Path, represent_path)
    options: dict[str, Any] = {"default_flow_style": True, "sort_keys": False, "allow_unicode": True}
    return str(yaml.dump([value], Dumper=Dumper, width=math.inf, **options)).strip()[1:-1]


def _printable(text: str) -> str:
    """A file's name must not end its comment."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
