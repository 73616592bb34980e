"""What a correction stream and a regional atmosphere change in the GNSS model."""

from dataclasses import replace

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.frames import from_local, to_geodetic
from navfusion.geodesy.sky import sun_e
from navfusion.geodesy.time import describe, to_ns
from navfusion.gnss.antennas import combined_offset_m
from navfusion.gnss.attitude import body_axes, yawed_axes
from navfusion.gnss.bias_gaps import bridge_gaps
from navfusion.gnss.epochs import BANDS, Links, earlier_rows, running_sum
from navfusion.gnss.products import Products, SignalBiases, observable_names
from navfusion.gnss.regional import regional_atmosphere
from navfusion.gnss.sightings import Sightings
from navfusion.gnss.signal_choice import leads
from navfusion.gnss.streamed import StreamedOrbits
from navfusion.gnss.troposphere import SlantTroposphere
from navfusion.records.corrections import Atmosphere
from navfusion.records.notes import Notes
from navfusion.records.satellites import GLONASS, system_of

_UNSENT_CODE_BIAS_SD_M = 5.0  # where the service sends others, whose datum is then unknown too
_REGIONAL_ERROR_S = 600.0  # in which the error of an interpolated delay changes
_SLANT_CHANGE_PER_S = 1e-4  # the share by which the ionosphere's delay changes, at the zenith


def sent_ns(seen: Sightings) -> Ints:
    """When each link's signal left, by the satellite's clock: the time for which its states were asked."""
    return seen.epochs.time_ns[seen.epoch] - to_ns(
        seen.signals.code_m[leads(seen.signals.row)] / LIGHT_SPEED_MPS
    )


def is_corrected(seen: Sightings) -> Bools:
    """Which links have the stream's orbit and clock; see `sightings.with_fallback`."""
    return seen.states.issue >= 0


def at_mass_centres(seen: Sightings, products: Products, stream: StreamedOrbits) -> Sightings:
    """A stream's orbit is that of one phase centre. From the mass centre the model finds each band's."""
    if stream.service.antenna_bands is None or products.antennas is None:
        return seen
    satellite, time_ns = seen.satellite, seen.epochs.time_ns[seen.epoch]
    offset_m = combined_offset_m(products.antennas, satellite, time_ns, stream.service.antenna_bands)
    moved = is_corrected(seen) & np.isfinite(offset_m[:, 0])
    axes, _ = body_axes(
        satellite, time_ns, seen.states, sun_e(seen.epochs.time_ns)[seen.epoch], products.antennas
    )
    position_e = seen.states.position_e - np.einsum(
        "nij,nj->ni", axes, np.where(moved[:, None], offset_m, 0.0)
    )
    return replace(seen, states=replace(seen.states, position_e=position_e, at_mass_centre=moved))


def streamed_axes(
    seen: Sightings, stream: StreamedOrbits, axes: Floats, steady: Bools
) -> tuple[Floats, Bools]:
    """The attitude with which the phase biases were made, where the service tells it."""
    yaw_rad = stream.yaw_rad(seen.satellite, sent_ns(seen))
    told = np.isfinite(yaw_rad)
    axes = np.where(told[:, None, None], yawed_axes(seen.states, yaw_rad), axes)
    return axes, steady | told | ~is_corrected(seen)


def permanent_tide_e(position_e: Floats, rot_en: Floats) -> Floats:
    """The part of the solid tide that never changes (IERS Conventions 2010, eq. 7.14)."""
    latitude = to_geodetic(position_e)[:, 0]
    legendre = 1.5 * np.sin(latitude) ** 2 - 0.5
    north_m, down_m = (
        -(0.0252 + 0.0001 * legendre) * np.sin(2 * latitude),
        (0.1206 - 0.0001 * legendre) * legendre,
    )
    return from_local(rot_en, np.c_[north_m, np.zeros(len(latitude)), down_m])


