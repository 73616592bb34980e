import numpy as np
import pytest

import navfusion
from benchmarks.isb_series import simulated_isb
from navfusion.formats.isb_csv import isb_table, read_isb
from navfusion.formats.result_csv import write_result
from navfusion.geodesy.time import SECOND_NS, from_week
from navfusion.records.biases import IsbSeries
from navfusion.studies.gnss.isb_models import predict_isb


def series_of(time_h, isb_ns):
    return IsbSeries(from_week(2200, 3600 * time_h), isb_ns, np.full(len(time_h), np.nan))


@pytest.mark.parametrize("model", ["periodic", "arima"])
def test_the_next_day_is_predicted_through_the_files(tmp_path, notes, model):
    measured, truth = simulated_isb(seed=1)
    write_result(tmp_path / "isb.csv", isb_table(measured))
    navfusion.predict_isb(tmp_path / "isb.csv", tmp_path, model=model)
    predicted = read_isb(tmp_path / "prediction.csv", notes)
    assert np.array_equal(predicted.time_ns, truth.time_ns)
    assert np.sqrt(np.mean((predicted.isb_ns - truth.isb_ns) ** 2)) < 0.6


def test_the_stated_sd_is_that_of_the_errors():
    ratios = []
    for measured, truth in map(simulated_isb, range(12)):
        predicted = predict_isb(measured, "periodic", 24).predicted
        ratios.append((predicted.isb_ns - truth.isb_ns) / predicted.sd_ns)
    assert 0.6 < np.sqrt(np.mean(np.square(ratios))) < 1.5


def test_a_quadratic_and_its_periods_are_found_despite_a_gap_and_outliers():
    def truth(time_h):
        return 3e-4 * time_h**2 + np.sin(2 * np.pi * time_h / 24) + 0.4 * np.cos(2 * np.pi * time_h / 9)

    time_h = np.delete(np.arange(0, 168, 1 / 12), slice(500, 600))
    isb_ns = truth(time_h) + np.random.default_rng(0).normal(0, 0.1, len(time_h)) + 50 * (time_h % 31 == 0)
    found = predict_isb(series_of(time_h, isb_ns), "periodic", 24)
    assert found.terms["trend_degree"] == 2
    assert found.terms["periods_h"][:2] == pytest.approx([24, 9], abs=0.05)
    ahead_h = (found.predicted.time_ns - from_week(2200, 0)) / (3600 * SECOND_NS)
    assert found.predicted.isb_ns == pytest.approx(truth(ahead_h), abs=0.15)


def test_arima_follows_daily_values_that_wander():
    day = np.arange(30.0)
    isb_ns = 5 + 0.1 * day + 2 * np.sin(2 * np.pi * day / 5.3) + np.random.default_rng(0).normal(0, 0.05, 30)
    found = predict_isb(series_of(24 * day[:-1], isb_ns[:-1]), "arima", 24)
    assert found.predicted.isb_ns == pytest.approx(isb_ns[-1:], abs=0.4)


@pytest.mark.parametrize("model", ["periodic", "arima"])
def test_a_constant_stays(model):
    found = predict_isb(series_of(np.arange(12.0), np.full(12, 7.0)), model, 2)
    assert found.predicted.isb_ns == pytest.approx([7, 7])


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("2200,0,1", {}, "a model needs 12"),
        ("2200,0,1\n2200,x,1", {}, "line 3"),
        ("2200.5,0,1", {}, "line 2: gps_week is 2200.5"),
        ("2200,0,", {}, "has no value"),
        ("2200,0,1", {"model": "spline"}, "periodic or arima"),
        ("2200,0,1", {"hours": float("nan")}, "--predict-hours is nan"),
    ],
)
def test_bad_input_is_refused(tmp_path, rows, options, message):
    (tmp_path / "isb.csv").write_text(f"gps_week,gps_sow,isb_ns\n{rows}\n")
    with pytest.raises(navfusion.InputError, match=message):
        navfusion.predict_isb(tmp_path / "isb.csv", **options)
