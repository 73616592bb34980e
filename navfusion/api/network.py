"""Products from reference stations. None writes anything unless `out` names a folder."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import get_args

from navfusion.api.arguments import AnyConfig, AnyPath, as_list, files_named_in, no_progress
from navfusion.api.study import Job, Study, named_configs
from navfusion.engine.loading import Progress
from navfusion.network import corrections
from navfusion.network.baselines import solve_baselines
from navfusion.network.clocks.product import Method, estimate_clocks
from navfusion.network.ifcb import estimate_ifcb
from navfusion.records.errors import InputError
from navfusion.report.gnss import network_page, solution_pages


def network_corrections(
    configs: Sequence[AnyConfig],
    out: AnyPath | None = None,
    *,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
) -> Study:
    """PPP-RTK corrections from the run files of two stations or more: `biases.bia` and `atmosphere.txt`.

    A station's known position is its `reference.position_ecef_m`.
    """
    stations = tuple(named_configs(configs, overrides).values())
    job = Job("corrections", out, files_named_in(stations))
    products = corrections.network_corrections(stations, job.notes, progress or no_progress)
    subtitle, fill = f"{len(products.stations)} stations", partial(network_page.fill, products)
    return job.finish(
        {"stations": products.stations}, network_page.overview(products), subtitle, fill, products.write
    )


def network_ifcb(
    configs: AnyConfig | Sequence[AnyConfig],
    out: AnyPath | None = None,
    *,
    overrides: Sequence[str] = (),
    workers: int | None = None,
    progress: Progress | None = None,
) -> Study:
    """Inter-frequency clock biases from one station or more. `gnss.biases` takes `satellites.ifcb`."""
    stations = tuple(named_configs(configs, overrides).values())
    job = Job("ifcb", out, files_named_in(stations))
    found = estimate_ifcb(stations, job.notes, workers, progress or no_progress)
    satellites = found.by_satellite()
    tables = {"ifcb": found.series(), "ifcb_by_satellite": satellites}
    fill = partial(solution_pages.ifcb, found)
    return job.finish(tables, satellites, ", ".join(found.names), fill, found.write)


def network_clocks(
    configs: Sequence[AnyConfig],
    out: AnyPath | None = None,
    *,
    method: Method = "batch",
    align: bool = False,
    against: AnyPath | Sequence[AnyPath] = (),
    overrides: Sequence[str] = (),
    workers: int | None = None,
    progress: Progress | None = None,
) -> Study:
    """Satellite clocks from two stations or more, for their orbits. `gnss.clocks` takes `satellites.clk`.

    With `align`, each pass takes its level from the run files' clocks and not from code. The result is
    assessed against the SP3 or RINEX clock files of `against`, by default against the run files' clocks.
    """
    if method not in get_args(Method):
        raise InputError(f"--method is {method!r}", "Give batch or mixed.")
    stations, theirs = tuple(named_configs(configs, overrides).values()), [*map(Path, as_list(against))]
    job = Job("clocks", out, [*files_named_in(stations), *theirs])
    found = estimate_clocks(stations, method, align, theirs, job.notes, workers, progress or no_progress)
    tables = {
        "clocks": found.by_satellite(),
        "clocks_by_system": found.by_system(),
        "clock_stations": found.stations,
    }
    subtitle, fill = f"{len(found.stations)} stations, {method}", partial(solution_pages.clocks, found)
    return job.finish(tables, tables["clocks_by_system"], subtitle, fill, found.write)


def network_baselines(
    configs: Sequence[AnyConfig],
    out: AnyPath | None = None,
    *,
    overrides: Sequence[str] = (),
    workers: int | None = None,
    progress: Progress | None = None,
) -> Study:
    """Each day's coordinates and zenith delays of two stations or more, from double differences.

    The stations with a `reference.position_ecef_m` keep their mean position.
    """
    stations = tuple(named_configs(configs, overrides).values())
    job = Job("baselines", out, files_named_in(stations))
    found = solve_baselines(stations, job.notes, workers, progress or no_progress)
    subtitle, fill = f"{len(stations)} stations", partial(solution_pages.baselines, found)
    return job.finish(found._asdict(), solution_pages.overview(found), subtitle, fill)
