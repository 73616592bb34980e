import numpy as np
import pytest

from navfusion.estimation.filter import Filter, Measurement
from navfusion.estimation.processes import Processes, Terms
from navfusion.estimation.smoother import smooth_backwards
from navfusion.estimation.tape import Tape

SECOND_NS = 10**9
PATIENCE_NS = np.array([5 * SECOND_NS])


def step(processes, filter_, second, keys, sd=2.0, walk=0.0, arc=0):
    """One row for each key."""
    ones, rows = np.ones((1, len(keys))), np.arange(len(keys))
    terms = Terms(np.array([keys]), ones, arc * ones.astype(np.int64), sd * ones, walk * ones)
    processes.end(filter_, processes.ending(terms, rows, second * SECOND_NS, PATIENCE_NS))
    return processes.advance(filter_, processes.needed(terms, rows), second * SECOND_NS)


def measure(filter_, slots, values, variance):
    rest = values - filter_.values[slots]
    filter_.update(Measurement(rest, slots, np.eye(len(slots)), np.full(len(slots), variance)))


@pytest.fixture
def learned():
    """A process that is known to be 1."""
    processes, filter_ = Processes("test", 4), Filter()
    measure(filter_, step(processes, filter_, 0, [2]), np.ones(1), 1e-12)
    return processes, filter_


def test_a_gauss_markov_process_forgets_with_its_time_constant(learned):
    for second in range(1, 101):
        slots = step(*learned, second, [2], walk=2 * 2.0**2 / 100)
    assert learned[1].values[slots] == pytest.approx(np.exp(-1), rel=0.02)
    assert learned[1].sd(slots) == pytest.approx(2 * np.sqrt(1 - np.exp(-2)), rel=0.02)


@pytest.mark.parametrize(
    ("second", "change", "value", "sd"),
    [(3, {}, 1, 0), (3, {"sd": 4.0}, 2, 0), (3, {"arc": 1}, 0, 2), (6, {}, 0, 2)],
    ids=["a constant", "scales with its σ", "a new arc", "out of patience"],
)
def test_what_a_process_remembers(learned, second, change, value, sd):
    slots = step(*learned, second, [2], **change)
    assert (learned[1].values[slots], learned[1].sd(slots)) == pytest.approx((value, sd), abs=1e-4)


def test_the_filter_shrinks_and_the_smoother_follows_the_moved_slots():
    processes, filter_ = Processes("test", 100), Filter(Tape())
    measured = np.random.default_rng(0).normal(size=(300, 100))
    for second, values in enumerate(measured):
        keys = list(range(100)) if second < 100 else [98, 99]
        slots = step(processes, filter_, second, keys)
        measure(filter_, slots, values[keys], 1.0)
        if second == 0:
            first = filter_.values[slots[-1]]
            filter_.mark(slots[-1:], np.eye(1))
    assert len(filter_.values) == 2
    mean = measured[:, 99].sum() / (300 + 1 / 2.0**2)
    assert filter_.values[slots[-1]] == pytest.approx(mean)
    corrections = np.concatenate([batch for batch, _ in smooth_backwards(filter_, 1)])
    assert first + corrections.item() == pytest.approx(mean)
