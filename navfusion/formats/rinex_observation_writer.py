"""Observations written as RINEX 3.04."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from navfusion.formats.product_lines import calendar, labelled, rinex_opening, write_lines
from navfusion.records.observations import Observations
from navfusion.records.satellites import satellite_name

_KINDS = "CLDS"
_TYPES_PER_LINE, _CHANNELS_PER_LINE = 13, 8
_NO_VALUE = f"{'nan':>14}"


def write_observations(path: Path, observations: Observations) -> None:
    header = (labelled(*line) for line in _header(observations))
    write_lines(path, chain(rinex_opening(3.04, "OBSERVATION DATA"), header, _epochs(observations)))


def _header(observations: Observations) -> Iterator[tuple[str, str]]:
    receiver = observations.receiver
    east, north, up = receiver.antenna_offset_enu_m
    yield receiver.marker, "MARKER NAME"
    yield "", "OBSERVER / AGENCY"
    yield f"{'':20}{receiver.receiver_type:20.20}", "REC # / TYPE / VERS"
    yield f"{'':20}{receiver.antenna_type:20.20}", "ANT # / TYPE"
    yield "".join(f"{x:14.4f}" for x in receiver.approximate_position_e or (0, 0, 0)), "APPROX POSITION XYZ"
    yield f"{up:14.4f}{east:14.4f}{north:14.4f}", "ANTENNA: DELTA H/E/N"
    for system, signals in observations.signals.items():
        types = [f" {kind}{signal}" for signal in signals for kind in _KINDS]
        yield from _listed(f"{system}{len(types):5d}", types, _TYPES_PER_LINE, "SYS / # / OBS TYPES")
    *fields, second = calendar(int(observations.time_ns[0]))
    yield "".join(f"{field:6d}" for field in fields) + f"{second:13.7f}{'GPS':>8}", "TIME OF FIRST OBS"
    channels = [
        f"{satellite_name(each)} {k:2d} " for each, k in sorted(observations.glonass_channels.items())
    ]
    yield from _listed(f"{len(channels):3d} ", channels, _CHANNELS_PER_LINE, "GLONASS SLOT / FRQ #")
    yield "", "END OF HEADER"


def _listed(lead: str, items: list[str], per_line: int, label: str) -> Iterator[tuple[str, str]]:
    for first in range(0, len(items), per_line):
        yield (" " * len(lead) if first else lead) + "".join(items[first : first + per_line]), label


def _epochs(o: Observations) -> Iterator[str]:
    time_ns, starts, counts = np.unique(o.time_ns, return_index=True, return_counts=True)
    values = np.stack([o.code_m, o.phase_cycles, o.doppler_hz, o.cn0_dbhz], axis=-1)
    for epoch_ns, start, count in zip(time_ns, starts, counts, strict=True):
        year, *fields, second = calendar(int(epoch_ns))
        yield f"> {year} " + " ".join(f"{field:02d}" for field in fields) + f"{second:11.7f}  0{count:3d}"
        rows = slice(start, start + count)
        for satellite, signals, flags in zip(
            o.satellite[rows], values[rows].tolist(), o.flags[rows].tolist(), strict=True
        ):
            cells = "".join(
                f"{code:14.3f}  {phase:14.3f}{flag or ' '} {doppler:14.3f}  {cn0:14.3f}  "
                for (code, phase, doppler, cn0), flag in zip(signals, flags, strict=True)
            )
            yield satellite_name(satellite) + cells.replace(_NO_VALUE, " " * len(_NO_VALUE)).rstrip()
