"""Bias-SINEX 1.00. Only the satellites' biases are read."""

from pathlib import Path

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.formats.differential_biases import NANOSECOND_M, Difference
from navfusion.formats.fixed_width import Lines
from navfusion.formats.product_fields import filled_numbers, in_gps_time, satellites_at, whole_rows
from navfusion.formats.product_lines import calendar, write_lines
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import DAY_NS, SECOND_NS, from_calendar
from navfusion.records.antennas import ALWAYS_NS
from navfusion.records.biases import ObservableBiases
from navfusion.records.notes import Notes
from navfusion.records.satellites import frequency_hz, satellite_name

_TIME_SCALES = {"G": "GPS", "E": "GAL", "C": "BDT", "J": "QZS", "R": "GLO"}
_LARGEST_BIAS_M = 1e4
_NOT_FINITE = (b"nan", b"inf", b"infinity")


def sinex_biases(lines: Lines, notes: Notes) -> tuple[ObservableBiases, list[Difference]]:
    """The file's observable-specific biases, and its differences between codes."""
    rows = _satellite_rows(lines, notes)
    is_lost = np.isin(np.char.lower(np.char.strip(lines.strings(rows, 69, 23), b" +-")), _NOT_FINITE)
    notes.count("biases", "skipped: not finite", is_lost.sum())
    rows = rows[~is_lost]
    satellite = satellites_at(lines, rows, 11)
    notes.count("biases", "skipped: another system", np.count_nonzero(satellite < 0))
    rows, satellite = rows[satellite >= 0], satellite[satellite >= 0]
    is_difference = lines.strings(rows, 1, 3) == b"DSB"
    first, second = _observables(lines, rows, 25), _observables(lines, rows[is_difference], 30)
    from_ns, until_ns = _times(lines, rows, 35, ALWAYS_NS[0]), _times(lines, rows, 50, ALWAYS_NS[1])
    bias_m = filled_numbers(lines, rows, 69, 23) * _unit_m(lines, rows, satellite, first)
    given = np.abs(bias_m) < _LARGEST_BIAS_M
    notes.count("biases", "skipped: no value in metres", np.count_nonzero(~given))
    biases = ObservableBiases(satellite, first, from_ns, until_ns, bias_m)
    d = biases.take(is_difference)
    columns = (d.satellite, d.observable, second, d.from_ns, d.until_ns, d.bias_m)
    of_codes = given[is_difference] & np.char.startswith(d.observable, "C") & np.char.startswith(second, "C")
    notes.count(
        "biases", "skipped: a difference of phases", np.count_nonzero(given[is_difference] & ~of_codes)
    )
    differences = list(map(Difference, *(column[of_codes].tolist() for column in columns)))
    return biases.take(given & ~is_difference), differences


def _satellite_rows(lines: Lines, notes: Notes) -> Ints:
    starts, ends = lines.find(b"+BIAS/SOLUTION"), lines.find(b"-BIAS/SOLUTION")
    if not len(starts):
        raise lines.error(len(lines) - 1, "the file ends before +BIAS/SOLUTION", "Fetch the file again.")
    if not len(ends):
        notes.warn(f"{lines.path} is cut off before -BIAS/SOLUTION, and is used up to there.")
    rows = np.arange(starts[0] + 1, ends[-1] if len(ends) else len(lines) - 1)
    rows = rows[(lines.characters(rows, 0) != ord("*")) & (lines.lengths[rows] > 0)]
    known = np.isin(lines.strings(rows, 0, 4), (b" OSB", b" DSB"))
    notes.count("biases", "skipped: unknown record", np.count_nonzero(~known))
    of_station = lines.strings(rows, 15, 9) != b" " * 9
    notes.count("biases", "skipped: a station's", np.count_nonzero(known & of_station))
    return whole_rows(lines, rows[known & ~of_station], 71, notes)


