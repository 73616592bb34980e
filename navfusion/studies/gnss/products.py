"""One product's orbits and clocks against another's (Montenbruck et al. 2018)."""

from dataclasses import dataclass, replace

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.sky import sun_e
from navfusion.geodesy.time import DAY_NS, SECOND_NS, describe
from navfusion.gnss.antennas import combined_offset_m
from navfusion.gnss.attitude import body_axes
from navfusion.gnss.geometry import length, row_dot
from navfusion.gnss.group_delays import CLOCK_BANDS
from navfusion.gnss.orbit_motion import inertial_velocity
from navfusion.gnss.streamed import StreamedOrbits
from navfusion.gnss.unknowns import time_system
from navfusion.records.antennas import Antennas
from navfusion.records.columns import table_of_rows
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.satellite_states import SatelliteStates
from navfusion.records.satellites import SYSTEMS, satellite_name
from navfusion.records.table import Table
from navfusion.studies.gnss.groups import SYSTEM_LABELS, each, group_medians
from navfusion.studies.gnss.orbit_sources import OrbitFiles
from navfusion.studies.scores import mean, rms

# By orbit radius: in the mean range error, the weight of a radial error and the others' squared weight.
_RADII_M = (25.5e6, 26.56e6, 27.9e6, 29.6e6, 42.16e6)
_RADIAL_WEIGHTS = (0.98, 0.98, 0.98, 0.98, 0.99)
_LATERAL_WEIGHTS = (1 / 45, 1 / 49, 1 / 54, 1 / 61, 1 / 126)
_FINEST_STEP_NS, _USUAL_STEP_NS = 30 * SECOND_NS, 300 * SECOND_NS
_SHORT_SPAN_NS = DAY_NS // 4


@dataclass(frozen=True)
class Differences(Table):
    """The product less the one that it is held against, in metres."""

    satellite: Ints
    time_ns: Ints
    orbit_m: Floats  # (n, 3) radial, along, cross
    clock_m: Floats  # without the system's median at that epoch; NaN where that is the satellite's own
    sisre_m: Floats


def compare_products(
    product: OrbitFiles, against: OrbitFiles, antennas: Antennas | None, notes: Notes
) -> Differences:
    epochs_ns, satellites = (
        _common_epochs(product, against),
        np.intersect1d(product.satellites, against.satellites),
    )
    satellite, time_ns = np.tile(satellites, len(epochs_ns)), np.repeat(epochs_ns, len(satellites))
    ours, theirs = product.states(satellite, time_ns), against.states(satellite, time_ns)
    both = np.isfinite(ours.clock_m + theirs.clock_m)
    if not both.any():
        raise InputError(
            "the products have no satellite with orbit and clock at the same time", "Check the files."
        )
    satellite, time_ns, ours, theirs = satellite[both], time_ns[both], ours.take(both), theirs.take(both)

    unknown_offset = np.zeros(len(satellite), bool)
    if ours.at_mass_centre[0] != theirs.at_mass_centre[0]:
        at_antenna = against if ours.at_mass_centre[0] else product
        offset_e = _antenna_offset_e(satellite, time_ns, theirs, antennas or Antennas(), at_antenna)
        unknown_offset = np.isnan(offset_e[:, 0])
        sign = 1 if ours.at_mass_centre[0] else -1
        ours = replace(ours, position_e=ours.position_e + sign * np.nan_to_num(offset_e))
    orbit_m = _along_orbit_axes(ours.position_e - theirs.position_e, theirs)
    if unknown_offset.any():
        orbit_m[unknown_offset, 0] -= group_medians(satellite, orbit_m[:, 0])[unknown_offset]
        notes.warn(
            f"The antenna offset of {len(np.unique(satellite[unknown_offset]))} satellites is unknown, "
            "so their usual radial difference is taken for it, and their SISRE is rough. Give --antennas."
        )
    clock_m = ours.clock_m - theirs.clock_m
    epoch_group = np.searchsorted(epochs_ns, time_ns) * len(SYSTEM_LABELS) + time_system(satellite)
    clock_m[np.bincount(epoch_group)[epoch_group] < 2] = np.nan
    radius_m = length(theirs.position_e)
    range_m = np.interp(radius_m, _RADII_M, _RADIAL_WEIGHTS) * orbit_m[:, 0] - clock_m
    lateral_m2 = np.interp(radius_m, _RADII_M, _LATERAL_WEIGHTS) * (orbit_m[:, 1:] ** 2).sum(axis=1)
    sisre_m = np.sqrt((range_m - group_medians(epoch_group, range_m)) ** 2 + lateral_m2)
    return Differences(satellite, time_ns, orbit_m, _about_datum(clock_m, satellite, epoch_group), sisre_m)


