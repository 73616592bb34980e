"""Satellite states and group delays from broadcast messages."""

from typing import NamedTuple

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import BDT_BEHIND_GPS_NS, DAY_NS, SECOND_NS, WEEK_NS, gps_to_utc
from navfusion.gnss.group_delays import group_delay_s
from navfusion.gnss.kepler import is_bds_geo, kepler_states
from navfusion.gnss.orbit_motion import propagated
from navfusion.gnss.timetable import Timetable
from navfusion.records.ephemerides import GlonassEphemerides, KeplerEphemerides, Message, Navigation
from navfusion.records.satellite_states import SatelliteStates
from navfusion.records.satellites import BDS, FIRST_BDS3_NUMBER, QZSS, SATELLITE_COUNT, number_of, system_of


class _Service(NamedTuple):
    """How a system's ephemerides are used, and how good they are against final products."""

    message: Message
    fallback: Message  # for a satellite that mostly lacks `message`
    takes_over_s: int  # before toe
    earliest_s: int  # before toe, for want of a better one
    latest_s: int  # after toe
    range_sd_m: float
    range_walk_m2ps: float


_SERVICES = (  # by system
    _Service(Message.LNAV, Message.CNAV, 3600, 7260, 7260, 0.6, 3e-5),
    _Service(Message.FDMA, Message.FDMA, 900, 1860, 1860, 2.5, 1e-4),
    _Service(Message.INAV, Message.FNAV, 1, 1800, 10_800, 0.25, 5e-6),
    _Service(Message.D1D2, Message.CNV1, 15, 3660, 7260, 0.6, 1e-5),
    _Service(Message.LNAV, Message.CNAV, 1800, 3660, 3660, 0.8, 2e-5),
)
_BDS2_RANGE_SD_M = 1.5
_BDS_GEO_RANGE_SD_M = 2.0
_USUAL_ACCURACY_M = 4.0  # a worse one that the satellite announces replaces our figure
_QZSS_L1_CHOICE_BITS = 0b010001  # a satellite sends either L1 C/A or L1 C/B, and flags the other
_CNAV_L5_BIT = 0b001  # GPS flags L5 as long as it is not declared operational
_ISSUES_OF_DATA = 256
_BDS_ISSUES_OF_DATA = 120


class BroadcastOrbits:
    def __init__(self, navigation: Navigation) -> None:
        kepler, glonass = self._kepler, self._glonass = navigation.kepler, navigation.glonass
        # Rows count through the Keplerian table and then that of GLONASS; row −1 is a sentinel.
        satellite = np.append(kepler.satellite, glonass.satellite)
        message = np.append(kepler.message, np.full(len(glonass), Message.FDMA))
        toe_ns = np.append(kepler.toe_ns, glonass.toe_ns)
        issue_of_data = np.append(_kepler_issue_of_data(kepler), _glonass_issue_of_data(glonass))
        self._by_message = Timetable(_group(satellite, message), toe_ns)
        self._by_issue = Timetable(_issue_group(satellite, message, issue_of_data), toe_ns)
        self._usual_message = _usual_messages(satellite, message, toe_ns)
        self._toe_ns = np.append(toe_ns, 0)
        self._healthy = np.concatenate([_kepler_healthy(kepler), _glonass_healthy(glonass), [False]])
        self._accuracy_m = np.concatenate([kepler.accuracy_m, np.full(len(glonass) + 1, np.nan)])
        self._delays_s = np.concatenate(
            [np.c_[kepler.tgd1_s, kepler.tgd2_s], np.c_[glonass.delay_s, glonass.delay_s], [[np.nan, np.nan]]]
        )

    def states(
        self, satellite: Ints, time_ns: Ints, message: Ints | None = None, issue_of_data: Ints | None = None
    ) -> SatelliteStates:
        """States at the times of transmission, for the antenna's phase centre.

        A correction stream names the `message` and `issue_of_data` that each row must come from: IODE, IODC
        or IODnav, of which the low 8 bits count; tb for GLONASS; toe / 720 s for BDS D1/D2. Negative is none.
        """
        message = self._usual_message[satellite] if message is None else message
        row = self._usable_rows(satellite, time_ns, message, issue_of_data)
        motion, clock = np.full((len(row), 6), np.nan), np.full((2, len(row)), np.nan)
        at = np.flatnonzero((row >= 0) & (row < len(self._kepler)))
        motion[at, :3], motion[at, 3:], clock[0, at], clock[1, at] = kepler_states(
            self._kepler.take(row[at]), time_ns[at]
        )
        at = np.flatnonzero(row >= len(self._kepler))
        if len(at):
            motion[at], clock[:, at] = _glonass_states(
                self._glonass.take(row[at] - len(self._kepler)), time_ns[at]
            )
        return SatelliteStates(
            position_e=motion[:, :3].copy(),
            velocity_e=motion[:, 3:].copy(),
            clock_m=clock[0],
            clock_rate_mps=clock[1],
            at_mass_centre=np.zeros(len(row), bool),
            range_sd_m=np.where(row < 0, np.nan, _range_sd_m(satellite, self._accuracy_m[row])),
            range_walk_m2ps=np.where(row < 0, np.nan, _of_service("range_walk_m2ps", satellite)),
            issue=row,
        )

    def code_bias_m(self, satellite: Ints, time_ns: Ints, band: Ints, precise_clock: bool = False) -> Floats:
        """The group delay contained in a pseudorange; NaN if unknown.

        It is relative to the clock that `states` gives, or with `precise_clock` to the ionosphere-free clock
        of precise products: bands 1 and 2, Galileo 1 and 5, BDS 2 and 6.
        """

        def delays_s(rows: Ints, message: Ints | Message) -> Floats:
            return self._delays_s[self._by_message.nearest(_group(satellite[rows], message), time_ns[rows])]

        band = np.broadcast_to(band, satellite.shape)
        message = self._usual_message[satellite]
        return LIGHT_SPEED_MPS * group_delay_s(satellite, band, message, delays_s, precise_clock)

    def _usable_rows(self, satellite: Ints, time_ns: Ints, message: Ints, issue_of_data: Ints | None) -> Ints:
        latest_ns = _of_service("latest_s", satellite) * SECOND_NS
        if issue_of_data is None:
            taken_over_ns = time_ns + _of_service("takes_over_s", satellite) * SECOND_NS
            current, coming = self._by_message.around(_group(satellite, message), taken_over_ns)
            row = np.where(time_ns - self._toe_ns[current] <= latest_ns, current, coming)
            usable = self._toe_ns[row] - time_ns <= _of_service("earliest_s", satellite) * SECOND_NS
        else:
            row = self._by_issue.nearest(_issue_group(satellite, message, issue_of_data), time_ns)
            usable = (issue_of_data >= 0) & (np.abs(time_ns - self._toe_ns[row]) <= 2 * latest_ns)
        return np.where(usable & self._healthy[row], row, -1)


