"""The true atmosphere. It has depth and weather, so no model that the engine fits describes it exactly."""

import numpy as np
from numpy.random import Generator

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.frames import azimuth_elevation, rot_en_at, to_geodetic, to_local
from navfusion.geodesy.time import DAY_NS, SECOND_NS
from navfusion.gnss.ionosphere import L1_M_PER_TECU
from navfusion.gnss.troposphere import Troposphere

KLOBUCHAR = np.array([1.118e-8, 7.451e-9, -5.960e-8, -5.960e-8, 90_112.0, 16_384.0, -196_608.0, -65_536.0])

# Height, and share of the electrons: bottom side, peak, top side, plasmasphere.
_SHELLS = ((230e3, 0.2), (330e3, 0.4), (520e3, 0.28), (1500e3, 0.12))
_DISTURBED_HEIGHT_M = 300e3
_NIGHT_TECU, _NOON_TECU = 6.0, 24.0
_VAPOUR_HEIGHT_M = 2000.0
_VAPOUR_SD_M, _PRESSURE_SD = 0.02, 0.004


class Waves:
    """A random field of unit RMS: plane waves that travel level with the ground at the origin."""

    def __init__(
        self, rng: Generator, rot_ew: Floats, lengths_m: tuple[float, float], slope: float, speed_mps: float
    ) -> None:
        """Their heights grow as their lengths to the power of `slope`."""
        count = 24
        length_m, bearing = np.geomspace(*lengths_m, count), rng.uniform(0, 2 * np.pi, count)
        self._number_e = 2 * np.pi / length_m * (rot_ew[:, :2] @ [np.cos(bearing), np.sin(bearing)])
        self._rate = 2 * np.pi / length_m * speed_mps * rng.uniform(0.5, 1.5, count)
        self._phase = rng.uniform(0, 2 * np.pi, count)
        self._height = np.sqrt(2) * length_m**slope / np.linalg.norm(length_m**slope)

    def __call__(self, time_s: Floats, position_e: Floats) -> Floats:
        return np.sin(position_e @ self._number_e - time_s[:, None] * self._rate + self._phase) @ self._height


class Atmosphere:
    def __init__(self, start_ns: int, origin_e: Floats, waves_tecu: float, rng: Generator) -> None:
        rot_ew = rot_en_at(origin_e)
        self._start_ns, self._waves_tecu = start_ns, waves_tecu
        self._activity, self._humidity = rng.uniform(0.7, 1.3, 2)
        self._regional = Waves(rng, rot_ew, (1500e3, 6000e3), 1.0, 150.0)
        self._disturbances = Waves(rng, rot_ew, (30e3, 500e3), 1.3, 120.0)
        self._pressure = Waves(rng, rot_ew, (500e3, 4000e3), 1.0, 10.0)
        self._vapour = Waves(rng, rot_ew, (3e3, 800e3), 0.6, 8.0)

    def ionosphere_l1_m(self, time_ns: Ints, position_e: Floats, sight_e: Floats) -> Floats:
        """The delay of code, summed over four shells, and travelling disturbances."""
        time_s, slant_tecu = (time_ns - self._start_ns) / SECOND_NS, np.zeros(len(time_ns))
        for height_m, share in _SHELLS:
            point_e, obliquity = _crossing(position_e, sight_e, height_m)
            slant_tecu += share * obliquity * _quiet_tecu(time_ns, point_e)
        point_e, obliquity = _crossing(position_e, sight_e, _DISTURBED_HEIGHT_M)
        slant_tecu *= self._activity * np.exp(0.1 * self._regional(time_s, point_e))
        return L1_M_PER_TECU * (
            slant_tecu + self._waves_tecu * obliquity * self._disturbances(time_s, point_e)
        )

    def troposphere_m(self, time_ns: Ints, position_e: Floats, sight_e: Floats) -> Floats:
        """The standard atmosphere, with highs and lows, and vapour that differs from ray to ray."""
        time_s = (time_ns - self._start_ns) / SECOND_NS
        azimuth, elevation = azimuth_elevation(to_local(rot_en_at(position_e), sight_e))
        usual = Troposphere().delays(time_ns, to_geodetic(position_e), elevation, azimuth)
        hydrostatic_m = usual.zenith_hydrostatic_m * (1 + _PRESSURE_SD * self._pressure(time_s, position_e))
        vapour = self._vapour(time_s, _crossing(position_e, sight_e, _VAPOUR_HEIGHT_M)[0])
        wet_m = np.maximum(self._humidity * usual.zenith_wet_m + _VAPOUR_SD_M * vapour, 0)
        return hydrostatic_m * usual.hydrostatic_mapping + wet_m * usual.wet_mapping


def _crossing(position_e: Floats, sight_e: Floats, height_m: float) -> tuple[Floats, Floats]:
    """Where rays reach this height above their start, and the slant path for a unit of height there."""
    radius_m, outward_m = np.linalg.norm(position_e, axis=1), np.sum(position_e * sight_e, axis=1)
    root_m = np.sqrt(outward_m**2 + height_m * (2 * radius_m + height_m))
    return position_e + (root_m - outward_m)[:, None] * sight_e, (radius_m + height_m) / root_m


def _quiet_tecu(time_ns: Ints, point_e: Floats) -> Floats:
    """A bulge that follows the afternoon, with a crest on either side of the equator."""
    x, y, z = point_e.T
    latitude = np.arctan2(z, np.hypot(x, y))
    from_peak = np.arctan2(y, x) + 2 * np.pi * (time_ns % DAY_NS / DAY_NS - 14 / 24)
    crests = 1 + 0.4 * np.exp(-(((abs(np.degrees(latitude)) - 18) / 9) ** 2))
    return _NIGHT_TECU + (_NOON_TECU - _NIGHT_TECU) * np.cos(from_peak / 2) ** 4 * np.cos(latitude) * crests
