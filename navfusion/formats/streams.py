"""The formats of `corrections`, as the registry knows them. That package reads them."""

from types import ModuleType

from navfusion.formats.corrections import atmosphere, b2b, clas
from navfusion.formats.format import Format
from navfusion.formats.kinds import CORRECTION_GRID, CORRECTIONS


def _format(decoder: ModuleType) -> Format:
    return Format(
        decoder.NAME, lambda sample: decoder.recognises(sample.head), {}, survey=lambda _: {CORRECTIONS: {}}
    )


FORMATS = (
    *map(_format, (atmosphere, b2b, clas)),
    Format(
        "CLAS grid",
        lambda sample: sample.first_line.startswith("Compact Network ID"),
        {},
        survey=lambda _: {CORRECTION_GRID: {}},
    ),
)
