import numpy as np
import pytest

from navfusion.formats.biases import read_biases
from navfusion.geodesy.time import DAY_NS, SECOND_NS, from_calendar
from navfusion.gnss.biases import (
    bds2_code_variation_m,
    has_inter_frequency_part,
    inter_frequency_clock_bias_m,
    observable_bias_m,
)
from navfusion.records.biases import Biases, InterFrequencyClocks, ObservableBiases

NS_M = 0.299792458
GAMMA = (1575.42 / 1227.60) ** 2
NEW_YEAR_NS = int(from_calendar(2020, 1, 1, 12))


def bias_ns(biases, observable, time_ns=NEW_YEAR_NS, satellite=1):
    return observable_bias_m(biases, np.array([satellite]), np.array([time_ns]), observable)[0] / NS_M


def test_absolute_biases_are_the_files_own(data, notes):
    biases = read_biases(list(data.glob("bjfs/*BIA.gz")), notes)
    found_m = observable_bias_m(biases, np.ones(4, int), np.full(4, NEW_YEAR_NS), ["C1C", "L2W", "L5Q", ""])
    assert found_m / NS_M == pytest.approx([11.3146, 1.524735, np.nan, np.nan], nan_ok=True)


def test_differences_keep_their_values_and_leave_the_clock_unbiased(data, notes):
    biases, time_ns = read_biases(list(data.glob("formats/CAS*")), notes), int(from_calendar(2019, 3, 28, 5))
    c1c, c1w, c2w = (bias_ns(biases, code, time_ns) for code in ("C1C", "C1W", "C2W"))
    assert c1c - c1w == pytest.approx(-0.969)
    assert GAMMA * c1w - c2w == pytest.approx(0, abs=1e-9)
    assert c2w - c1w > 5


def test_p1c1_and_ionex_agree_with_what_another_centre_gives(data, notes):
    given = read_biases(list(data.glob("bjfs/*BIA.gz")), notes)
    p1c1 = read_biases(list(data.glob("bjfs/P1C1*")), notes)
    ionex = read_biases(list(data.glob("jfng/codg*")), notes)
    assert bias_ns(p1c1, "C1C") == pytest.approx(bias_ns(given, "C1C") - bias_ns(given, "C1W"), abs=0.2)
    assert bias_ns(ionex, "C2W", int(from_calendar(2019, 2, 14, 7))) == pytest.approx(
        bias_ns(given, "C2W"), abs=1
    )
    at = np.array([1]), np.array([NEW_YEAR_NS])
    assert has_inter_frequency_part(given, *at) and not has_inter_frequency_part(p1c1, *at)


def test_the_delay_between_bands_is_seen_without_the_clocks_own_code():
    biases = Biases(
        ObservableBiases.of([1, 1], ["C1C", "C2W"], [NEW_YEAR_NS] * 2, [NEW_YEAR_NS] * 2, [1.0, 2.0])
    )
    assert has_inter_frequency_part(biases, np.array([1, 2]), np.full(2, NEW_YEAR_NS)).tolist() == [
        True,
        False,
    ]


def test_two_dcb_files_join(tmp_path, notes):
    for codes, value in (("P1-C1", 1.0), ("P1-P2", -6.0)):
        (tmp_path / codes).write_text(
            f"CODE'S 30-DAY GNSS {codes} DCB SOLUTION, ENDING DAY 005, 2020\n\n"
            f"DIFFERENTIAL ({codes}) CODE BIASES FOR SATELLITES AND RECEIVERS:\n"
            f"G01{value:32.3f}       0.001\n"
        )
    biases = read_biases(sorted(tmp_path.iterdir()), notes)
    assert bias_ns(biases, "C1C") == pytest.approx(6 / (GAMMA - 1) - 1)


def test_code_biases_outlive_their_span_and_phase_biases_do_not():
    span = [NEW_YEAR_NS] * 3, [NEW_YEAR_NS + DAY_NS] * 3
    biases = Biases(ObservableBiases.of([1, 1, 1], ["C2L", "C1W", "L2W"], *span, [NS_M] * 3))
    assert [bias_ns(biases, name) for name in ("C2X", "L2L")] == [1, 1]
    assert np.isnan([bias_ns(biases, name) for name in ("C2W", "C1C", "L1W")]).all()
    assert bias_ns(biases, "C2L", NEW_YEAR_NS + 20 * DAY_NS) == 1
    assert np.isnan(bias_ns(biases, "C2L", NEW_YEAR_NS + 99 * DAY_NS))
    assert np.isnan(bias_ns(biases, "L2W", NEW_YEAR_NS + DAY_NS + 30 * SECOND_NS))


@pytest.mark.parametrize("days_later", [0, 1])
def test_the_inter_frequency_bias_cancels_in_the_difference_of_two_combinations(days_later):
    biases = Biases(
        inter_frequency=InterFrequencyClocks(np.array([1]), np.array([NEW_YEAR_NS]), np.array([0.1]))
    )
    time_ns = np.full(4, NEW_YEAR_NS + days_later * DAY_NS)
    l1, l2, l5, other = inter_frequency_clock_bias_m(
        biases, np.array([1, 1, 1, 2]), time_ns, np.array([1, 2, 5, 5])
    )
    gamma_5 = (1575.42 / 1176.45) ** 2
    assert (GAMMA * l1 - l2) / (GAMMA - 1) - (gamma_5 * l1 - l5) / (gamma_5 - 1) == pytest.approx(0.1)
    assert np.isnan(other)


def test_only_bds2_code_varies():
    variation_m = bds2_code_variation_m(192 + np.array([11, 7, 3, 20, -180]), 2, np.full(5, np.radians(85)))
    assert variation_m == pytest.approx([-1.01, -0.31, 0, 0, 0])
