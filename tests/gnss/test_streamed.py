"""The expected values were worked out by a separate program from the services' published layouts."""

from dataclasses import replace

import numpy as np
import pytest

from navfusion.formats.corrections import read_corrections
from navfusion.formats.rinex_navigation import read_navigation
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.frames import to_ecef
from navfusion.geodesy.time import SECOND_NS, from_week
from navfusion.gnss.regional import regional_atmosphere
from navfusion.gnss.streamed import StreamedOrbits
from navfusion.records.corrections import TECU_L1_M, signal_code
from navfusion.records.notes import Notes
from navfusion.records.satellites import satellite_index

KAMAKURA_E = to_ecef(np.array([np.radians(35.342058), np.radians(139.521986), 47.56]))
PACIFIC_E = to_ecef(np.array([np.radians(30.0), np.radians(150.0), 0.0]))
L1_CYCLE_M = LIGHT_SPEED_MPS / 1575.42e6


def load(data, stream, navigation, week, first_s, last_s):
    span_ns = tuple(from_week(week, [first_s, last_s]).tolist())
    corrections = read_corrections(
        [data / stream], [data / "tables/clas_grid.def"], span_ns[0], Notes(), span_ns
    )
    return read_navigation([data / navigation], Notes()), corrections


def asked(name, week, *seconds):
    return np.full(len(seconds), satellite_index(name)), from_week(week, seconds)


def plain_clock_m(states):
    return states.clock_m + 2 * (states.position_e * states.velocity_e).sum(axis=1) / LIGHT_SPEED_MPS


@pytest.fixture(scope="module")
def clas(data):
    return load(data, "kamakura-drive/2021265G.l6", "kamakura-drive/SEPT2650.21P.gz", 2176, 282_600, 282_800)


@pytest.fixture(scope="module")
def ssr(data):
    return load(data, "aira-ssr/igsrts_ssr.rtcm3", "aira-ssr/igsrts_brdc.nav.gz", 2419, 483_000, 484_500)


def test_ssr_corrects_the_named_ephemeris(ssr):
    states = StreamedOrbits(*ssr, KAMAKURA_E).states(*asked("G01", 2419, 483_795))
    np.testing.assert_allclose(
        states.position_e[0], [18885676.530, 9761207.707, 15961004.005], atol=1e-3, rtol=0
    )
    assert plain_clock_m(states)[0] == pytest.approx(80384.979, abs=0.02)


def test_nothing_is_used_before_it_arrives_or_after_it_is_stale(ssr):
    states = StreamedOrbits(*ssr, KAMAKURA_E).states(*asked("G01", 2419, 483_789, 483_791, 484_590, 484_600))
    assert np.isfinite(states.clock_m).tolist() == [False, True, True, False]


def test_a_missing_ephemeris_is_not_replaced_by_another(ssr):
    navigation, corrections = ssr
    others = replace(navigation, kepler=navigation.kepler.take(navigation.kepler.iode != 164))
    assert np.isnan(
        StreamedOrbits(others, corrections, KAMAKURA_E).states(*asked("G01", 2419, 483_795)).clock_m
    )


def test_corrected_orbits_are_smooth_across_changes_of_ephemeris(ssr):
    orbits = ssr[1].satellites.orbits.take(ssr[1].satellites.orbits.satellite == satellite_index("E02"))
    change_ns = orbits.received_ns[1:][np.diff(orbits.issue_of_data) != 0]
    streamed, satellite = StreamedOrbits(*ssr, KAMAKURA_E), orbits.satellite[: len(change_ns)]
    before, after = (streamed.states(satellite, change_ns + step_ns) for step_ns in (-1_000_000, 0))
    assert len(change_ns)
    np.testing.assert_allclose(after.position_e - before.position_e, 1e-3 * after.velocity_e, atol=0.01)
    np.testing.assert_allclose(after.clock_m, before.clock_m, atol=0.05, rtol=0)
    assert (after.issue == before.issue).all()


