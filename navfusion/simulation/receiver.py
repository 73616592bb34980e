"""A GNSS receiver: its clock, its biases, its noise, and how it gains and loses lock."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.integrate import cumulative_trapezoid

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import to_ns
from navfusion.records.errors import InputError
from navfusion.records.observations import LOSS_OF_LOCK, Observations, Receiver
from navfusion.records.satellites import GPS, QZSS, SYSTEMS, system_of
from navfusion.simulation.atmosphere import Atmosphere
from navfusion.simulation.chance import gauss_markov, random_walk
from navfusion.simulation.motion import Motion
from navfusion.simulation.reception import Reception, reception_in
from navfusion.simulation.scenario import Gnss
from navfusion.simulation.signals import ANTENNA, AntennaPath, Arrivals, arrivals
from navfusion.simulation.sky import SIGNALS, Sky
from navfusion.simulation.street import Scene

# One σ at the zenith; at 10° it is four times that.
_CODE_NOISE_M, _CODE_MULTIPATH_M = 0.10, 0.12
_PHASE_NOISE_M, _PHASE_MULTIPATH_M = 0.0006, 0.0015
_DOPPLER_NOISE_MPS = 0.012
_MULTIPATH_S, _MULTIPATH_TRAVEL_M = 180.0, 300.0  # in which the ground's and the roof's echoes change

_CLOCK_OFFSET_M, _CLOCK_DRIFT_MPS, _CLOCK_MEMORY_S = 3e4, 3.0, 600.0
_CLOCK_WALK_M2PS = 0.01
_SYSTEM_BIAS_M, _SYSTEM_WALK_M2PS = 8.0, 1e-8
_SIGNAL_BIAS_M, _CHANNEL_BIAS_M = 1.5, 0.15

_SLIPS_PER_S, _UNFLAGGED_SHARE = 1 / 60_000, 0.2  # at the zenith, growing with the noise
_LOCK_DELAY_S = 1.5
_ECHO_STRENGTH = (0.1, 0.5)  # amplitude against the direct signal
_TRACKED_ECHO_STRENGTH = 0.25  # a weaker one is lost when the direct signal is
_CORRELATOR_M = 15.0  # longer detours pull the code no further


@dataclass(frozen=True)
class Site:
    """Where a receiver is."""

    name: str
    motion: Motion
    lever_arm_b_m: Floats
    scene: Scene | None = None


@dataclass(frozen=True)
class _Tracking:
    """By epoch, satellite and signal: what surroundings and noise add, and what is tracked."""

    code_m: Floats
    phase_m: Floats
    rate_mps: Floats
    cn0_dbhz: Floats
    is_tracked: Bools
    slips: Bools


def observe(
    sky: Sky, atmosphere: Atmosphere, site: Site, tag_ns: Ints, gnss: Gnss, rng: Generator
) -> Observations:
    """Measurements at the times that the receiver's own clock shows."""
    motion = site.motion
    clock_m, drift_mps = _clock(motion.seconds(tag_ns), rng)
    time_ns = tag_ns - to_ns(clock_m / LIGHT_SPEED_MPS)
    time_s = motion.seconds(time_ns)
    path = AntennaPath(
        time_ns, *motion.point_e(time_s, site.lever_arm_b_m), motion.rot_ew @ motion.rot_wb(time_s)
    )
    arrived = arrivals(sky, atmosphere, path)
    reception = Reception.open_sky(arrived.rate_mps.shape)
    if site.scene:
        sight_w = arrived.sight_e @ motion.rot_ew
        reception = reception_in(site.scene, *motion.point_w(time_s, site.lever_arm_b_m), sight_w)

    wavelength_m = LIGHT_SPEED_MPS / sky.frequency_hz
    tracking = _track(arrived, reception, path, time_s, wavelength_m, gnss.noise, rng)
    is_tracked = tracking.is_tracked & (np.arange(3) < _signal_counts(sky, gnss)[:, None])
    is_locked, cycles, flags = _lock(is_tracked, tracking.slips, time_s, rng)
    code_bias_m, phase_bias_m = _biases_m(sky, time_s, rng)
    clock_m, drift_mps = clock_m[:, None, None], drift_mps[:, None, None]
    code_m = arrived.code_m + tracking.code_m + clock_m + code_bias_m
    phase_cycles = (arrived.phase_m + tracking.phase_m + clock_m + phase_bias_m) / wavelength_m + cycles
    doppler_hz = -(arrived.rate_mps[..., None] + tracking.rate_mps + drift_mps) / wavelength_m

    epoch, column = np.nonzero(is_tracked.any(axis=2))
    if not len(epoch):
        raise InputError(
            f"{site.name} sees no satellite", "Check start, place and gnss.systems against the orbits."
        )

    def rows(values: Floats, known: Bools = is_tracked) -> Floats:
        return np.where(known, values, np.nan)[epoch, column, : gnss.frequencies]

    x, y, z = np.round(motion.origin_e, -1).tolist()
    return Observations(
        time_ns=tag_ns[epoch],
        satellite=sky.satellites[column],
        code_m=rows(code_m),
        phase_cycles=rows(phase_cycles, is_locked),
        doppler_hz=rows(doppler_hz),
        cn0_dbhz=rows(tracking.cn0_dbhz),
        flags=flags[epoch, column, : gnss.frequencies],
        signals={name: SIGNALS[name][: gnss.frequencies] for name in SYSTEMS if name in gnss.systems},
        receiver=Receiver(site.name, "SIMULATED", ANTENNA.type, approximate_position_e=(x, y, z)),
        glonass_channels=sky.glonass_channels,
    )


