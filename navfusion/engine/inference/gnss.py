"""The `gnss` and `reference` sections."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from navfusion._numeric import Ints
from navfusion.engine import sources
from navfusion.engine.checks.ground_track import has_moved
from navfusion.engine.config import GnssConfig, ImuConfig, RunConfig
from navfusion.engine.inference.draft import Draft
from navfusion.engine.inference.folder import Holder, Inventory
from navfusion.engine.inference.products import add_products, set_files
from navfusion.engine.loading import load
from navfusion.formats import kinds, registry
from navfusion.formats.format import Source
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.observations import Observations

_NAMED_REFERENCE = re.compile(r"(?i)(?<![a-z])(ref|gt(?![a-z]))|truth")
_NAMED_BASE = re.compile(r"(?i)base")
_OF_POST_PROCESSING = ("trajectory CSV", "TUM", "Inertial Explorer")


def add_gnss(draft: Draft, inventory: Inventory, folder: Path) -> Ints:
    """Raw observations if there are precise products or no fixes; else the fixes. Gives their times."""
    raw_files = inventory.paths("gnss.observations")
    fixes = [
        each for each in inventory["gnss.fixes"] if not _is_reference(each) and each.path not in raw_files
    ]
    has_products = bool(inventory["gnss.orbits"] or inventory["gnss.corrections"])
    if raw_files and (has_products or not fixes):
        return _add_raw(draft, inventory)
    if not (fixes := fixes or inventory["gnss.fixes"]):
        seen = ", ".join(sorted(inventory.holders)) or "nothing that navfusion reads"
        problem = f"it holds no GNSS observations and no fixes, but {seen}"
        raise InputError(problem, "Add the receiver's log, as RINEX, UBX, RTCM, NMEA or .pos.", file=folder)
    draft.set("gnss.mode", "fixes", "positions that a receiver or another program gave")
    add_holder(draft, "gnss.fixes", fixes)
    config = RunConfig(gnss=GnssConfig(**draft.section("gnss")), imu=_first_imu(inventory))
    return sources.read_fixes(config, Notes()).time_ns


def add_reference(draft: Draft, inventory: Inventory) -> None:
    if holders := [h for h in inventory["reference.file"] if _is_reference(h) and h.path not in draft.files]:
        add_holder(draft, "reference.file", holders)
        if draft.section("imu"):
            draft.guess("reference.point", "antenna", "or imu: the point that the reference describes")


def add_holder(draft: Draft, key: str, holders: list[Holder]) -> None:
    """The largest of them, with what its format reveals."""
    holder = max(holders, key=lambda each: each.path.stat().st_size)
    if len(holders) > 1:
        draft.guess(key, holder.path, f"the largest of {len(holders)} that would do")
    else:
        draft.set(key, holder.path)
    draft.take(key.partition(".")[0], holder.settings)


def _is_reference(holder: Holder) -> bool:
    return holder.format.startswith(_OF_POST_PROCESSING) or bool(_NAMED_REFERENCE.search(holder.path.name))


def _add_raw(draft: Draft, inventory: Inventory) -> Ints:
    draft.set("gnss.mode", "spp")
    observations = _add_observations(draft, inventory)
    observed_ns = np.unique(observations.time_ns)
    add_products(draft, inventory, observed_ns)
    streams, grids = inventory["gnss.corrections"], inventory.paths("gnss.correction_grid")
    regional = [
        each.path for each in streams if "atmosphere" in each.format or ("CLAS" in each.format and grids)
    ]
    if regional:
        draft.set("gnss.mode", "ppp-rtk", "there are corrections with a regional atmosphere")
        _add_regional(draft, regional, grids)
    elif "gnss.clocks" in draft.values and _has_phase_biases(inventory, observed_ns):
        draft.guess("gnss.mode", "ppp-ar", "ppp, if the phase biases are of another centre than the clocks")
    elif "gnss.orbits" in draft.values:
        draft.set("gnss.mode", "ppp", "there are precise orbits")
    elif streams:
        draft.set("gnss.mode", "ppp", "there are corrections")
        set_files(draft, "corrections", [each.path for each in streams if each.format == streams[0].format])
    else:
        draft.set("gnss.mode", "spp", "good to metres; with the missing products, ppp")
    if "gnss.antennas" in draft.values and not observations.receiver.antenna_type.strip():
        draft.guess("gnss.antenna_type", None, "the observations name none; give it as in the antenna file")
    return observed_ns


def _add_regional(draft: Draft, streams: list[Path], grids: list[Path]) -> None:
    """A stream with a grid has orbits, clocks and biases of its own."""
    set_files(draft, "corrections", streams)
    set_files(draft, "correction_grid", grids)
    for key in ("orbits", "clocks", "biases") if grids else ():
        draft.values.pop(f"gnss.{key}", None)
        draft.missing.clear()


def _add_observations(draft: Draft, inventory: Inventory) -> Observations:
    """All files of one receiver. RINEX comes first: a stream beside it is as a rule its source."""
    holders = inventory["gnss.observations"]
    holders = [each for each in holders if each.format.startswith("RINEX")] or holders
    receivers: dict[tuple[str, ...], dict[Path, Observations]] = defaultdict(dict)
    for holder in holders:
        part = _read([holder.path], inventory)
        receivers[holder.format, part.receiver.marker, part.receiver.receiver_type][holder.path] = part

    def likeness_to_a_rover(files: dict[Path, Observations]) -> tuple[bool, bool, int]:
        moves = len(receivers) > 1 and _moves(list(files), inventory)
        named_base = any(_NAMED_BASE.search(path.name) for path in files)
        return moves, not named_base, sum(len(np.unique(part.time_ns)) for part in files.values())

    files = max(receivers.values(), key=likeness_to_a_rover)
    set_files(draft, "observations", list(files))
    if len(receivers) > 1:
        reason = f"one of {len(receivers)} receivers; for mode rtk, give another under gnss.base"
        draft.guess("gnss.observations", draft.values["gnss.observations"], reason)
    return next(iter(files.values())) if len(files) == 1 else _read(list(files), inventory)


def _read(paths: list[Path], inventory: Inventory) -> Observations:
    """A stream without a week takes it from the other files."""
    return sources.read_rover(_single_point(paths, inventory), Notes(), _first_imu(inventory))


def _first_imu(inventory: Inventory) -> ImuConfig | None:
    return next((ImuConfig(file=each.path, **each.settings) for each in inventory["imu.file"]), None)


def _moves(paths: list[Path], inventory: Inventory) -> bool:
    config = RunConfig.model_construct(gnss=_single_point(paths, inventory), motion="free")
    try:
        return has_moved(load(config, Notes(), lambda stage, share: None).gnss)
    except InputError:
        return False


def _single_point(paths: list[Path], inventory: Inventory) -> GnssConfig:
    """Unchecked, since the folder may lack orbits."""
    navigation, orbits = (tuple(inventory.paths(f"gnss.{key}")) for key in ("navigation", "orbits"))
    return GnssConfig.model_construct(
        mode="spp", observations=tuple(paths), navigation=navigation, orbits=orbits
    )


def _has_phase_biases(inventory: Inventory, observed_ns: Ints) -> bool:
    if not (paths := inventory.paths("gnss.biases")):
        return False
    biases = registry.read(kinds.BIASES, Source(paths), Notes()).observables
    in_time = (biases.from_ns <= observed_ns[-1]) & (biases.until_ns > observed_ns[0])
    return bool((in_time & np.char.startswith(biases.observable, "L")).any())
