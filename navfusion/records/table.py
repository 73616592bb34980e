"""Bases for records that are never changed once made."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from navfusion._numeric import Bools, Ints


class Shared:
    """Never changed, so a filter's checkpoint refers to it and does not copy it."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


class Table(Shared):
    """A frozen dataclass whose array fields all run over the same rows."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __len__(self) -> int:
        return len(next(iter(self.columns().values())))

    def take(self, rows: Bools | Ints | slice) -> Self:
        return replace(self, **{name: column[rows] for name, column in self.columns().items()})

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The rows of all parts in turn, with the first part's other fields."""
        names = parts[0].columns()
        return replace(parts[0], **{n: np.concatenate([getattr(p, n) for p in parts]) for n in names})

    def columns(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
