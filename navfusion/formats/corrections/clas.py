"""QZSS CLAS: Compact SSR messages in L6 frames."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from navfusion.formats.corrections import clas_atmosphere, l6
from navfusion.formats.corrections.bits import Bits, UnreadableError
from navfusion.formats.corrections.clas_atmosphere import Update
from navfusion.formats.corrections.clas_grid import read_grid
from navfusion.formats.corrections.recording import (
    DECODING_DELAY_NS,
    NO_RATE,
    Recording,
    Rows,
    Stamp,
    nearest_time,
    satellite_of,
    signal_table,
)
from navfusion.geodesy.time import SECOND_NS, WEEK_NS
from navfusion.records.corrections import EVERYWHERE, Atmosphere, Corrections, Service
from navfusion.records.errors import InputError
from navfusion.records.satellites import BDS, GALILEO, GLONASS, GPS, QZSS, SYSTEMS

NAME = "CLAS L6"
SERVICE = Service(
    NAME,
    orbit_age_s=120,
    clock_age_s=clas_atmosphere.AGE_S,
    code_bias_age_s=120,
    phase_bias_age_s=120,
    range_sd_m=dict.fromkeys(SYSTEMS, 0.005),
    range_walk_m2ps=3e-5,
    antenna_bands=None,
    sent_in_sets=True,
    phase_wrap_cycles=100,
    keeps_permanent_tide=True,
    yaw_rad=0.0,
)

_MESSAGE_NUMBER = 4073
_MASK, _SERVICE_INFORMATION = 1, 10
_CYCLE_S = 30
_LEAD_S = 400
_HOUR_NS = 3600 * SECOND_NS
_SYSTEMS = {  # by GNSS id
    0: (GPS, signal_table("1C 1P 1W 1S 1L 1X 2S 2L 2X 2P 2W 5I 5Q 5X")),
    1: (GLONASS, signal_table("1C 1P 2C 2P")),
    2: (GALILEO, signal_table("1B 1C 1X 5I 5Q 5X 7I 7Q 7X 8I 8Q 8X")),
    3: (BDS, signal_table("2I 2Q 2X 6I 6Q 6X 7I 7Q 7X")),
    4: (QZSS, signal_table("1C 1S 1L 1X 2S 2L 2X 5I 5Q 5X")),
}


class _Masked(NamedTuple):
    """A satellite of the mask. Unsupported satellites and signals are None, and hold their place."""

    satellite: int | None
    issue_bits: int
    signals: list[int | None]


def recognises(content: bytes) -> bool:
    return content.count(l6.PREAMBLE, 0, 65_536) >= 2 or content.startswith(l6.PREAMBLE)


def decode(recording: Recording) -> Corrections:
    stream = _Stream(recording, recording.near_ns)
    for subframe in l6.clas_subframes(recording):
        try:
            stream.read(subframe)
        except UnreadableError as reason:
            recording.count(f"CLAS subframes cut short: {reason}")
    return Corrections(stream.rows.finished(SERVICE), _atmosphere(recording, stream.updates))


def _atmosphere(recording: Recording, updates: list[tuple[Stamp, Update]]) -> Atmosphere | None:
    if not recording.grid_paths:
        recording.notes.warn(
            "The atmosphere and phase biases of CLAS need its grid: set `gnss.correction_grid`."
        )
        return None
    regions = read_grid(recording.grid_paths)
    fitting = [
        (stamp, update)
        for stamp, update in updates
        if update.network in regions and update.point_count == len(regions[update.network].points_deg)
    ]
    if updates and not fitting:
        problem = f"no network has as many points here as in {recording.paths[0]}"
        raise InputError(problem, "Give the grid that was in force then.", file=recording.grid_paths[0])
    recording.count("CLAS atmosphere sets skipped: they do not fit the grid", len(updates) - len(fitting))
    return clas_atmosphere.assemble(fitting, regions) if fitting else None


@dataclass
class _Memory:
    """What later messages build on. It is forgotten when another facility takes over."""

    facility: int
    mask: list[_Masked] = field(default_factory=list)
    mask_issue: int | None = None
    common_code_m: dict[tuple[int, int], float] = field(default_factory=dict)  # by satellite and signal
    common_phase_m: dict[tuple[int, int], float] = field(default_factory=dict)
    polynomials: dict[int, Update] = field(default_factory=dict)  # by network
    cycle_start_s: dict[int, int] = field(default_factory=dict)  # of networks that have their own orbits
    cycle: int = 0

    def enter_cycle(self, cycle: int) -> None:
        """Common biases are unknown until they are sent again."""
        if cycle != self.cycle:
            self.cycle = cycle
            self.common_code_m = dict.fromkeys(self.common_code_m, math.nan)
            self.common_phase_m = dict.fromkeys(self.common_phase_m, math.nan)


@dataclass
class _Stream:
    recording: Recording
    time_ns: int  # the latest epoch, which is the time at which its subframe began to be sent
    memory: _Memory = field(default_factory=lambda: _Memory(facility=-1))
    rows: Rows = field(default_factory=Rows)
    updates: list[tuple[Stamp, Update]] = field(default_factory=list)

    def read(self, subframe: l6.Subframe) -> None:
        if subframe.facility != self.memory.facility:
            self.memory = _Memory(subframe.facility)
        bits = self.bits = Bits(subframe.bits)
        while bits.remaining >= 16 and bits.unsigned(12) == _MESSAGE_NUMBER:
            subtype = bits.unsigned(4)
            if subtype == _SERVICE_INFORMATION:
                bits.skip(4)
                bits.skip(40 * (bits.unsigned(2) + 1))
            elif self._header(subtype):
                self._body(subtype)
                self.recording.count("CLAS messages read")
            else:
                return

    def _header(self, subtype: int) -> bool:
        """Read epoch and issue; tell whether the message is wanted."""
        if subtype == _MASK:
            self.epoch_ns = self.time_ns = nearest_time(
                self.bits.unsigned(20) * SECOND_NS, WEEK_NS, self.time_ns
            )
            self.memory.mask_issue = None
        else:
            self.epoch_ns = nearest_time(self.bits.unsigned(12) * SECOND_NS, _HOUR_NS, self.time_ns)
        self.bits.skip(5)
        self.issue = self.bits.unsigned(4)
        if not self.recording.wanted(max(self.time_ns, self.epoch_ns), _LEAD_S):
            return False
        if subtype != _MASK and self.issue != self.memory.mask_issue:
            raise UnreadableError("no mask yet")
        self.time_ns = max(self.time_ns, self.epoch_ns)
        return True

    def _body(self, subtype: int) -> None:
        bits, memory = self.bits, self.memory
        if subtype == _MASK:
            memory.mask = [masked for _ in range(bits.unsigned(4)) for masked in self._system_mask()]
            memory.mask_issue = self.issue
        elif subtype in (2, 3):
            self._orbits_and_clocks(subtype == 2, subtype == 3, EVERYWHERE, memory.mask)
        elif subtype in (4, 5):
            self._biases(subtype == 4, subtype == 5, EVERYWHERE, memory.mask)
        elif subtype in (6, 11):
            first, second = bool(bits.unsigned(1)), bool(bits.unsigned(1))
            network, mask = (bits.unsigned(5), self._network_mask()) if bits.unsigned(1) else (0, memory.mask)
            (self._biases if subtype == 6 else self._orbits_and_clocks)(first, second, network, mask)
        elif subtype == 7:
            bits.skip(6 * len(memory.mask))  # the accuracy of orbit and clock, which the phase biases absorb
        elif subtype == 8:
            update = clas_atmosphere.read_polynomials(bits, self._network_satellites)
            memory.polynomials[update.network] = update
        elif subtype == 9:
            self._keep(clas_atmosphere.read_gridded(bits, self._network_satellites, memory.polynomials))
        elif subtype == 12:
            self._keep(clas_atmosphere.read_combined(bits, self._network_satellites))
        else:
            raise UnreadableError("unknown subtype")

    def _stamp(self, network: int) -> Stamp:
        """For the message whose last bit has just been read. Its batch is its cycle's first second."""
        frames = math.ceil(self.bits.position / l6.DATA_BITS)
        received_ns = self.time_ns + frames * SECOND_NS + DECODING_DELAY_NS
        second = self.epoch_ns // SECOND_NS
        batch = second - (second - self.memory.cycle_start_s.get(network, 0)) % _CYCLE_S
        return Stamp(received_ns, self.epoch_ns, network, self.memory.facility, batch)

    def _keep(self, update: Update) -> None:
        self.updates.append((self._stamp(update.network), update))

    def _system_mask(self) -> list[_Masked]:
        bits = self.bits
        system, names = _SYSTEMS.get(bits.unsigned(4), (None, {}))
        places = bits.set_bits(40)
        signals = [names.get(index) for index in bits.set_bits(16)]
        has_cells = bits.unsigned(1)
        return [
            _Masked(
                None if system is None else satellite_of(system, place + 1),
                10 if system == GALILEO else 8,
                [signals[k] for k in bits.set_bits(len(signals))] if has_cells else signals,
            )
            for place in places
        ]

    def _network_mask(self) -> list[_Masked]:
        return [self.memory.mask[k] for k in self.bits.set_bits(len(self.memory.mask))]

    def _network_satellites(self) -> list[int | None]:
        return [masked.satellite for masked in self._network_mask()]

    def _orbits_and_clocks(self, has_orbit: bool, has_clock: bool, network: int, mask: list[_Masked]) -> None:
        bits, orbits, clocks = self.bits, [], []
        for satellite, issue_bits, _ in mask:
            if has_orbit:
                issue = bits.unsigned(issue_bits)
                offset_m = bits.scaled(15, 0.0016), bits.scaled(13, 0.0064), bits.scaled(13, 0.0064)
                orbits.append((satellite, issue, offset_m))
            if has_clock:
                clocks.append((satellite, (bits.scaled(15, 0.0016), 0.0, 0.0)))
        if has_orbit and network != EVERYWHERE:
            self.memory.cycle_start_s[network] = self.epoch_ns // SECOND_NS
        stamp = self._stamp(network)
        self.rows.orbits += [(s, stamp, issue, offset_m, NO_RATE) for s, issue, offset_m in orbits if s]
        self.rows.clocks += [(s, stamp, polynomial_m) for s, polynomial_m in clocks if s]

    def _biases(self, has_code: bool, has_phase: bool, network: int, mask: list[_Masked]) -> None:
        """A network's biases are sent as additions to the common ones, and kept as the sums."""
        bits, codes, phases = self.bits, {}, {}
        for satellite, _, signals in mask:
            for signal in signals:
                code_m = bits.scaled(11, 0.02) if has_code else math.nan
                phase = (bits.scaled(15, 0.001), bits.unsigned(2)) if has_phase else (math.nan, 0)
                if satellite and signal and has_code:
                    codes[satellite, signal] = code_m
                if satellite and signal and has_phase:
                    phases[satellite, signal] = phase
        stamp, memory = self._stamp(network), self.memory
        memory.enter_cycle(self.epoch_ns // SECOND_NS // _CYCLE_S)
        if network == EVERYWHERE:
            memory.common_code_m |= codes
            memory.common_phase_m |= {cell: bias_m for cell, (bias_m, _) in phases.items()}
        code_base, phase_base = (memory.common_code_m, memory.common_phase_m) if network else ({}, {})
        unsent_m = math.nan if network else 0.0  # there always is a common code bias
        self.rows.code_biases += [
            (cell[0], stamp, cell[1], bias_m + code_base.get(cell, unsent_m))
            for cell, bias_m in codes.items()
        ]
        self.rows.phase_biases += [
            (cell[0], stamp, cell[1], bias_m + phase_base.get(cell, 0.0), True, counter, math.nan, 0.0)
            for cell, (bias_m, counter) in phases.items()
        ]
