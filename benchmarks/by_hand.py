"""Short computations that share only the readers with the studies. Tests and benchmarks judge by them."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from navfusion.formats.files import read_bytes
from navfusion.formats.rinex_navigation import read_navigation
from navfusion.formats.rinex_observations import read_observations
from navfusion.gnss.broadcast import BroadcastOrbits
from navfusion.records.notes import Notes

_C = 299_792_458.0
_L1_HZ, _L2_HZ = 1575.42e6, 1227.60e6


def gps_multipath_m(observations: Path) -> float:
    """The RMS of teqc's MP1, over all elevations."""
    log = read_observations([observations], Notes())
    one, two = (log.signals["G"].index(name) for name in ("1C", "2W"))
    l1, l2 = log.phase_cycles[:, one] * _C / _L1_HZ, log.phase_cycles[:, two] * _C / _L2_HZ
    alpha = (_L1_HZ / _L2_HZ) ** 2
    mp1 = log.code_m[:, one] - (1 + 2 / (alpha - 1)) * l1 + 2 / (alpha - 1) * l2
    about = []
    for number in range(1, 33):
        rows = np.flatnonzero((log.satellite == number) & np.isfinite(mp1))
        breaks = (np.diff(log.time_ns[rows]) > 60e9) | (np.abs(np.diff((l1 - l2)[rows])) > 0.15)
        about += [
            arc - arc.mean() for arc in np.split(mp1[rows], np.flatnonzero(breaks) + 1) if len(arc) >= 10
        ]
    return float(np.concatenate(about).std())


def orbit_differences_m(first: Path, second: Path) -> dict[str, tuple[float, float]]:
    """By satellite, the radial and the 3D RMS at the epochs that two SP3 files share."""
    ours, theirs, squares = _positions_m(first), _positions_m(second), defaultdict(list)
    for key in ours.keys() & theirs.keys():
        radial_m = np.linalg.norm(ours[key]) - np.linalg.norm(theirs[key])
        squares[key[0]].append((radial_m**2, np.sum((ours[key] - theirs[key]) ** 2)))
    return {name: tuple(np.sqrt(np.mean(own, axis=0))) for name, own in squares.items()}


def _positions_m(path: Path) -> dict[tuple[str, tuple[float, ...]], np.ndarray]:
    positions, epoch = {}, ()
    for line in read_bytes(path).decode().splitlines():
        if line.startswith("*"):
            epoch = tuple(map(float, line.split()[1:]))
        elif line.startswith("P"):
            positions[line[1:4], epoch] = 1e3 * np.array(line[4:46].split(), float)
    return positions


def common_view_ns(runs: list, navigation: Path) -> tuple[np.ndarray, np.ndarray]:
    """Times, and the first receiver's clock less the second's, from the GPS C/A code that both see high up.

    The receivers must be near each other, as the atmosphere is left to cancel.
    """
    orbits, clocks = BroadcastOrbits(read_navigation([navigation], Notes())), []
    for run in runs:
        log, marker_e = (
            read_observations(run.gnss.observations, Notes()),
            np.array(run.reference.position_ecef_m),
        )
        up = marker_e / np.linalg.norm(marker_e)
        code_m = log.code_m[:, log.signals["G"].index("1C")]
        kept = (log.satellite < 64) & np.isfinite(code_m)
        log, code_m = log.take(kept), code_m[kept]
        ray_e = orbits.states(log.satellite, log.time_ns - (1e9 * code_m / _C).astype(int)).position_e
        ray_e -= marker_e + log.receiver.antenna_offset_enu_m[2] * up
        range_m = np.linalg.norm(ray_e, axis=1)
        high = ray_e @ up / range_m > np.sin(np.radians(20))
        keys = zip(log.time_ns[high].tolist(), log.satellite[high].tolist(), strict=True)
        clocks.append(dict(zip(keys, (code_m - range_m)[high], strict=True)))
    by_epoch = defaultdict(list)
    for key in sorted(clocks[0].keys() & clocks[1].keys()):
        by_epoch[key[0]].append(clocks[0][key] - clocks[1][key])
    return np.array(list(by_epoch)), 1e9 / _C * np.array([np.mean(own) for own in by_epoch.values()])
