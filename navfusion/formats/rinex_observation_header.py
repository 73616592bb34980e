"""The header of a RINEX observation file, and the header lines that events bring later."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from navfusion._numeric import Ints
from navfusion.formats.fixed_width import Lines
from navfusion.geodesy.time import BDT_BEHIND_GPS_NS, utc_to_gps
from navfusion.records.observations import Receiver
from navfusion.records.satellites import BAND_MHZ, satellite_index

_TIME_SYSTEMS = ("GPS", "GAL", "QZS", "IRN", "BDT", "BDS", "GLO", "UTC")
_OWN_TIME_SYSTEM = {"R": "GLO", "C": "BDT"}
_ALL = ""  # in place of a system or a type

# RINEX 2 names a band but no tracking mode. These are the modes that receivers of its day used.
_RINEX2_SIGNALS = {
    "G": {"1": "1C", "P1": "1W", "2": "2W", "C2": "2X", "5": "5X", "A": "1C", "B": "1X", "C": "2X"},
    "R": {"1": "1C", "P1": "1P", "2": "2P", "C2": "2C", "A": "1C", "D": "2C"},
    "E": {"1": "1X", "5": "5X", "6": "6X", "7": "7X", "8": "8X"},
    "C": {"1": "2I", "2": "2I", "6": "6I", "7": "7I"},
    "J": {"1": "1C", "2": "2X", "5": "5X", "6": "6X", "A": "1C", "B": "1X", "C": "2X"},
}


@dataclass
class Header:
    version: float
    time_system: str
    receiver: Receiver = field(default_factory=Receiver)
    types: dict[str, list[str]] = field(default_factory=dict)  # by system, as the file spells them
    scales: dict[tuple[str, str], int] = field(default_factory=dict)  # by system and type
    glonass_channels: dict[int, int] = field(default_factory=dict)
    squared_bands: str = ""  # GPS bands whose ambiguity is half a cycle

    def types_of(self, system: str) -> list[str]:
        return self.types.get(system if self.version >= 3 else _ALL, [])

    def scale_of(self, system: str, name: str) -> int:
        return self.scales.get((system, name), self.scales.get((system, _ALL), 1))

    def observable(self, system: str, name: str) -> str | None:
        """A type's name in RINEX 3.05, such as `L1C`; None if it is no measurement that we know."""
        if self.version < 3:
            signals = _RINEX2_SIGNALS[system]
            name = name[0].replace("P", "C") + signals.get(name, signals.get(name[1:], ""))
        elif system == "C" and self._is_old_name_of_b1i(name):
            name = f"{name[0]}2{name[2]}"
        known = re.fullmatch("[CLDS][1-9][A-Z]", name) and int(name[1]) in BAND_MHZ[system]
        return name if known else None

    def to_gps(self, time_ns: Ints) -> Ints:
        if self.time_system in ("GLO", "UTC"):
            return utc_to_gps(time_ns)
        return time_ns + (BDT_BEHIND_GPS_NS if self.time_system in ("BDT", "BDS") else 0)

    def _is_old_name_of_b1i(self, name: str) -> bool:
        """RINEX 3.02 put B1I in band 1, which 3.04 gave to B1C."""
        lacks_band_2 = all(other[1:2] != "2" for other in self.types["C"])
        return name[1:] in ("1I", "1Q") or (name[1:] == "1X" and self.version < 3.04 and lacks_band_2)


def read_header(lines: Lines) -> tuple[Header, int]:
    """The header and the first row after it."""
    first = lines.text(0)
    if not first[60:].startswith("RINEX VERSION") or first[20].upper() != "O":
        problem = f"this is no RINEX observation file: it starts with {' '.join(first[:60].split())!r}"
        raise lines.error(0, problem, "Give the receiver's observations as RINEX, UBX or RTCM 3.")
    version = float(lines.numbers(0, 0, 9))
    if not 2 <= version < 5:
        raise lines.error(0, f"RINEX version {version:g} is not read", "Convert it to version 2, 3 or 4.")
    ends = lines.find(b"END OF HEADER", 60)
    if not len(ends):
        raise lines.error(len(lines) - 1, "the file ends before END OF HEADER", "Fetch the file again.")
    header = amended(Header(version, _OWN_TIME_SYSTEM.get(first[40], "GPS")), lines, range(1, ends[0]))
    if not header.types:
        raise lines.error(ends[0], "the header lists no observation types")
    return header, int(ends[0]) + 1


