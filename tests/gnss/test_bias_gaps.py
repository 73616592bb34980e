import numpy as np

from navfusion.geodesy.time import to_ns
from navfusion.gnss.bias_gaps import bridge_gaps

TIME_S = np.arange(0, 6000, 30.0)
TRUE_M = 0.1 + 2e-5 * TIME_S - 8e-9 * TIME_S**2
ONE_SERIES = np.zeros(len(TIME_S), np.int64)


def test_a_drifting_bias_is_predicted_for_a_quarter_of_an_hour():
    bias_m, _ = bridge_gaps(ONE_SERIES, to_ns(TIME_S), np.where(TIME_S <= 3000, TRUE_M, np.nan))
    np.testing.assert_allclose(bias_m, np.where(TIME_S <= 3900, TRUE_M, np.nan), atol=1e-9)


def test_only_the_past_of_the_same_arc_counts():
    arc = np.where(TIME_S < 2900, 1, np.where(TIME_S <= 3000, 2, -1))
    bias_m, arcs = bridge_gaps(ONE_SERIES, to_ns(TIME_S), np.where(arc > 0, TRUE_M + arc, np.nan), arc)
    bridged = (TIME_S > 3000) & (TIME_S <= 3900)
    assert set(bias_m[bridged]) == {TRUE_M[TIME_S == 3000][0] + 2}
    assert set(arcs[bridged]) == {2}


def test_series_stay_apart_in_any_order():
    bias_m, _ = bridge_gaps(
        np.array([2, 1, 2, 1]), to_ns([30, 30, 0, 0]), np.array([5.0, np.nan, np.nan, 3.0])
    )
    np.testing.assert_array_equal(bias_m, [5.0, 3.0, np.nan, 3.0])
