"""How complete and steady a product's phase biases are, and how near to integers they bring ambiguities."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.config import RunConfig
from navfusion.engine.gnss_loading import load_products
from navfusion.engine.jobs import side_by_side
from navfusion.engine.loading import Progress, load
from navfusion.engine.navigator import Navigator
from navfusion.engine.solve import Stage, solve_log
from navfusion.estimation.filter import Filter
from navfusion.geodesy.time import SECOND_NS, to_week
from navfusion.gnss.biases import observable_bias_m
from navfusion.gnss.epochs import BANDS, GnssLog
from navfusion.gnss.signal_choice import leads
from navfusion.gnss.streamed import StreamedOrbits
from navfusion.gnss.unknowns import FIRST_KEY, Unknown, time_system
from navfusion.records.columns import table_of_rows
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.satellites import satellite_name
from navfusion.studies.gnss.groups import SYSTEM_LABELS, group_means
from navfusion.studies.gnss.stations import forward_only, observations_of
from navfusion.studies.scores import mean

_Row = dict[str, Any]

_SAMPLE_EVERY_NS = 300 * SECOND_NS
_SETTLED_NS = 1200 * SECOND_NS  # a younger arc's ambiguity has not converged
_LOWEST_RAD = np.radians(15.0)
_MOST_EPOCHS = 2880


@dataclass(frozen=True)
class PhaseBiasStudy:
    biases: np.ndarray  # a row for each run, satellite and signal
    residuals: np.ndarray | None  # for each sampled difference between two satellites
    systems: np.ndarray


def assess_phase_biases(
    configs: Mapping[str, RunConfig], notes: Notes, workers: int | None, progress: Progress
) -> PhaseBiasStudy:
    jobs = [forward_only(config, mode="ppp", frequencies=2) for config in configs.values()]
    biases, residuals = [], []
    for name, (own_biases, own_residuals, warnings) in zip(
        configs, side_by_side(_of_run, jobs, workers, progress), strict=True
    ):
        biases += [{"run": name, **row} for row in own_biases]
        residuals += [{"run": name, **row} for row in own_residuals]
        for warning in warnings:
            notes.warn(f"{name}: {warning}")
    if not any(row["availability"] for row in biases):
        raise InputError(
            "no signal in use has a phase bias", "Give one under gnss.biases or gnss.corrections."
        )
    if not residuals:
        notes.warn(
            "There are no residuals: they need two satellites with phase biases on two bands for 20 min."
        )
    systems = [
        _overall(system, biases, residuals) for system in dict.fromkeys(row["system"] for row in biases)
    ]
    return PhaseBiasStudy(
        table_of_rows(biases), table_of_rows(residuals) if residuals else None, table_of_rows(systems)
    )


def _overall(system: str, biases: list[_Row], residuals: list[_Row]) -> _Row:
    def column(rows: list[_Row], name: str) -> Floats:
        return np.array([row[name] for row in rows if row["system"] == system], float)

    figures: _Row = {"system": system}
    figures |= {name: mean(column(biases, name)) for name in ("availability", "range_cycles", "sd_cycles")}
    for lane in ("wide_lane", "narrow_lane"):
        size = np.abs(column(residuals, f"{lane}_cycles"))
        figures |= {f"{lane}_within_015": mean(size <= 0.15), f"{lane}_within_025": mean(size <= 0.25)}
    return figures


def _of_run(config: RunConfig) -> tuple[list[_Row], list[_Row], list[str]]:
    """A float PPP, whose ambiguities are read as it goes."""
    notes, config = Notes(), config.model_copy(update={"imu": None, "camera": None, "odometer": None})
    log = load(config, notes, lambda stage, share: None)
    assert isinstance(log.gnss, GnssLog)
    lanes = _Lanes(log.gnss)
    solve_log(config, log, notes, {}, lambda stage, share: None, lanes.observe)
    return list(_availability(log.gnss, config)), lanes.residuals, notes.warnings


def _availability(log: GnssLog, config: RunConfig) -> Iterator[_Row]:
    """Of the signals in use, over the log's whole span, as the product gives them: no gap is bridged."""
    products = load_products(config.gnss, Notes(), observations_of(config, Notes())[0])
    time_ns, signals = log.time_ns[:: (len(log.time_ns) - 1) // _MOST_EPOCHS + 1], log.signals
    satellite = log.links.satellite[signals.link]
    key = (satellite * BANDS + signals.band) * 256 + signals.phase_tracking
    with_phase = np.flatnonzero(np.isfinite(signals.phase_m))
    for row in with_phase[np.unique(key[with_phase], return_index=True)[1]]:
        name = f"L{signals.band[row]}{chr(signals.phase_tracking[row])}"
        asked = (np.full(len(time_ns), satellite[row]), time_ns, name)
        if isinstance(products.orbits, StreamedOrbits):
            bias_m = products.orbits.phase_bias(*asked).bias_m
        else:
            bias_m = observable_bias_m(products.biases, *asked)
        cycles = bias_m[np.isfinite(bias_m)] / signals.wavelength_m[row]
        cycles = np.unwrap(cycles, period=1.0)  # a whole cycle changes nothing
        yield {
            "system": SYSTEM_LABELS[time_system(satellite[[row]])[0]],
            "satellite": satellite_name(satellite[row]),
            "signal": name,
            "availability": len(cycles) / len(time_ns),
            "range_cycles": float(np.ptp(cycles)) if len(cycles) else np.nan,
            "sd_cycles": float(cycles.std()) if len(cycles) else np.nan,
        }


class _Lanes:
    """Wide lanes from the mean of Melbourne and Wübbena's combination, narrow lanes from the float filter."""

    def __init__(self, log: GnssLog) -> None:
        signals = log.signals
        second = np.flatnonzero(~leads(signals.link))
        one, two = signals.take(second - 1), signals.take(second)
        usable = one.integer & two.integer & np.isfinite(one.phase_m + two.phase_m)
        self._one, self._two = one, two = one.take(usable), two.take(usable)
        links = log.links.take(one.link)
        self._time_ns, self._satellite = log.time_ns[links.epoch], links.satellite
        f1, f2 = 1 / one.wavelength_m, 1 / two.wavelength_m
        cycles = (
            f1 * one.phase_m - f2 * two.phase_m - (f1 - f2) * (f1 * one.code_m + f2 * two.code_m) / (f1 + f2)
        )
        label = np.column_stack([one.band, two.band, one.phase_tracking, two.phase_tracking])
        self._group = np.unique(np.c_[time_system(links.satellite), label], axis=0, return_inverse=True)[
            1
        ].ravel()
        _, first, self._arc = np.unique(
            np.c_[links.satellite, self._group, one.arc, two.arc],
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        self._arc = self._arc.ravel()
        self._age_ns = self._time_ns - self._time_ns[first][self._arc]
        self._high = links.elevation_rad >= _LOWEST_RAD
        weight = np.sin(links.elevation_rad) ** 2
        self._wide_lane = group_means(self._arc, weight * cycles) / group_means(self._arc, weight)
        self._due_ns = 0
        self.residuals: list[_Row] = []

    def observe(self, stage: Stage, navigator: Navigator, now_ns: int) -> None:
        if now_ns < self._due_ns:
            return
        rows = np.arange(*np.searchsorted(self._time_ns, (now_ns, now_ns + 1)))
        rows = rows[self._high[rows] & (self._age_ns[rows] >= _SETTLED_NS)]
        if len(rows):
            self._due_ns = now_ns + _SAMPLE_EVERY_NS
        cycles = [
            _ambiguity_cycles(navigator.filter, self._satellite[rows], s.band[rows])
            for s in (self._one, self._two)
        ]
        known = np.isfinite(cycles[0] + cycles[1])
        for group in np.unique(self._group[rows]):
            own = known & (self._group[rows] == group)
            if own.sum() > 1:
                self.residuals += self._between_satellites(rows[own], cycles[0][own], cycles[1][own])

    def _between_satellites(self, rows: Ints, first_cycles: Floats, second_cycles: Floats) -> Iterator[_Row]:
        """Each satellite less the one with the oldest arc."""
        reference, (week, seconds) = np.argmax(self._age_ns[rows]), to_week(self._time_ns[rows[0]])
        wide, first, second = (
            values - values[reference]
            for values in (self._wide_lane[self._arc[rows]], first_cycles, second_cycles)
        )
        f1, f2 = 1 / self._one.wavelength_m[rows], 1 / self._two.wavelength_m[rows]
        narrow = (f1 * first - f2 * (second + np.rint(wide))) / (f1 - f2)  # of the ionosphere-free ambiguity
        satellite = self._satellite[rows]
        for k in np.delete(np.arange(len(rows)), reference):
            yield {
                "gps_week": week,
                "gps_sow": seconds,
                "system": SYSTEM_LABELS[time_system(satellite)[k]],
                "satellite": satellite_name(satellite[k]),
                "less": satellite_name(satellite[reference]),
                "wide_lane_cycles": wide[k] - np.rint(wide[k]),
                "narrow_lane_cycles": narrow[k] - np.rint(narrow[k]),
            }


def _ambiguity_cycles(filter_: Filter, satellite: Ints, band: Ints) -> Floats:
    names = [("gnss", key) for key in (FIRST_KEY[Unknown.AMBIGUITY] + satellite * BANDS + band).tolist()]
    return np.array([filter_.values[filter_[name][0]] if name in filter_ else np.nan for name in names])
