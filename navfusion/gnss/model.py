"""The one GNSS model: undifferenced and uncombined, worked out for a whole log before any filter runs."""

from dataclasses import dataclass, replace

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.frames import from_local, rot_en_at, to_geodetic
from navfusion.geodesy.sky import sun_e
from navfusion.gnss import corrected
from navfusion.gnss.antennas import find_receiver_antenna, receiver_antenna_m, satellite_antenna_m
from navfusion.gnss.attitude import body_axes, wind_up_cycles
from navfusion.gnss.biases import bds2_code_variation_m
from navfusion.gnss.continuity import in_arcs, product_steps_m
from navfusion.gnss.epochs import L1_WAVELENGTH_M, Epochs, GnssLog, Links, Signals, earlier_rows, running_sum
from navfusion.gnss.geometry import Rays, trace
from navfusion.gnss.ionosphere import pierce_point
from navfusion.gnss.ocean_loading import find_ocean_loading
from navfusion.gnss.products import Products
from navfusion.gnss.sightings import Selection, Sightings, count_satellites, sight
from navfusion.gnss.signal_choice import leads
from navfusion.gnss.tides import tide_displacement_e
from navfusion.records.antennas import Antenna
from navfusion.records.notes import Notes
from navfusion.records.observations import HALF_CYCLE_DOUBT, Observations, Receiver
from navfusion.records.satellites import satellite_name

# A model's error changes faster at a slant, and much faster where the delay is large.
_IONOSPHERE_WALK_M2PS, _IONOSPHERE_WALK_PER_M2S = 1e-6, 2.5e-7
_ZENITH_SD_M = 0.15
# A satellite antenna's unknown offset, seen from a turning orbit.
_UNCALIBRATED_SD_M, _UNCALIBRATED_WALK_M2PS = 1.0, 3e-6


@dataclass(frozen=True)
class _Scene:
    """A row for each link."""

    time_ns: Ints
    geodetic: Floats
    rot_en: Floats
    rays: Rays
    axes: Floats  # of the satellite's body
    steady: Bools  # its yaw is known


def prepare(
    observations: Observations,
    products: Products,
    selection: Selection,
    notes: Notes,
    known_position_e: Floats | None = None,
) -> GnssLog:
    """No value depends on a later epoch. With a known position, the models are evaluated there."""
    seen = sight(observations, products, selection, notes, known_position_e)
    if stream := products.stream:
        seen = corrected.at_mass_centres(seen, products, stream)
    scene = _scene(seen, products, observations.receiver, notes)
    links, modelled_m = _links(seen, scene, products, notes)
    chosen, link = seen.signals, seen.signals.row
    satellite, time_ns = seen.satellite[link], scene.time_ns[link]
    asked = (satellite, time_ns, chosen.band, chosen.code_tracking, chosen.phase_tracking)
    biases = corrected.streamed_biases(seen, products, stream) if stream else products.signal_biases(*asked)
    notes.count("biases", "repaired: phase bias predicted across a gap", biases.bridged.sum())
    antenna = _receiver_antenna(products, observations.receiver, notes)
    antennas_m, uncalibrated = _antennas_m(seen, scene, products, antenna, notes)
    range_m = modelled_m[link] + antennas_m
    delay_m = links.ionosphere_m[link] * (chosen.wavelength_m / L1_WAVELENGTH_M) ** 2
    code_bias_m = biases.code_m + bds2_code_variation_m(satellite, chosen.band, links.elevation_rad[link])
    phase_bias_m = biases.phase_m + _wind_up_cycles(seen, scene)[link] * chosen.wavelength_m
    steady = scene.steady[link]
    count_satellites(seen.satellite[~scene.steady], "phase unused: the satellite's yaw is unknown", notes)
    signals = Signals(
        link=link,
        band=chosen.band,
        code_tracking=chosen.code_tracking,
        phase_tracking=chosen.phase_tracking,
        wavelength_m=chosen.wavelength_m,
        code_m=chosen.code_m - range_m - delay_m - code_bias_m,
        phase_m=np.where(steady, chosen.phase_m - range_m + delay_m - phase_bias_m, np.nan),
        range_rate_mps=chosen.range_rate_mps - (scene.rays.range_rate_mps - seen.states.clock_rate_mps)[link],
        cn0_dbhz=chosen.cn0_dbhz,
        code_bias_sd_m=biases.code_sd_m,
        phase_walk_m2ps=biases.phase_walk_m2ps,
        arc=biases.phase_arc,
        half_cycle=chosen.flags & HALF_CYCLE_DOUBT > 0,
        whole_cycles=np.zeros(len(link)),
        integer=biases.integer & ~uncalibrated[link],
    )
    links = replace(
        links,
        group_delay_sd_m=biases.group_delay_sd_m[leads(link)],
        range_sd_m=np.hypot(links.range_sd_m, _UNCALIBRATED_SD_M * uncalibrated),
        range_walk_m2ps=links.range_walk_m2ps + _UNCALIBRATED_WALK_M2PS * uncalibrated,
    )
    sent_s = -(chosen.code_m[leads(link)] + seen.states.clock_m) / LIGHT_SPEED_MPS
    steps_m = product_steps_m(seen.states, seen.satellite, scene.time_ns, sent_s, links.sight_e)
    if stream:  # its corrections undo such steps, and a real one starts a new range error
        steps_m[:] = 0.0
    log = GnssLog(seen.epochs, links, signals, offsets_jump=bool(stream or products.atmosphere))
    log = replace(log, lacks_antenna_variations=antenna is not None and not antenna.has_variations)
    return in_arcs(log, chosen.flags, biases.phase_m - delay_m, steps_m, scene.rays.range_rate_mps, notes)


