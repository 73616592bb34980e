"""Inter-frequency clock biases, from the changes between epochs of a combination of three phases.

The ionosphere-free phase of the clock's two bands, less that of the first band with the third, holds no
geometry, clock or atmosphere: only ambiguities and the bias that is sought.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.interpolate import make_smoothing_spline

from navfusion._numeric import Floats, Ints
from navfusion.engine.config import RunConfig
from navfusion.engine.loading import Progress
from navfusion.formats.ifcb import write_ifcb
from navfusion.geodesy.time import SECOND_NS, to_week
from navfusion.gnss.biases import THIRD_BANDS
from navfusion.gnss.epochs import BANDS, GnssLog
from navfusion.gnss.group_delays import CLOCK_BANDS
from navfusion.network.grouping import groups_of, members
from navfusion.network.station_logs import digest_stations
from navfusion.records.biases import InterFrequencyClocks
from navfusion.records.columns import table_of, table_of_rows
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.satellites import SYSTEMS, satellite_name, system_of
from navfusion.records.table import Table

FILE = "satellites.ifcb"

_SHORTEST_INTERVAL_S = 30
_OFF_GRID_NS = SECOND_NS // 25
_LOWEST_RAD, _FULL_WEIGHT_RAD = np.radians([10.0, 30.0])
_ZENITH_SD_M = 0.003  # of the combination
_SLIP_M = 0.05  # a cycle on one band moves it by 5.4 cm at least, and mostly by 30 cm or more
# The bias follows the satellite's temperature, so its rate changes slowly, and multipath does not.
_RATE_WALK_M2PS3 = 5e-13
_FEWEST_TO_SMOOTH = 5
_BETWEEN_PASSES_NS = 3600 * SECOND_NS  # PPP starts new ambiguities after such a gap in the file


@dataclass(frozen=True)
class Combinations(Table):
    """A row for each link with all three phases."""

    time_ns: Ints
    satellite: Ints
    arc: Ints
    elevation_rad: Floats
    value_m: Floats


@dataclass(frozen=True)
class Ifcb:
    """The arrays have a row for each of `clocks`, which come by satellite and time."""

    clocks: InterFrequencyClocks
    sd_m: Floats
    stations: Ints
    satellite_pass: Ints
    names: list[str]

    def series(self) -> np.ndarray:
        clocks = self.clocks.take(np.lexsort((self.clocks.satellite, self.clocks.time_ns)))
        week, seconds = to_week(clocks.time_ns)
        names = [satellite_name(satellite) for satellite in clocks.satellite.tolist()]
        return table_of(gps_week=week, gps_sow=seconds, satellite=names, ifcb_m=clocks.bias_m)

    def by_satellite(self) -> np.ndarray:
        """The range is the largest within a pass."""
        rows = []
        for own in members(self.clocks.satellite):
            bias_m, passes = self.clocks.bias_m[own], members(self.satellite_pass[own])
            rows.append(
                {
                    "satellite": satellite_name(self.clocks.satellite[own[0]]),
                    "passes": len(passes),
                    "epochs": len(own),
                    "range_m": max(np.ptp(bias_m[each]) for each in passes),
                    "rms_m": bias_m.std(),
                }
            )
        return table_of_rows(rows)

    def write(self, folder: Path) -> None:
        write_ifcb(folder / FILE, self.clocks, self.sd_m, self.stations)


def estimate_ifcb(
    configs: Sequence[RunConfig], notes: Notes, workers: int | None, progress: Progress
) -> Ifcb:
    stations = digest_stations(combinations_of, configs, 3, notes, workers, progress)
    return accumulate([station.digest for station in stations], [station.name for station in stations], notes)


def combinations_of(log: GnssLog) -> Combinations | None:
    links, signals = log.links, log.signals
    signal = np.full((len(links), BANDS), -1)
    with_phase = np.flatnonzero(np.isfinite(signals.phase_m))
    signal[signals.link[with_phase], signals.band[with_phase]] = with_phase
    bands = np.array([(*CLOCK_BANDS[system], THIRD_BANDS.get(system, 0)) for system in range(len(SYSTEMS))])
    three = np.take_along_axis(signal, bands[system_of(links.satellite)], axis=1)
    link = np.flatnonzero((three >= 0).all(axis=1))
    if not len(link):
        return None
    three = three[link]
    phase_m, scale = signals.phase_m[three], signals.ionosphere_scale[three]
    advance_m = (phase_m[:, :1] - phase_m[:, 1:]) * scale[:, :1] / (scale[:, 1:] - scale[:, :1])
    satellite = links.satellite[link]
    return Combinations(
        time_ns=log.time_ns[links.epoch[link]],
        satellite=satellite,
        arc=groups_of(satellite, *signals.arc[three].T),
        elevation_rad=links.elevation_rad[link],
        value_m=advance_m[:, 0] - advance_m[:, 1],
    )


def accumulate(stations: Sequence[Combinations], names: list[str], notes: Notes) -> Ifcb:
    """Sum the stations' mean change. Over a short gap the bias is held; each pass has a mean of zero."""
    steps_s = [np.median(np.diff(t)) / SECOND_NS for s in stations if len(t := np.unique(s.time_ns)) > 1]
    interval_ns = SECOND_NS * round(max([_SHORTEST_INTERVAL_S, *steps_s]))
    parts = [_changes(station, interval_ns, notes) for station in stations]
    if not sum(map(len, parts)):
        raise InputError(
            "no station tracks a satellite's phase on three bands, above 10°, at two epochs in a row",
            "Give stations with GPS L1, L2 and L5, Galileo E1, E5a and E5b, or BDS B1I, B3I and B2.",
        )
    changes = Combinations.joined(parts)
    # A change has a node at either end, and belongs to the later one.
    satellite, time_ns = np.tile(changes.satellite, 2), np.r_[changes.time_ns, changes.time_ns - interval_ns]
    node = groups_of(satellite, time_ns)
    first, later = np.unique(node, return_index=True)[1], node[: len(changes)]
    satellite, time_ns = satellite[first], time_ns[first]

    def total(values: Floats | None) -> Floats:
        return np.bincount(later, values, len(first)).astype(float)

    sine = np.sin(changes.elevation_rad)
    weight = np.where(changes.elevation_rad < _FULL_WEIGHT_RAD, sine, 1.0)
    count = total(None).astype(np.int64)
    weights = np.where(count > 0, total(weight), 1.0)
    bias_m = np.cumsum(total(weight * changes.value_m) / weights)
    sd_m = _ZENITH_SD_M * np.sqrt(total((weight / sine) ** 2)) / weights
    starts = (np.diff(satellite, prepend=-1) != 0) | (np.diff(time_ns, prepend=0) > _BETWEEN_PASSES_NS)
    satellite_pass, serving = np.cumsum(starts) - 1, np.arange(len(count)) + (count == 0)
    for rows in members(satellite_pass):
        bias_m[rows] = _smoothed_m(time_ns[rows], bias_m[rows], sd_m[serving[rows]])
        bias_m[rows] -= bias_m[rows].mean()
    clocks = InterFrequencyClocks(satellite, time_ns, bias_m)
    return Ifcb(clocks, sd_m[serving], count[serving], satellite_pass, names)


