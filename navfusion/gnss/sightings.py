"""Which satellites can be used at each epoch, and the reason for each that cannot."""

from dataclasses import dataclass, replace

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.frames import rot_en_at
from navfusion.geodesy.time import describe
from navfusion.gnss.epochs import Epochs
from navfusion.gnss.geometry import length, row_dot, states_when_sent
from navfusion.gnss.products import OrbitSource, Products
from navfusion.gnss.rough_position import rough_epochs
from navfusion.gnss.signal_choice import Chosen, choose_signals, leads
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.observations import Observations
from navfusion.records.satellite_states import SatelliteStates
from navfusion.records.satellites import SYSTEMS, satellite_name, system_of

_LOWEST_ELEVATION_RAD = np.radians(1.0)  # the atmosphere's models end here
_FOR_A_POSITION = 5


@dataclass(frozen=True)
class Selection:
    systems: str = SYSTEMS
    frequencies: int = 2
    elevation_mask_rad: float = 0.0


@dataclass(frozen=True)
class Sightings:
    """A row for each link, but for `epochs` and `signals`."""

    epochs: Epochs
    epoch: Ints
    satellite: Ints
    states: SatelliteStates
    signals: Chosen  # whose `row` is the link

    def without(self, unusable: Bools, reason: str, notes: Notes) -> "Sightings":
        if not unusable.any():
            return self
        count_satellites(self.satellite[unusable], reason, notes)
        kept = ~unusable
        signals = self.signals.take(kept[self.signals.row])
        signals = replace(signals, row=(np.cumsum(kept) - 1)[signals.row])
        in_use = np.bincount(self.epoch[kept], minlength=len(self.epochs)) > 0
        epoch = (np.cumsum(in_use) - 1)[self.epoch[kept]]
        return Sightings(
            self.epochs.take(in_use), epoch, self.satellite[kept], self.states.take(kept), signals
        )


def count_satellites(satellite: Ints, reason: str, notes: Notes) -> None:
    """Tally epochs by satellite under a reason."""
    for index, epochs in enumerate(np.bincount(satellite).tolist()):
        if epochs:
            notes.count(reason, satellite_name(index), epochs)


def sight(
    observations: Observations,
    products: Products,
    selection: Selection,
    notes: Notes,
    known_position_e: Floats | None,
) -> Sightings:
    wanted = np.isin(system_of(observations.satellite), [SYSTEMS.index(s) for s in selection.systems])
    observations = observations.take(wanted)
    channels = products.glonass_channels | observations.glonass_channels
    signals = choose_signals(observations, selection.frequencies, channels, products.has_code_biases)
    if not len(signals):
        raise InputError(
            f"the observations hold no usable code of the systems {', '.join(selection.systems)}",
            "Check gnss.systems and gnss.observations.",
        )
    lead = leads(signals.row)
    rows = signals.row[lead]
    count_satellites(np.delete(observations.satellite, rows), "unused: no code, or no GLONASS channel", notes)
    satellite, tag_ns, code_m = observations.satellite[rows], observations.time_ns[rows], signals.code_m[lead]
    states = states_when_sent(products.orbits, satellite, tag_ns, code_m)
    if products.stream is not None and products.broadcast is not None:
        states = with_fallback(states, products.broadcast, satellite, tag_ns, code_m, notes)
    known = np.isfinite(states.position_e[:, 0] + states.clock_m)
    _report_coverage(satellite, tag_ns, known, notes)

    time_ns, epoch = np.unique(tag_ns, return_inverse=True)
    epochs = rough_epochs(time_ns, epoch[known], states.position_e[known], (code_m + states.clock_m)[known])
    if known_position_e is not None:
        epochs = replace(epochs, position_e=np.where(np.isnan(epochs.position_e), np.nan, known_position_e))
    seen = Sightings(epochs, epoch, satellite, states, replace(signals, row=np.cumsum(lead) - 1))
    seen = seen.without(~known, "unused: no healthy orbit and clock", notes)
    seen = seen.without(np.isnan(seen.epochs.clock_m[seen.epoch]), "unused: before the first position", notes)
    ray_e = seen.states.position_e - seen.epochs.position_e[seen.epoch]
    sine = -row_dot(ray_e, rot_en_at(seen.epochs.position_e)[seen.epoch, :, 2]) / length(ray_e)
    low = sine < np.sin(max(selection.elevation_mask_rad, _LOWEST_ELEVATION_RAD))
    seen = seen.without(low, "unused: below the elevation mask", notes)
    if not len(seen.epochs):
        raise InputError(
            "no epoch has four satellites with code, orbit and clock that give a position, above the mask",
            "Check gnss.systems, gnss.elevation_mask_deg, and that the products are those of the log's day.",
        )
    return seen


def with_fallback(
    states: SatelliteStates,
    broadcast: OrbitSource,
    satellite: Ints,
    tag_ns: Ints,
    code_m: Floats,
    notes: Notes,
) -> SatelliteStates:
    """Broadcast states, marked by a negative `issue`, at the epochs at which a stream gives no position.

    The two are never mixed, because their clocks have different datums.
    """
    time_ns, epoch = np.unique(tag_ns, return_inverse=True)
    corrected = np.bincount(epoch, np.isfinite(states.clock_m))
    is_stale = (corrected < _FOR_A_POSITION) & (corrected < np.bincount(epoch) / 2)
    if not len(rows := np.flatnonzero(is_stale[epoch])):
        return states
    first, last = map(describe, time_ns[is_stale][[0, -1]].tolist())
    notes.count("corrections", "epochs on broadcast orbits: no fresh corrections", is_stale.sum())
    notes.warn(
        f"The corrections are missing or stale at {is_stale.sum()} epochs between {first} and {last}. "
        "There the solution falls back to broadcast orbits and clocks."
    )
    plain = states_when_sent(broadcast, satellite[rows], tag_ns[rows], code_m[rows])
    order = np.arange(len(states))
    order[rows] = len(states) + np.arange(len(rows))
    return SatelliteStates.joined([states, replace(plain, issue=-2 - plain.issue)]).take(order)


def _report_coverage(satellite: Ints, time_ns: Ints, known: Bools, notes: Notes) -> None:
    def span(rows: Ints) -> str:
        return f"from {describe(int(rows[0]))} to {describe(int(rows[-1]))}"

    if not known.any():
        raise InputError(
            f"the orbits and clocks cover none of the observations, which run {span(time_ns)}",
            "Give the products of that day under gnss.navigation, or gnss.orbits and gnss.clocks.",
        )
    covered = np.isin(time_ns, np.unique(time_ns[known]))
    if not covered.all():
        count = len(np.unique(time_ns[~covered]))
        notes.warn(
            f"{count} epochs {span(time_ns[~covered])} have no orbits or clocks. Add that day's products."
        )
    lacking = np.setdiff1d(satellite, satellite[known])
    if len(lacking := lacking[np.isin(system_of(lacking), system_of(satellite[known]))]):
        notes.warn(
            f"No healthy orbit and clock for {' '.join(satellite_name(s) for s in lacking)}: not used."
        )