def _scene(seen: Sightings, products: Products, receiver: Receiver, notes: Notes) -> _Scene:
    epochs, epoch = seen.epochs, seen.epoch
    rot_en = rot_en_at(epochs.position_e)
    antenna_e = epochs.position_e + _marker_to_antenna_e(epochs, rot_en, products, receiver, notes)
    time_ns, rot_en = epochs.time_ns[epoch], rot_en[epoch]
    axes, steady = body_axes(
        seen.satellite, time_ns, seen.states, sun_e(epochs.time_ns)[epoch], products.antennas
    )
    if products.stream:
        axes, steady = corrected.streamed_axes(seen, products.stream, axes, steady)
    rays = trace(seen.states, antenna_e[epoch], rot_en)
    steady |= products.is_broadcast  # whose own errors are far larger
    return _Scene(time_ns, to_geodetic(antenna_e)[epoch], rot_en, rays, axes, steady)


def _marker_to_antenna_e(
    epochs: Epochs, rot_en: Floats, products: Products, receiver: Receiver, notes: Notes
) -> Floats:
    loading = None
    if products.ocean_loading:
        loading = find_ocean_loading(products.ocean_loading, receiver.marker, epochs.position_e[0], notes)
    east, north, up = receiver.antenna_offset_enu_m
    tides_e = tide_displacement_e(epochs.time_ns, epochs.position_e, loading, products.earth_rotation)
    if products.stream and products.stream.service.keeps_permanent_tide:
        tides_e -= corrected.permanent_tide_e(epochs.position_e, rot_en)
    return tides_e + from_local(rot_en, np.array([north, east, -up]))


