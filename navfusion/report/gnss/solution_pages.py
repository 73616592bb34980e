"""The pages on a network's inter-frequency biases, clocks and baselines."""

import numpy as np
from matplotlib.axes import Axes

from navfusion._numeric import Floats, Ints
from navfusion.geodesy.time import from_week
from navfusion.network.baselines import Baselines
from navfusion.network.clocks import product
from navfusion.network.grouping import members
from navfusion.network.ifcb import FILE, Ifcb
from navfusion.records.columns import rows_of
from navfusion.records.satellites import SYSTEM_NAMES, satellite_name, system_of
from navfusion.report.gnss.common import colour, text_table
from navfusion.report.page import Page
from navfusion.report.plots import Timeline, legend, literal, thinned

_AXES = ("east", "north", "up")
_MOST_LABELS = 40


def ifcb(found: Ifcb, page: Page) -> None:
    page.text("A run file of the same day, or of the next two, takes these keys:")
    page.code(f"gnss:\n  frequencies: 3\n  biases: {FILE}")
    clocks = found.clocks
    timeline, systems = _timeline(clocks.time_ns), members(system_of(clocks.satellite))
    caption = "A line for each satellite, about the mean of its pass."
    with page.figure("series", caption, len(systems), sharex=True, sharey=True) as panels:
        for axes, own in zip(panels, map(clocks.take, systems), strict=True):
            _by_satellite(axes, timeline, own.satellite, own.time_ns, 100 * own.bias_m)
            axes.set(title=SYSTEM_NAMES[system_of(own.satellite[0])], ylabel="cm")
        timeline.frame(*panels)
    page.table(text_table(found.by_satellite(), "The range is the largest in a pass."))


def clocks(found: product.NetworkClocks, page: Page) -> None:
    caption = (
        "Against the other product. σ is about each satellite's mean, the initial bias is a pass's mean."
    )
    page.table(text_table(found.by_system(), caption))
    page.text("A run file takes the stations' orbits and antennas, and this key:")
    page.code(f"gnss:\n  clocks: {product.FILE}")
    timeline, apart = _timeline(found.clocks.time_ns), found.differences
    if len(apart):
        series_ns = {
            "double difference": apart.double_ns,
            "its time-dependent part": apart.double_ns - apart.initial_ns,
            "regional effect: less a parabola through the other product": apart.regional_ns,
        }
        caption = "Our clocks less the other product's, a line for each satellite."
        with page.figure("differences", caption, len(series_ns), sharex=True, row_height_in=1.9) as panels:
            for axes, (title, values_ns) in zip(panels, series_ns.items(), strict=True):
                _by_satellite(axes, timeline, apart.satellite, apart.time_ns, values_ns)
                axes.set(title=title, ylabel="ns")
            timeline.frame(*panels)
    satellites, row = np.unique(found.clocks.satellite, return_inverse=True)
    with page.figure("coverage", "When each satellite has a clock.", row_height_in=4.5) as (axes,):
        _by_satellite(
            axes, timeline, found.clocks.satellite, found.clocks.time_ns, row.astype(float), linewidth=3
        )
        labelled = thinned(len(satellites), _MOST_LABELS)
        axes.set_yticks(np.arange(len(satellites))[labelled], map(satellite_name, satellites[labelled]))
        axes.invert_yaxis()
        timeline.frame(axes)
    page.section("Satellites and stations", folded=True)
    page.table(text_table(found.by_satellite()))
    page.table(text_table(found.stations[["station", "links", "phase_rms_m"]]))


def overview(found: Baselines) -> np.ndarray:
    return found.coordinates[
        ["gps_sow", "station", *(f"{kind}_{a}_m" for kind in ("sd", "off") for a in _AXES)]
    ]


def baselines(found: Baselines, page: Page) -> None:
    caption = "The coordinates, a set for each day. `off` is against the given position, and σ is formal."
    page.table(text_table(_in_full(found.coordinates), caption))
    page.table(text_table(found.ambiguities, "The independent double differences, and how many were fixed."))
    delays = found.zenith_delays
    time_ns = from_week(delays["gps_week"], delays["gps_sow"])
    timeline = _timeline(time_ns)
    caption = "Double differences tell the delay that all stations share only over hundreds of kilometres."
    with page.figure("zenith_delays", caption) as (axes,):
        for k, name in enumerate(dict.fromkeys(delays["station"])):
            own = delays["station"] == name
            timeline.line(
                axes, time_ns[own], delays["zenith_delay_m"][own], color=colour(k), label=literal(name)
            )
        axes.set(title="zenith total delay", ylabel="m")
        timeline.frame(axes)
        legend(axes)
    page.section("Baselines", folded=True)
    page.table(text_table(_in_full(found.baselines), "East, north and up are those at the first station."))


def _in_full(table: np.ndarray) -> list[dict[str, object]]:
    """Lengths to a tenth of a millimetre, however long they are."""
    return [
        {name: f"{v:.4f}" if name.endswith("_m") and np.isfinite(v) else v for name, v in row.items()}
        for row in rows_of(table)
    ]


def _timeline(time_ns: Ints) -> Timeline:
    return Timeline(int(time_ns.min()), int(time_ns.max()))


def _by_satellite(
    axes: Axes, timeline: Timeline, satellite: Ints, time_ns: Ints, values: Floats, linewidth: float = 0.7
) -> None:
    for k, rows in enumerate(members(satellite)):
        timeline.line(axes, time_ns[rows], values[rows], color=colour(k), linewidth=linewidth)
