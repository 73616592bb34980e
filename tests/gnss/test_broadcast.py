from dataclasses import replace

import numpy as np
import pytest

from navfusion.formats.biases import read_biases
from navfusion.formats.rinex_navigation import read_navigation
from navfusion.formats.sp3 import read_sp3
from navfusion.geodesy.time import DAY_NS, SECOND_NS
from navfusion.gnss.biases import observable_bias_m
from navfusion.gnss.broadcast import BroadcastOrbits
from navfusion.gnss.precise import PreciseOrbits
from navfusion.records.ephemerides import Message
from navfusion.records.notes import Notes


@pytest.fixture(scope="module")
def version_4(data):
    return read_navigation([data / "formats/BRD400DLR_S_20230710000_01D_MN.rnx.gz"], Notes())


@pytest.mark.parametrize(
    ("message", "usual"),
    [(Message.CNAV, Message.LNAV), (Message.CNV1, Message.D1D2), (Message.FNAV, Message.INAV)],
)
def test_newer_messages_describe_the_same_orbit(version_4, message, usual):
    rows, source = version_4.kepler.take(version_4.kepler.message == message), BroadcastOrbits(version_4)
    new, old = (
        source.states(rows.satellite, rows.toe_ns + 300 * SECOND_NS, np.full(len(rows), kind))
        for kind in (message, usual)
    )
    apart_m = np.linalg.norm(new.position_e - old.position_e, axis=1)
    assert np.isfinite(apart_m).sum() > 100
    assert np.nanpercentile(apart_m, 90) < 3
    assert np.nanpercentile(np.abs(new.clock_m - old.clock_m), 90) < 1.5


def test_rates_are_derivatives(version_4):
    satellite, source = np.array([2, 65, 130, 192 + 3, 192 + 20, 258]), BroadcastOrbits(version_4)
    time_ns = np.full(6, int(np.median(version_4.kepler.toe_ns)) // DAY_NS * DAY_NS + 40_000 * SECOND_NS)
    before, now, after = (source.states(satellite, time_ns + k * SECOND_NS // 10) for k in (-1, 0, 1))
    assert now.velocity_e == pytest.approx(5 * (after.position_e - before.position_e), abs=1e-5)
    assert now.clock_rate_mps == pytest.approx(5 * (after.clock_m - before.clock_m), abs=1e-6)


def test_unhealthy_and_stale_ephemerides_give_nothing(version_4):
    kepler = version_4.kepler
    source = BroadcastOrbits(replace(version_4, kepler=replace(kepler, health=1 * (kepler.satellite == 2))))
    noon_ns = int(np.median(kepler.toe_ns))
    states = source.states(np.array([2, 3, 3]), np.array([noon_ns, noon_ns, noon_ns + DAY_NS]))
    assert np.isnan(states.clock_m).tolist() == [True, False, True]


def test_group_delays_move_bds_clocks_onto_the_precise_ones(data, notes):
    source = BroadcastOrbits(read_navigation(list(data.glob("nist/BRDC*")), notes))
    orbits = read_sp3(list(data.glob("nist/WUM*SP3.gz")), notes)
    satellite, time_ns = 192 + np.arange(19, 31), np.full(12, int(np.median(orbits.time_ns)))
    apart_m = (
        source.states(satellite, time_ns).clock_m - PreciseOrbits(orbits).states(satellite, time_ns).clock_m
    )
    moved_m = source.code_bias_m(satellite, time_ns, 2) - source.code_bias_m(satellite, time_ns, 2, True)
    assert np.std(apart_m - moved_m) < 0.8 < 5 < np.std(apart_m)


@pytest.mark.parametrize(("first", "band", "code"), [(1, 1, "C1W"), (1, 2, "C2W"), (129, 5, "C5Q")])
def test_group_delays_match_a_bias_product(data, notes, first, band, code):
    navigation = read_navigation(list(data.glob("fujisawa/BRDC*")), notes)
    satellite, time_ns = first + np.arange(32), np.full(32, int(np.median(navigation.kepler.toe_ns)))
    product_m = observable_bias_m(
        read_biases(list(data.glob("fujisawa/*BIA.gz")), notes), satellite, time_ns, code
    )
    sent_m = BroadcastOrbits(navigation).code_bias_m(satellite, time_ns, band, precise_clock=True)
    assert np.nanstd(sent_m - product_m) < 0.25 * np.nanstd(product_m)