def _observables(lines: Lines, rows: Ints, column: int) -> np.ndarray:
    kind, band, mode = lines.characters(rows, np.arange(column, column + 3)).T
    good = np.isin(kind, list(b"CL")) & np.isin(band, list(b"123456789")) & (mode >= 65) & (mode <= 90)
    for row in rows[~good][:1]:
        raise lines.error(row, f"{lines.text(row)[column : column + 3]!r} is no observable such as C1C")
    return lines.strings(rows, column, 3).astype("U3")


def _times(lines: Lines, rows: Ints, column: int, open_ns: int) -> Ints:
    """From `YYYY:DDD:SSSSS`; all zeros leave that end open."""
    year, day, second = lines.integers(rows, column + np.array([0, 5, 9]), [4, 3, 5]).T
    is_open = (year == 0) & (day == 0)
    good = (year >= 1980) & (year <= 2110) & (day >= 1) & (day <= 367) & (second >= 0)
    for row in rows[~good & ~is_open][:1]:
        raise lines.error(row, f"{lines.text(row)[column : column + 14]!r} is not a date and time")
    time_ns = from_calendar(np.maximum(year, 1980), 1, day, 0, 0, second)
    for row in lines.find(b" TIME_SYSTEM")[:1]:
        scale = lines.text(row)[12:].strip() or "G"
        time_ns = in_gps_time(time_ns, _TIME_SCALES.get(scale, scale), lines, row)
    return np.where(is_open, open_ns, time_ns)


def _unit_m(lines: Lines, rows: Ints, satellite: Ints, observable: np.ndarray) -> Floats:
    """NaN for cycles of a GLONASS channel, whose wavelength the file does not give."""
    unit = lines.strings(rows, 65, 4)
    for row in rows[~np.isin(unit, (b"ns  ", b"cyc "))][:1]:
        raise lines.error(row, f"the unit {lines.text(row)[65:69].strip()!r} is neither ns nor cyc")
    band = np.array([int(name[1]) for name in observable], np.int64)
    return np.where(unit == b"ns  ", NANOSECOND_M, LIGHT_SPEED_MPS / frequency_hz(satellite, band, {}))


def write_bias_sinex(path: Path, biases: ObservableBiases) -> None:
    """Observable-specific biases in nanoseconds. Their spans are rounded down to whole seconds."""
    stamps = {ns: _stamp(ns) for ns in np.union1d(biases.from_ns, biases.until_ns).tolist()}
    start, end = stamps[min(stamps)], stamps[max(stamps)]
    text = [
        f"%=BIA 1.00 NVF {end} NVF {start} {end} A {len(biases):08d}",
        "+FILE/REFERENCE",
        " SOFTWARE           navfusion",
        "-FILE/REFERENCE",
        "+BIAS/DESCRIPTION",
        f" {'BIAS_MODE':39} ABSOLUTE",
        f" {'TIME_SYSTEM':39} G",
        "-BIAS/DESCRIPTION",
        "+BIAS/SOLUTION",
        "*BIAS SVN_ PRN STATION__ OBS1 OBS2 BIAS_START____ BIAS_END______ UNIT "
        "__ESTIMATED_VALUE____ _STD_DEV___",
    ]
    for k in np.lexsort((biases.from_ns, biases.observable, biases.satellite)):
        name, span = satellite_name(biases.satellite[k]), (biases.from_ns[k], biases.until_ns[k])
        text.append(
            f" OSB  {name[0]:4} {name:13} {biases.observable[k]:9} {stamps[span[0]]} {stamps[span[1]]} ns   "
            f"{biases.bias_m[k] / NANOSECOND_M:21.5f} {0:11.5f}"
        )
    write_lines(path, [*text, "-BIAS/SOLUTION", "%=ENDBIA"])


def _stamp(time_ns: int) -> str:
    if time_ns in ALWAYS_NS:
        return "0000:000:00000"
    year = calendar(time_ns)[0]
    days, rest_ns = divmod(time_ns - int(from_calendar(year, 1, 1)), DAY_NS)
    return f"{year:04d}:{days + 1:03d}:{rest_ns // SECOND_NS:05d}"
