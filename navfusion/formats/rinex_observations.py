"""RINEX 2, 3 and 4 observation files.

A walk over the epoch lines finds where each satellite's record is. The records are then parsed as arrays.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.fixed_width import Lines
from navfusion.formats.format import Format, OfPaths, Sample
from navfusion.formats.kinds import OBSERVATIONS
from navfusion.formats.rinex_observation_header import Header, amended, read_header
from navfusion.geodesy.time import describe, from_calendar
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.observations import HALF_CYCLE_DOUBT, LOSS_OF_LOCK, Observations
from navfusion.records.satellites import SATELLITES_PER_SYSTEM, SYSTEMS

_TOPIC = "observations"
_FIELD, _VALUE = 16, 14  # widths: a value, then its loss-of-lock and strength digits
_RINEX2_FIELDS_PER_LINE, _RINEX2_NAMES_PER_LINE = 5, 12
_POWER_FAILURE, _SLIP_RECORDS = 1, 6  # epoch flags; those between are events
_OTHER_SYSTEMS = {"S": "SBAS", "I": "NavIC"}
_KINDS = "CLDS"


@dataclass
class _Stretch:
    """Epochs under one header."""

    header: Header
    epochs: list[tuple[int, int, int]] = field(default_factory=list)  # row, flag, number of satellites


@dataclass(frozen=True)
class _Block:
    """One system's records in one stretch."""

    path: Path
    header: Header
    system: str
    time_ns: Ints
    satellite: Ints
    values: dict[str, Floats]  # by observable, such as "L1C"
    flags: dict[str, Ints]  # by signal


def read_observations(paths: Sequence[Path], notes: Notes) -> Observations:
    """One receiver's files, merged in time. Where a satellite's epoch is given twice, the first counts."""
    blocks = [block for path in paths for block in _read_file(path, notes)]
    _check_one_receiver(blocks, notes)
    observations = _without_repeats(_joined(blocks), notes)
    notes.count(_TOPIC, "epochs read", 1 + np.count_nonzero(np.diff(observations.time_ns)))
    return observations


def _read_file(path: Path, notes: Notes) -> list[_Block]:
    lines = Lines.read(path)
    blocks = [block for stretch in _walk(lines, notes) for block in _blocks(lines, stretch, notes)]
    if not blocks:
        problem = "holds no observations of GPS, GLONASS, Galileo, BDS or QZSS"
        raise InputError(problem, "Leave it out or give another file.", file=path)
    return blocks


def _walk(lines: Lines, notes: Notes) -> list[_Stretch]:
    header, row = read_header(lines)
    stretches = [_Stretch(header)]
    end = len(lines) - _last_line_is_cut(lines, header)
    while row < end:
        text = lines.text(row)
        if not text.strip(" \0\x1a"):
            row += 1
            continue
        flag, count = _flag_and_count(lines, row, text, header)
        is_event = _POWER_FAILURE < flag < _SLIP_RECORDS
        following = row + (1 + count if is_event else _lines_of_epoch(header, count))
        if following > end:
            break
        if flag <= _POWER_FAILURE:
            stretches[-1].epochs.append((row, flag, count))
        else:
            notes.count(_TOPIC, "event records")
        if is_event and (changed := amended(header, lines, range(row + 1, following))) != header:
            stretches.append(_Stretch(header := changed))
        row = following
    if row < len(lines):
        notes.warn(f"{lines.path} is cut short in the epoch at line {row + 1}; it is used up to there.")
    return [stretch for stretch in stretches if stretch.epochs]


def _last_line_is_cut(lines: Lines, header: Header) -> bool:
    """A last line without a line end is believed if it stops where a value does."""
    last = lines.text(len(lines) - 1).rstrip(" \0\x1a")
    if lines.content.endswith(b"\n") or not last or last[60:61].isalpha():
        return False
    return last.startswith(">") or 0 < (len(last) - (3 if header.version >= 3 else 0)) % _FIELD < _VALUE


def _flag_and_count(lines: Lines, row: int, text: str, header: Header) -> tuple[int, int]:
    starts_well, at = (text[0] == ">", 31) if header.version >= 3 else (text[26:28] == "  ", 28)
    flag, count = text[at : at + 1].strip() or "0", text[at + 1 : at + 4].strip()
    if flag in "2345" and not count:
        count = "0"
    if not (starts_well and flag in "0123456" and count.isdecimal()):
        problem = f"an epoch should start here, but the line reads {text[:40]!r}"
        raise lines.error(row, problem, "Mend it, or the number of satellites in the epoch before.")
    return int(flag), int(count)


