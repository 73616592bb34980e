"""Counting an epoch's rows by satellite. It is compiled because it runs at every epoch."""

from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.records.diagnostics import Kind
from navfusion.records.satellites import SATELLITE_COUNT

_CODE, _PHASE = int(Kind.CODE), int(Kind.PHASE)


class Tally(NamedTuple):
    """Numbers of satellites."""

    seen: int
    ranged: int  # with a code or a phase that was used
    with_phase: int
    code_refused: int  # all of their codes were rejected
    phase_refused: int  # some phase was


def tally(satellite: Ints, kind: Ints, at: Ints, weight: Floats) -> Tally:
    """Of the rows `at`, which got these weights."""
    return Tally(*_tally(satellite, kind, at, weight))


@kernel
def _tally(satellite: Ints, kind: Ints, at: Ints, weight: Floats) -> tuple[int, int, int, int, int]:
    has = np.zeros((SATELLITE_COUNT, 3, 2), np.bool_)  # by kind: a rejected row, a used one
    for i, row in enumerate(at):
        has[satellite[row], kind[row], int(weight[i] > 0)] = True
    seen = ranged = with_phase = code_refused = phase_refused = 0
    for own in has:
        seen += own[_CODE, 0] or own[_CODE, 1] or own[_PHASE, 0] or own[_PHASE, 1]
        ranged += own[_CODE, 1] or own[_PHASE, 1]
        with_phase += own[_PHASE, 1]
        code_refused += own[_CODE, 0] and not own[_CODE, 1]
        phase_refused += own[_PHASE, 0]
    return seen, ranged, with_phase, code_refused, phase_refused


@kernel
def without_spent_code(
    satellite: Ints, kind: Ints, ambiguity: Ints, at: Ints, slot: Ints, born_ns: Ints, old_ns: int
) -> Ints:
    """The rows `at`, less the code of satellites that have two ambiguities born before `old_ns`.

    Beside two unbroken phases, code tells only its mean, and in the end its bias limits that.
    """
    old = np.zeros(SATELLITE_COUNT, np.int8)
    for row in at:
        key = ambiguity[row]
        old[satellite[row]] += key >= 0 and slot[key] >= 0 and born_ns[key] < old_ns
    kept, count = at.copy(), 0
    for row in at:
        kept[count] = row
        count += kind[row] != _CODE or old[satellite[row]] < 2
    return kept[:count]
