"""What the writers of orbits, clocks, antennas and biases have in common."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from navfusion._numeric import Ints
from navfusion.geodesy.time import SECOND_NS, to_datetime64


def write_lines(path: Path, lines: Iterable[str]) -> None:
    path.write_bytes("".join(f"{line}\n" for line in lines).encode("ascii", "replace"))


def labelled(content: str, label: str) -> str:
    return f"{content:60.60}{label}"


def rinex_opening(version: float, kind: str) -> list[str]:
    """A header's first two lines. They carry no date, so equal content gives an equal file."""
    return [
        labelled(f"{version:9.2f}{'':11}{kind:20}M", "RINEX VERSION / TYPE"),
        labelled("navfusion", "PGM / RUN BY / DATE"),
    ]


def calendar(time_ns: int) -> tuple[int, int, int, int, int, float]:
    """Year to second."""
    second_ns = time_ns % (60 * SECOND_NS)
    moment = to_datetime64(time_ns - second_ns).astype("datetime64[s]").item()
    return moment.year, moment.month, moment.day, moment.hour, moment.minute, second_ns / SECOND_NS


def by_epoch(time_ns: Ints, satellite: Ints) -> list[tuple[int, Ints]]:
    """Each time in turn, with its rows in the order of their satellites."""
    order = np.lexsort((satellite, time_ns))
    epochs_ns, starts = np.unique(time_ns[order], return_index=True)
    return list(zip(epochs_ns.tolist(), np.split(order, starts)[1:], strict=True))
