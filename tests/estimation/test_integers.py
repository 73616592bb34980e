from itertools import product

import numpy as np
import pytest

from navfusion.estimation.integers import decorrelate


def correlated_problem(rng, size, spread):
    """As in GNSS: three common unknowns dominate the covariance."""
    common = rng.normal(size=(size, 3)) * spread
    covariance = common @ common.T + np.diag(rng.uniform(0.005, 0.03, size))
    truth = rng.integers(-50, 50, size)
    return truth, rng.multivariate_normal(truth, covariance), covariance


@pytest.mark.parametrize("seed", range(20))
def test_the_search_finds_the_two_best_of_an_exhaustive_one(seed):
    _, floats, covariance = correlated_problem(np.random.default_rng(seed), 5, 0.5)
    problem = decorrelate(floats, covariance)
    integers, best, second = problem.nearest(5)

    reach = np.ceil(np.sqrt(second * np.diag(covariance))).astype(int) + 1  # the box around the ellipsoid
    trials = np.rint(floats) + np.array(list(product(*(range(-r, r + 1) for r in reach))))
    misfits = np.sum((trials - floats) @ np.linalg.inv(covariance) * (trials - floats), axis=1)
    assert (best, second) == pytest.approx(tuple(np.sort(misfits)[:2]))
    assert np.array_equal(integers, problem.transform @ trials[np.argmin(misfits)])


def test_decorrelation_keeps_integers_whole_and_factors_the_covariance():
    _, floats, covariance = correlated_problem(np.random.default_rng(1), 40, 5.0)
    transform, _, lower, variance = decorrelate(floats, covariance)
    assert np.array_equal(transform, np.rint(transform))
    assert abs(np.linalg.det(transform)) == pytest.approx(1)
    np.testing.assert_allclose(lower * variance @ lower.T, transform @ covariance @ transform.T, atol=1e-8)
    assert variance.max() < 0.1 < np.diag(covariance).min()


def test_the_success_rate_is_a_close_floor():
    rng = np.random.default_rng(2)
    truth, _, covariance = correlated_problem(rng, 8, 0.6)
    problems = [
        decorrelate(floats, covariance) for floats in rng.multivariate_normal(truth, covariance, 2000)
    ]
    share = np.mean([np.array_equal(p.nearest(8)[0], p.transform @ truth) for p in problems])
    promised = problems[0].success_rate()[-1]
    assert 0.3 < promised < 0.95
    assert promised - 0.02 < share < promised + 0.08
