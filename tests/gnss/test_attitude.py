import numpy as np
import pytest

from navfusion.geodesy.constants import EARTH_GM_M3PS2, EARTH_RATE_RADPS
from navfusion.geodesy.sky import sun_e
from navfusion.geodesy.time import from_week
from navfusion.gnss.antennas import find_receiver_antenna, satellite_antenna_m
from navfusion.gnss.attitude import body_axes, wind_up_cycles
from navfusion.records.antennas import Antenna, Antennas, Pattern
from navfusion.records.satellite_states import SatelliteStates

STEP_S = 5.0
PATTERN = Pattern(np.array([0.4, 0.0, 1.5]), np.radians([0.0, 14.0]), np.array([0.01, 0.024]))


def one_orbit(block, beta_deg, radius_m=26.56e6, satellite=1):
    """Axes, their reliability and the states over a revolution from dusk, with the Sun held still."""
    rate = np.sqrt(EARTH_GM_M3PS2 / radius_m**3)
    angle = np.arange(np.pi / 2, 2.5 * np.pi, rate * STEP_S)
    zeros = np.zeros(len(angle))
    position_e = radius_m * np.c_[np.cos(angle), np.sin(angle), zeros]
    velocity_e = (rate - EARTH_RATE_RADPS) * radius_m * np.c_[-np.sin(angle), np.cos(angle), zeros]
    states = SatelliteStates(position_e, velocity_e, *[zeros] * 6)
    sun = 1.5e11 * np.c_[zeros + np.cos(np.radians(beta_deg)), zeros, zeros + np.sin(np.radians(beta_deg))]
    antennas = Antennas((Antenna(block, {(0, 1): PATTERN}, satellite=satellite),))
    ones = np.ones(len(angle), np.int64)
    return *body_axes(satellite * ones, ones, states, sun, antennas), states, sun


@pytest.mark.parametrize("beta_deg", [-30.0, 16.0])
def test_nominal_axes_face_the_earth_and_keep_the_sun_on_x(beta_deg):
    axes, reliable, states, sun = one_orbit("BLOCK IIF", beta_deg)
    z = -states.position_e / 26.56e6
    y = np.cross(z, sun - states.position_e)
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    assert reliable.all()
    assert axes == pytest.approx(np.stack([np.cross(y, z), y, z], axis=-1), abs=1e-9)


@pytest.mark.parametrize("beta_deg", [-1.0, 1.5])
@pytest.mark.parametrize(
    ("block", "radius_m", "highest_degps"),
    [
        ("BLOCK IIR-M", 26.56e6, 0.2),
        ("BLOCK IIF", 26.56e6, 0.11),
        ("GLONASS-M", 25.51e6, 0.25),
        ("GALILEO-1", 29.6e6, 0.203),
        ("GALILEO-2", 29.6e6, 0.094),
        ("BEIDOU-3M-CAST", 27.9e6, 0.16),
        ("BEIDOU-3M-SECM", 27.9e6, 0.148),
    ],
)
def test_turns_are_smooth_and_reach_the_published_rate(block, radius_m, highest_degps, beta_deg):
    axes, reliable, _, _ = one_orbit(block, beta_deg, radius_m)
    rate_degps = np.degrees(np.linalg.norm(np.diff(axes[:, :, 1], axis=0), axis=1)) / STEP_S
    assert reliable.all()
    assert rate_degps.max() == pytest.approx(highest_degps, rel=0.06)


def test_an_unknown_law_is_flagged_in_its_turns_only():
    _, reliable, states, _ = one_orbit("A NEW BLOCK", 1.0)
    from_turn_deg = np.degrees(np.arcsin(np.abs(states.position_e[:, 1]) / 26.56e6))
    assert not reliable[from_turn_deg < 10].any()
    assert reliable[from_turn_deg > 35].all()


def test_a_geostationary_satellite_does_not_yaw():
    axes, reliable, _, _ = one_orbit("BEIDOU-2G", 2.0, 42.2e6, satellite=192 + 3)
    assert reliable.all()
    assert np.abs(axes[:, 2, 1]) == pytest.approx(1.0)


def test_wind_up_agrees_with_cssrlib():
    from cssrlib.gnss import gpst2time
    from cssrlib.ppp import windupcorr

    receiver_e, rot_en = np.array([6_378_137.0, 0, 0]), np.array([[0, 0, -1.0], [0, 1, 0], [1, 0, 0]])
    position_e = np.array([[2e7, 1.5e7, 0.9e7], [2.2e7, -0.5e7, -1.4e7], [1.6e7, -2e7, 0.7e7]])
    velocity_e = np.cross(position_e, [0.3e-4, 0.5e-4, -1e-4])
    time_ns, states = (
        np.full(3, from_week(2111, 1000.0)),
        SatelliteStates(position_e, velocity_e, *[None] * 6),
    )
    axes, _ = body_axes(np.ones(3, int), time_ns, states, sun_e(time_ns), None)
    sight_e = (position_e - receiver_e) / np.linalg.norm(position_e - receiver_e, axis=1, keepdims=True)
    expected = [
        windupcorr(gpst2time(2111, 1000.0), position, velocity, receiver_e, 0.0, full=True)
        for position, velocity in zip(position_e, velocity_e, strict=True)
    ]
    # cssrlib's receiver faces east, a quarter of a turn from ours.
    assert (expected - wind_up_cycles(axes, sight_e, rot_en)) % 1 == pytest.approx(0.25, abs=5e-3)


def test_a_satellite_antenna_shortens_the_range_at_nadir():
    axes = one_orbit("BLOCK IIF", 40.0)[0][:2]
    antennas = Antennas((Antenna("BLOCK IIF", {(0, 1): PATTERN}, satellite=1),))
    tilt = np.radians(7.0)
    sight_e = -(np.cos(tilt) * axes[:, :, 2] + np.sin(tilt) * axes[:, :, 0])
    range_m = satellite_antenna_m(antennas, np.array([1, 2]), np.ones(2, int), 5, axes, sight_e)
    assert range_m[0] == pytest.approx(-1.5 * np.cos(tilt) - 0.4 * np.sin(tilt) + 0.017)
    assert np.isnan(range_m[1])


def test_a_missing_radome_or_antenna_is_told(notes):
    antennas = Antennas(receivers=(Antenna("TRM59800.00     NONE", {(0, 1): PATTERN}),))
    assert find_receiver_antenna(antennas, "TRM59800.00 SCIS", notes) is antennas.receivers[0]
    assert find_receiver_antenna(antennas, "OTHER", notes) is None
    assert "radome NONE is used" in notes.warnings[0]
    assert "lacks OTHER NONE" in notes.warnings[1]
