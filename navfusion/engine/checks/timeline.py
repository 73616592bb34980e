"""When each of a run file's inputs has data."""

from dataclasses import dataclass

import numpy as np

from navfusion._numeric import Ints
from navfusion.engine import sources
from navfusion.engine.config import CameraConfig, GnssConfig
from navfusion.formats import kinds, registry
from navfusion.formats.format import Source
from navfusion.geodesy.time import SECOND_NS, to_ns
from navfusion.records.notes import Notes

_GAP_INTERVALS = 4.5
_EPHEMERIS_GAP_NS = 4 * 3600 * SECOND_NS


@dataclass(frozen=True)
class Coverage:
    key: str  # of the run file
    stretches_ns: Ints  # (n, 2) first and last time of each stretch without a gap
    interval_s: float | None  # the usual one

    @property
    def gaps_s(self) -> np.ndarray:
        return (self.stretches_ns[1:, 0] - self.stretches_ns[:-1, 1]) / SECOND_NS


def coverage(key: str, time_ns: Ints) -> Coverage:
    """The times, of which there is at least one, may repeat and come in any order."""
    time_ns = np.unique(time_ns)
    steps_ns = np.diff(time_ns)
    is_regular = len(steps_ns) > 0 and key != kinds.NAVIGATION.key
    usual_ns = float(np.median(steps_ns)) if is_regular else None
    before = np.flatnonzero(steps_ns > (_GAP_INTERVALS * usual_ns if usual_ns else _EPHEMERIS_GAP_NS))
    stretches_ns = np.column_stack([time_ns[np.r_[0, before + 1]], time_ns[np.r_[before, -1]]])
    return Coverage(key, stretches_ns, usual_ns and usual_ns / SECOND_NS)


def product_times_ns(gnss: GnssConfig, near_ns: int) -> dict[str, Ints]:
    """By key under `gnss`, of those that are given."""
    times_ns = {}
    if gnss.navigation:
        times_ns["navigation"] = sources.read_navigation(gnss, near_ns, Notes()).time_ns
    if gnss.orbits:
        times_ns["orbits"] = registry.read(kinds.ORBITS, Source(gnss.orbits), Notes()).time_ns
    if gnss.clocks:
        times_ns["clocks"] = registry.read(kinds.CLOCKS, Source(gnss.clocks), Notes()).time_ns
    if gnss.ionosphere_maps:
        maps = registry.read(kinds.IONOSPHERE_MAPS, Source(gnss.ionosphere_maps), Notes())
        times_ns["ionosphere_maps"] = maps.time_ns
    return times_ns


def frame_times_ns(camera: CameraConfig, near_ns: int) -> Ints:
    """On the IMU's clock."""
    read = sources.read_images if camera.tracks is None else sources.read_tracks
    shift_s = sources.read_calibration(camera, "FRD", Notes()).time_shift_s
    return np.unique(read(camera, near_ns, Notes()).time_ns) + to_ns(shift_s)
