"""A list that a filter's checkpoint can copy cheaply."""

from typing import Any, TypeVar

_Entry = TypeVar("_Entry")


class History(list[_Entry]):
    """Its entries are never changed, so a deep copy shares them."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "History[_Entry]":
        return History(self)
