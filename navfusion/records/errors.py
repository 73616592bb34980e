"""The one error that means: the input is at fault."""

from os import PathLike


class InputError(Exception):
    """Bad input, told as place, problem and cure: `imu.csv, line 7: 'x' is not a number. Mend the line.`"""

    def __init__(
        self,
        problem: str,
        cure: str = "",
        *,
        file: str | PathLike[str] | None = None,
        line: int | None = None,
    ) -> None:
        place = "" if file is None else f"{file}: " if line is None else f"{file}, line {line}: "
        super().__init__(f"{place}{problem.rstrip('.')}. {cure}".rstrip())

    def __reduce__(self) -> tuple[type["InputError"], tuple[str]]:
        return type(self), (str(self),)
