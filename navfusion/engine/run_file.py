"""From a run file and its `--set` overrides to a checked `RunConfig` with absolute paths."""

import difflib
import glob
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from navfusion.engine.config import RunConfig
from navfusion.engine.sources import with_format_defaults
from navfusion.formats.text import shorten
from navfusion.formats.yaml_document import MAX_DEPTH, Place, parse_yaml, read_yaml
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

Model = TypeVar("Model", bound=BaseModel)


def load_run_file(source: Path | Mapping[str, Any] | RunConfig, overrides: Sequence[str] = ()) -> RunConfig:
    """Paths, also those in `overrides` ("a.b=value"), are relative to the run file."""
    return with_format_defaults(load_settings(RunConfig, source, overrides))


def load_settings(
    model: type[Model], source: Path | Mapping[str, Any] | Model, overrides: Sequence[str] = ()
) -> Model:
    """Any model of settings, from a YAML file or from Python, where paths start at the working directory."""
    if isinstance(source, Path):
        document = read_yaml(source, Notes())
        content, origin = document.content, _Origin(source, source.absolute().parent, document.lines)
    else:
        content, origin = _plain(source), _Origin(None, Path.cwd())
    if not isinstance(content, dict):
        example = f"It must hold keys, such as {', '.join(list(model.model_fields)[1:4])}."
        raise InputError(f"it holds {shorten(content)}, not settings", example, file=origin.file)
    for override in overrides:
        origin.overridden[_apply(override, content)] = override
    files: list[tuple[Place, Path]] = []
    try:
        settings = model.model_validate(_prepared(model, content, (), origin, files))
    except ValidationError as error:
        raise _explain(error.errors(), content, origin) from None
    for place, file in files:
        if not os.path.exists(file):  # noqa: PTH110 - Path.exists raises for names that the system refuses
            raise origin.error(
                place, f"{_dotted(place)} names {file}, which does not exist", _near_file(file)
            )
    return settings


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The models within a field's type, such as `ImuConfig` in `ImuConfig | None`."""
    return (kind for kind in _types_in(annotation) if isinstance(kind, type) and issubclass(kind, BaseModel))


@dataclass
class _Origin:
    """Where each setting came from, for messages."""

    file: Path | None
    folder: Path
    lines: dict[Place, int] = field(default_factory=dict)
    overridden: dict[Place, str] = field(default_factory=dict)

    def error(self, place: Place, problem: str, cure: str) -> InputError:
        for target, override in reversed(self.overridden.items()):
            if place[: len(target)] == target or (target[: len(place)] == place and place not in self.lines):
                return InputError(problem, cure, file=f"--set {shorten(override)}")
        known = (self.lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in self.lines)
        return InputError(problem, cure, file=self.file, line=next(known, None))