def amended(header: Header, lines: Lines, rows: range) -> Header:
    """A copy of `header` with these header lines applied.

    Phase-shift lines are passed over: they tell what the writer has applied already.
    """
    header = replace(header, types=dict(header.types), scales=dict(header.scales))
    for row in rows:
        text = lines.text(row)
        label, is_continuation = text[60:].strip(), text[:6].isspace()
        if label in ("SYS / # / OBS TYPES", "# / TYPES OF OBSERV") and not is_continuation:
            header.types[text[0].strip()] = _listed_types(lines, row, 1, 6)
        elif label == "SYS / SCALE FACTOR" and not is_continuation:
            header.scales |= _scales(lines, row)
        elif label == "GLONASS SLOT / FRQ #":
            header.glonass_channels = header.glonass_channels | _glonass_channels(lines, row)
        elif label == "WAVELENGTH FACT L1/2" and not text[12:18].strip(" 0"):
            header.squared_bands = "1" * (text[5] == "2") + "2" * (text[11] == "2")
        elif label == "TIME OF FIRST OBS" and text[48:51].strip():
            if text[48:51] not in _TIME_SYSTEMS:
                raise lines.error(
                    row, f"the time system {text[48:51]!r} is none of {', '.join(_TIME_SYSTEMS)}"
                )
            header.time_system = text[48:51]
        else:
            header.receiver = _amended_receiver(header.receiver, lines, row, label)
    return header


def _listed_types(lines: Lines, row: int, count_column: int, list_column: int) -> list[str]:
    """A count and so many names, which may go on in the next lines."""
    count = int(lines.integers(row, count_column, list_column - count_column))
    label, names = lines.text(row)[60:].strip(), lines.text(row)[list_column:60].split()
    for text in map(lines.text, range(row + 1, len(lines))):
        if text[60:].strip() != label or not text[:list_column].isspace():
            break
        names += text[:60].split()
    if len(names) != count:
        raise lines.error(row, f"{count} observation types are announced, but {len(names)} are listed")
    return names


def _scales(lines: Lines, row: int) -> dict[tuple[str, str], int]:
    text, factor = lines.text(row), int(lines.integers(row, 1, 5))
    if factor not in (1, 10, 100, 1000):
        raise lines.error(row, f"the scale factor {factor} is none of 1, 10, 100 and 1000")
    names = _listed_types(lines, row, 6, 10) if text[6:10].strip(" 0") else [_ALL]
    return {(text[0], name): factor for name in names}


def _glonass_channels(lines: Lines, row: int) -> dict[int, int]:
    channels = {}
    for name, channel in re.findall(r"(R[ 0-9][0-9]) +([-+]?[0-9]+)", lines.text(row)[:60]):
        if not -7 <= int(channel) <= 13:
            raise lines.error(row, f"{channel} is no GLONASS frequency channel")
        if (satellite := satellite_index(name)) is not None:
            channels[satellite] = int(channel)
    return channels


def _amended_receiver(receiver: Receiver, lines: Lines, row: int, label: str) -> Receiver:
    text = lines.text(row)
    match label:
        case "MARKER NAME":
            return replace(receiver, marker=text[:60].strip())
        case "REC # / TYPE / VERS":
            return replace(receiver, receiver_type=text[20:40].strip())
        case "ANT # / TYPE":
            return replace(receiver, antenna_type=text[20:40].strip())
        case "ANTENNA: DELTA H/E/N":
            up, east, north = _three_numbers(lines, row)
            return replace(receiver, antenna_offset_enu_m=(east, north, up))
        case "APPROX POSITION XYZ":
            x, y, z = _three_numbers(lines, row)
            is_on_earth = 6.3e6 < np.linalg.norm([x, y, z]) < 6.5e6
            return replace(receiver, approximate_position_e=(x, y, z) if is_on_earth else None)
    return receiver


def _three_numbers(lines: Lines, row: int) -> list[float]:
    return np.nan_to_num(lines.numbers(row, [0, 14, 28], 14)).tolist()