def _links(seen: Sightings, scene: _Scene, products: Products, notes: Notes) -> tuple[Links, Floats]:
    """The links, and the range that all bands share."""
    rays, count = scene.rays, len(seen.satellite)
    where = (scene.geodetic, rays.azimuth_rad, rays.elevation_rad)
    air = products.troposphere.delays(scene.time_ns, scene.geodetic, rays.elevation_rad, rays.azimuth_rad)
    obliquity = pierce_point(*where)[2]
    arc_rad = np.pi / 2 - rays.elevation_rad - np.arccos(1 / obliquity)
    ionosphere_m, ionosphere_sd_m = products.ionosphere_l1_m(scene.time_ns, *where, obliquity)
    thinning = air.hydrostatic_per_height * air.hydrostatic_mapping
    links = Links(
        epoch=seen.epoch,
        satellite=seen.satellite,
        azimuth_rad=rays.azimuth_rad,
        elevation_rad=rays.elevation_rad,
        sight_e=rays.sight_e,
        range_by_position=-rays.sight_e - thinning[:, None] * scene.rot_en[:, :, 2],
        rate_by_position=rays.rate_by_position,
        issue=seen.states.issue,
        zenith_m=air.zenith_hydrostatic_m + air.zenith_wet_m,
        wet_mapping=air.wet_mapping,
        gradient_mapping=air.gradient_mapping,
        region=np.zeros(count, np.int64),
        ionosphere_m=ionosphere_m,
        obliquity=obliquity,
        pierce_offset_rad=arc_rad[:, None]
        * np.column_stack([np.cos(rays.azimuth_rad), np.sin(rays.azimuth_rad)]),
        ionosphere_sd_m=ionosphere_sd_m,
        ionosphere_walk_m2ps=_IONOSPHERE_WALK_M2PS * obliquity**2
        + _IONOSPHERE_WALK_PER_M2S * np.minimum(ionosphere_m, 10.0) ** 4,
        group_delay_sd_m=np.zeros(count),
        ionosphere_arc=np.zeros(count, np.int64),
        range_sd_m=seen.states.range_sd_m,
        range_walk_m2ps=seen.states.range_walk_m2ps,
        range_arc=np.zeros(count, np.int64),
        zenith_sd_m=np.full(count, _ZENITH_SD_M),
    )
    range_m = rays.range_m - seen.states.clock_m + air.total_m
    if products.stream:
        links = corrected.with_stream_arcs(links, seen)
    if products.atmosphere:
        links, added_m = corrected.with_regional_atmosphere(links, seen, air, products.atmosphere, notes)
        range_m += added_m
    return links, range_m


def _receiver_antenna(products: Products, receiver: Receiver, notes: Notes) -> Antenna | None:
    if products.antennas is None:
        return None
    antenna = find_receiver_antenna(products.antennas, receiver.antenna_type, notes)
    if antenna is not None and not antenna.has_variations:
        notes.count("antennas", "repaired: the receiver's has offsets alone, so its variation is estimated")
    return antenna


def _antennas_m(
    seen: Sightings, scene: _Scene, products: Products, antenna: Antenna | None, notes: Notes
) -> tuple[Floats, Bools]:
    """What both antennas add to each signal, and the links whose satellite lacks its calibration."""
    link, band, rays = seen.signals.row, seen.signals.band, scene.rays
    satellite, needs = seen.satellite[link], seen.states.at_mass_centre[link]
    at_satellite_m, at_receiver_m = np.where(needs, np.nan, 0.0), np.zeros(len(link))
    if (antennas := products.antennas) is not None:
        if antenna is not None:
            direction = (rays.azimuth_rad[link], rays.elevation_rad[link])
            at_receiver_m = np.nan_to_num(receiver_antenna_m(antenna, satellite, band, *direction))
        at = link[needs]
        at_satellite_m[needs] = satellite_antenna_m(
            antennas, satellite[needs], scene.time_ns[at], band[needs], scene.axes[at], rays.sight_e[at]
        )
    uncalibrated = np.isnan(at_satellite_m[leads(link)])
    if uncalibrated.any():
        names = " ".join(satellite_name(s) for s in np.unique(seen.satellite[uncalibrated]))
        notes.warn(f"`gnss.antennas` has no calibration of {names}: their ranges are weighted down.")
    return at_receiver_m + np.nan_to_num(at_satellite_m), uncalibrated


def _wind_up_cycles(seen: Sightings, scene: _Scene) -> Floats:
    """Continued through whole turns."""
    cycles, earlier = (
        wind_up_cycles(scene.axes, scene.rays.sight_e, scene.rot_en),
        earlier_rows(seen.satellite),
    )
    turns = np.nan_to_num(np.rint(cycles[earlier] - cycles)) * (earlier >= 0)
    return cycles + running_sum(turns, seen.satellite)
