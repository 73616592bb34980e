from copy import deepcopy

import numpy as np
import pytest

from navfusion.estimation import tape
from navfusion.estimation.filter import Constraint, Filter, Gates, Measurement
from navfusion.estimation.smoother import smooth_backwards
from navfusion.estimation.tape import Tape
from navfusion.estimation.widening import Widening


class Batch:
    """The same problem as one least squares: each state is a linear function of independent unit noises."""

    NOISES = 400

    def __init__(self):
        self.state, self.rows, self.measured, self.marks = {}, [], [], []
        self._unused = iter(np.eye(self.NOISES))

    def noise(self, sd):
        return np.array([size * next(self._unused) for size in sd])

    def solve(self):
        rows = np.vstack(self.rows)
        covariance = np.linalg.inv(np.eye(self.NOISES) + rows.T @ rows)
        noises = covariance @ rows.T @ np.concatenate(self.measured)
        return [(mark @ noises, mark @ covariance @ mark.T) for mark in self.marks]


def _changing_problem(filter_, rng):
    """A block that moves, with biases and clones that come and go. Gives the batch and the forward marks."""
    batch, forward = Batch(), []
    main = filter_.add("main", np.zeros(3), 2.0)
    batch.state["main"] = batch.noise([2.0] * 3)
    for step in range(24):
        phi = np.eye(3) + 0.2 * rng.normal(size=(3, 3))
        filter_.values[main] = phi @ filter_.values[main]
        filter_.transition(main, main, phi, 0.09 * np.eye(3))
        filter_.wander(main, np.full(3, 0.04))
        batch.state["main"] = phi @ batch.state["main"] + batch.noise([0.3] * 3) + batch.noise([0.2] * 3)
        if step % 3 == 0:
            filter_.add(step, np.zeros(2), 1.5)
            batch.state[step] = batch.noise([1.5] * 2)
        elif step % 3 == 1:
            filter_.derive(step, filter_.values[main], main, np.eye(3), np.zeros((3, 3)))
            batch.state[step] = batch.state["main"]
        if step - 5 in batch.state:
            filter_.remove(step - 5)
            del batch.state[step - 5]
        if step % 3 == 2:
            filter_.decay(filter_[step - 2], np.full(2, 0.7), np.full(2, 0.25))
            batch.state[step - 2] = 0.7 * batch.state[step - 2] + batch.noise([0.5] * 2)
        columns = np.concatenate([filter_[name] for name in batch.state])
        jacobian, measured = rng.normal(size=(2, len(columns))), rng.normal(size=2)
        residual = measured - jacobian @ filter_.values[columns]
        filter_.update(Measurement(residual, columns, jacobian, np.full(2, 0.25)))
        batch.rows.append(jacobian @ np.vstack(list(batch.state.values())) / 0.5)
        batch.measured.append(measured / 0.5)
        filter_.mark(main, np.eye(3))
        forward.append(filter_.values[main])
        batch.marks.append(batch.state["main"])
    return batch, forward


def _smoothed(filter_, size):
    return [np.concatenate(parts)[::-1] for parts in zip(*smooth_backwards(filter_, size), strict=True)]


@pytest.mark.parametrize(("held_bytes", "reel_numbers"), [(1 << 20, 1 << 16), (1 << 20, 200), (3000, 40)])
def test_the_smoother_equals_batch_least_squares_while_the_state_changes_size(
    held_bytes, reel_numbers, monkeypatch
):
    monkeypatch.setattr(tape, "_REEL_NUMBERS", reel_numbers)
    filter_ = Filter(Tape(held_bytes))
    batch, forward = _changing_problem(filter_, np.random.default_rng(1))
    corrections, covariances = _smoothed(filter_, 3)
    values, expected_covariances = zip(*batch.solve(), strict=True)
    np.testing.assert_allclose(forward + corrections, values, atol=1e-9)
    np.testing.assert_allclose(covariances, expected_covariances, atol=1e-9)


@pytest.mark.parametrize("held_bytes", [0, 1 << 20])
def test_a_copy_and_its_original_go_their_own_ways(held_bytes, monkeypatch):
    monkeypatch.setattr(tape, "_REEL_NUMBERS", 30)
    original = Filter(Tape(held_bytes))
    slots = original.add("x", 0.0, 1.0)
    for _ in range(5):
        original.mark(slots, np.eye(1))
    copy = deepcopy(original)
    for filter_, residual in ((original, 2.0), (copy, -4.0)):
        filter_.update(Measurement(np.array([residual]), slots, np.eye(1), np.ones(1)))
        for _ in range(5):
            filter_.mark(slots, np.eye(1))
    assert _smoothed(original, 1)[0].ravel() == pytest.approx([1.0] * 5 + [0.0] * 5)
    assert _smoothed(copy, 1)[0].ravel() == pytest.approx([-2.0] * 5 + [0.0] * 5)


def _measure_a_mean(readings, soften, reject):
    filter_, count = Filter(), len(readings)
    measurement = Measurement(
        np.array(readings), filter_.add("x", 0.0, 1e3), np.ones((count, 1)), np.ones(count)
    )
    return filter_, filter_.update(measurement, Gates(np.full(count, soften), np.full(count, reject)))


def test_a_blunder_is_found_even_where_the_prediction_knows_nothing():
    filter_, update = _measure_a_mean([100.0, 101.0, 150.0, 99.0, 100.0], soften=3.0, reject=6.0)
    assert update.weight.tolist() == [1, 1, 0, 1, 1]
    assert filter_.values[0] == pytest.approx(100.0, abs=1e-3)


def test_a_doubtful_row_is_weighted_down_until_it_fits():
    _, update = _measure_a_mean([0.0, 0.0, 0.0, 0.0, 5.0], soften=3.0, reject=6.0)
    assert 5 / np.sqrt(1 / update.weight[4] + 1 / 4) == pytest.approx(3.0, rel=1e-4)


def test_supposing_a_constraint_equals_applying_it_and_changes_nothing():
    filter_, rng = Filter(), np.random.default_rng(2)
    _changing_problem(filter_, rng)
    main, before = filter_["main"], deepcopy(filter_)
    constraint = Constraint(np.ones(1), filter_[21], np.array([[1.0, -1.0]]), np.full(1, 1e-6))
    correction, covariance = filter_.suppose(constraint, main, np.eye(3))
    assert (filter_.covariance == before.covariance).all()
    update = filter_.update(constraint.against(filter_.values))
    np.testing.assert_allclose(correction, update.correction[main])
    np.testing.assert_allclose(covariance, filter_.covariance_of(main))


@pytest.mark.parametrize(("true_variance", "expected"), [(0.1, 1.0), (25.0, 25.0)])
def test_widening_finds_a_larger_variance_and_never_a_smaller(true_variance, expected):
    widening = Widening(pace=0.01)
    for square in true_variance * np.random.default_rng(3).normal(size=2000) ** 2:
        widening.hear(square / widening.factor)
    assert widening.factor == pytest.approx(expected, rel=0.25)
