"""A position and a clock for each epoch from code alone, good enough to evaluate the models at."""

import math

import numpy as np

from navfusion._numeric import Floats, Ints, kernel
from navfusion.geodesy.constants import EARTH_RADIUS_M, EARTH_RATE_RADPS, LIGHT_SPEED_MPS
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.epochs import Epochs

_UNKNOWNS = 4
_CODE_SD_M = 15.0  # with the ionosphere and the biases between systems left in
_SPEED_MPS = 50.0
_HEIGHTS_M = (-50e3, 100e3)  # above a sphere
_INTERVALS_REMEMBERED = 5


def rough_epochs(time_ns: Ints, epoch: Ints, satellite_e: Floats, range_m: Floats) -> Epochs:
    """`range_m` is code plus the satellite's clock. The position is NaN until an epoch has given one."""
    first = np.searchsorted(epoch, np.arange(len(time_ns) + 1))
    state, spare, misfit_m = _solve_all(time_ns, first, satellite_e, range_m)
    consistent = (spare >= 2) & (misfit_m < _CODE_SD_M)
    return Epochs(
        time_ns, state[:, :3].copy(), state[:, 3].copy(), spare >= 0, consistent, _intervals(time_ns)
    )


def _intervals(time_ns: Ints) -> Ints:
    steps_ns = np.diff(time_ns)
    if not len(steps_ns):
        return np.full(len(time_ns), SECOND_NS)
    padded = np.concatenate([np.full(_INTERVALS_REMEMBERED - 1, steps_ns[0]), steps_ns])
    recent = np.sort(np.lib.stride_tricks.sliding_window_view(padded, _INTERVALS_REMEMBERED))
    return np.concatenate([[SECOND_NS], recent[:, _INTERVALS_REMEMBERED // 2]])


@kernel
def _solve_all(
    time_ns: Ints, first: Ints, satellite_e: Floats, range_m: Floats
) -> tuple[Floats, Ints, Floats]:
    """Position and clock (n, 4), the satellites to spare, and their mean misfit."""
    states, misfit_m = np.full((len(time_ns), _UNKNOWNS), np.nan), np.full(len(time_ns), np.inf)
    spare = np.full(len(time_ns), -1)
    last, last_ns, started = np.zeros(_UNKNOWNS), 0, False
    for k in range(len(time_ns)):
        count = first[k + 1] - first[k]
        if count >= (1 if started else _UNKNOWNS):
            reach_m = 100 + _SPEED_MPS * 1e-9 * (time_ns[k] - last_ns) if started else 1e9
            state = last.copy()
            misfit = _solve(
                state, reach_m, satellite_e[first[k] : first[k + 1]], range_m[first[k] : first[k + 1]]
            )
            height_m = math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2) - EARTH_RADIUS_M
            if _HEIGHTS_M[0] < height_m < _HEIGHTS_M[1]:
                last, last_ns, started = state, time_ns[k], True
                spare[k], misfit_m[k] = count - _UNKNOWNS, misfit
        if started:
            for i in range(_UNKNOWNS):
                states[k, i] = last[i]
    return states, spare, misfit_m


@kernel
def _solve(state: Floats, reach_m: float, satellite_e: Floats, range_m: Floats) -> float:
    """Gauss-Newton in place, with Cauchy weights whose width shrinks as the fit improves.

    A weak pull to the last position carries it along where the satellites are too few.
    """
    start, row, width_m = state.copy(), np.ones(_UNKNOWNS), 1e9
    for _ in range(30):
        normal, total, misfit_m = np.zeros((_UNKNOWNS, _UNKNOWNS + 1)), 0.0, 0.0
        for i in range(3):
            normal[i, i], normal[i, _UNKNOWNS] = reach_m**-2, (start[i] - state[i]) / reach_m**2
        for link, (x, y, z) in enumerate(satellite_e):
            distance_m = math.sqrt((x - state[0]) ** 2 + (y - state[1]) ** 2 + (z - state[2]) ** 2)
            upward = 0.0
            for i in range(3):
                row[i] = (state[i] - satellite_e[link, i]) / distance_m
                upward -= row[i] * state[i] / EARTH_RADIUS_M
            turned_m = EARTH_RATE_RADPS / LIGHT_SPEED_MPS * (x * state[1] - y * state[0])
            residual_m = range_m[link] - distance_m - turned_m - 2.4 / max(upward, 0.1) - state[3]
            weight = 1 / (1 + (residual_m / width_m) ** 2)
            total, misfit_m = total + weight, misfit_m + weight * abs(residual_m)
            for i in range(_UNKNOWNS):
                normal[i, _UNKNOWNS] += weight * row[i] * residual_m / _CODE_SD_M**2
                for j in range(_UNKNOWNS):
                    normal[i, j] += weight * row[i] * row[j] / _CODE_SD_M**2
        moved_m = 0.0
        for i in range(_UNKNOWNS):
            for other in range(_UNKNOWNS):
                share = 0.0 if other == i else normal[other, i] / normal[i, i]
                for j in range(_UNKNOWNS + 1):
                    normal[other, j] -= share * normal[i, j]
        for i in range(_UNKNOWNS):
            state[i] += normal[i, _UNKNOWNS] / normal[i, i]
            moved_m += abs(normal[i, _UNKNOWNS] / normal[i, i])
        if moved_m < 1 and width_m == _CODE_SD_M:
            break
        width_m = max(_CODE_SD_M, misfit_m / total if moved_m < misfit_m / total else moved_m)
    return misfit_m / total