def test_b2b_corrects_cnav1_and_lnav(data):
    streamed = StreamedOrbits(
        *load(data, "b2b/223v_bdsb2b.txt.gz", "b2b/NAV223.23p.gz", 2274, 507_800, 508_000), KAMAKURA_E
    )
    states = streamed.states(np.array([satellite_index("C27"), 2]), from_week(2274, [507_900.5] * 2))
    positions_e = [[-14441799.581, 6774565.560, 22876104.467], [-14812810.930, 6822247.776, 21436467.161]]
    np.testing.assert_allclose(states.position_e - 0.5 * states.velocity_e, positions_e, atol=0.08, rtol=0)
    np.testing.assert_allclose(plain_clock_m(states), [54870.488, -169836.302], atol=0.02, rtol=0)
    assert streamed.code_bias_m(*asked("C27", 2274, 507_900), "C2I") == pytest.approx(-1.343)


def test_clas_uses_one_set_as_a_whole_once_it_has_arrived(clas):
    streamed, when = StreamedOrbits(*clas, KAMAKURA_E), asked("G13", 2176, 282_615, 282_621, 282_644)
    bias = streamed.phase_bias(*when, "L1C")
    assert streamed.states(*when).issue.tolist() == [2176 * 604_800 + s for s in (282_570, 282_600, 282_600)]
    assert bias.bias_m[1:] == pytest.approx([-0.226, -0.226])
    assert bias.bias_m[0] != bias.bias_m[1]
    assert bias.integer.all()
    assert len(set(bias.arc)) == 1


def test_a_combined_signal_serves_its_components_but_not_another_code(clas):
    streamed, when = StreamedOrbits(*clas, KAMAKURA_E), asked("G05", 2176, 282_630)
    biases = {name: streamed.code_bias_m(*when, name)[0] for name in ("C2X", "C2L", "C2W", "C1W")}
    assert biases["C2L"] == biases["C2X"] != biases["C2W"]
    assert np.isnan(biases["C1W"])


def test_the_clas_atmosphere_matches_bilinear_interpolation_of_its_grid(clas):
    delays = regional_atmosphere(clas[1].atmosphere, *asked("G13", 2176, 282_625), KAMAKURA_E[None])
    assert delays.ionosphere_l1_m[0] == pytest.approx(13.319 * TECU_L1_M, abs=0.002)
    assert delays.zenith_hydrostatic_m[0] == pytest.approx(2.3240 * 0.99452, abs=0.001)
    assert delays.zenith_wet_m[0] == pytest.approx(0.1754 * 0.97827, abs=0.002)


def test_out_of_area_there_are_orbits_but_no_atmosphere_and_no_phase_biases(clas):
    when, track_e = (
        asked("G13", 2176, 282_630, 282_700, 282_770),
        np.array([KAMAKURA_E, PACIFIC_E, KAMAKURA_E]),
    )
    streamed = StreamedOrbits(*clas, track_e, when[1] - 10 * SECOND_NS)
    assert np.isfinite(streamed.states(*when).clock_m).all()
    assert np.isfinite(streamed.phase_bias(*when, "L1C").bias_m).tolist() == [True, False, True]
    delays = regional_atmosphere(clas[1].atmosphere, *when, track_e)
    assert np.isfinite(delays.ionosphere_l1_m).tolist() == [True, False, True]


def test_a_stale_atmosphere_is_not_used(clas):
    delays = regional_atmosphere(clas[1].atmosphere, *asked("G13", 2176, 282_900), KAMAKURA_E[None])
    assert np.isnan([delays.ionosphere_l1_m, delays.zenith_wet_m]).all()


@pytest.mark.parametrize(("step_cycles", "counted", "breaks"), [(100, 0, False), (92, 0, True), (0, 1, True)])
def test_a_wrap_is_undone_and_any_other_discontinuity_breaks_the_arc(clas, step_cycles, counted, breaks):
    navigation, corrections = clas
    sent, when = corrections.satellites.phase_biases, asked("G13", 2176, 282_630, 282_730)
    later = (sent.epoch_ns > from_week(2176, 282_650)) & (sent.signal == signal_code("1C"))
    sent = replace(
        sent,
        bias_m=sent.bias_m + later * step_cycles * L1_CYCLE_M,
        discontinuity=sent.discontinuity + later * counted,
    )
    changed = replace(corrections, satellites=replace(corrections.satellites, phase_biases=sent))
    found = StreamedOrbits(navigation, changed, KAMAKURA_E).phase_bias(*when, "L1C")
    assert (found.arc[0] != found.arc[1]) == breaks
    if not breaks:
        assert found.bias_m == pytest.approx(
            StreamedOrbits(*clas, KAMAKURA_E).phase_bias(*when, "L1C").bias_m
        )
