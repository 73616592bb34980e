"""The pages on products: orbits and clocks, and phase biases."""

import numpy as np
from matplotlib.axes import Axes

from navfusion.gnss.unknowns import time_system
from navfusion.report.gnss.common import colour, text_table
from navfusion.report.page import Page
from navfusion.report.plots import Timeline, legend, logarithmic
from navfusion.studies.gnss.groups import SYSTEM_LABELS, each, group_means
from navfusion.studies.gnss.phase_biases import PhaseBiasStudy
from navfusion.studies.gnss.products import Differences

_PANELS = {
    "radial_rms_m": "radial (m)",
    "along_rms_m": "along (m)",
    "cross_rms_m": "cross (m)",
    "clock_sd_ns": "clock σ (ns)",
    "sisre_m": "SISRE (m)",
}


def orbits(differences: Differences, tables: dict[str, np.ndarray], page: Page) -> None:
    satellites, system = tables["products"], time_system(np.unique(differences.satellite))
    page.table(
        text_table(tables["products_by_system"], "Each system's clock datum is removed at each epoch.")
    )
    caption = "Each satellite's RMS differences."
    with page.figure("satellites", caption, len(_PANELS), row_height_in=1.2, sharex=True) as panels:
        for axes, (name, label) in zip(panels, _PANELS.items(), strict=True):
            axes.bar(satellites["satellite"], satellites[name], color=[colour(k) for k in system])
            axes.set_ylabel(label)
        _name_satellites(panels[-1])
    timeline = Timeline(int(differences.time_ns[0]), int(differences.time_ns[-1]))
    with page.figure("sisre", "The range error at each epoch, as the RMS over a system's satellites.") as (
        axes,
    ):
        for k, own in each(time_system(differences.satellite), differences):
            time_ns, epoch = np.unique(own.time_ns, return_inverse=True)
            sisre_m = np.sqrt(group_means(epoch, own.sisre_m**2))
            timeline.line(axes, time_ns, sisre_m, label=SYSTEM_LABELS[k], color=colour(k))
        axes.set_ylabel("SISRE (m)")
        logarithmic(axes)
        legend(axes)
        timeline.frame(axes)
    page.section("Every satellite", folded=True)
    page.table(text_table(satellites))


def biases(study: PhaseBiasStudy, page: Page) -> None:
    page.table(text_table(study.systems, "Means over the signals in use, and the residuals near an integer."))
    names, first, satellite = np.unique(study.biases["satellite"], return_index=True, return_inverse=True)
    colours = [colour(SYSTEM_LABELS.index(label)) for label in study.biases["system"][first]]
    caption = "The share of the span in which a satellite has phase biases, and how much they vary."
    with page.figure("stability", caption, 2, row_height_in=1.5, sharex=True) as (share, spread):
        share.bar(names, 100 * group_means(satellite, study.biases["availability"]), color=colours)
        spread.bar(names, group_means(satellite, study.biases["sd_cycles"]), color=colours)
        share.set_ylabel("availability (%)")
        spread.set(ylabel="σ (cycles)", ylim=(0, max(spread.get_ylim()[1], 0.05)))
        _name_satellites(spread)
    if study.residuals is not None:
        caption = "Float ambiguities between satellites, less the nearest integer."
        with page.figure("residuals", caption, 1, 2) as panels:
            for axes, lane in zip(panels, ("wide", "narrow"), strict=True):
                for label in dict.fromkeys(study.residuals["system"]):
                    cycles = study.residuals[f"{lane}_lane_cycles"][study.residuals["system"] == label]
                    counts, edges = np.histogram(cycles, 21, (-0.5, 0.5))
                    axes.stairs(
                        100 * counts / len(cycles),
                        edges,
                        label=label,
                        color=colour(SYSTEM_LABELS.index(label)),
                    )
                axes.set(title=f"{lane} lane", xlabel="cycles", ylabel="share (%)")
            legend(panels[-1])
    page.section("Every signal", folded=True)
    page.table(text_table(study.biases))


def _name_satellites(axes: Axes) -> None:
    axes.tick_params(axis="x", labelrotation=90, labelsize=6)
    for panel in axes.figure.axes:
        panel.grid(False, axis="x")
