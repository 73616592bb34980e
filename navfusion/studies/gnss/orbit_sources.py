"""Any set of orbit and clock files as one source, with its clocks on the datum of precise products."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.corrections import read_corrections
from navfusion.formats.files import read_bytes
from navfusion.formats.rinex_clock import read_clocks
from navfusion.formats.rinex_navigation import read_navigation
from navfusion.formats.sp3 import read_sp3
from navfusion.gnss.broadcast import BroadcastOrbits
from navfusion.gnss.group_delays import CLOCK_BANDS, squared_ratio
from navfusion.gnss.precise import PreciseOrbits
from navfusion.gnss.streamed import StreamedOrbits
from navfusion.records.biases import CLOCK_CODES
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.satellite_states import SatelliteStates
from navfusion.records.satellites import system_of


@dataclass(frozen=True)
class OrbitFiles:
    source: PreciseOrbits | BroadcastOrbits | StreamedOrbits
    satellites: Ints
    time_ns: Ints  # of its records, in order

    @property
    def kind(self) -> str:
        return {PreciseOrbits: "precise", BroadcastOrbits: "broadcast"}.get(type(self.source), "streamed")

    def states(self, satellite: Ints, time_ns: Ints) -> SatelliteStates:
        states = self.source.states(satellite, time_ns)
        return replace(states, clock_m=states.clock_m - np.nan_to_num(self._code_bias_m(satellite, time_ns)))

    def _code_bias_m(self, satellite: Ints, time_ns: Ints) -> Floats:
        """What the source's own clock leaves in the ionosphere-free code that precise clocks describe."""
        bias_m = np.zeros(len(satellite))
        for system in np.unique(system_of(satellite)):
            rows = system_of(satellite) == system
            at = (satellite[rows], time_ns[rows])
            if isinstance(self.source, BroadcastOrbits):
                first_m, second_m = (self.source.code_bias_m(*at, np.array(b)) for b in CLOCK_BANDS[system])
            elif isinstance(self.source, StreamedOrbits):
                first_m, second_m = (self.source.code_bias_m(*at, code) for code in CLOCK_CODES[system][0])
            else:
                break
            gamma = squared_ratio(system, *CLOCK_BANDS[system])
            bias_m[rows] = (gamma * first_m - second_m) / (gamma - 1)
        return bias_m


def read_orbit_files(paths: Sequence[Path], notes: Notes, near_ns: int | None = None) -> OrbitFiles:
    """SP3 with or without RINEX clocks; RINEX navigation; or a stream with the navigation that it corrects.

    Streams send no week, so without navigation files they need `near_ns`.
    """
    files: dict[str, list[Path]] = {"sp3": [], "clocks": [], "navigation": [], "stream": []}
    for path in paths:
        files[_kind_of(path)].append(path)
    if files["sp3"] or files["clocks"]:
        for path in (files["navigation"] + files["stream"] if files["sp3"] else files["clocks"])[:1]:
            cure = "Give SP3 with or without clocks; or navigation files with or without a stream."
            raise InputError("does not make one product with the files beside it", cure, file=path)
        orbits = read_sp3(files["sp3"], notes)
        clocks = read_clocks(files["clocks"], notes) if files["clocks"] else None
        return OrbitFiles(
            PreciseOrbits(orbits, clocks), np.unique(orbits.satellite), np.unique(orbits.time_ns)
        )
    navigation = read_navigation(files["navigation"], notes)
    toe_ns = np.union1d(navigation.kepler.toe_ns, navigation.glonass.toe_ns)
    if not files["stream"]:
        satellites = np.union1d(navigation.kepler.satellite, navigation.glonass.satellite)
        return OrbitFiles(BroadcastOrbits(navigation), satellites, toe_ns)
    near_ns = int(np.median(toe_ns)) if len(toe_ns) else near_ns
    if near_ns is None:
        raise InputError("a stream tells no date", "Add that day's navigation file.", file=files["stream"][0])
    corrections = replace(read_corrections(files["stream"], (), near_ns, notes), atmosphere=None)
    if not corrections.satellites:
        raise InputError("holds no orbit corrections", "Give another stream.", file=files["stream"][0])
    sent = corrections.satellites.orbits
    source = StreamedOrbits(navigation, corrections, np.ones(3))  # without regions, no place matters
    return OrbitFiles(source, np.unique(sent.satellite), np.unique(sent.received_ns))


def _kind_of(path: Path) -> str:
    title = read_bytes(path)[:100].partition(b"\n")[0]
    if title[:2] in (b"#a", b"#b", b"#c", b"#d", b"# ") and title[3:7].isdigit():
        return "sp3"
    if b"RINEX VERSION" in title:
        return "clocks" if title[9:40].strip().startswith(b"C") else "navigation"
    return "stream"
