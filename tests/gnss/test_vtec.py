import numpy as np

from navfusion.geodesy.time import from_week
from navfusion.gnss.vtec import vtec_l1_m
from navfusion.records.corrections import TECU_L1_M, VtecLayer, VtecModel


def test_the_first_harmonic_peaks_at_two_in_the_afternoon_and_the_model_goes_stale():
    time_ns = from_week(2400, 14 * 3600 + np.array([0, 0, 0, 1000]))
    layer = VtecLayer(450e3, np.array([[10.0, 0.0], [0.0, 2.0]]), np.zeros((2, 2)))
    model = VtecModel(int(time_ns[0]), int(time_ns[0]), 1.0, (layer,))
    geodetic = np.array([[0, 0, 0], [0, np.pi / 2, 0], [0, np.pi, 0], [0, 0, 0]])
    delay_m, sd_m = vtec_l1_m([model], time_ns, geodetic, np.zeros(4), np.full(4, np.pi / 2))
    np.testing.assert_allclose(delay_m / TECU_L1_M, [10 + 2 * 3**0.5, 10, 10 - 2 * 3**0.5, np.nan])
    np.testing.assert_allclose(sd_m[:3], TECU_L1_M)
