"""RTK: what the model leaves at a base station corrects the rover, so the one model serves here too."""

from dataclasses import replace

import numpy as np

from navfusion._numeric import Ints
from navfusion.geodesy.time import SECOND_NS, describe
from navfusion.gnss.epochs import BANDS, GnssLog
from navfusion.gnss.geometry import length
from navfusion.gnss.sightings import count_satellites
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.satellites import GLONASS, SATELLITE_COUNT, system_of

_SAME_EPOCH_NS = SECOND_NS // 50  # tags differ by the receivers' clocks
_OLDEST_NS = 30 * SECOND_NS
# What does not cancel, at the zenith: a floor, and a share of the baseline.
_IONOSPHERE_M, _IONOSPHERE_SHARE, _IONOSPHERE_S = 0.001, 1.2e-6, 600.0
_ZENITH_M, _ZENITH_SHARE = 0.001, 5e-7
_ORBIT_SHARE = 5e-8
_STALE_MPS = 0.001
_GLONASS_CODE_SD_M = 1.0


def against_base(rover: GnssLog, base: GnssLog, notes: Notes) -> GnssLog:
    """Signals that the base station lacks keep only their Doppler."""
    links, signals = rover.links, rover.signals
    base_epoch = np.searchsorted(base.time_ns, rover.time_ns + _SAME_EPOCH_NS, "right") - 1
    age_ns = np.abs(rover.time_ns - base.time_ns[base_epoch])
    base_epoch[age_ns > _OLDEST_NS] = -1
    epoch, satellite = links.epoch[signals.link], links.satellite[signals.link]
    wanted = _signal_key(base_epoch[epoch], satellite, signals.band)
    offered = _signal_key(
        base.links.epoch[base.signals.link], base.links.satellite[base.signals.link], base.signals.band
    )
    order = np.argsort(offered)
    theirs = base.signals.take(order[np.minimum(np.searchsorted(offered[order], wanted), len(order) - 1)])
    paired = (
        _signal_key(base.links.epoch[theirs.link], base.links.satellite[theirs.link], theirs.band) == wanted
    )
    if not paired.any():
        first, last, start = map(describe, (*base.time_ns[[0, -1]].tolist(), int(rover.time_ns[0])))
        raise InputError(
            f"the base station has no signal in common with the rover: it covers {first} to {last}, and the "
            f"rover starts at {start}",
            "Check gnss.base.observations.",
        )
    paired &= base.links.issue[theirs.link] == links.issue[signals.link]
    count_satellites(satellite[~paired], "signal unused: the base station lacks it", notes)

    clock_m = np.where(paired, base.epochs.clock_m[base_epoch[epoch]], np.nan)
    phase_m = signals.phase_m - theirs.phase_m + clock_m
    is_glonass = system_of(satellite) == GLONASS
    signals = replace(
        signals,
        code_m=signals.code_m - theirs.code_m + clock_m,
        phase_m=phase_m,
        phase_tracking=signals.phase_tracking * 128 + theirs.phase_tracking,
        code_bias_sd_m=np.where(
            is_glonass, _GLONASS_CODE_SD_M, 0.3 * (signals.code_tracking != theirs.code_tracking)
        ),
        phase_walk_m2ps=np.zeros(len(signals)),
        arc=(signals.arc << 32) + theirs.arc,
        integer=~is_glonass & ~signals.half_cycle & ~theirs.half_cycle,
    )
    baseline_m = length(rover.epochs.position_e - base.epochs.position_e[0])[links.epoch]
    stale_m = _STALE_MPS * (age_ns * (age_ns > _SAME_EPOCH_NS))[links.epoch] / SECOND_NS
    ionosphere_m = (_IONOSPHERE_M + _IONOSPHERE_SHARE * baseline_m) * links.obliquity + stale_m
    range_m = _ORBIT_SHARE * baseline_m + stale_m
    links = replace(
        links,
        ionosphere_sd_m=ionosphere_m,
        ionosphere_walk_m2ps=2 * ionosphere_m**2 / _IONOSPHERE_S + _STALE_MPS * stale_m,
        group_delay_sd_m=np.zeros(len(links)),
        range_sd_m=range_m,
        range_walk_m2ps=2 * range_m**2 / _IONOSPHERE_S + 2 * _STALE_MPS * stale_m,
        zenith_sd_m=_ZENITH_M + _ZENITH_SHARE * baseline_m,
    )
    return GnssLog(rover.epochs, links, signals, differenced=True)


def _signal_key(epoch: Ints, satellite: Ints, band: Ints) -> Ints:
    return (epoch * SATELLITE_COUNT + satellite) * BANDS + band