def _smoothed_m(time_ns: Ints, bias_m: Floats, sd_m: Floats) -> Floats:
    """Over some ten minutes for one station, and less the more stations there are."""
    if len(time_ns) < _FEWEST_TO_SMOOTH:
        return bias_m
    time_s = (time_ns - time_ns[0]) / SECOND_NS
    return make_smoothing_spline(time_s, bias_m, sd_m**-2, 1 / _RATE_WALK_M2PS3)(time_s)


def _changes(links: Combinations, interval_ns: int, notes: Notes) -> Combinations:
    """Since the epoch before, on a grid of that interval."""
    grid_ns = (links.time_ns + interval_ns // 2) // interval_ns * interval_ns
    links = replace(links, time_ns=grid_ns).take(np.abs(links.time_ns - grid_ns) < _OFF_GRID_NS)
    links = links.take(np.lexsort((links.time_ns, links.arc)))
    before, now = links.take(slice(None, -1)), links.take(slice(1, None))
    elevation_rad, change_m = (before.elevation_rad + now.elevation_rad) / 2, now.value_m - before.value_m
    usable = (now.arc == before.arc) & (now.time_ns - before.time_ns == interval_ns)
    usable &= elevation_rad >= _LOWEST_RAD
    slipped = usable & (np.abs(change_m) > _SLIP_M)
    notes.count("network", "cycle slips found between three bands", np.count_nonzero(slipped))
    return replace(now, elevation_rad=elevation_rad, value_m=change_m).take(usable & ~slipped)
