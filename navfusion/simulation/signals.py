"""Signals as they arrive at an antenna: everything between the satellite's clock and the receiver's."""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.constants import EARTH_GM_M3PS2, EARTH_RATE_RADPS, LIGHT_SPEED_MPS
from navfusion.geodesy.frames import azimuth_elevation, rot_en_at, to_local
from navfusion.geodesy.sky import sun_e
from navfusion.geodesy.time import SECOND_NS, to_ns
from navfusion.gnss.antennas import receiver_antenna_m, satellite_antenna_m
from navfusion.gnss.attitude import body_axes, wind_up_cycles
from navfusion.gnss.orbit_motion import inertial_velocity
from navfusion.gnss.tides import tide_displacement_e
from navfusion.records.antennas import Antenna, Pattern
from navfusion.records.satellite_states import SatelliteStates
from navfusion.records.satellites import BAND_MHZ, GPS
from navfusion.simulation.atmosphere import Atmosphere
from navfusion.simulation.sky import Sky

_ZENITH_RAD = np.radians(np.arange(0.0, 91, 5))
ANTENNA = Antenna(
    "NAVFUSION_SIM   NONE",
    {
        (GPS, 1): Pattern(
            np.array([1, -1, 66]) / 1e3, _ZENITH_RAD, np.round(-6e-3 * np.sin(2 * _ZENITH_RAD) ** 2, 5)
        ),
        (GPS, 2): Pattern(
            np.array([0, 1, 58]) / 1e3, _ZENITH_RAD, np.round(-4e-3 * np.sin(2 * _ZENITH_RAD) ** 2, 5)
        ),
    },
)

_HORIZON_RAD = np.radians(5.0)
_USUAL_FLIGHT_S = 0.08
_L1_HZ = 1e6 * BAND_MHZ["G"][1]


@dataclass(frozen=True)
class AntennaPath:
    """The antenna's reference point at the true times of the receiver's epochs, without tides."""

    time_ns: Ints
    position_e: Floats
    velocity_e: Floats
    rot_eb: Floats  # its pattern is taken as level and facing north, but its turns wind up the phase


@dataclass(frozen=True)
class Arrivals:
    """By epoch and satellite, and for `code_m` and `phase_m` by signal. NaN beneath the horizon."""

    sight_e: Floats
    elevation_rad: Floats
    rate_mps: Floats
    code_m: Floats
    phase_m: Floats


def arrivals(sky: Sky, atmosphere: Atmosphere, path: AntennaPath) -> Arrivals:
    antenna_e = path.position_e + tide_displacement_e(path.time_ns, path.position_e)
    epoch, column = _risen(sky, path)
    satellite, time_ns, antenna_e = sky.satellites[column], path.time_ns[epoch], antenna_e[epoch]
    states, sender_e, sender_velocity_e = _senders(sky, satellite, time_ns, antenna_e)
    range_m = np.linalg.norm(sender_e - antenna_e, axis=1)
    sight_e = (sender_e - antenna_e) / range_m[:, None]
    azimuth, elevation = azimuth_elevation(to_local(rot_en_at(path.position_e)[epoch], sight_e))

    closing_mps = np.sum(sight_e * (sender_velocity_e - path.velocity_e[epoch]), axis=1)
    lag = np.sum(sight_e * inertial_velocity(sender_e, sender_velocity_e), axis=1) / LIGHT_SPEED_MPS
    axes, _ = body_axes(satellite, time_ns, states, sun_e(path.time_ns)[epoch], sky.antennas)
    shared_m = range_m + _shapiro_m(sender_e, antenna_e, range_m) - states.clock_m
    shared_m += atmosphere.troposphere_m(time_ns, antenna_e, sight_e)
    antennas_m = [
        satellite_antenna_m(sky.antennas, satellite, time_ns, band, axes, sight_e)
        + receiver_antenna_m(ANTENNA, satellite, band, azimuth, elevation)
        for band in sky.bands[column].T
    ]

    def gridded(values: Floats) -> Floats:
        grid = np.full((len(path.time_ns), len(sky.satellites), *values.shape[1:]), np.nan)
        grid[epoch, column] = values
        return grid

    path_m = gridded(shared_m[:, None] + np.transpose(antennas_m))
    ionosphere_m = gridded(atmosphere.ionosphere_l1_m(time_ns, antenna_e, sight_e))[..., None]
    ionosphere_m = ionosphere_m * (_L1_HZ / sky.frequency_hz) ** 2
    turns = gridded(wind_up_cycles(axes, sight_e, path.rot_eb[epoch]))
    wind_up_m = (
        np.unwrap(np.nan_to_num(turns), axis=0, period=1)[..., None] * LIGHT_SPEED_MPS / sky.frequency_hz
    )
    return Arrivals(
        sight_e=gridded(sight_e),
        elevation_rad=gridded(elevation),
        rate_mps=gridded(closing_mps / (1 + lag) - states.clock_rate_mps),
        code_m=path_m + ionosphere_m + sky.code_bias_m,
        phase_m=path_m - ionosphere_m + wind_up_m + sky.phase_bias_m,
    )


def _risen(sky: Sky, path: AntennaPath) -> tuple[Ints, Ints]:
    """Epoch and column of each satellite above the horizon."""
    epoch, column = np.indices((len(path.time_ns), len(sky.satellites))).reshape(2, -1)
    states = sky.orbits.states(sky.satellites[column], path.time_ns[epoch] - to_ns(_USUAL_FLIGHT_S))
    up_e, reach_e = -rot_en_at(path.position_e)[epoch, :, 2], states.position_e - path.position_e[epoch]
    is_up = np.sum(up_e * reach_e, axis=1) > np.sin(_HORIZON_RAD) * np.linalg.norm(reach_e, axis=1)
    return epoch[is_up], column[is_up]


def _senders(
    sky: Sky, satellite: Ints, time_ns: Ints, antenna_e: Floats
) -> tuple[SatelliteStates, Floats, Floats]:
    """States at transmission; position and velocity then, in the Earth-fixed frame of the reception."""
    flight_ns = np.full(len(satellite), to_ns(_USUAL_FLIGHT_S))
    for _ in range(3):
        states = sky.orbits.states(satellite, time_ns - flight_ns)
        turn_rad = EARTH_RATE_RADPS * flight_ns / SECOND_NS
        sender_e = _turned_back(states.position_e, turn_rad)
        flight_ns = to_ns(np.nan_to_num(np.linalg.norm(sender_e - antenna_e, axis=1)) / LIGHT_SPEED_MPS)
    return states, sender_e, _turned_back(states.velocity_e, turn_rad)


def _turned_back(vector_e: Floats, angle_rad: Floats) -> Floats:
    (x, y, z), sine, cosine = vector_e.T, np.sin(angle_rad), np.cos(angle_rad)
    return np.stack([cosine * x + sine * y, cosine * y - sine * x, z], axis=-1)


def _shapiro_m(sender_e: Floats, antenna_e: Floats, range_m: Floats) -> Floats:
    radii_m = np.linalg.norm(sender_e, axis=1) + np.linalg.norm(antenna_e, axis=1)
    return 2 * EARTH_GM_M3PS2 / LIGHT_SPEED_MPS**2 * np.log((radii_m + range_m) / (radii_m - range_m))
