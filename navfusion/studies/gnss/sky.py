"""Where every satellite stood in a receiver's sky, whether it was tracked or not."""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.frames import azimuth_elevation, rot_en_at, to_local
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.products import Products
from navfusion.gnss.sightings import Selection, sight
from navfusion.records.notes import Notes
from navfusion.records.observations import Observations
from navfusion.records.satellites import SATELLITE_COUNT, system_of
from navfusion.studies.gnss.stations import usual_step_ns

_FINEST_STEP_NS = 10 * SECOND_NS


@dataclass(frozen=True)
class Sky:
    """On an even grid of times. Arrays are (times, satellites); NaN without an orbit."""

    time_ns: Ints
    epochs: Ints  # how many of the log's epochs each time stands for, had it no gaps
    azimuth_rad: Floats
    elevation_rad: Floats
    tracked: Bools

    def place(self, time_ns: Ints) -> Ints:
        return np.searchsorted((self.time_ns[1:] - np.diff(self.time_ns) // 2), time_ns, "right")


def sky_of(observations: Observations, products: Products, notes: Notes) -> Sky:
    epochs_ns = np.unique(observations.time_ns)
    interval_ns = usual_step_ns(epochs_ns)
    every = max(round(_FINEST_STEP_NS / interval_ns), 1)
    count = round((epochs_ns[-1] - epochs_ns[0]) / interval_ns) + 1
    time_ns = epochs_ns[0] + interval_ns * np.arange(0, count, every)
    firsts: Ints = np.maximum(np.arange(len(time_ns)) * every - every // 2, 0)
    epochs = np.append(firsts[1:], count) - firsts
    shape = (len(time_ns), SATELLITE_COUNT)
    sky = Sky(time_ns, epochs, np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape, bool))
    sky.tracked[sky.place(observations.time_ns), observations.satellite] = True

    rough = sight(observations, products, Selection(frequencies=1), notes, None).epochs
    position_e = np.column_stack([np.interp(time_ns, rough.time_ns, axis) for axis in rough.position_e.T])
    rot_en = rot_en_at(position_e)
    for satellite in np.unique(observations.satellite):
        asked = (np.full(len(time_ns), satellite), time_ns)
        satellite_e = products.orbits.states(*asked).position_e
        if products.broadcast is not None and np.isnan(satellite_e).any():
            satellite_e = np.where(
                np.isnan(satellite_e), products.broadcast.states(*asked).position_e, satellite_e
            )
        direction = azimuth_elevation(to_local(rot_en, satellite_e - position_e))
        sky.azimuth_rad[:, satellite], sky.elevation_rad[:, satellite] = direction
    return sky


def position_dop(sky: Sky, used: Bools) -> Floats:
    """At each time, with a clock for each system; NaN where the satellites do not give a position."""
    normal = np.zeros((len(sky.time_ns), 3, 3))
    system = system_of(np.arange(SATELLITE_COUNT))
    for of_system in np.unique(system[used.any(axis=0)]):
        own = used[:, system == of_system, None]
        azimuth, elevation = (a[:, system == of_system] for a in (sky.azimuth_rad, sky.elevation_rad))
        level = np.cos(elevation)
        sight_n = np.where(
            own, np.dstack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)]), 0
        )
        centred = own * (
            sight_n - sight_n.sum(axis=1, keepdims=True) / np.maximum(own.sum(axis=1, keepdims=True), 1)
        )
        normal += centred.transpose(0, 2, 1) @ centred
    strengths = np.linalg.eigvalsh(normal)
    return np.sqrt(np.sum(1 / np.where(strengths > 1e-9, strengths, np.nan), axis=1))
