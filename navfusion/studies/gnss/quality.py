"""The quality of a receiver's observations: signal strength, code multipath, completeness and slips."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.engine.config import RunConfig
from navfusion.engine.gnss_loading import load_products
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.continuity import patience_ns
from navfusion.records.columns import table_of_rows
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.observations import LOSS_OF_LOCK, Observations
from navfusion.records.satellites import SATELLITE_COUNT, SYSTEMS, frequency_hz, system_of
from navfusion.studies.gnss.groups import group_means
from navfusion.studies.gnss.sky import Sky, position_dop, sky_of
from navfusion.studies.gnss.stations import observations_of, usual_step_ns
from navfusion.studies.scores import mean, rms

ELEVATION_STEP_DEG = 5

_SLIP_M, _SLIP_MPS = 0.035, 0.003  # in the difference of two phases: noise, and the ionosphere's drift
_CODE_JUMP_M = 30.0
_DISTINCT_BANDS_HZ = 2e8
_SHORTEST_ARC = 10


@dataclass(frozen=True)
class Quality:
    signals: np.ndarray  # a row for each code
    by_elevation: np.ndarray  # and for each 5°
    systems: np.ndarray
    sky: Sky
    used: Bools  # on the sky's grid: tracked and above the mask
    dop: dict[str, Floats]  # on that grid, by system letter and for "all"


def assess_quality(config: RunConfig, notes: Notes) -> Quality:
    """Of the run file's span and systems, above its elevation mask."""
    observations, _ = observations_of(config, notes)
    products = load_products(config.gnss, notes, observations)
    sky, mask_rad = sky_of(observations, products, notes), np.radians(config.gnss.elevation_mask_deg)
    observations = observations.take(np.argsort(observations.satellite, kind="stable"))
    elevation_rad = sky.elevation_rad[sky.place(observations.time_ns), observations.satellite]
    longest_gap_ns = int(patience_ns(np.array(usual_step_ns(np.unique(observations.time_ns)))))
    channels = products.glonass_channels | observations.glonass_channels
    signals, by_elevation = [], []
    for letter in config.gnss.systems or SYSTEMS:
        rows = (system_of(observations.satellite) == SYSTEMS.index(letter)) & ~(elevation_rad < mask_rad)
        passes = _Passes(observations.take(rows), letter, elevation_rad[rows], channels, longest_gap_ns)
        for column, name in enumerate(passes.names):
            if np.isfinite(passes.rows.code_m[:, column]).any():
                overall, binned = passes.figures(column, sky, mask_rad)
                signals.append({"system": letter, "signal": f"C{name}", **overall})
                by_elevation += [{"system": letter, "signal": f"C{name}", **row} for row in binned]
    if not by_elevation:
        raise InputError("no code of those systems lies above the mask", "Check gnss.systems and the mask.")
    letters = np.array(list(SYSTEMS))[system_of(np.arange(SATELLITE_COUNT))]
    studied = list(dict.fromkeys(row["system"] for row in signals))
    used = sky.tracked & (sky.elevation_rad >= mask_rad) & np.isin(letters, studied)
    groups = {letter: used & (letters == letter) for letter in studied} | {"all": used}
    dop = {name: position_dop(sky, own) for name, own in groups.items()}
    systems = [_visibility(name, own, dop[name], sky) for name, own in groups.items()]
    return Quality(
        table_of_rows(signals), table_of_rows(by_elevation), table_of_rows(systems), sky, used, dop
    )


def _visibility(name: str, used: Bools, dop: Floats, sky: Sky) -> dict[str, Any]:
    count = used.sum(axis=1)
    return {
        "system": name,
        "mean_satellites": float(count.mean()),
        "fewest_satellites": int(count.min()),
        "mean_elevation_deg": mean(np.degrees(sky.elevation_rad[used])),
        "median_pdop": float(np.nanmedian(dop)) if np.isfinite(dop).any() else np.nan,
    }


