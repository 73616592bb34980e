"""A list that a filter's checkpoint can copy cheaply."""

from collections.abc import Callable
from typing import Any, TypeVar

_Entry = TypeVar("_Entry")
_ENTRIES_IN_A_PACK = 256


class History(list[_Entry]):
    """Its entries are never changed, so a deep copy shares them."""

    _packs = 0

    def pack(self, join: Callable[[list[_Entry]], _Entry]) -> None:
        """Now and then, make one entry of the latest: small arrays cost more memory than they hold."""
        if len(self) - self._packs >= _ENTRIES_IN_A_PACK:
            self[self._packs :] = [join(self[self._packs :])]
            self._packs += 1

    def __deepcopy__(self, memo: dict[int, Any]) -> "History[_Entry]":
        copy = History(self)
        copy._packs = self._packs
        return copy