def _plain(value: Any, depth: int = 0) -> Any:
    """A copy made of dicts and lists, which overrides may change."""
    if depth > MAX_DEPTH:
        raise InputError(f"the settings pass the limit of {MAX_DEPTH} levels", "Make them simpler.")
    if isinstance(value, BaseModel):
        value = {key: item for key, item in value if key in value.model_fields_set}
    if isinstance(value, Mapping):
        return {key: _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _apply(override: str, content: dict[str, Any]) -> Place:
    """Set one key, creating the sections on the way to it. A number picks an item of a list."""
    source = f"--set {shorten(override)}"
    dotted, equals, text = override.partition("=")
    keys = dotted.strip().replace("[", ".").replace("]", "").split(".")
    if not equals or not all(keys) or len(keys) > MAX_DEPTH:
        raise InputError("this is not key=value", "Write it as in gnss.mode=spp.", file=source)
    value = text if text.startswith("*") else parse_yaml(text, source).content  # a glob, not an alias
    holder: Any = content
    place: Place = ()
    for depth, key in enumerate(keys, 1):
        if isinstance(holder, list) and key not in map(str, range(len(holder))):
            problem = f"{_dotted(place)} is a list of {len(holder)}, which has no item {key}"
            raise InputError(problem, "Count from 0, or set the whole list.", file=source)
        step: Any = int(key) if isinstance(holder, list) else key
        place = (*place, step)
        inner = holder[step] if isinstance(holder, list) else holder.get(step)
        if depth == len(keys):
            holder[step] = value
        elif not isinstance(inner, dict | list):
            if value is None and inner is None:
                break  # nothing to drop
            holder[step] = {}
        holder = holder[step]
    return place


def _prepared(
    model: type[BaseModel],
    content: dict[str, Any],
    place: Place,
    origin: _Origin,
    files: list[tuple[Place, Path]],
) -> dict[str, Any]:
    """A section with its keys checked, its nulls dropped, and its paths resolved and added to `files`."""
    prepared = {}
    for key, value in content.items():
        here = (*place, key)
        if key not in model.model_fields:
            raise origin.error(
                here, f"unknown key {shorten(_dotted(here))}", _near_key(model, str(key), place)
            )
        if value is None:
            continue
        annotation = model.model_fields[key].annotation
        kinds = list(_types_in(annotation))
        section = next(sections_in(annotation), None)
        if section and isinstance(value, dict):
            value = _prepared(section, value, here, origin, files)
        elif section and isinstance(value, list):
            value = [
                _prepared(section, item, (*here, k), origin, files) if isinstance(item, dict) else item
                for k, item in enumerate(value)
            ]
        elif Path in kinds and (tuple in kinds or list in kinds):
            patterns = value if isinstance(value, list) else [value]
            value = list(dict.fromkeys(path for item in patterns for path in _matches(item, here, origin)))
            files += [(here, path) for path in value]
        elif Path in kinds:
            value = _absolute(value, here, origin)
            files.append((here, value))
        elif bool not in kinds and any(isinstance(item, bool) for item in _as_items(value)):
            raise origin.error(
                here, f"{_dotted(here)} is {shorten(value)}", "It is not a switch: give a value."
            )
        elif choices := {kind.lower(): kind for kind in kinds if isinstance(kind, str)}:
            spelled = [
                choices.get(item.lower(), item) if isinstance(item, str) else item
                for item in _as_items(value)
            ]
            value = spelled if isinstance(value, list) else spelled[0]
        prepared[key] = value
    return prepared


def _as_items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _types_in(annotation: Any) -> Iterator[Any]:
    yield get_origin(annotation) or annotation
    for argument in get_args(annotation):
        yield from _types_in(argument)


def _absolute(name: Any, place: Place, origin: _Origin) -> Path:
    if not isinstance(name, str | os.PathLike) or not str(name).strip() or "\0" in str(name):
        raise origin.error(place, f"{_dotted(place)} is {shorten(name)}", "It must be the path of one file.")
    path = origin.folder / os.path.expanduser(name)  # noqa: PTH111 - leaves an unknown ~user as it is
    from_windows = origin.folder / str(name).replace("\\", "/")
    return from_windows if not os.path.lexists(path) and os.path.lexists(from_windows) else path


def _matches(pattern: Any, place: Place, origin: _Origin) -> list[Path]:
    """A name that exists is never taken as a glob."""
    path = _absolute(pattern, place, origin)
    if os.path.lexists(path) or not set("*?[") & set(str(pattern)):
        return [path]
    names = glob.glob(os.path.expanduser(pattern), root_dir=origin.folder)  # noqa: PTH111, PTH207
    if not names:
        problem = f"{_dotted(place)} is {shorten(str(pattern))}, which matches no file"
        raise origin.error(place, problem, f"Paths start at {origin.folder}.")
    return [origin.folder / name for name in sorted(names)]


def _near_file(path: Path) -> str:
    try:
        names = {sibling.name.lower(): sibling.name for sibling in path.parent.iterdir()}
    except OSError:
        return "Check the path."
    near = difflib.get_close_matches(path.name.lower(), names, 1, 0.75)
    return f"Did you mean {names[near[0]]}?" if near else "Check the path."


def _near_key(model: type[BaseModel], key: str, place: Place) -> str:
    """The nearest key of this section, or the same key in a section within it."""
    names = list(model.model_fields)
    near = difflib.get_close_matches(key.lower()[:100], names, 1) or [
        n for n in names if n.startswith(key.lower())
    ]
    inner = [
        f"{name}.{key}"
        for name, info in model.model_fields.items()
        if any(key in section.model_fields for section in sections_in(info.annotation))
    ]
    if inner or near:
        return f"Did you mean {_dotted((*place, (inner or near)[0]))}?"
    return f"The keys here are {', '.join(names)}."


def _explain(errors: list[ErrorDetails], content: dict[str, Any], origin: _Origin) -> InputError:
    """One of pydantic's complaints, in the run file's terms."""
    first = _located(errors[0], content)[0]
    rivals = [error for error in errors if _located(error, content)[0][: len(first)] == first]
    error = max(
        rivals, key=lambda rival: len(rival["loc"])
    )  # of a union's members, the one that got furthest
    place, value = _located(error, content)
    if error["type"] == "value_error":
        problem = error["msg"].removeprefix("Value error, ")
        return origin.error(place, f"{_dotted(place)}: {problem}" if place else problem, "")
    if error["type"] == "missing" and isinstance(value, list):
        return origin.error(place, f"{_dotted(place)} is {shorten(value)}", "It needs more values.")
    if error["type"] == "missing":
        return origin.error(place, f"{_dotted((*place, error['loc'][-1]))} is missing", "Add it.")
    cures = {
        "model_type": "It must be a section of keys and values",
        "tuple_type": "It must be a list, as in [a, b]",
        "too_long": "It has too many values",
        "too_short": "It needs more values",
    }
    cure = cures.get(error["type"], error["msg"].replace("Input should", "It must").split(", unable")[0])
    return origin.error(place, f"{_dotted(place)} is {shorten(value)}", f"{cure}.")


def _located(error: ErrorDetails, content: Any) -> tuple[Place, Any]:
    """The place in the user's settings, without the names that pydantic gives to a union's members."""
    place: Place = ()
    for step in error["loc"]:
        in_list = isinstance(content, list) and isinstance(step, int) and step < len(content)
        if in_list or (isinstance(content, dict) and content.get(step) is not None):
            place, content = (*place, step), content[step]
    return place, content


def _dotted(place: Place) -> str:
    return ".".join(map(str, place))
