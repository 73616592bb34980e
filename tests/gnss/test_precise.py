"""Real products, thinned or cut, must give back what was taken out, and say how well."""

from dataclasses import replace

import numpy as np
import pytest

from navfusion.formats.rinex_clock import read_clocks
from navfusion.formats.sp3 import read_sp3
from navfusion.geodesy.time import SECOND_NS, from_week
from navfusion.gnss.precise import PreciseOrbits
from navfusion.records.notes import Notes

MIDNIGHT_NS = from_week(2111, 345_600)
MINUTE_NS = 60 * SECOND_NS


@pytest.fixture(scope="module")
def orbits(data):
    return read_sp3([data / "esbc/COD0MGXFIN_20201770000_01D_05M_ORB.SP3.gz"], Notes())


@pytest.fixture(scope="module")
def clocks(data):
    return read_clocks([data / "esbc/GRG0MGXFIN_20201770000_01D_30S_CLK.CLK.gz"], Notes())


def test_orbits_every_15_minutes_give_those_between_up_to_the_ends(orbits):
    sparse = PreciseOrbits(orbits.take(orbits.time_ns % (15 * MINUTE_NS) == 0), orbits.clocks())
    error_m = np.linalg.norm(
        sparse.states(orbits.satellite, orbits.time_ns).position_e - orbits.position_e, axis=1
    )
    assert np.isfinite(error_m).mean() > 0.98
    assert np.nanmedian(error_m) < 1e-3
    assert np.nanpercentile(error_m, 99.9) < 0.01


def test_the_last_interval_of_a_day_is_extrapolated_within_its_sd(orbits):
    end_ns = MIDNIGHT_NS + 20 * 60 * MINUTE_NS
    cut = PreciseOrbits(
        orbits.take((orbits.time_ns % (15 * MINUTE_NS) == 0) & (orbits.time_ns <= end_ns)), orbits.clocks()
    )
    beyond = orbits.take(orbits.time_ns == end_ns + 15 * MINUTE_NS)
    states = cut.states(beyond.satellite, beyond.time_ns)
    radial = beyond.position_e / np.linalg.norm(beyond.position_e, axis=1, keepdims=True)
    ratio = np.sum((states.position_e - beyond.position_e) * radial, axis=1) / states.range_sd_m
    assert 0.3 < np.sqrt(np.nanmean(ratio**2)) < 2
    assert np.isnan(cut.states(beyond.satellite, beyond.time_ns + MINUTE_NS).clock_m).all()


@pytest.mark.parametrize("minutes", [5, 15])
def test_sparse_clocks_know_their_own_error(orbits, clocks, minutes):
    kept = clocks.time_ns % (minutes * MINUTE_NS) == 0
    asked = clocks.take(clocks.time_ns % (minutes * MINUTE_NS) == 2 * MINUTE_NS)
    full = PreciseOrbits(orbits, clocks).states(asked.satellite, asked.time_ns)
    sparse = PreciseOrbits(orbits, clocks.take(kept)).states(asked.satellite, asked.time_ns)
    error_m = sparse.clock_m - full.clock_m
    for epoch_ns in np.unique(asked.time_ns):  # a receiver's clock absorbs what all share
        error_m[asked.time_ns == epoch_ns] -= np.nanmedian(error_m[asked.time_ns == epoch_ns])
    ratio = error_m / sparse.range_sd_m
    for system in range(3):
        assert 0.6 < np.sqrt(np.nanmean(ratio[asked.satellite // 64 == system] ** 2)) < 2
    assert np.nanmax(full.range_sd_m) < 1e-6


def test_rates_are_derivatives(orbits):
    satellite = np.array([1, 65, 128 + 18, 192 + 6, 257])
    time_ns, source = np.full(5, MIDNIGHT_NS + 40_000 * SECOND_NS), PreciseOrbits(orbits)
    before, now, after = (source.states(satellite, time_ns + k * SECOND_NS // 10) for k in (-1, 0, 1))
    assert now.velocity_e == pytest.approx(5 * (after.position_e - before.position_e), abs=1e-5)
    assert now.clock_rate_mps == pytest.approx(5 * (after.clock_m - before.clock_m), abs=3e-5)


def test_days_merge_in_any_order_and_mark_their_boundary(data, notes):
    paths = sorted((data / "esbc").glob("GRG*.SP3.gz"))
    time_ns = MIDNIGHT_NS + np.array([-3600, -30, 30, 3600]) * SECOND_NS
    one, other = (
        PreciseOrbits(read_sp3(p, notes)).states(np.full(4, 5), time_ns) for p in (paths, paths[::-1])
    )
    assert np.isfinite(one.clock_m).all()
    assert np.array_equal(one.position_e, other.position_e)
    assert one.issue[0] == one.issue[1] != one.issue[2] == one.issue[3]


def test_nothing_is_interpolated_over_a_gap_or_a_manoeuvre(orbits):
    noon_ns = MIDNIGHT_NS + 720 * MINUTE_NS
    holed = orbits.take((orbits.satellite != 1) | (np.abs(orbits.time_ns - noon_ns) > 30 * MINUTE_NS))
    holed = replace(holed, manoeuvred=(holed.satellite == 2) & (holed.time_ns == noon_ns))
    states = PreciseOrbits(holed).states(np.array([1, 2, 3, 63]), np.full(4, noon_ns - MINUTE_NS))
    assert np.isnan(states.clock_m).tolist() == [True, True, False, True]
