"""Figures of trajectories themselves."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from navfusion._numeric import Floats
from navfusion.geodesy.frames import rot_en_at, to_geodetic, to_local
from navfusion.records.trajectory import Trajectory
from navfusion.report.page import Page
from navfusion.report.plots import Timeline, legend, literal, logarithmic, thinned
from navfusion.report.style import COLOURS, STATUS_COLOURS, SYSTEM_COLOURS
from navfusion.studies.evaluation import Reference

_STANDING_M = 2.0  # a track smaller than this is a cloud of points


def track_figure(
    page: Page, tracks: Mapping[str, Trajectory], reference: Reference | None, by_status: bool
) -> None:
    """From above. With `by_status` the colour is each row's status, else each track has its own."""
    first = next(iter(tracks.values()))
    middle_e = np.median(first.position_e, axis=0)
    reach_m = float(np.percentile(np.linalg.norm(first.position_e - middle_e, axis=1), 95))
    stands = reach_m < _STANDING_M
    origin_e = reference if isinstance(reference, np.ndarray) else middle_e if stands else first.position_e[0]
    latitude_deg, longitude_deg = np.degrees(to_geodetic(origin_e)[:2])
    caption = f"From above. The origin is at latitude {latitude_deg:.7f}°, longitude {longitude_deg:.7f}°."
    with page.figure("track", caption + stands * " The widest points are left out.", row_height_in=4.6) as (
        axes,
    ):
        if isinstance(reference, Trajectory):
            east_north = _east_north(reference, origin_e)
            axes.plot(*east_north.T, color="#d3d9e0", linewidth=5, label="reference", solid_capstyle="round")
        elif reference is not None:
            axes.plot(0, 0, "+", color="black", markersize=14, zorder=5)
        style = (
            {"marker": ".", "markersize": 2.5, "linestyle": "", "mew": 0} if stands else {"linewidth": 1.5}
        )
        for name, track in tracks.items():
            if by_status:
                _draw_by_status(axes, track, origin_e, style)
            else:
                axes.plot(*_east_north(track, origin_e).T, label=literal(name), **style)
        if stands:
            half_m = 2 * np.nanpercentile(np.abs(_east_north(first, origin_e)), 95) + 0.005
            axes.ignore_existing_data_limits = True
            axes.update_datalim([(-half_m, -half_m), (half_m, half_m)])
        else:
            axes.plot(*_east_north(first, origin_e)[0], "o", color="black", markersize=5)
            axes.annotate("start", _east_north(first, origin_e)[0], (6, 6), textcoords="offset points")
        axes.set_aspect("equal", "datalim")
        axes.set(title="Track", xlabel="east (m)", ylabel="north (m)", xmargin=0.04)
        legend(axes)


def motion_figure(page: Page, track: Trajectory, timeline: Timeline) -> None:
    roll, pitch, yaw = np.degrees(track.attitude_rad).T
    panels = {
        "Height above the ellipsoid (m)": {"": to_geodetic(track.position_e)[:, 2]},
        "Speed (m/s)": {"": np.linalg.norm(track.velocity_n, axis=1)},
        "Roll and pitch (°)": {"roll": _unwrapped(roll), "pitch": pitch},
        "Yaw, counted on past a full turn (°)": {"": _unwrapped(yaw)},
    }
    caption = "Attitude is that of the IMU's own axes." if np.isfinite(yaw).any() else ""
    time_panels(page, "motion", caption, track.time_ns, panels, timeline)


def sigma_figure(page: Page, tracks: Mapping[str, Trajectory], timeline: Timeline) -> None:
    caption = "The estimator's own uncertainty. Without a reference, nothing checks it."
    with page.figure("sigma", caption, 2, row_height_in=1.6, sharex=True) as (horizontal, vertical):
        for name, track in tracks.items():
            timeline.line(horizontal, track.time_ns, np.hypot(*track.position_sd_n[:, :2].T), label=name)
            timeline.line(vertical, track.time_ns, track.position_sd_n[:, 2])
        for axes, title in ((horizontal, "Horizontal σ (m)"), (vertical, "Vertical σ (m)")):
            axes.set_title(title)
            logarithmic(axes)
        legend(horizontal)
        timeline.frame(horizontal, vertical)


def status_figure(page: Page, track: Trajectory, timeline: Timeline) -> None:
    with page.figure(
        "satellites",
        "What each forward row rests on.",
        2,
        row_height_in=1.0,
        sharex=True,
        height_ratios=(1, 5),
    ) as (strip, count):
        firsts = np.flatnonzero(np.diff(track.status, prepend=-1))
        edges = timeline.at(track.time_ns[np.append(firsts, -1)])
        spans = np.column_stack([edges[:-1], np.diff(edges)])
        for status, colour in STATUS_COLOURS.items():
            if (own := track.status[firsts] == status).any():
                strip.broken_barh(spans[own].tolist(), (0, 1), fc=colour, label=status.name.lower())
        strip.set(title="Status", ylim=(0, 1), yticks=[])
        legend(strip)
        timeline.line(count, track.time_ns, track.satellites.astype(float), color=COLOURS[0])
        count.set(title="Satellites used", ylim=(0, track.satellites.max() + 2))
        count.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        timeline.frame(strip, count)


def time_panels(
    page: Page,
    name: str,
    caption: str,
    time_ns: np.ndarray,
    panels: Mapping[str, Mapping[str, Floats]],
    timeline: Timeline,
) -> None:
    """A panel for each title, with its labelled lines. Those without any value are left out."""
    panels = {title: lines for title, lines in panels.items() if np.isfinite([*lines.values()]).any()}
    if not panels:
        return
    with page.figure(name, caption, len(panels), row_height_in=1.15, sharex=True) as all_axes:
        for axes, (title, lines) in zip(all_axes, panels.items(), strict=True):
            for label, values in lines.items():
                timeline.line(axes, time_ns, values, label=label, color=SYSTEM_COLOURS.get(label))
            axes.set_title(title)
            legend(axes)
        timeline.frame(*all_axes)


def _east_north(track: Trajectory, origin_e: Floats) -> Floats:
    """Thinned, and NaN after each gap, so that no line crosses it."""
    track = track.take(thinned(len(track)))
    east_north = to_local(rot_en_at(origin_e), track.position_e - origin_e)[:, [1, 0]]
    steps_ns = np.diff(track.time_ns)
    if len(steps_ns):
        east_north[1:][steps_ns > 10 * np.median(steps_ns)] = np.nan
    return east_north


def _draw_by_status(axes: Axes, track: Trajectory, origin_e: Floats, style: dict) -> None:
    east_north, statuses = _east_north(track, origin_e), track.status[thinned(len(track))]
    for status, colour in STATUS_COLOURS.items():
        own = statuses == status
        if own.any():
            own[:-1] |= own[1:]  # join each stretch to the one before
            shown = np.where(own[:, None], east_north, np.nan)
            axes.plot(*shown.T, color=colour, label=status.name.lower(), **style)


def _unwrapped(angle_deg: Floats) -> Floats:
    known, angle_deg = np.isfinite(angle_deg), angle_deg.copy()
    angle_deg[known] = np.unwrap(angle_deg[known], period=360)
    return angle_deg
