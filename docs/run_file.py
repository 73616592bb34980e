"""Writes the tables of run-file.md and scenarios.md from the settings' models: `python docs/run_file.py`."""

import json
from collections.abc import Iterator
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from navfusion.engine.config import RunConfig
from navfusion.engine.run_file import sections_in
from navfusion.simulation.scenario import Scenario

PAGES = {
    Path(__file__).with_name("run-file.md"): RunConfig,
    Path(__file__).with_name("scenarios.md"): Scenario,
}

_MARK = "<!-- Below this line, `python docs/run_file.py` writes. -->"
_WORDS = {bool: "true or false", int: "whole number", float: "number", str: "text", Path: "path"}


def current(page: Path) -> str:
    introduction = page.read_text("utf-8").partition(_MARK)[0]
    return introduction + "\n".join([_MARK, *_tables(PAGES[page], "", {})]) + "\n"


def _tables(model: type[BaseModel], name: str, headings: dict[type, str]) -> Iterator[str]:
    """A section's table, then those of the sections in it that have none yet."""
    inner = []
    yield f"\n## {name or 'Top level'}\n\n| Key | Value | Default | Meaning |\n|---|---|---|---|"
    for key, field in model.model_fields.items():
        for section in sections_in(field.annotation):
            if section not in headings:
                headings[section] = f"{name}.{key}".lstrip(".")
                inner.append(section)
        cells = (f"`{key}`", _value(field.annotation, headings), _default(field), field.description or "")
        yield f"| {' | '.join(cells)} |"
    for section in inner:
        yield from _tables(section, headings[section], headings)


def _value(annotation: Any, headings: dict[type, str]) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation in headings:
        return f"[section](#{headings[annotation].replace('.', '')})"
    if origin is Literal:
        return ", ".join(f"`{choice}`" for choice in arguments)
    if origin is dict:
        return "names and values"
    if origin is tuple:
        if arguments[-1] is not Ellipsis:
            return f"{len(arguments)} numbers"
        return "path, glob or list" if arguments[0] is Path else f"list of {_value(arguments[0], headings)}"
    if arguments:
        return " or ".join(filter(None, (_value(argument, headings) for argument in arguments)))
    return "" if annotation is NoneType else _WORDS.get(annotation, "")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if default in (None, (), {}) or isinstance(default, BaseModel):
        return ""
    return "`" + json.dumps(default, default=BaseModel.model_dump).replace('"', "") + "`"


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(current(path), "utf-8")
