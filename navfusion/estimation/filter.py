"""An error-state Kalman filter whose state is a registry of named blocks.

A block keeps its slots unless its owner asks to move it, and a freed slot has no variance and is used again.
So a sensor may remember its indices, and to the smoother a state that changes size is another transition.
"""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from navfusion._numeric import Floats, Ints
from navfusion.estimation import algebra, steps
from navfusion.estimation.tape import Tape


class Measurement(NamedTuple):
    """`residual = jacobian @ error[columns] + noise`, with independent noise in each row."""

    residual: Floats  # (m,) measured minus predicted
    columns: Ints  # (k,)
    jacobian: Floats  # (m, k)
    variance: Floats  # (m,)


class Constraint(NamedTuple):
    """`jacobian @ state[columns] = target`, to within a variance."""

    target: Floats
    columns: Ints
    jacobian: Floats
    variance: Floats

    def against(self, values: Floats) -> Measurement:
        return Measurement(self.target - self.jacobian @ values[self.columns], *self[1:])

    def beside(self, other: "Constraint") -> "Constraint":
        """Both at once. They must share no column."""
        jacobian = np.zeros(np.add(self.jacobian.shape, other.jacobian.shape))
        rows, columns = self.jacobian.shape
        jacobian[:rows, :columns], jacobian[rows:, columns:] = self.jacobian, other.jacobian
        target, variance = np.append(self.target, other.target), np.append(self.variance, other.variance)
        return Constraint(target, np.append(self.columns, other.columns), jacobian, variance)


class Gates(NamedTuple):
    """Limits on each row's standardised residual, given all other rows (Baarda's w-test)."""

    soften: Floats  # (m,) beyond this the row's variance grows until it fits
    reject: Floats  # (m,) beyond this the row is left out
    fate: Ints = np.zeros(0, np.int64)  # (m,) if given, rows with one label stand and fall together


class Update(NamedTuple):
    correction: Floats  # (n,) what was added to `values`
    weight: Floats  # (m,) 1 as given, less where softened, 0 where rejected
    misfit: float  # χ² of the rows as weighted
    surprise: Floats  # (m,) if the gates have fates: positive where a row speaks for a larger variance
    left: Floats  # (m,) of the residual


_NO_GATES = Gates(np.zeros(0), np.zeros(0))
_NO_REEL = np.zeros(0)