class _Passes:
    """The observations of one system, by satellite and then time."""

    def __init__(
        self,
        rows: Observations,
        letter: str,
        elevation_rad: Floats,
        channels: dict[int, int],
        longest_gap_ns: int,
    ) -> None:
        self.rows, self.names, self._elevation_rad = rows, rows.signals.get(letter, ()), elevation_rad
        self._longest_gap_ns = longest_gap_ns
        bands = np.array([int(name[0]) for name in self.names], np.int64)
        self._hz = frequency_hz(rows.satellite[:, None], bands, channels)
        self._phase_m = rows.phase_cycles[:, : len(bands)] * LIGHT_SPEED_MPS / self._hz

    def figures(self, column: int, sky: Sky, mask_rad: float) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """Of one signal: over all, and by elevation."""
        has_code, cn0_dbhz = np.isfinite(self.rows.code_m[:, column]), self.rows.cn0_dbhz[:, column]
        multipath_m, slips = self._multipath_m(column)
        placed = has_code & np.isfinite(self._elevation_rad)
        senders = np.unique(self.rows.satellite[has_code])
        expected = sky.epochs @ (sky.elevation_rad[:, senders] >= mask_rad).sum(axis=1)
        overall = {
            "cn0_dbhz": mean(cn0_dbhz),
            "multipath_rms_m": rms(multipath_m),
            "completeness": min(placed.sum() / expected, 1.0) if expected else np.nan,
            "slips": slips,
        }
        step = (np.degrees(self._elevation_rad[placed]) // ELEVATION_STEP_DEG).astype(np.int64)
        strength, squares = (group_means(step, values[placed]) for values in (cn0_dbhz, multipath_m**2))
        return overall, [
            {
                "elevation_deg": (k + 0.5) * ELEVATION_STEP_DEG,
                "observations": count,
                "cn0_dbhz": strength[k],
                "multipath_rms_m": np.sqrt(squares[k]),
            }
            for k, count in zip(*np.unique(step, return_counts=True), strict=True)
        ]

    def _multipath_m(self, column: int) -> tuple[Floats, int]:
        """Code less phase and twice the ionosphere, about its mean in each arc; and the phase's slips."""
        phase = self._best(np.abs(self._hz - self._hz[:, [column]]) < 1, preferred=column)
        partner = self._best(np.abs(self._hz - self._hz[:, [column]]) > _DISTINCT_BANDS_HZ)
        (own_m, own_hz, own_lost), (other_m, other_hz, other_lost) = self._phase(phase), self._phase(partner)
        apart_m = own_m - other_m
        combination_m = self.rows.code_m[:, column] - own_m - 2 * apart_m / ((own_hz / other_hz) ** 2 - 1)

        jumped, slipped = np.zeros((2, len(own_m)), bool)
        rows, follows, since_s = self._succession(apart_m)
        jumped[rows] = follows & (np.abs(np.diff(apart_m[rows], prepend=0)) > _SLIP_M + _SLIP_MPS * since_s)
        rows, follows, _ = self._succession(own_m)
        slipped[rows] = follows & (own_lost | (jumped & ~other_lost))[rows]

        rows, follows, _ = self._succession(combination_m)
        breaks = np.diff(np.cumsum(jumped | own_lost | other_lost)[rows], prepend=0) > 0
        breaks |= np.abs(np.diff(combination_m[rows], prepend=0)) > _CODE_JUMP_M
        arc = np.cumsum(~follows | breaks, dtype=np.int64)
        about_m = combination_m[rows] - group_means(arc, combination_m[rows])[arc]
        multipath_m = np.full(len(own_m), np.nan)
        multipath_m[rows] = np.where(np.bincount(arc)[arc] >= _SHORTEST_ARC, about_m, np.nan)
        return multipath_m, int(slipped.sum())

    def _best(self, allowed: Bools, preferred: int | None = None) -> Ints:
        """For each row, the allowed column in which its satellite has the most phase; −1 if there is none."""
        count = np.zeros((SATELLITE_COUNT, len(self.names)))
        np.add.at(count, self.rows.satellite, allowed & np.isfinite(self._phase_m))
        if preferred is not None:
            count[:, preferred] *= len(self.rows) + 1
        return np.where(count.any(axis=1), count.argmax(axis=1), -1)[self.rows.satellite]

    def _phase(self, column: Ints) -> tuple[Floats, Floats, Bools]:
        at = (np.arange(len(column)), column)
        known = np.where(column < 0, np.nan, 1.0)
        return (
            known * self._phase_m[at],
            known * self._hz[at],
            (self.rows.flags[at] & LOSS_OF_LOCK > 0) & (column >= 0),
        )

    def _succession(self, values: Floats) -> tuple[Ints, Bools, Floats]:
        """The rows that have a value, whether each goes on from the one before, and the time since."""
        rows = np.flatnonzero(np.isfinite(values))
        since_ns = np.diff(self.rows.time_ns[rows], prepend=0)
        follows = (np.diff(self.rows.satellite[rows], prepend=-1) == 0) & (since_ns <= self._longest_gap_ns)
        return rows, follows, since_ns / SECOND_NS
