"""The measurements of a stretch of epochs as the filter's rows, each with its noise."""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.gnss.epochs import GnssLog
from navfusion.gnss.signal_choice import leads
from navfusion.records.diagnostics import Kind
from navfusion.records.satellites import SYSTEMS, system_of
from navfusion.records.table import Table

# For code, phase and Doppler: σ at the zenith under an open sky, and the limits of the w-test.
_ZENITH_SD = np.array([0.2, 0.0017, 0.03])
_SOFTEN = np.array([2.5, 3.0, 2.5])
_REJECT = np.array([5.0, 6.0, 5.0])
_OPEN_SKY_DBHZ = 42.0
_DECIBELS_FOR_TENFOLD_SD = np.array([15.0, 40.0, 20.0])
_EVEN_SHARE = 0.1  # of the variance at the zenith, which does not grow towards the horizon
_RANGE_M = 2.2e7
_FAR_OFF_CLOCK_M = 1.5e-3 * LIGHT_SPEED_MPS
CLOCK, DRIFT = 6, 7  # columns of `geometry`, after position and velocity


@dataclass(frozen=True)
class Rows(Table):
    """By epoch, and within it the Doppler rows first."""

    epoch: Ints
    link: Ints
    satellite: Ints
    signal: Ints
    kind: Ints
    value: Floats  # measured less modelled
    variance: Floats
    phase_variance: Floats  # of the link, from its elevation alone
    geometry: Floats  # (n, 8) by position, velocity, clock and drift
    soften: Floats
    reject: Floats
    fate: Ints  # rows with the same one are rejected together
    noise_group: Ints  # kind and system


def measurement_rows(log: GnssLog, epochs: slice, doppler_within_ns: int) -> Rows:
    """Doppler is left out where epochs lie over `doppler_within_ns` apart; with 0, everywhere."""
    links, signals = log.links, log.signals
    first, stop = np.searchsorted(signals.link, np.searchsorted(links.epoch, (epochs.start, epochs.stop)))
    own = signals.take(slice(first, stop))
    of_epoch, is_lead = links.epoch[own.link], leads(own.link)
    # The velocity also carries the position from the moment of measuring to a tag that is far off.
    is_off = (np.abs(log.epochs.clock_m[of_epoch]) > _FAR_OFF_CLOCK_M) & (doppler_within_ns > 0)
    # Bands share their Doppler errors, so one of them serves.
    with_doppler = is_lead & (is_off | (log.epochs.interval_ns[of_epoch] <= doppler_within_ns))
    values = np.stack([own.code_m, own.phase_m, np.where(with_doppler, own.range_rate_mps, np.nan)])
    kind, signal = np.nonzero(np.isfinite(values))
    order = np.argsort(2 * of_epoch[signal] + (kind != Kind.DOPPLER), kind="stable")
    kind, signal = kind[order], signal[order]
    link, is_rate = own.link[signal], kind == Kind.DOPPLER
    epoch, sight_e = links.epoch[link], links.sight_e[link]

    geometry = np.empty((len(link), 8))
    geometry[:, :3] = np.where(is_rate[:, None], links.rate_by_position[link], links.range_by_position[link])
    # A range was measured when the receiver's clock read the tag, so a little before or after it.
    geometry[:, 3:6] = sight_e * np.where(is_rate, -1.0, log.epochs.clock_m[epoch] / LIGHT_SPEED_MPS)[:, None]
    geometry[:, CLOCK], geometry[:, DRIFT] = ~is_rate, is_rate
    # The first band's strength speaks for all: that of encrypted codes says little.
    lead = np.flatnonzero(is_lead)[link - own.link[0]]
    sd = _ZENITH_SD[kind] * _worsening(links.elevation_rad[link], own.cn0_dbhz[lead], kind)
    # Two bands cannot tell which of them is at fault. A third can, and must not take them with it.
    fate = 2 * (len(Kind) * link + kind) + (signal > lead + 1)
    return Rows(
        epoch,
        link,
        links.satellite[link],
        first + signal,
        kind,
        values[kind, signal],
        sd**2,
        (_ZENITH_SD[Kind.PHASE] * _worsening(links.elevation_rad[link], np.inf, kind)) ** 2,
        geometry,
        _SOFTEN[kind],
        _REJECT[kind],
        fate,
        kind * len(SYSTEMS) + system_of(links.satellite[link]),
    )


def _worsening(elevation_rad: Floats, cn0_dbhz: Floats | float, kind: Ints) -> Floats:
    """Noise grows towards the horizon, and more if the signal is weaker than its elevation explains."""
    sine = np.sin(elevation_rad)
    shortfall_db = np.fmax(_OPEN_SKY_DBHZ + 10 * np.log10(sine) - cn0_dbhz, 0.0)
    by_elevation = np.sqrt(_EVEN_SHARE + (1 - _EVEN_SHARE) / sine**2)
    return by_elevation * 10 ** (shortfall_db / _DECIBELS_FOR_TENFOLD_SD[kind])


@kernel
def linearize(
    value: Floats,
    geometry: Floats,
    rows: Ints,
    receiver: Floats,
    point_jacobian: Floats,
    by_process: Floats,
    processes: Floats,
    curved: bool,
) -> tuple[Floats, Floats]:
    """Residuals, and their Jacobian by the antenna's columns, the clock, its drift and the processes.

    `receiver` is the position less the rough one, the velocity, the clock and its drift. Where the rough
    position may be kilometres off, the range is `curved`: no longer linear in it.
    """
    width = point_jacobian.shape[1]
    residual, jacobian = np.empty(len(rows)), np.zeros((len(rows), width + 2 + len(processes)))
    for i, row in enumerate(rows):
        along_m, apart_m2, residual[i] = 0.0, 0.0, value[row]
        for k in range(8):
            residual[i] -= geometry[row, k] * receiver[k]
        for k in range(3):
            along_m, apart_m2 = along_m + geometry[row, k] * receiver[k], apart_m2 + receiver[k] ** 2
        residual[i] -= curved * geometry[row, CLOCK] * (apart_m2 - along_m**2) / (2 * _RANGE_M)
        for k in range(6):
            for j in range(width):
                jacobian[i, j] += geometry[row, k] * point_jacobian[k, j]
        jacobian[i, width], jacobian[i, width + 1] = geometry[row, CLOCK], geometry[row, DRIFT]
        for j in range(len(processes)):
            jacobian[i, width + 2 + j] = by_process[i, j]
            residual[i] -= by_process[i, j] * processes[j]
    return residual, jacobian
