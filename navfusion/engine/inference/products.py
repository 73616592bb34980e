"""Which of a folder's products belong to the log, and to one another."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np

from navfusion._numeric import Ints
from navfusion.engine.checks.clocks import reaches
from navfusion.engine.checks.product_names import antex_name, missing_days
from navfusion.engine.inference.draft import Draft
from navfusion.engine.inference.folder import Inventory
from navfusion.formats import kinds, registry
from navfusion.formats.format import Source
from navfusion.formats.kinds import Kind
from navfusion.geodesy.time import DAY_NS
from navfusion.gnss.precise import clocks_between_nodes_s
from navfusion.records.earth import EarthRotation, IonosphereMaps
from navfusion.records.ephemerides import Navigation
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.products import ClockProduct, OrbitProduct

_Timed = TypeVar("_Timed", Navigation, OrbitProduct, ClockProduct, IonosphereMaps, EarthRotation)
_SAME_SOLUTION_S = 3e-11  # the clocks of two centres differ by ten times as much
_TAKEN_AS_THEY_ARE = ("ocean_loading", "troposphere_grids")


def add_products(draft: Draft, inventory: Inventory, observed_ns: Ints) -> None:
    precise_ns = _add_precise(draft, inventory, observed_ns)
    navigation = dict(_of_the_log(kinds.NAVIGATION, inventory, observed_ns))
    set_files(draft, "navigation", list(navigation))
    needed_ns = {} if precise_ns["orbits"] else {"navigation": [each.time_ns for each in navigation.values()]}
    if precise_ns["orbits"] or not inventory["gnss.corrections"]:
        needed_ns |= precise_ns
    for key, times_ns in needed_ns.items():
        draft.missing += missing_days(key, np.concatenate([observed_ns[:0], *times_ns]), observed_ns)
    _add_antennas(draft, inventory, int(observed_ns[0]))
    set_files(draft, "ionosphere_maps", [*dict(_of_the_log(kinds.IONOSPHERE_MAPS, inventory, observed_ns))])
    set_files(draft, "earth_rotation", [*dict(_of_the_log(kinds.EARTH_ROTATION, inventory, observed_ns))])
    for key in (*(("biases",) if precise_ns["orbits"] else ()), *_TAKEN_AS_THEY_ARE):
        set_files(draft, key, inventory.paths(f"gnss.{key}"))


def _add_precise(draft: Draft, inventory: Inventory, observed_ns: Ints) -> dict[str, list[Ints]]:
    """Gives the times of each file of orbits and of clocks."""
    orbits = dict(_of_the_log(kinds.ORBITS, inventory, observed_ns))
    clocks = dict(_of_the_log(kinds.CLOCKS, inventory, observed_ns))
    orbit_files, clock_files = _of_one_centre(orbits, clocks, observed_ns)
    set_files(draft, "orbits", orbit_files)
    set_files(draft, "clocks", clock_files)
    if orbit_files and clocks and not clock_files:  # still better than the sparse clocks of an SP3 file
        clock_files = _one_a_day(sorted(clocks, key=lambda path: -len(clocks[path])), clocks)
        draft.guess("gnss.clocks", clock_files, "they must be of the orbits' analysis centre")
    for path in {*orbits, *clocks} - {*orbit_files, *clock_files}:
        inventory.remarks[path] += ", of another analysis centre or without its orbits"
    return {
        "orbits": [orbits[path].time_ns for path in orbit_files],
        "clocks": [clocks[path].time_ns for path in clock_files],
    }


def set_files(draft: Draft, key: str, paths: list[Path]) -> None:
    if paths:
        draft.set(f"gnss.{key}", paths[0] if len(paths) == 1 else paths)


def _of_the_log(kind: Kind[_Timed], inventory: Inventory, observed_ns: Ints) -> Iterator[tuple[Path, _Timed]]:
    for path in inventory.paths(kind.key):
        try:
            record = registry.read(kind, Source([path], near_ns=int(observed_ns[0])), Notes())
        except InputError as error:
            inventory.remarks[path] = str(error).removeprefix(str(path)).lstrip(":, ")
            continue
        margin_ns = DAY_NS if isinstance(record, EarthRotation) else 0  # the pole is given once a day
        if reaches(record.time_ns, observed_ns[[0, -1]] + (-margin_ns, margin_ns)):
            yield path, record
        else:
            inventory.remarks[path] += ", of another time"


def _of_one_centre(
    orbits: dict[Path, OrbitProduct], clocks: dict[Path, ClockProduct], observed_ns: Ints
) -> tuple[list[Path], list[Path]]:
    """One file of each kind for each day. Orbits and clocks of different centres do not fit each other."""
    partners = {
        o: [c for c in clocks if _are_namesakes(o, c) or _are_one_solution(orbits[o], clocks[c])]
        for o in orbits
    }

    def merit(path: Path) -> tuple[bool, int, int]:
        first_ns, last_ns = orbits[path].time_ns.min(), orbits[path].time_ns.max()
        covered = np.count_nonzero((observed_ns >= first_ns) & (observed_ns <= last_ns))
        return bool(partners[path]), int(covered), len(orbits[path])

    orbit_files = _one_a_day(sorted(orbits, key=merit, reverse=True), orbits)
    finest = (max(partners[path], key=lambda c: len(clocks[c])) for path in orbit_files if partners[path])
    return orbit_files, list(dict.fromkeys(finest))


def _one_a_day(ranked: list[Path], records: Mapping[Path, OrbitProduct | ClockProduct]) -> list[Path]:
    """The best of each day, where those named like the very best come first."""
    by_day: dict[int, Path] = {}
    for path in sorted(ranked, key=lambda path: path.name[:3] != ranked[0].name[:3]):
        by_day.setdefault(int(np.median(records[path].time_ns)) // DAY_NS, path)
    return [by_day[day] for day in sorted(by_day)]


def _are_namesakes(orbits: Path, clocks: Path) -> bool:
    """Standard names start with centre, series and day."""
    start = re.match(r"\w{10}_\d{7}|[a-z]{3}\d{5}", orbits.name)
    return start is not None and clocks.name.startswith(start[0])


def _are_one_solution(orbits: OrbitProduct, clocks: ClockProduct) -> bool:
    """An SP3 file repeats its centre's clocks. That tells also of files that were renamed."""
    own = orbits.clocks()
    own = own.take((own.time_ns > clocks.time_ns.min()) & (own.time_ns < clocks.time_ns.max()))
    if not len(own):  # nothing speaks against it, if it is of the same time
        return reaches(clocks.time_ns, np.quantile(orbits.time_ns, (0.25, 0.75)).astype(np.int64))
    apart_s = np.abs(clocks_between_nodes_s(clocks, own.satellite, own.time_ns) - own.clock_s)
    return bool(np.sum(apart_s < _SAME_SOLUTION_S) > np.isfinite(apart_s).sum() / 2)


def _add_antennas(draft: Draft, inventory: Inventory, time_ns: int) -> None:
    """Of several releases, that of the products' frame."""
    wanted, paths = antex_name(time_ns), inventory.paths("gnss.antennas")
    if not paths:
        draft.missing.append(wanted)
    releases = [path for path in paths if path.name.lower().startswith("igs")]
    fitting = [path for path in releases if path.name.lower().startswith(Path(wanted).stem)] or releases
    set_files(draft, "antennas", [path for path in paths if path not in releases] + fitting[-1:])
