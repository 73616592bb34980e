"""YAML that a user wrote: bounded in size, with the line of every key, and without YAML 1.1's surprises."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from navfusion.formats.text import read_text, shorten
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

MAX_CHARACTERS = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000  # with every alias expanded

Place = tuple[str | int, ...]

_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
_NO_BREAK_SPACES = re.compile(r"(?m)(?:^|(?<=[:,-]))[ \xa0]+")  # as copied from a web page
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Document:
    content: Any
    lines: dict[Place, int]  # of each key and list item, by the keys and indices that lead to it


def read_yaml(path: Path, notes: Notes) -> Document:
    return parse_yaml(read_text(path, notes), path)


def parse_yaml(text: str, source: Path | str) -> Document:
    """Scalars follow YAML 1.2: `1e-3` is a number, `010` is ten, and `no` and dates are text."""
    if len(text) > MAX_CHARACTERS:
        problem = f"it is longer than the limit of {MAX_CHARACTERS:,} characters"
        raise InputError(problem, "Check that this is the right file.", file=source)
    text = _NO_BREAK_SPACES.sub(lambda found: " " * len(found[0]), text)
    try:
        _refuse_deep_nesting(text, source)
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        problem = f"not valid YAML: {str(error).splitlines()[0]}"
        raise InputError(problem, "Save it as plain text.", file=source) from None
    builder = _Builder(source)
    return Document(None if root is None else builder.build(root, ()), builder.lines)


def _refuse_deep_nesting(text: str, source: Path | str) -> None:
    """The parser is a loop, but the composer recurses: so look before composing."""
    depth = 0
    for count, event in enumerate(yaml.parse(text, yaml.BaseLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH or count > 2 * MAX_VALUES:
            raise _too_large(source, event.start_mark.line + 1 if event.start_mark else 1)


def _too_large(source: Path | str, line: int) -> InputError:
    problem = f"it passes the limit of {MAX_DEPTH} levels or {MAX_VALUES:,} values, with its aliases expanded"
    return InputError(problem, "Make it simpler.", file=source, line=line)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: Path | str) -> InputError:
    is_unclosed = error.context_mark is not None and "block" not in (error.context or "")
    mark = error.context_mark if is_unclosed else error.problem_mark
    line = mark.line if mark else 0
    content = "".join(text.split("\n")[line : line + 1]).strip()
    cure = "Indent with spaces, close every bracket, and put a path with \\, * or : in single quotes."
    return InputError(
        f"not valid YAML at {shorten(content)}: {error.problem}", cure, file=source, line=line + 1
    )


class _Builder:
    def __init__(self, source: Path | str) -> None:
        self.source = source
        self.lines: dict[Place, int] = {}
        self._values = 0

    def build(self, node: yaml.Node, place: Place) -> Any:
        self._values += 1
        line = node.start_mark.line + 1
        if len(place) > MAX_DEPTH or self._values > MAX_VALUES:
            raise _too_large(self.source, line)
        self.lines.setdefault(place, line)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*place, k)) for k, item in enumerate(node.value)]
        if isinstance(node, yaml.ScalarNode) and node.style is not None:
            return node.value
        if _FLOAT.fullmatch(node.value):
            return int(node.value) if _INTEGER.fullmatch(node.value) else float(node.value)
        return _CONSTANTS.get(node.value.lower(), node.value)

    def _mapping(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, line = key_node.value, key_node.start_mark.line + 1
            if not isinstance(key, str):
                raise InputError("a key must be a plain word", "Mend the line.", file=self.source, line=line)
            if key in mapping:
                problem = f"{shorten(key)} is given again, after line {self.lines[*place, key]}"
                raise InputError(problem, "Keep one of them.", file=self.source, line=line)
            self.lines[*place, key] = line
            mapping[key] = self.build(value_node, (*place, key))
        merged = mapping.get("<<")
        if isinstance(merged, dict):
            del mapping["<<"]
            return merged | mapping
        return mapping
