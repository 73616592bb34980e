"""The page on the quality of observations."""

import numpy as np
from matplotlib.axes import Axes

from navfusion.records.satellites import SYSTEMS, system_of
from navfusion.report.gnss.common import SYSTEM_TITLES, colour, text_table
from navfusion.report.page import Page
from navfusion.report.plots import Timeline, legend, thinned
from navfusion.studies.gnss.quality import ELEVATION_STEP_DEG, Quality

_FEWEST_IN_A_STEP = 10


def fill(quality: Quality, page: Page) -> None:
    letters = [letter for letter in quality.dop if letter in SYSTEMS]
    page.section("Signals")
    page.table(text_table(quality.signals, "Above the run file's elevation mask."))
    caption = "Mean signal strength and RMS code multipath, in steps of 5° of elevation."
    with page.figure("signals", caption, len(letters), 2, row_height_in=1.9, sharex=True) as axes:
        for letter, strength, multipath in zip(letters, axes[::2], axes[1::2], strict=True):
            _by_elevation(quality.by_elevation[quality.by_elevation["system"] == letter], strength, multipath)
            strength.set(title=SYSTEM_TITLES[letter], ylabel="C/N0 (dB-Hz)", xlim=(0, 90))
            multipath.set(ylabel="multipath (m)", ylim=(0, None))
        for last in axes[-2:]:
            last.set_xlabel("elevation (°)")

    page.section("Sky")
    page.table(text_table(quality.systems))
    sky, system = quality.sky, system_of(np.arange(quality.used.shape[1]))
    used = {letter: quality.used & (system == SYSTEMS.index(letter)) for letter in letters}
    timeline = Timeline(int(sky.time_ns[0]), int(sky.time_ns[-1]))
    with page.figure("visibility", "Satellites tracked above the mask, and their PDOP.", 2, sharex=True) as (
        count,
        dop,
    ):
        for name, values in quality.dop.items():
            style = {"label": SYSTEM_TITLES[name], "color": _colour(name)}
            timeline.line(count, sky.time_ns, used.get(name, quality.used).sum(axis=1), **style)
            timeline.line(dop, sky.time_ns, values, **style)
        count.set(ylabel="satellites", ylim=(0, None))
        dop.set(ylabel="PDOP", ylim=(0, min(dop.get_ylim()[1], 10)))
        legend(count)
        timeline.frame(count, dop)
    with page.figure(
        "sky", "Tracks in the sky, and the time spent at each elevation.", 1, 2, row_height_in=4.2
    ) as axes:
        plot = _as_sky_plot(axes[0])
        for letter, own in used.items():
            azimuth_rad, elevation_deg = sky.azimuth_rad[own], np.degrees(sky.elevation_rad[own])
            shown = thinned(len(azimuth_rad))
            plot.plot(azimuth_rad[shown], elevation_deg[shown], ".", markersize=0.6, color=_colour(letter))
            counts, edges = np.histogram(elevation_deg, np.arange(0, 91, ELEVATION_STEP_DEG))
            shares = 100 * counts / max(counts.sum(), 1)
            axes[1].stairs(shares, edges, label=SYSTEM_TITLES[letter], color=_colour(letter))
        axes[1].set(xlabel="elevation (°)", ylabel="share (%)")
        legend(axes[1])


def _colour(name: str) -> str:
    return colour(SYSTEMS.index(name) if name in SYSTEMS else 6)


def _by_elevation(rows: np.ndarray, strength: Axes, multipath: Axes) -> None:
    rows = rows[rows["observations"] >= _FEWEST_IN_A_STEP]
    for signal in dict.fromkeys(rows["signal"]):
        own = rows[rows["signal"] == signal]
        strength.plot(own["elevation_deg"], own["cn0_dbhz"], ".-", markersize=3)
        multipath.plot(own["elevation_deg"], own["multipath_rms_m"], ".-", markersize=3, label=signal)
    legend(multipath)


def _as_sky_plot(axes: Axes) -> Axes:
    figure, place = axes.figure, axes.get_subplotspec()
    assert place is not None
    axes.remove()
    polar = figure.add_subplot(place, projection="polar")
    polar.set(theta_offset=np.pi / 2, theta_direction=-1, ylim=(90, 0), yticks=(60, 30))
    polar.set_xticks(np.radians([0, 90, 180, 270]), list("NESW"))
    return polar
