"""Products from reference stations. None writes anything unless `out` names a folder."""

from collections.abc import Sequence
from functools import partial

from navfusion.api.arguments import AnyConfig, AnyPath, files_named_in, no_progress
from navfusion.api.study import Job, Study, named_configs
from navfusion.engine.loading import Progress
from navfusion.network import corrections
from navfusion.report.gnss import network_page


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