def _lines_of_epoch(header: Header, count: int) -> int:
    if header.version >= 3:
        return 1 + count
    return max(1, -(-count // _RINEX2_NAMES_PER_LINE)) + count * _rinex2_lines_of_record(header)


def _rinex2_lines_of_record(header: Header) -> int:
    return -(-len(header.types_of("G")) // _RINEX2_FIELDS_PER_LINE)


def _blocks(lines: Lines, stretch: _Stretch, notes: Notes) -> Iterator[_Block]:
    header = stretch.header
    epoch_rows, epoch_flags, counts = np.array(stretch.epochs).T
    time_ns = header.to_gps(_epoch_times(lines, epoch_rows, header))
    notes.count(_TOPIC, "repaired: epoch out of order", np.count_nonzero(np.diff(time_ns) < 0))
    epoch = np.repeat(np.arange(len(counts)), counts)
    rows, letters, numbers = _locate_records(lines, header, epoch_rows, counts, epoch)
    for letter in map(chr, np.unique(letters)):
        own = np.flatnonzero(letters == ord(letter))
        if letter not in SYSTEMS:
            notes.count(
                _TOPIC, f"skipped: records of {_OTHER_SYSTEMS.get(letter, 'system ' + letter)}", len(own)
            )
            continue
        named = (numbers[own] > 0) & (numbers[own] < SATELLITES_PER_SYSTEM)
        notes.count(_TOPIC, "skipped: satellite number out of range", np.count_nonzero(~named))
        own = own[named]
        values, flags = _measurements(lines, rows[own], header, letter, notes)
        for signal_flags in flags.values():
            signal_flags[epoch_flags[epoch[own]] == _POWER_FAILURE] |= LOSS_OF_LOCK
        if values:
            satellite = SYSTEMS.index(letter) * SATELLITES_PER_SYSTEM + numbers[own]
            yield _Block(lines.path, header, letter, time_ns[epoch[own]], satellite, values, flags)


def _epoch_times(lines: Lines, rows: Ints, header: Header) -> Ints:
    if header.version >= 3:
        fields = lines.integers(rows, [1, 6, 9, 12, 15], [5, 3, 3, 3, 3])
        second = lines.numbers(rows, 18, 11)
    else:
        fields, second = lines.integers(rows, [0, 3, 6, 9, 12], 3), lines.numbers(rows, 15, 11)
        fields[:, 0] += np.where(fields[:, 0] < 80, 2000, 1900)
    valid = ((fields >= (1980, 1, 1, 0, 0)) & (fields <= (2200, 12, 31, 24, 60))).all(axis=1)
    valid &= (second >= 0) & (second < 61)
    year, month, day, hour, minute = fields.T
    valid &= from_calendar(year, month, day) < from_calendar(year, month + 1, 1)
    if not valid.all():
        row = rows[np.argmin(valid)]
        raise lines.error(row, f"{lines.text(row)[1:29].strip()!r} is no date and time")
    return from_calendar(year, month, day, hour, minute, second)


def _locate_records(
    lines: Lines, header: Header, epoch_rows: Ints, counts: Ints, epoch: Ints
) -> tuple[Ints, Ints, Ints]:
    """Each record's first row, and the letter (as a byte) and number of its satellite."""
    place = np.arange(len(epoch)) - (np.cumsum(counts) - counts)[epoch]
    if header.version >= 3:
        rows = name_rows = epoch_rows[epoch] + 1 + place
        names = lines.characters(rows, [0, 1, 2])
    else:
        name_line, name_place = np.divmod(place, _RINEX2_NAMES_PER_LINE)
        name_rows = epoch_rows[epoch] + name_line
        listed = lines.characters(name_rows, np.arange(32, 68)).reshape(-1, _RINEX2_NAMES_PER_LINE, 3)
        names = listed[np.arange(len(epoch)), name_place]
        first_rows = epoch_rows - (-counts // _RINEX2_NAMES_PER_LINE)
        rows = first_rows[epoch] + place * _rinex2_lines_of_record(header)
    filled = np.where(names == ord(" "), np.frombuffer(b"G0 ", np.uint8), names).astype(np.int64)
    valid = ((filled >= tuple(b"A00")) & (filled <= tuple(b"Z99"))).all(axis=1)
    if not valid.all():
        at = np.argmin(valid)
        problem = f"{names[at].tobytes().decode('latin-1')!r} is no satellite's name"
        raise lines.error(name_rows[at], problem, "Mend it, or the number of satellites in its epoch.")
    return rows, filled[:, 0], (filled[:, 1:] - ord("0")) @ (10, 1)


def _measurements(
    lines: Lines, rows: Ints, header: Header, system: str, notes: Notes
) -> tuple[dict[str, Floats], dict[str, Ints]]:
    """The values of each observable that has any, and the flags of each phase."""
    values: dict[str, Floats] = {}
    flags: dict[str, Ints] = {}
    if not header.types_of(system):
        notes.count(_TOPIC, f"skipped: records of system {system}, which the header lacks", len(rows))
    for name, own_rows, column, value in _fields(lines, rows, header, system):
        missing = np.isnan(value) | (value == 0)
        observable = header.observable(system, name)
        if observable is None or observable in values:
            notes.count(_TOPIC, f"skipped: values of type {system} {name}", np.count_nonzero(~missing))
        elif not missing.all():
            values[observable] = np.where(missing, np.nan, value / header.scale_of(system, name))
            if observable[0] == "L":
                squared = system == "G" and name[1] in header.squared_bands
                flags[observable[1:]] = (
                    _phase_flags(lines, own_rows, column + _VALUE) ^ HALF_CYCLE_DOUBT * squared
                )
    return values, flags


def _fields(lines: Lines, rows: Ints, header: Header, system: str) -> Iterator[tuple[str, Ints, int, Floats]]:
    """Each type's name, rows, column and numbers."""
    types = header.types_of(system)
    per_line, first_column = (max(len(types), 1), 3) if header.version >= 3 else (_RINEX2_FIELDS_PER_LINE, 0)
    for line, first in enumerate(range(0, len(types), per_line)):
        names = types[first : first + per_line]
        columns = first_column + _FIELD * np.arange(len(names))
        table = np.ascontiguousarray(lines.numbers(rows + line, columns, _VALUE).T)
        for name, column, value in zip(names, columns, table, strict=True):
            yield name, rows + line, int(column), value


def _phase_flags(lines: Lines, rows: Ints, column: int) -> Ints:
    characters = lines.characters(rows, column).astype(np.int64)
    valid = (characters == ord(" ")) | ((characters >= ord("0")) & (characters <= ord("9")))
    if not valid.all():
        at = np.argmin(valid)
        raise lines.error(
            rows[at], f"{chr(characters[at])!r} in column {column + 1} is no loss-of-lock digit"
        )
    return characters & (LOSS_OF_LOCK | HALF_CYCLE_DOUBT)  # a digit's low bits are its value, a blank's are 0


def _check_one_receiver(blocks: list[_Block], notes: Notes) -> None:
    first = min(blocks, key=lambda block: block.time_ns.min())
    used = first.header.receiver
    for block in blocks:
        other, start_ns = block.header.receiver, int(block.time_ns.min())
        if other.marker.upper()[:4] != used.marker.upper()[:4] and start_ns < first.time_ns.max():
            problem = (
                f"marker {other.marker!r} was observed at the same time as {used.marker!r} of {first.path}"
            )
            raise InputError(problem, "Give the files of one receiver only.", file=block.path)
        for what in ("marker", "antenna_type", "antenna_offset_enu_m"):
            if getattr(other, what) != getattr(used, what):
                notes.warn(
                    f"{block.path} changes {what} from {getattr(used, what)!r} to {getattr(other, what)!r}; "
                    f"the value of {describe(int(first.time_ns.min()))} is used throughout."
                )


def _joined(blocks: list[_Block]) -> Observations:
    signals = {
        system: tuple(sorted({name[1:] for b in blocks if b.system == system for name in b.values}))
        for system in SYSTEMS
        if any(block.system == system for block in blocks)
    }
    time_ns = np.concatenate([block.time_ns for block in blocks])
    satellite = np.concatenate([block.satellite for block in blocks])
    order = np.lexsort((satellite, time_ns))
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    shape = (len(order), max(map(len, signals.values())))
    tables, flags = {kind: np.full(shape, np.nan) for kind in _KINDS}, np.zeros(shape, np.int64)
    ends = np.cumsum([len(block.time_ns) for block in blocks])
    for block, rows in zip(blocks, np.split(places, ends[:-1]), strict=True):
        for observable, values in block.values.items():
            tables[observable[0]][rows, signals[block.system].index(observable[1:])] = values
        for signal, signal_flags in block.flags.items():
            flags[rows, signals[block.system].index(signal)] = signal_flags
    receiver = min(blocks, key=lambda block: block.time_ns.min()).header.receiver
    channels = {sat: channel for b in blocks for sat, channel in b.header.glonass_channels.items()}
    code, phase, doppler, strength = tables.values()
    return Observations(
        time_ns[order], satellite[order], code, phase, doppler, strength, flags, signals, receiver, channels
    )


def _without_repeats(observations: Observations, notes: Notes) -> Observations:

    repeated = np.append(False, (np.diff(observations.time_ns) == 0) & (np.diff(observations.satellite) == 0))
    if not repeated.any():
        return observations
    notes.count(_TOPIC, "dropped: repeated epoch", len(np.unique(observations.time_ns[repeated])))
    return observations.take(~repeated)


def _recognises(sample: Sample) -> object:
    return re.match(r".{20}[Oo].{39}RINEX VERSION|.{60}CRINEX VERS", sample.first_line)


FORMAT = Format("RINEX observations", _recognises, {OBSERVATIONS: OfPaths(read_observations)})