def _signal_counts(sky: Sky, gnss: Gnss) -> Ints:
    return np.array([min(len(SIGNALS[name]), gnss.frequencies) for name in SYSTEMS])[
        system_of(sky.satellites)
    ]


def _clock(time_s: Floats, rng: Generator) -> tuple[Floats, Floats]:
    """Offset and drift of a quartz oscillator that is steered loosely."""
    steps_s = np.diff(time_s, prepend=time_s[0])
    drift_mps = _CLOCK_DRIFT_MPS * gauss_markov(rng, steps_s / _CLOCK_MEMORY_S)
    jitter_m = random_walk(rng, np.sqrt(_CLOCK_WALK_M2PS * steps_s), steps_s.shape)
    return rng.normal(0, _CLOCK_OFFSET_M) + cumulative_trapezoid(
        drift_mps, time_s, initial=0
    ) + jitter_m, drift_mps


def _biases_m(sky: Sky, time_s: Floats, rng: Generator) -> tuple[Floats, Floats]:
    """Of code and of phase: for each system, each signal, and for code each GLONASS channel."""
    system, steps_s = system_of(sky.satellites), np.diff(time_s, prepend=time_s[0])[:, None]
    system = np.where(system == QZSS, GPS, system)  # the same signals take the same way through the receiver
    wander_m = random_walk(rng, np.sqrt(_SYSTEM_WALK_M2PS * steps_s), (len(time_s), len(SYSTEMS)))
    shared_m = (rng.normal(0, _SYSTEM_BIAS_M, len(SYSTEMS)) + wander_m)[:, system, None]
    channel = np.array([sky.glonass_channels.get(satellite, 0) for satellite in sky.satellites])
    code_m, phase_m = rng.normal(0, _SIGNAL_BIAS_M, (2, len(SYSTEMS), 3))[:, system]
    return shared_m + code_m + channel[:, None] * rng.normal(0, _CHANNEL_BIAS_M, 3), shared_m + phase_m


def _track(
    arrived: Arrivals,
    reception: Reception,
    path: AntennaPath,
    time_s: Floats,
    wavelength_m: Floats,
    noise: float,
    rng: Generator,
) -> _Tracking:
    """Noise and multipath grow towards the horizon. A wall's echo beats with the signal or replaces it."""
    shape, steps_s = arrived.code_m.shape, np.diff(time_s, prepend=time_s[0])
    elevation_rad = np.nan_to_num(arrived.elevation_rad)[..., None]
    is_direct, detour_m = reception.is_direct[..., None], reception.detour_m[..., None]
    strength = np.append(rng.uniform(*_ECHO_STRENGTH, reception.wall.max() + 1), 0)[reception.wall][..., None]
    beat = 1 + strength * np.exp(2j * np.pi * detour_m / wavelength_m)
    amplitude = np.where(is_direct, abs(beat), np.maximum(strength, _ECHO_STRENGTH[0]))
    weakness = (1 + 5.8 * np.exp(-elevation_rad / np.radians(15))) / amplitude

    travelled_m = steps_s * np.linalg.norm(path.velocity_e, axis=1)
    ageing = steps_s / _MULTIPATH_S + travelled_m / _MULTIPATH_TRAVEL_M
    code_echo, phase_echo = (noise * weakness * gauss_markov(rng, ageing, shape[1:]) for _ in range(2))
    code_white, phase_white, rate_white = noise * weakness * rng.standard_normal((3, *shape))
    pulled_m = np.minimum(detour_m, _CORRELATOR_M) * (1 - 1 / beat).real
    twisted_m = wavelength_m * np.angle(beat) / (2 * np.pi)

    source = np.where(reception.is_direct, -1, reception.wall)
    changes_source = (np.diff(source, axis=0, prepend=source[:1]) != 0)[..., None]
    return _Tracking(
        code_m=_CODE_NOISE_M * code_white
        + _CODE_MULTIPATH_M * code_echo
        + np.where(is_direct, pulled_m, detour_m),
        phase_m=_PHASE_NOISE_M * phase_white
        + _PHASE_MULTIPATH_M * phase_echo
        + np.where(is_direct, twisted_m, detour_m),
        rate_mps=_DOPPLER_NOISE_MPS * rate_white
        + np.where(is_direct, 0, reception.detour_rate_mps[..., None]),
        cn0_dbhz=rng.normal(50 - 20 * np.log10(weakness), 0.5),
        is_tracked=np.isfinite(arrived.code_m) & (is_direct | (strength > _TRACKED_ECHO_STRENGTH)),
        slips=changes_source | (rng.random(shape) < noise * _SLIPS_PER_S * weakness * steps_s[:, None, None]),
    )


def _lock(is_tracked: Bools, slips: Bools, time_s: Floats, rng: Generator) -> tuple[Bools, Ints, Ints]:
    """Where there is a phase, its whole cycles, and its flags. A signal that returns locks late."""
    time_s = time_s[:, None, None]
    lost_at_s = np.maximum.accumulate(np.where(is_tracked, -np.inf, time_s), axis=0)
    is_locked = time_s - lost_at_s > _LOCK_DELAY_S
    relocks = is_locked & ~np.concatenate([is_locked[:1], is_locked[:-1]])
    slips = slips & is_locked
    steps = relocks * rng.integers(-99, 100, slips.shape) + slips * rng.choice(
        [-5, -2, -1, 1, 2, 5], slips.shape
    )
    is_flagged = relocks | (slips & (rng.random(slips.shape) > _UNFLAGGED_SHARE))
    return (
        is_locked,
        rng.integers(-999, 1000, slips.shape[1:]) + np.cumsum(steps, axis=0),
        LOSS_OF_LOCK * is_flagged,
    )
