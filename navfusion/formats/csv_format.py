"""What the formats have in common that are a CSV table with a time column."""

from collections.abc import Sequence
from typing import Any

from navfusion.formats.csv_header import cells_under
from navfusion.formats.format import Format, Holdings, Reader, Sample
from navfusion.formats.kinds import Kind
from navfusion.formats.stamps import format_of, usual_scale


def csv_format(name: str, columns: Sequence[str], reader: Reader, *kinds: Kind[Any]) -> Format:
    """It is known by a header with these names."""

    def survey(sample: Sample) -> Holdings:
        cells = cells_under(sample.text, columns) or {}
        likely = format_of(cells.get("time", ""))
        if likely == "seconds_of_week" and "week" in cells:
            likely = "week_and_seconds"
        time = {"time": {"format": likely, "scale": usual_scale(likely)}} if likely else {}
        return dict.fromkeys(kinds, time)

    def recognises(sample: Sample) -> bool:
        return cells_under(sample.text, columns) is not None

    return Format(name, recognises, dict.fromkeys(kinds, reader), ("time", "columns"), survey=survey)
