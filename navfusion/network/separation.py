"""From phases without ambiguities to the satellites' biases and to what is left along each ray.

For a user the sum must be right: phase = range − scale × ionosphere + phase bias, and code likewise. What a
satellite keeps for a whole pass becomes its bias; the rest stays with the rays.
"""

from typing import NamedTuple

import numpy as np

from navfusion._numeric import Floats
from navfusion.gnss.products import Products, observable_names
from navfusion.network.grouping import group_mean, groups_of, members, split
from navfusion.network.solution import Solution
from navfusion.network.tracks import Tracks
from navfusion.records.biases import CLOCK_CODES, ObservableBiases
from navfusion.records.satellites import system_of


class Separated(NamedTuple):
    """A row for each link. The slant values of a system share an arbitrary offset at each epoch."""

    ionosphere_m: Floats
    range_m: Floats
    phase_bias_m: Floats  # (n, 2)


def separate(solution: Solution) -> Separated:
    tracks, satellite_pass = solution.tracks, solution.satellite_pass
    weight, receiver, satellite = (
        1 / tracks.phase_variance,
        tracks.receiver_epochs(),
        tracks.satellite_epochs(),
    )
    epoch = groups_of(tracks.time_ns, tracks.system)
    range_m, measured_m = tracks.range_part(tracks.phase_m), -tracks.ionosphere_part(tracks.phase_m)
    range_m -= split(range_m, weight, receiver, satellite)[0]
    receiver_bias_m, _ = split(measured_m, weight, receiver, satellite)
    # The ionosphere's offset follows the receivers' biases, which hardly move, so that it is smooth in time.
    ionosphere_m = (
        measured_m - receiver_bias_m + split(receiver_bias_m, weight, epoch, solution.receiver_run)[0]
    )
    clock_m, range_bias_m = split(range_m, weight, epoch, satellite_pass)
    by_code_m = tracks.ionosphere_part(tracks.code_m) - ionosphere_m
    _, level_m = split(by_code_m - group_mean(by_code_m, receiver, weight), weight, receiver, satellite_pass)
    level_m += group_mean(tracks.ionosphere_m - ionosphere_m - level_m, tracks.system, weight)
    ionosphere_m += level_m
    phase_bias_m = range_bias_m[:, None] + tracks.ionosphere_scale * level_m[:, None]
    return Separated(ionosphere_m, range_m - clock_m - range_bias_m, phase_bias_m)


def phase_biases(solution: Solution, separated: Separated, interval_ns: int) -> ObservableBiases:
    """One for each pass and band, within half a cycle of the one before: a user's ambiguity may go on."""
    tracks, bias_m, rows, previous_m = solution.tracks, separated.phase_bias_m, [], dict[int, Floats]()
    for own in sorted(members(solution.satellite_pass), key=lambda own: tracks.time_ns[own].min()):
        first, satellite, time_ns = own[0], int(tracks.satellite[own[0]]), tracks.time_ns[own]
        cycle_m = tracks.wavelength_m[first]
        whole_m = cycle_m * np.rint((bias_m[first] - previous_m.get(satellite, 0.0)) / cycle_m)
        previous_m[satellite] = bias_m[first] - whole_m
        names = observable_names("L", tracks.band[first], tracks.phase_tracking[first])
        span_ns = (time_ns.min(), time_ns.max() + interval_ns)
        rows += [(satellite, name, *span_ns, m) for name, m in zip(names, previous_m[satellite], strict=True)]
    return ObservableBiases.of(*zip(*rows, strict=True))


def code_biases(
    tracks: Tracks, separated: Separated, products: Products, interval_ns: int
) -> ObservableBiases:
    """Those that the model applied, plus what the stations find left in the codes that they track."""
    left_m = (
        tracks.code_m - separated.range_m[:, None] - tracks.ionosphere_scale * separated.ionosphere_m[:, None]
    )
    found_m: dict[tuple[int, str], float] = {}
    for band, tracking, value_m in zip(tracks.band.T, tracks.code_tracking.T, left_m.T, strict=True):
        code, receiver = groups_of(tracks.satellite, tracking), groups_of(tracks.receiver_epochs(), tracking)
        value_m = value_m - group_mean(value_m, receiver, 1 / tracks.code_variance)
        _, mean_m = split(value_m, 1 / tracks.code_variance, receiver, code)
        _, one = np.unique(code, return_index=True)
        keys = zip(
            tracks.satellite[one].tolist(), observable_names("C", band[one], tracking[one]), strict=True
        )
        found_m |= dict(zip(keys, mean_m[one], strict=True))
    given, seen = products.biases.observables, np.unique(tracks.satellite)
    keys = zip(given.satellite.tolist(), given.observable, strict=True)
    wanted = {(s, name) for s, name in keys if name[0] == "C" and s in seen} | found_m.keys()
    wanted |= {(int(s), name) for s in seen for name in CLOCK_CODES[system_of(s)][0]}
    satellite, name = map(np.array, zip(*sorted(wanted), strict=True))
    band, tracking = np.array([(int(n[1]), ord(n[2])) for n in name]).T
    from_ns, until_ns = (
        np.full(len(name), t) for t in (tracks.time_ns.min(), tracks.time_ns.max() + interval_ns)
    )
    applied_m = products.signal_biases(
        satellite, from_ns // 2 + until_ns // 2, band, tracking, tracking
    ).code_m
    left = [found_m.get(key, 0.0) for key in sorted(wanted)]
    return ObservableBiases.of(satellite, name, from_ns, until_ns, applied_m + left)
