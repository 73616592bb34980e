"""Figures of errors against a reference, for one trajectory or several."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from navfusion._numeric import Floats
from navfusion.geodesy.time import SECOND_NS
from navfusion.report.page import Page
from navfusion.report.plots import Timeline, legend, literal, logarithmic
from navfusion.report.style import COLOURS, GREY
from navfusion.studies.errors import Errors
from navfusion.studies.scores import inside

NamedErrors = Mapping[str, Errors]

_ENU = ("East", "North", "Up")
_SIGN = "Solution minus reference."


def bounded_error_figure(page: Page, errors: NamedErrors, timeline: Timeline) -> None:
    """Side by side, each on its own scale and within its 3σ."""
    caption = "Solution minus reference, with the estimator's 3σ as a band. Rare peaks may leave the frame."
    with page.figure(
        "errors", _shaded(caption, timeline), 3, len(errors), row_height_in=1.35, sharex=True
    ) as panels:
        for column, (name, own) in enumerate(errors.items()):
            for k, axes in enumerate(panels[column :: len(errors)]):
                colour = COLOURS[column % len(COLOURS)]
                timeline.band(axes, own.time_ns, 3 * own.sd_enu[:, k], color=colour)
                timeline.line(axes, own.time_ns, own.position_enu[:, k], color=colour)
                limit_m = _limit_m(own, k, timeline)
                axes.set(title=f"{_ENU[k]} error (m), {literal(name)}", ylim=(-limit_m, limit_m))
        timeline.frame(*panels)


def position_error_figure(page: Page, errors: NamedErrors, timeline: Timeline) -> None:
    titles = [f"{axis} error (m)" for axis in _ENU]
    _overlaid(page, "errors", _SIGN, errors, titles, lambda e: e.position_enu, timeline)


def along_across_figure(page: Page, errors: NamedErrors, timeline: Timeline) -> None:
    titles = ["Along-track error (m)", "Across-track error (m)"]
    caption = "Positive ahead of the reference and to its right, while it moves."
    _overlaid(page, "along_across", caption, errors, titles, lambda e: e.along_across_m, timeline)


def velocity_error_figure(page: Page, errors: NamedErrors, timeline: Timeline) -> None:
    titles = [f"{axis} velocity error (m/s)" for axis in _ENU]
    _overlaid(page, "velocity_errors", _SIGN, errors, titles, lambda e: e.velocity_enu, timeline)


def attitude_error_figure(page: Page, errors: NamedErrors, timeline: Timeline) -> None:
    titles = [f"{axis} error (°)" for axis in ("Roll", "Pitch", "Yaw")]
    _overlaid(page, "attitude_errors", _SIGN, errors, titles, lambda e: np.degrees(e.attitude_rad), timeline)


def distribution_figure(page: Page, errors: NamedErrors) -> None:
    shares = np.linspace(0, 100, 501)
    caption = "The share of compared epochs whose error is no larger. The dotted lines are at 68 % and 95 %."
    with page.figure("distribution", caption, 1, 2, row_height_in=2.2) as (horizontal, vertical):
        for name, own in errors.items():
            horizontal.plot(np.percentile(own.horizontal_m, shares), shares, linewidth=1.6)
            sizes_m = np.percentile(np.abs(own.position_enu[:, 2]), shares)
            vertical.plot(sizes_m, shares, linewidth=1.6, label=literal(name))
        for axes, title in ((horizontal, "Horizontal"), (vertical, "Vertical")):
            logarithmic(axes, "x")
            axes.set(title=title, xlabel="error (m)", ylabel="epochs (%)", ylim=(0, 101))
            for share in (68, 95):
                axes.axhline(share, color=GREY, linestyle=":", linewidth=0.8)
        legend(vertical)


def outage_figure(page: Page, errors: NamedErrors, outages_ns: Sequence[tuple[int, int]]) -> None:
    caption = "A line for each outage. Mind the scales."
    with page.figure("outages", caption, 1, len(errors), row_height_in=2.2) as panels:
        for axes, colour, (name, own) in zip(panels, COLOURS, errors.items(), strict=False):
            for start_ns, end_ns in outages_ns:
                within = own.between(start_ns, end_ns)
                axes.plot(
                    (within.time_ns - start_ns) / SECOND_NS, within.horizontal_m, color=colour, alpha=0.7
                )
            axes.set(title=f"Horizontal error (m), {name}", xlabel="seconds without GNSS", ylim=(0, None))


def _overlaid(
    page: Page,
    name: str,
    caption: str,
    errors: NamedErrors,
    titles: Sequence[str],
    values_of: Callable[[Errors], Floats],
    timeline: Timeline,
) -> None:
    """No figure if no trajectory has the quantity."""
    values = {label: values_of(own) for label, own in errors.items()}
    if not any(np.isfinite(own).any() for own in values.values()):
        return
    with page.figure(
        name, _shaded(caption, timeline), len(titles), row_height_in=1.15, sharex=True
    ) as panels:
        for k, (axes, title) in enumerate(zip(panels, titles, strict=True)):
            for label, own in errors.items():
                timeline.line(axes, own.time_ns, values[label][:, k], label=literal(label))
            axes.set_title(title)
        legend(panels[0])
        timeline.frame(*panels)


def _limit_m(errors: Errors, axis: int, timeline: Timeline) -> float:
    """Room for every outage and for the usual 3σ, but not for the first metres of a convergence."""
    sizes_m = np.abs(errors.position_enu[:, axis])
    in_outages_m = sizes_m[inside(errors.time_ns, timeline.outages_ns)].max(initial=0.001)
    usual_bound_m = 3 * np.median(np.nan_to_num(errors.sd_enu[:, axis]))
    return float(max(1.3 * in_outages_m, 2 * np.percentile(sizes_m, 98), 1.5 * usual_bound_m))


def _shaded(caption: str, timeline: Timeline) -> str:
    return f"{caption} Outages are shaded." if timeline.outages_ns else caption
