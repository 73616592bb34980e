"""What antennas' phase centres add to a range."""

from collections.abc import Mapping

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.gnss.timetable import Timetable
from navfusion.records.antennas import Antenna, Antennas, Pattern
from navfusion.records.notes import Notes
from navfusion.records.satellites import BAND_MHZ, SYSTEMS, system_of

_BANDS = 10
_NADIR_STEP_RAD = np.radians(0.25)
_NADIR_RAD = _NADIR_STEP_RAD * np.arange(81)
_NO_MODEL = "No antenna model is applied, so the height may be off by about a decimetre."


def satellite_antenna_index(antennas: Antennas, satellite: Ints, time_ns: Ints) -> Ints:
    """Which of `antennas.satellites` each satellite was at each time; −1 if none."""
    entries = np.array([(a.satellite, *a.valid_ns) for a in reversed(antennas.satellites)], np.int64)
    owner, from_ns, until_ns = entries.reshape(-1, 3).T
    row, _ = Timetable(owner, from_ns).around(satellite, time_ns)
    return np.where((row >= 0) & (time_ns <= np.append(until_ns, 0)[row]), len(owner) - 1 - row, -1)


def satellite_offset_m(antennas: Antennas, satellite: Ints, time_ns: Ints, band: Ints | int) -> Floats:
    """From the mass centre to the phase centre, along the body axes (n, 3); NaN if unknown."""
    offsets_m, _, which = _satellite_patterns(antennas, satellite, time_ns, band)
    return offsets_m[which]


def combined_offset_m(
    antennas: Antennas, satellite: Ints, time_ns: Ints, bands: Mapping[str, tuple[int, int]]
) -> Floats:
    """The same to the ionosphere-free phase centre of each system's two bands, which may be one and the same.

    It is zero for a system that `bands` lacks.
    """
    offset_m = np.zeros((len(satellite), 3))
    for letter, pair in bands.items():
        rows = system_of(satellite) == SYSTEMS.index(letter)
        first_m, second_m = (
            satellite_offset_m(antennas, satellite[rows], time_ns[rows], band) for band in pair
        )
        gamma = (BAND_MHZ[letter][pair[0]] / BAND_MHZ[letter][pair[1]]) ** 2
        offset_m[rows] = first_m if gamma == 1 else (gamma * first_m - second_m) / (gamma - 1)
    return offset_m


def satellite_antenna_m(
    antennas: Antennas,
    satellite: Ints,
    time_ns: Ints,
    band: Ints | int,
    axes: Floats,
    line_of_sight_e: Floats,
) -> Floats:
    """To add to the range to the mass centre; NaN for a satellite without a calibration.

    `axes` are those of `body_axes`, and the line of sight points from the receiver to the satellite.
    """
    offsets_m, variations_m, which = _satellite_patterns(antennas, satellite, time_ns, band)
    sight_b = np.einsum("nij,ni->nj", axes, line_of_sight_e)
    node, share = _cell(np.arccos(np.clip(-sight_b[:, 2], -1, 1)) / _NADIR_STEP_RAD, len(_NADIR_RAD))
    variation_m = (1 - share) * variations_m[which, node] + share * variations_m[which, node + 1]
    return np.einsum("ni,ni->n", sight_b, offsets_m[which]) + variation_m


def find_receiver_antenna(antennas: Antennas, antenna_type: str, notes: Notes) -> Antenna | None:
    """The calibration of that model and radome, or else of the model without a radome, or else None."""
    model, radome = _model_and_radome(antenna_type)
    if not model:
        notes.warn(f"The observations name no antenna type. {_NO_MODEL} Set `gnss.antenna_type`.")
        return None
    type_means_first = sorted(antennas.receivers, key=lambda antenna: bool(antenna.serial))
    for tried in (radome, "NONE"):
        for antenna in type_means_first:
            if _model_and_radome(antenna.type) == (model, tried) and antenna.patterns:
                if tried != radome:
                    notes.warn(f"The antenna file lacks {model} with radome {radome}: radome NONE is used.")
                return antenna
    notes.warn(
        f"The antenna file lacks {model} {radome}. {_NO_MODEL} Check `gnss.antennas` and `gnss.antenna_type`."
    )
    return None


