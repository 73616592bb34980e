"""The pages on what PPP makes of a receiver: convergence, inter-system biases and clocks."""

import numpy as np

from navfusion.gnss.unknowns import TIME_SYSTEMS
from navfusion.report.gnss.common import colour, text_table
from navfusion.report.page import Page
from navfusion.report.plots import Timeline, legend, literal, logarithmic, thinned
from navfusion.report.style import GREY
from navfusion.studies.gnss.convergence import Convergence
from navfusion.studies.gnss.groups import SYSTEM_LABELS
from navfusion.studies.gnss.isb_models import IsbPrediction
from navfusion.studies.gnss.isb_runs import IsbRuns
from navfusion.studies.gnss.time_transfer import TimeTransfer, settled
from navfusion.studies.scores import CONVERGED_M

TITLES = {
    "corrections": "Network corrections",
    "ifcb": "Inter-frequency clock biases",
    "clocks": "Satellite clocks",
    "baselines": "Double-difference network",
    "quality": "Quality of the observations",
    "products": "Orbits and clocks",
    "biases": "Phase biases",
    "convergence": "Convergence",
    "isb": "Inter-system biases",
    "prediction": "A predicted inter-system bias",
    "time_transfer": "Time transfer",
}
_ISB_TITLES = dict(zip(TIME_SYSTEMS, SYSTEM_LABELS, strict=True)) | {"bds3_less_bds2": "BDS-3 less BDS-2"}


def convergence(study: Convergence, page: Page) -> None:
    page.table(text_table(study.settings, "Horizontal and vertical errors are the RMS after convergence."))
    caption = "The error that this share of the starts stays under. The dashed line is 10 cm."
    with page.figure("curves", caption, 2, 2, sharex=True, sharey=True) as panels:
        names = [(axis, share) for share in (68, 95) for axis in ("horizontal", "vertical")]
        for axes, (axis, share) in zip(panels, names, strict=True):
            for setting in study.settings["setting"]:
                own = study.curves[study.curves["setting"] == setting]
                axes.plot(own["time_s"] / 60, own[f"{axis}_{share}_m"], label=literal(setting))
            axes.axhline(CONVERGED_M, color=GREY, linestyle="--")
            axes.set(title=f"{axis}, {share} %", ylabel="m")
        for axes in panels[2:]:
            axes.set_xlabel("minutes from the cold start")
        logarithmic(panels[-1])
        largest_m = max(axes.dataLim.y1 for axes in panels)
        panels[-1].set_ylim(max(min(axes.dataLim.y0 for axes in panels), 1e-3), largest_m)
        panels[0].legend(loc="upper right")
    page.section("Every start", folded=True)
    page.table(text_table(study.starts))


def isb_runs(study: IsbRuns, page: Page) -> None:
    page.table(text_table(study.levels, "Each system's clock less the first system's, once it has settled."))
    systems = [system for system in _ISB_TITLES if system in study.levels["system"]]
    ends_ns = [
        int(t) for run in study.runs.values() for own in run.series.values() for t in own.time_ns[[0, -1]]
    ]
    timeline = Timeline(min(ends_ns), max(ends_ns))
    caption = "Each series about its own mean, which the table gives."
    with page.figure("series", caption, len(systems), row_height_in=1.6, sharex=True) as panels:
        for axes, system in zip(panels, systems, strict=True):
            for k, (name, run) in enumerate(study.runs.items()):
                if own := run.series.get(system):
                    about_ns = own.isb_ns - own.isb_ns.mean()
                    timeline.line(axes, own.time_ns, about_ns, label=literal(name), color=colour(k))
            axes.set(title=_ISB_TITLES[system], ylabel="ns")
            legend(axes)
        timeline.frame(*panels)
    page.section("Jumps at midnight")
    page.table(text_table(study.jumps, "The median of a day's first hour less that of the hour before."))


def isb_prediction(found: IsbPrediction, overview: np.ndarray, page: Page) -> None:
    page.table(text_table(overview, "σ is the RMS error of predictions made earlier in the series."))
    given, predicted = found.given.take(thinned(len(found.given))), found.predicted
    timeline = Timeline(int(given.time_ns[0]), int(predicted.time_ns[-1]))
    with page.figure("series", "The series, and its prediction with ±σ.", row_height_in=3.2) as (axes,):
        timeline.line(axes, found.smoothed.time_ns, found.smoothed.isb_ns, label="median filtered")
        timeline.line(axes, predicted.time_ns, predicted.isb_ns, label="predicted", color=colour(1))
        band = (predicted.isb_ns - predicted.sd_ns, predicted.isb_ns + predicted.sd_ns)
        axes.fill_between(timeline.at(predicted.time_ns), *band, color=colour(1), alpha=0.18, linewidth=0)
        axes.plot(
            timeline.at(given.time_ns),
            given.isb_ns,
            ".",
            ms=2,
            color=GREY,
            label="given",
            zorder=1,
            scaley=False,
        )
        axes.set_ylabel("ns")
        legend(axes)
        timeline.frame(axes)
    if len(found.period_h):
        with page.figure("spectrum", "The spectrum of the filtered series about its trend.") as (axes,):
            axes.plot(found.period_h, found.amplitude_ns)
            axes.set(xlabel="period (h)", ylabel="amplitude (ns)")
            logarithmic(axes, "x")


def time_transfer(study: TimeTransfer, page: Page) -> None:
    page.table(
        text_table(study.models, "By inter-system bias model, once settled. Differences are from the first.")
    )
    first = next(iter(study.links.values()))
    timeline = Timeline(int(first.time_ns[0]), int(first.time_ns[-1]))
    steady = settled(first)
    line = np.polynomial.Polynomial.fit(timeline.at(steady.time_ns), steady.offset_ns, 1)
    caption = "A's clock less B's. Below: the settled part about its straight line."
    with page.figure("link", caption, 2, sharex=True) as (whole, about):
        timeline.line(whole, first.time_ns, first.offset_ns - first.offset_ns[0])
        whole.set_title(f"less {first.offset_ns[0]:.3f} ns")
        for model, link in study.links.items():
            own = settled(link)
            timeline.line(about, own.time_ns, own.offset_ns - line(timeline.at(own.time_ns)), label=model)
        for axes in (whole, about):
            axes.set_ylabel("ns")
        legend(about)
        timeline.frame(whole, about)
    shown = study.allan[study.allan["allan_deviation"] > 0]
    if len(shown):
        with page.figure(
            "allan", "The overlapping Allan deviation of the settled link.", row_height_in=3.2
        ) as (axes,):
            for model in study.links:
                rows = shown[shown["model"] == model]
                axes.loglog(rows["tau_s"], rows["allan_deviation"], ".-", label=model)
            axes.set(xlabel="averaging time (s)", ylabel="Allan deviation")
            low, high = np.log10(axes.dataLim.intervaly)
            axes.set_ylim(10 ** np.floor(low), 10 ** (np.floor(high) + 1))
            axes.tick_params(which="minor", labelleft=False)
            logarithmic(axes, "x")
            legend(axes)
