"""The page on a network's corrections."""

import numpy as np

from navfusion.network.corrections import NetworkProducts
from navfusion.report.gnss.common import colour, text_table
from navfusion.report.page import Page
from navfusion.report.plots import Timeline, legend, literal, thinned

POSITION_COLUMNS = ("x_m", "y_m", "z_m")


def overview(products: NetworkProducts) -> np.ndarray:
    return products.stations[
        [name for name in products.stations.dtype.names or () if name not in POSITION_COLUMNS]
    ]


def fill(products: NetworkProducts, page: Page) -> None:
    caption = "The RMS errors are those of a user at each station, were the station not part of the network."
    page.table(text_table(overview(products), caption))
    page.text("A user's run file takes the stations' orbits, clocks and antennas, and these keys:")
    page.code("gnss:\n  mode: ppp-rtk\n  biases: biases.bia\n  corrections: atmosphere.txt")
    _stations_and_integers(products, page)
    _left_out(products, page)


def _stations_and_integers(products: NetworkProducts, page: Page) -> None:
    (region,) = products.atmosphere.regions.values()
    latitude, longitude = region.points_deg.T
    caption = (
        "The stations, and how far the network's ambiguities were from integers before they were rounded."
    )
    with page.figure("stations", caption, 1, 3, row_height_in=3.0) as (chart, *lanes):
        for k, name in enumerate(products.stations["station"]):
            chart.plot(longitude[k], latitude[k], "^", color=colour(k), markersize=8)
            chart.annotate(
                literal(name), (longitude[k], latitude[k]), (0, 7), textcoords="offset points", ha="center"
            )
        chart.margins(0.2)
        chart.set_aspect(1 / np.cos(np.radians(latitude.mean())), "datalim")
        chart.set(title="stations", xlabel="longitude (°)", ylabel="latitude (°)")
        integers = products.solution.integers
        narrow, wide = integers.residual_cycles[integers.closes_loop].T
        for axes, title, cycles in zip(lanes, ("wide lane", "narrow lane"), (wide, narrow), strict=True):
            axes.hist(cycles, 25, range=(-0.5, 0.5))
            axes.set(title=title, xlabel="cycles", ylabel="arcs")


def _left_out(products: NetworkProducts, page: Page) -> None:
    tracks = products.solution.tracks
    timeline = Timeline(int(tracks.time_ns.min()), int(tracks.time_ns.max()))
    titles = ("slant ionosphere at 1575.42 MHz", "slant range", "zenith delay")
    caption = "Each station's own value less what the other stations give at its place."
    with page.figure("left_out", caption, 3, sharex=True, row_height_in=1.9) as panels:
        for axes, title, error_m in zip(panels, titles, products.left_out, strict=True):
            for k, name in enumerate(products.stations["station"]):
                own = np.flatnonzero(tracks.station == k)
                own = own[thinned(len(own), 5000)]
                at = timeline.at(tracks.time_ns[own])
                axes.plot(at, error_m[own], ".", color=colour(k), label=literal(name), markersize=1.5)
            axes.set(title=title, ylabel="m")
        timeline.frame(*panels)
        legend(panels[0])