def receiver_antenna_m(
    antenna: Antenna, satellite: Ints, band: Ints | int, azimuth_rad: Floats, elevation_rad: Floats
) -> Floats:
    """To add to the range from the reference point of a level antenna that faces north."""
    signal = system_of(satellite) * _BANDS + band
    range_m = np.full(len(signal), np.nan)
    for key in np.flatnonzero(np.bincount(signal)):
        pattern, rows = _nearest_pattern(antenna, *divmod(int(key), _BANDS)), np.flatnonzero(signal == key)
        if pattern is not None:
            range_m[rows] = _receiver_pattern_m(pattern, azimuth_rad[rows], elevation_rad[rows])
    return range_m


def _receiver_pattern_m(pattern: Pattern, azimuth_rad: Floats, elevation_rad: Floats) -> Floats:
    north, east, up = pattern.offset_m
    level_m = north * np.cos(azimuth_rad) + east * np.sin(azimuth_rad)
    offset_m = level_m * np.cos(elevation_rad) + up * np.sin(elevation_rad)
    zenith_rad, grid_m = np.pi / 2 - elevation_rad, pattern.variation_by_azimuth_m
    if grid_m is None:
        return np.interp(zenith_rad, pattern.zenith_rad, pattern.variation_m) - offset_m
    first, second = pattern.zenith_rad[:2]
    z, down = _cell((zenith_rad - first) / (second - first), grid_m.shape[1])
    a, round_ = _cell(azimuth_rad / (2 * np.pi) % 1 * (len(grid_m) - 1), len(grid_m))
    left, right = ((1 - down) * grid_m[k, z] + down * grid_m[k, z + 1] for k in (a, a + 1))
    return (1 - round_) * left + round_ * right - offset_m


def _cell(place: Floats, nodes: int) -> tuple[Ints, Floats]:
    """The node before each place on a grid, and the share of the way to the next. The edges extend flat."""
    place = np.clip(place, 0, nodes - 1)
    node = np.fmin(place, nodes - 2).astype(np.int64)
    return node, place - node


def _satellite_patterns(
    antennas: Antennas, satellite: Ints, time_ns: Ints, band: Ints | int
) -> tuple[Floats, Floats, Ints]:
    """Offsets, and variations at `_NADIR_RAD`, of the patterns in use, and each row's place among them."""
    key = (satellite_antenna_index(antennas, satellite, time_ns) + 1) * _BANDS + band
    in_use = np.bincount(key) > 0
    offsets_m, variations_m = (np.full((in_use.sum(), size), np.nan) for size in (3, len(_NADIR_RAD)))
    for place, used in enumerate(np.flatnonzero(in_use)):
        entry, digit = divmod(int(used), _BANDS)
        if entry:
            antenna = antennas.satellites[entry - 1]
            if pattern := _nearest_pattern(antenna, int(system_of(np.array(antenna.satellite))), digit):
                offsets_m[place] = pattern.offset_m
                variations_m[place] = np.interp(_NADIR_RAD, pattern.zenith_rad, pattern.variation_m)
    return offsets_m, variations_m, (np.cumsum(in_use) - 1)[key]


def _nearest_pattern(antenna: Antenna, system: int, band: int) -> Pattern | None:
    """The calibration nearest in frequency; among equals that of the same system, then that of GPS."""
    wanted_mhz = BAND_MHZ[SYSTEMS[system]].get(band)
    if wanted_mhz is None or not antenna.patterns:
        return None
    if (system, band) in antenna.patterns:
        return antenna.patterns[system, band]

    def distance(key: tuple[int, int]) -> tuple[float, bool, int]:
        return abs(BAND_MHZ[SYSTEMS[key[0]]][key[1]] - wanted_mhz), key[0] != system, key[0]

    return antenna.patterns[min(antenna.patterns, key=distance)]


def _model_and_radome(antenna_type: str) -> tuple[str, str]:
    words = antenna_type.upper().split()
    if len(words) == 1 and len(words[0]) == 20:
        return words[0][:16], words[0][16:]
    if len(words) > 1 and len(words[-1]) == 4:
        return " ".join(words[:-1]), words[-1]
    return " ".join(words), "NONE"