def streamed_biases(seen: Sightings, products: Products, stream: StreamedOrbits) -> SignalBiases:
    """The stream's biases; where it sends none, those of the files and of the broadcast messages."""
    chosen, link = seen.signals, seen.signals.row
    satellite, time_ns, corrected = seen.satellite[link], sent_ns(seen)[link], is_corrected(seen)[link]
    asked = (satellite, time_ns, chosen.band, chosen.code_tracking, chosen.phase_tracking)
    usual = products.signal_biases(*asked)
    if not corrected.all() and products.broadcast is not None:
        fallback = replace(products, orbits=products.broadcast).signal_biases(*asked)
        usual = SignalBiases(*(np.where(corrected, *pair) for pair in zip(usual, fallback, strict=True)))
    code_m, phase_m = np.full((2, len(link)), np.nan)
    integer, arc = np.zeros(len(link), bool), np.zeros(len(link), np.int64)
    codes, phases = (observable_names(kind, chosen.band, t) for kind, t in zip("CL", asked[3:], strict=True))
    for name in np.unique(codes).tolist():
        at = corrected & (codes == name)
        code_m[at] = stream.code_bias_m(satellite[at], time_ns[at], name)
    for name in np.unique(phases).tolist():
        at = corrected & (phases == name)
        phase_m[at], integer[at], arc[at] = stream.phase_bias(satellite[at], time_ns[at], name)
    bridged = np.zeros(len(link), bool)
    if not stream.service.sent_in_sets:
        bridged = np.isnan(phase_m) & corrected
        phase_m, label = bridge_gaps(satellite * BANDS + chosen.band, time_ns, phase_m, 2 * arc + integer)
        phase_m[~corrected] = np.nan
        arc, integer, bridged = label // 2, label % 2 == 1, bridged & np.isfinite(phase_m)

    has_code, has_phase, is_glonass = (
        np.isfinite(code_m),
        np.isfinite(phase_m),
        system_of(satellite) == GLONASS,
    )
    unsent = corrected & ~has_code & np.isin(system_of(satellite), stream.systems_with_code_biases)
    # A set's errors are in its phase biases, so a phase without one steps from set to set.
    unbiased_arc = usual.phase_arc + 4 * seen.states.issue[link] * (corrected & stream.service.sent_in_sets)
    code_sd_m = np.where(has_code & ~is_glonass, stream.service.code_bias_sd_m, usual.code_sd_m)
    return SignalBiases(
        code_m=np.where(has_code, code_m, usual.code_m),
        code_sd_m=np.where(unsent, _UNSENT_CODE_BIAS_SD_M, code_sd_m),
        group_delay_sd_m=np.where(has_code & ~is_glonass, 0.0, usual.group_delay_sd_m),
        phase_m=np.where(has_phase, phase_m, usual.phase_m),
        phase_walk_m2ps=np.where(has_phase, 0.0, usual.phase_walk_m2ps),
        phase_arc=np.where(has_phase, -1 - arc, unbiased_arc),
        integer=has_phase & integer & ~is_glonass,
        bridged=bridged,
    )


def with_stream_arcs(links: Links, seen: Sightings) -> Links:
    """The error of orbit and clock starts anew with each set, and when corrections stop or resume."""
    return replace(links, range_arc=_changes(seen.states.issue, seen.satellite))


def _changes(label: Ints, satellite: Ints) -> Ints:
    """A number that grows whenever a satellite's label changes, so that it never returns to an old value."""
    return running_sum((label != label[earlier_rows(satellite)]).astype(float), satellite).astype(np.int64)


def with_regional_atmosphere(
    links: Links, seen: Sightings, air: SlantTroposphere, atmosphere: Atmosphere, notes: Notes
) -> tuple[Links, Floats]:
    """The links with the network's delays in place of the models', and what that adds to their ranges."""
    time_ns = sent_ns(seen) if atmosphere.live else seen.epochs.time_ns[seen.epoch]
    delays = regional_atmosphere(atmosphere, seen.satellite, time_ns, seen.epochs.position_e[seen.epoch])
    hydrostatic_m, wet_m = (
        delays.zenith_hydrostatic_m - air.zenith_hydrostatic_m,
        delays.zenith_wet_m - air.zenith_wet_m,
    )
    has_zenith, has_slant, has_range = np.isfinite(
        [hydrostatic_m + wet_m, delays.ionosphere_l1_m, delays.range_m]
    )
    _report(seen.epochs.time_ns, np.bincount(seen.epoch, has_slant) > 0, notes)
    # A value that is held falls behind the ionosphere, the faster the lower the ray, until the next set.
    behind_m = _SLANT_CHANGE_PER_S * links.obliquity * links.ionosphere_m * delays.held_s
    slant_sd_m = np.hypot(delays.ionosphere_sd_m, behind_m)
    source = 1 + delays.held_set if atmosphere.live else delays.region
    links = replace(
        links,
        zenith_m=links.zenith_m + np.nan_to_num(hydrostatic_m + wet_m),
        zenith_sd_m=np.where(has_zenith, delays.zenith_sd_m, links.zenith_sd_m),
        region=np.where(has_zenith | has_slant, delays.region, 0),
        ionosphere_m=np.where(has_slant, delays.ionosphere_l1_m, links.ionosphere_m),
        ionosphere_sd_m=np.where(has_slant, slant_sd_m, links.ionosphere_sd_m),
        ionosphere_walk_m2ps=np.where(has_slant, _walk_m2ps(slant_sd_m), links.ionosphere_walk_m2ps),
        ionosphere_arc=_changes(has_slant * source, seen.satellite),
        range_sd_m=np.where(has_range, delays.range_sd_m, links.range_sd_m),
        range_walk_m2ps=np.where(has_range, _walk_m2ps(delays.range_sd_m), links.range_walk_m2ps),
        range_arc=links.range_arc + _changes(has_range * delays.region, seen.satellite),
    )
    troposphere_m = hydrostatic_m * air.hydrostatic_mapping + wet_m * air.wet_mapping
    return links, np.nan_to_num(troposphere_m) + np.nan_to_num(delays.range_m)


def _walk_m2ps(sd_m: Floats) -> Floats:
    return 2 * sd_m**2 / _REGIONAL_ERROR_S


def _report(time_ns: Ints, covered: Bools, notes: Notes) -> None:
    notes.count("corrections", "epochs with the regional atmosphere", np.count_nonzero(covered))
    notes.count("corrections", "epochs without it: stale or out of area", np.count_nonzero(~covered))
    if len(lacking_ns := time_ns[~covered].tolist()):
        notes.warn(
            f"The regional atmosphere is stale or out of area at {len(lacking_ns)} epochs between "
            f"{describe(lacking_ns[0])} and {describe(lacking_ns[-1])}. There the solution falls back to PPP."
        )