class Filter:
    """`values` holds the estimate. Updates add to it; moving it through time is its owner's job.

    A rotation does not add, so its owner keeps the matrix and its slots collect the small correction.
    """

    def __init__(self, tape: Tape | None = None) -> None:
        self.values: Floats = np.zeros(0)
        self.covariance: Floats = np.zeros((0, 0))
        self.record_on(tape)
        self._blocks: dict[Hashable, Ints] = {}
        self._free: list[int] = []

    def record_on(self, tape: Tape | None) -> None:
        self.tape = tape
        if tape is not None:
            tape.resize(len(self.values))

    def __contains__(self, name: Hashable) -> bool:
        return name in self._blocks

    def __getitem__(self, name: Hashable) -> Ints:
        """The slots of a block. They need not be adjacent."""
        return self._blocks[name]

    def covariance_of(self, slots: Ints) -> Floats:
        return self.covariance[slots[:, None], slots]

    def sd(self, slots: Ints) -> Floats:
        return np.sqrt(np.maximum(self.covariance[slots, slots], 0.0))

    def opened(self, rows: int, columns: int = 0) -> tuple[Floats, Floats, Floats]:
        """What a kernel needs to take `steps` itself, of so many rows in all and so many columns at most."""
        reel = _NO_REEL if self.tape is None else self.tape.reel(rows, columns)
        return self.values, self.covariance, reel

    def add(self, name: Hashable, value: ArrayLike, sd: ArrayLike) -> Ints:
        """A new block, independent of all others."""
        value = np.atleast_1d(value)
        slots = self._allocate(name, len(value))
        self.values[slots] = value
        self.covariance[slots, slots] = np.square(sd)
        return slots

    def derive(self, name: Hashable, value: Floats, columns: Ints, jacobian: Floats, noise: Floats) -> Ints:
        """A new block whose error is `jacobian @ error[columns]` plus noise of that covariance: a clone."""
        slots = self._allocate(name, len(value))
        self.values[slots] = value
        self.transition(slots, columns, jacobian, noise)
        return slots

    def remove(self, name: Hashable) -> None:
        slots = self._blocks.pop(name)
        self.decay(slots, np.zeros(len(slots)), np.zeros(len(slots)))
        self._free = sorted(self._free + slots.tolist())

    @property
    def idle_slots(self) -> int:
        return len(self._free)

    def compact(self, movable: Iterable[Hashable]) -> None:
        """Move these blocks of one slot down into free ones, and shed the free slots at the end."""
        highest = sorted(movable, key=lambda name: -self._blocks[name].item())
        moves = [
            (name, new) for name, new in zip(highest, self._free, strict=False) if new < self[name].item()
        ]
        if moves:
            old, new = np.array([(self[name].item(), new) for name, new in moves]).T.copy()
            self.values[new] = self.values[old]
            self.transition(new, old, np.eye(len(old)), np.zeros((len(old), len(old))))
            self.decay(old, np.zeros(len(old)), np.zeros(len(old)))
            self._blocks.update((name, np.array([slot])) for name, slot in moves)
            self._free = sorted(self._free[len(moves) :] + old.tolist())
        size = len(self.values)
        while self._free and self._free[-1] == size - 1:
            size = self._free.pop()
        self._resize(size)

    def reset(self, slots: Ints, value: ArrayLike, sd: ArrayLike) -> None:
        """Forget all that is known of some slots and start them anew."""
        self.decay(slots, np.zeros(len(slots)), np.square(sd) * np.ones(len(slots)))
        self.values[slots] = value

    def decay(self, slots: Ints, factor: Floats, variance: Floats) -> None:
        """Scale each slot, value and error, and add noise: random walks and Gauss-Markov processes."""
        steps.decay(*self.opened(len(slots)), slots, factor, variance)

    def wander(self, slots: Ints, variance: Floats) -> None:
        """A step of a random walk. The smoother need not hear of it."""
        self.covariance[slots, slots] += variance

    def transition(self, rows: Ints, columns: Ints, jacobian: Floats, noise: Floats) -> None:
        """`error[rows] = jacobian @ error[columns]` plus noise of that covariance. Values stay."""
        steps.transition(*self.opened(*jacobian.shape), rows, columns, np.ascontiguousarray(jacobian), noise)

    def misfit(self, measurement: Measurement) -> float:
        """χ² of a measurement against the prediction, without applying it."""
        return algebra.misfit(self.covariance, *measurement)

    def update(self, measurement: Measurement, gates: Gates | None = None) -> Update:
        residual, columns, jacobian, variance = measurement
        rows = (residual, columns, np.ascontiguousarray(jacobian), variance, *(gates or _NO_GATES))
        correction, verdict, misfit = steps.update(*self.opened(*jacobian.shape) + rows)
        return Update(correction, verdict[0], misfit, verdict[1], verdict[2])

    def mark(self, columns: Ints, jacobian: Floats) -> Floats:
        """Covariance of `jacobian @ error[columns]` now. The smoother will give its smoothed value."""
        return steps.mark(*self.opened(*jacobian.shape), columns, jacobian)

    def suppose(self, constraint: Constraint, columns: Ints, jacobian: Floats) -> tuple[Floats, Floats]:
        """The correction and covariance that `jacobian @ error[columns]` would have under a constraint."""
        residual = constraint.against(self.values).residual
        cross, innovation = algebra.project(self.covariance, *constraint[1:])
        _, covariance = algebra.project(self.covariance, columns, jacobian, np.zeros(len(jacobian)))
        correction = np.zeros(len(jacobian))
        algebra.correct(
            correction, covariance, algebra.cholesky(innovation), cross[:, columns] @ jacobian.T, residual
        )
        return correction, covariance

    def _resize(self, size: int) -> None:
        self.values, self.covariance = algebra.resized(self.values, self.covariance, size)
        if self.tape is not None:
            self.tape.resize(size)

    def _allocate(self, name: Hashable, size: int) -> Ints:
        if name in self._blocks:
            raise KeyError(f"the filter has a block {name!r} already")
        if (lacking := size - len(self._free)) > 0:
            self._free.extend(range(len(self.values), len(self.values) + lacking))
            self._resize(len(self.values) + lacking)
        self._blocks[name] = np.array(self._free[:size], np.int64)
        del self._free[:size]
        return self._blocks[name]