def _about_datum(clock_m: Floats, satellite: Ints, epoch_group: Ints) -> Floats:
    """The datum is taken without each satellite's constant, or it would step as satellites come and go."""
    about_m = clock_m - group_medians(epoch_group, clock_m)
    return clock_m - group_medians(epoch_group, clock_m - group_medians(satellite, about_m))


def _common_epochs(*sides: OrbitFiles) -> Ints:
    """The epochs of the sparser precise product, so that little is interpolated."""
    first_ns, last_ns = max(side.time_ns[0] for side in sides), min(side.time_ns[-1] for side in sides)
    if first_ns > last_ns:
        spans = (f"{describe(side.time_ns[0])} to {describe(side.time_ns[-1])}" for side in sides)
        raise InputError(
            f"the products do not overlap in time: {' and '.join(spans)}", "Give those of one day."
        )
    nodes = [side.time_ns for side in sides if side.kind == "precise"]
    if nodes:
        return min((ns[(ns >= first_ns) & (ns <= last_ns)] for ns in nodes), key=len)
    step_ns = _FINEST_STEP_NS if last_ns - first_ns < _SHORT_SPAN_NS else _USUAL_STEP_NS
    blocks = np.intersect1d(sides[0].time_ns // _SHORT_SPAN_NS, sides[1].time_ns // _SHORT_SPAN_NS)
    epochs_ns = (blocks[:, None] * _SHORT_SPAN_NS + np.arange(0, _SHORT_SPAN_NS, step_ns)).ravel()
    return epochs_ns[(epochs_ns >= first_ns) & (epochs_ns <= last_ns)]


def _antenna_offset_e(
    satellite: Ints, time_ns: Ints, states: SatelliteStates, antennas: Antennas, of: OrbitFiles
) -> Floats:
    """From the mass centre to the phase centre that a stream names, or else to that of precise clocks."""
    named = of.source.service.antenna_bands if isinstance(of.source, StreamedOrbits) else None
    bands = dict(zip(SYSTEMS, CLOCK_BANDS, strict=True)) | (named or {})
    axes, _ = body_axes(satellite, time_ns, states, sun_e(time_ns), antennas)
    return np.einsum("nij,nj->ni", axes, combined_offset_m(antennas, satellite, time_ns, bands))


def _along_orbit_axes(vector_e: Floats, states: SatelliteStates) -> Floats:
    normal = np.cross(states.position_e, inertial_velocity(states.position_e, states.velocity_e))
    axes = (states.position_e, np.cross(normal, states.position_e), normal)
    return np.column_stack([row_dot(vector_e, axis) / length(axis) for axis in axes])


def by_satellite(differences: Differences) -> np.ndarray:
    parts = each(differences.satellite, differences)
    return table_of_rows([{"satellite": satellite_name(k), **_figures(part)} for k, part in parts])


def by_system(differences: Differences) -> np.ndarray:
    return table_of_rows(
        [
            {"system": SYSTEM_LABELS[k], "satellites": len(np.unique(part.satellite)), **_figures(part)}
            for k, part in each(time_system(differences.satellite), differences)
        ]
    )


def _figures(part: Differences) -> dict[str, float]:
    """A clock's σ is about its satellite's own mean."""
    about_m = [own.clock_m - mean(own.clock_m) for _, own in each(part.satellite, part)]
    return {
        "radial_rms_m": rms(part.orbit_m[:, 0]),
        "along_rms_m": rms(part.orbit_m[:, 1]),
        "cross_rms_m": rms(part.orbit_m[:, 2]),
        "clock_sd_ns": 1e9 * rms(np.concatenate(about_m)) / LIGHT_SPEED_MPS,
        "sisre_m": rms(part.sisre_m),
    }
