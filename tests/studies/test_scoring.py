import math
from dataclasses import replace

import numpy as np
import pytest

from navfusion.geodesy.time import from_week
from navfusion.studies.errors import errors_against, moved_by
from navfusion.studies.evaluation import evaluate
from navfusion.studies.scores import convergence_s, honesty

SECONDS = np.arange(0.0, 60.0)


def near(expected):
    return pytest.approx(expected, abs=1e-3)


def outages(*spans):
    return [tuple(from_week(2200, span).tolist()) for span in spans]


def test_the_error_is_solution_minus_reference_and_nothing_is_aligned(northbound):
    found = evaluate(northbound(SECONDS, error_enu=(3, 4, -2)), northbound(SECONDS)).accuracy
    assert found.mean_enu_m == near([3, 4, -2])
    assert (found.horizontal_m, found.vertical_m, found.horizontal_scatter_m) == near((5, 2, 0))
    assert (found.along_track_m, found.across_track_m) == near((4, 3))


def test_h_is_a_root_mean_square(northbound):
    solution = northbound([0, 1], error_enu=[(1, 0, 0), (7, 0, 0)])
    assert evaluate(solution, northbound([0, 1])).accuracy.horizontal_m == near(5)


def test_the_solution_is_interpolated_to_the_references_times(northbound):
    errors = errors_against(northbound(SECONDS), northbound([0.25, 7.5, 59.5]))
    assert errors.time_ns.tolist() == from_week(2200, [0.25, 7.5]).tolist()
    assert errors.position_enu == near(0)


@pytest.mark.parametrize(("gap_s", "availability"), [(1.5, 1), (1.501, 2 / 3)])
def test_never_over_a_gap_above_one_and_a_half_seconds(northbound, gap_s, availability):
    assert evaluate(northbound([0, gap_s]), northbound([0, 1, gap_s])).availability == availability


def test_angles_wrap(northbound):
    solution = replace(northbound([0, 1]), attitude_rad=np.radians([[0, 0, 358], [0, 0, 4]]))
    reference = replace(northbound([0.5]), attitude_rad=np.radians([[0, 0, 359]]))
    assert np.degrees(errors_against(solution, reference).attitude_rad[0]) == near([0, 0, 2])


def test_outage_error_is_the_rms_of_the_largest_errors_and_drift_their_share_of_the_way(northbound):
    error_enu = np.zeros((60, 3))
    error_enu[[12, 19, 20, 35], 0] = 1, 0.5, 99, 7  # the first outage ends before second 20
    scores = evaluate(
        northbound(SECONDS, error_enu=error_enu), northbound(SECONDS), outages((10, 20), (30, 50)), 2200
    ).outages
    assert [(s.start_sow, s.error_m, s.distance_m) for s in scores.each] == [
        near((10, 1, 100)),
        near((30, 7, 200)),
    ]
    assert (scores.error_m, scores.drift_percent) == near((5, (1 + 3.5) / 2))


def test_an_outage_says_how_much_of_it_was_scored(northbound):
    reference = northbound(SECONDS[SECONDS <= 15])
    evaluation = evaluate(northbound(SECONDS), reference, outages((1, 5), (10, 20), (30, 40)))
    _, partly, not_at_all = evaluation.outages.each
    assert evaluation.findings[0].startswith("In 2 of 3 outages")
    assert (partly.scored_share, partly.distance_m) == near((0.5, 100))
    assert math.isnan(not_at_all.error_m)


@pytest.mark.parametrize(("good_epochs", "seconds"), [(19, 30), (20, 5)])
def test_convergence_needs_twenty_epochs_under_ten_centimetres(good_epochs, seconds):
    error_enu = np.full((60, 3), 0.099)
    error_enu[:5, 0] = error_enu[5 + good_epochs : 30, 2] = -0.101
    assert convergence_s(from_week(0, SECONDS), error_enu, 0) == seconds


@pytest.mark.parametrize(("sd_m", "honest"), [(0.33, False), (0.34, True), (3.3, True), (3.4, False)])
def test_sigma_is_honest_if_neither_too_narrow_nor_too_wide(northbound, sd_m, honest):
    solution = northbound(SECONDS, error_enu=(1, -1, 50), sd_m=sd_m)
    assert honesty(errors_against(solution, northbound(SECONDS))).honest is honest


def test_a_stations_missing_epochs_lower_its_availability(northbound):
    rows = northbound([0, 30, 60, 120], north_m=np.zeros(4))
    assert evaluate(rows, rows.position_e[0]).availability == 4 / 5


def test_a_lever_arm_turns_with_the_vehicle(northbound):
    facing_east = replace(northbound(SECONDS), attitude_rad=np.tile([0, 0, np.pi / 2], (60, 1)))
    errors = errors_against(moved_by(facing_east, np.array([2, 1, -0.5])), facing_east)
    assert errors.position_enu[7] == near([2, -1, 0.5])


def test_a_lag_and_an_offset_are_told_apart(northbound):
    def way_m(seconds):
        return 10 * seconds + 40 * np.sin(seconds / 5)

    reference = northbound(SECONDS, way_m(SECONDS))
    (lag,) = evaluate(northbound(SECONDS, way_m(SECONDS - 0.1)), reference).findings
    (offset,) = evaluate(northbound(SECONDS, way_m(SECONDS), (0, -1, 0)), reference).findings
    noise = np.random.default_rng(1).normal(size=(60, 3))
    assert "0.101 s later" in lag or "0.100 s later" in lag
    assert "constant offset" in offset and "-1.00 m north" in offset
    assert not evaluate(northbound(SECONDS, way_m(SECONDS), noise), reference).findings
