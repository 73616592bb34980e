"""Our own file of a regional atmosphere. docs/network.md defines it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from navfusion.formats.corrections.recording import Recording
from navfusion.geodesy.time import from_week, to_week
from navfusion.records.corrections import (
    POLYNOMIAL_TERMS,
    Atmosphere,
    AtmosphereSets,
    Corrections,
    Region,
    Surfaces,
)
from navfusion.records.errors import InputError
from navfusion.records.satellites import satellite_index, satellite_name

NAME = "navfusion's atmosphere file"
VERSION = 1

_FIRST_WORDS = "navfusion atmosphere"
_PLANE_TERMS = 3
_KINDS = ("hydrostatic", "wet", "ionosphere", "range")
_LARGEST_M = 1e4
_CURE = "Make the file again with `navfusion network corrections`."


def recognises(content: bytes) -> bool:
    return content.removeprefix(b"\xef\xbb\xbf").startswith(_FIRST_WORDS.encode())


def write_atmosphere(path: Path, atmosphere: Atmosphere, names: Sequence[str]) -> None:
    """Of one region whose polynomials are planes. `names` are those of its points."""
    (region,) = atmosphere.regions.values()
    lines = [
        f"{_FIRST_WORDS} {VERSION}",
        f"longest_gap_s {atmosphere.age_s:g}",
        f"reach_m {region.reach_m:.0f}",
    ]
    for (latitude, longitude), name in zip(region.points_deg, names, strict=True):
        lines.append(f"station {latitude:.6f} {longitude:.6f} {'_'.join(name.split())}")
    assert atmosphere.ranges is not None
    hydrostatic, wet, ionosphere, ranges = (
        list(_numbers(surfaces))
        for surfaces in (atmosphere.hydrostatic, atmosphere.wet, atmosphere.ionosphere, atmosphere.ranges)
    )
    first = np.searchsorted(atmosphere.slant_set, np.arange(len(atmosphere.sets) + 1))
    for row, (week, second) in enumerate(zip(*to_week(atmosphere.sets.epoch_ns), strict=True)):
        lines += [f"epoch {week} {second:.3f}", f"hydrostatic {hydrostatic[row]}", f"wet {wet[row]}"]
        for slant in range(first[row], first[row + 1]):
            name = satellite_name(atmosphere.slant_satellite[slant])
            lines += [f"ionosphere {name} {ionosphere[slant]}", f"range {name} {ranges[slant]}"]
    path.write_text("\n".join([*lines, "end\n"]), "utf-8", "replace")


def _numbers(surfaces: Surfaces) -> Iterator[str]:
    spread_m = np.sqrt(1e3 * surfaces.roughness_m2pm)
    table = np.c_[surfaces.sd_m, spread_m, surfaces.polynomial_m[:, :_PLANE_TERMS], surfaces.residual_m]
    layout = " ".join(["%.4f", "%.5f", *["%.4f"] * (table.shape[1] - 2)])
    return (layout % tuple(row) for row in table.tolist())


def decode(recording: Recording) -> Corrections:
    """Each file is a region of its own, unless it has the stations of an earlier one."""
    table = _Table()
    for path, content in zip(recording.paths, recording.contents, strict=True):
        lines = content.decode("utf-8-sig", "replace").splitlines()
        if lines[0].split()[2:] != [str(VERSION)]:
            problem = f"{lines[0][:40]!r} is not version {VERSION} of this format"
            raise InputError(problem, "Update navfusion, or make the file again.", file=path, line=1)
        if not any(line.strip() == "end" for line in reversed(lines)):
            raise InputError("the file is cut off: it lacks the line `end`", _CURE, file=path)
        table.begin_file()
        for number, line in enumerate(lines[1:], 2):
            try:
                table.read(line.split())
            except (ValueError, IndexError) as error:
                raise InputError(f"{line[:40]!r}: {error}", _CURE, file=path, line=number) from None
    recording.count("atmosphere epochs read", len(table.sets))
    wanted = any(recording.wanted(epoch_ns, round(table.longest_gap_s)) for _, epoch_ns in table.sets)
    return Corrections(atmosphere=table.finished() if wanted and table.slants else None)


@dataclass
class _Table:
    longest_gap_s: float = 0.0
    regions: dict[tuple[float, tuple[tuple[float, ...], ...]], int] = field(default_factory=dict)
    sets: list[tuple[int, int]] = field(default_factory=list)  # region and epoch
    slants: list[tuple[int, int]] = field(default_factory=list)  # set and satellite
    rows: dict[str, list[list[float]]] = field(default_factory=lambda: {kind: [] for kind in _KINDS})

    def begin_file(self) -> None:
        self.reach_m, self.points, self.expected = 0.0, list[tuple[float, ...]](), ["station"]
        self.latest_ns = -1

    def read(self, words: list[str]) -> None:
        if not words or words[0].startswith("#"):
            return
        key = words[0]
        if key not in self.expected and not (key in ("longest_gap_s", "reach_m") and not self.points):
            raise ValueError(f"expected {' or '.join(self.expected) or 'nothing more'}")
        if key == "longest_gap_s":
            self.longest_gap_s = _within(words[1], 0, 86_400)
        elif key == "reach_m":
            self.reach_m = _within(words[1], 1, 1e7)
        elif key == "station":
            self.points.append((_within(words[1], -90, 90), _within(words[2], -360, 360)))
        elif key == "epoch":
            self._epoch(words)
        elif key != "end":
            self._surface(key, words)
        following = {"station": "station epoch", "epoch": "hydrostatic", "hydrostatic": "wet", "end": ""}
        following |= {"ionosphere": "range", "wet": "ionosphere epoch end", "range": "ionosphere epoch end"}
        self.expected = following.get(key, "station").split()

    def _epoch(self, words: list[str]) -> None:
        if not self.reach_m:
            raise ValueError("reach_m must come first")
        region = self.regions.setdefault((self.reach_m, tuple(self.points)), len(self.regions) + 1)
        epoch_ns = int(from_week(_within(words[1], 0, 9999), _within(words[2], 0, 604_800)))
        if epoch_ns <= self.latest_ns:
            raise ValueError("it is not later than the epoch before")
        self.sets.append((region, epoch_ns))
        self.latest_ns = epoch_ns

    def _surface(self, key: str, words: list[str]) -> None:
        is_slant = key in ("ionosphere", "range")
        if is_slant:
            satellite = satellite_index(words[1])
            if satellite is None or (key == "range" and satellite != self.slants[-1][1]):
                raise ValueError(f"{words[1][:9]!r} is not the satellite that belongs here")
            if key == "ionosphere":
                self.slants.append((len(self.sets) - 1, satellite))
        numbers, needed = list(map(float, words[1 + is_slant :])), 2 + _PLANE_TERMS + len(self.points)
        if len(numbers) != needed:
            raise ValueError(f"it has {len(numbers)} numbers and needs {needed}")
        if math.isnan(sum(numbers[: 2 + _PLANE_TERMS])):
            raise ValueError("only a residual may be nan")
        if not (numbers[0] > 0 and numbers[1] >= 0) or any(abs(number) > _LARGEST_M for number in numbers):
            raise ValueError("a number is out of range")
        self.rows[key].append(numbers)

    def finished(self) -> Atmosphere:
        regions = {
            number: Region(np.array(points), reach_m) for (reach_m, points), number in self.regions.items()
        }
        width = 2 + _PLANE_TERMS + max(len(region.points_deg) for region in regions.values())
        hydrostatic, wet, ionosphere, ranges = (_surfaces(self.rows[kind], width) for kind in _KINDS)
        (region, epoch_ns), (slant_set, satellite) = np.array(self.sets).T, np.array(self.slants).T
        sets = AtmosphereSets(region, epoch_ns, epoch_ns, np.zeros_like(region))
        return Atmosphere(
            regions,
            sets,
            hydrostatic,
            wet,
            slant_set,
            satellite,
            ionosphere,
            ranges,
            self.longest_gap_s,
            live=False,
        )


def _within(word: str, low: float, high: float) -> float:
    if not low <= float(word) <= high:
        raise ValueError(f"{word[:20]} is not between {low:g} and {high:g}")
    return float(word)


def _surfaces(rows: list[list[float]], width: int) -> Surfaces:
    table = np.array([row + [math.nan] * (width - len(row)) for row in rows])
    (sd_m, spread_m), plane_m = table.T[:2], table[:, 2 : 2 + _PLANE_TERMS]
    polynomial_m = np.pad(plane_m, ((0, 0), (0, POLYNOMIAL_TERMS - _PLANE_TERMS)))
    return Surfaces(polynomial_m, table[:, 2 + _PLANE_TERMS :], sd_m, spread_m**2 / 1e3)