def _of_service(name: str, satellite: Ints) -> np.ndarray:
    return np.array([getattr(service, name) for service in _SERVICES])[system_of(satellite)]


def _group(satellite: Ints, message: Ints | Message) -> Ints:
    return satellite * len(Message) + message


def _issue_group(satellite: Ints, message: Ints, issue_of_data: Ints) -> Ints:
    count = np.where(message == Message.D1D2, _BDS_ISSUES_OF_DATA, _ISSUES_OF_DATA)
    return _group(satellite, message) * _ISSUES_OF_DATA + issue_of_data % count


def _usual_messages(satellite: Ints, message: Ints, toe_ns: Ints) -> Ints:
    """One kind of message for each satellite, so that its clock never changes meaning."""
    groups, _ = np.unique([_group(satellite, message), toe_ns // (3600 * SECOND_NS)], axis=1)
    hours = np.bincount(groups, minlength=SATELLITE_COUNT * len(Message))
    everyone = np.arange(SATELLITE_COUNT)
    first, second = _of_service("message", everyone), _of_service("fallback", everyone)
    return np.where(2 * hours[_group(everyone, first)] >= hours[_group(everyone, second)], first, second)


def _kepler_issue_of_data(kepler: KeplerEphemerides) -> Ints:
    of_toe = (kepler.toe_ns - BDT_BEHIND_GPS_NS) % WEEK_NS // (720 * SECOND_NS)
    return np.select(
        [kepler.message == Message.D1D2, kepler.message == Message.CNV1], [of_toe, kepler.iodc], kepler.iode
    )


def _glonass_issue_of_data(glonass: GlonassEphemerides) -> Ints:
    """tb counts quarter hours of the day in Moscow."""
    return (gps_to_utc(glonass.toe_ns) + DAY_NS // 8) % DAY_NS // (900 * SECOND_NS)


def _kepler_healthy(kepler: KeplerEphemerides) -> Bools:
    harmless = np.where(system_of(kepler.satellite) == QZSS, _QZSS_L1_CHOICE_BITS, 0)
    harmless[kepler.message == Message.CNAV] = _CNAV_L5_BIT
    is_orbit = (kepler.sqrt_a > 4000) & (kepler.sqrt_a < 7000) & (kepler.e >= 0) & (kepler.e < 0.3)
    return (kepler.health & ~harmless == 0) & ~(kepler.accuracy_m < 0) & is_orbit


def _glonass_healthy(glonass: GlonassEphemerides) -> Bools:
    radius_m = np.linalg.norm(glonass.position_e.reshape(-1, 3), axis=1)
    return (glonass.health == 0) & (radius_m > 2e7) & (radius_m < 5e7)


def _glonass_states(glonass: GlonassEphemerides, time_ns: Ints) -> tuple[Floats, Floats]:
    """Position and velocity (n, 6); clock and its rate (2, n), which hold the relativistic term as sent."""
    age_s = (time_ns - glonass.toe_ns) / SECOND_NS
    motion = propagated(np.hstack([glonass.position_e, glonass.velocity_e]), glonass.acceleration_e, age_s)
    return motion, LIGHT_SPEED_MPS * np.array([glonass.af0 + glonass.af1 * age_s, glonass.af1])


def _range_sd_m(satellite: Ints, accuracy_m: Floats) -> Floats:
    sd_m = _of_service("range_sd_m", satellite)
    sd_m[(system_of(satellite) == BDS) & (number_of(satellite) < FIRST_BDS3_NUMBER)] = _BDS2_RANGE_SD_M
    sd_m[is_bds_geo(satellite)] = _BDS_GEO_RANGE_SD_M
    return np.where(accuracy_m > _USUAL_ACCURACY_M, accuracy_m, sd_m)
