from typing import Annotated

from typer import Option

import navfusion
from navfusion.cli.options import Out, Overrides, RunFile, Scheduler, Workers, numbers
from navfusion.cli.terminal import progress_bar, show_table, show_where, warn


def command(
    run_file: RunFile,
    out: Out,
    durations: Annotated[
        str, Option(metavar="S,S,...", help="The outages' lengths in seconds.")
    ] = "10,30,60",
    count: Annotated[int, Option(metavar="N", help="Outages of each length, spread evenly.")] = 20,
    step: Annotated[
        float | None, Option(metavar="S", help="Instead, start one every so many seconds.")
    ] = None,
    sensors: Annotated[
        str | None,
        Option(metavar="SET,...", help="As in imu,imu+camera. By default each aid is added in turn."),
    ] = None,
    keep_satellites: Annotated[int | None, Option(metavar="N", help="Partial: the highest N remain.")] = None,
    mask_elevation: Annotated[
        float | None, Option(metavar="DEG", help="Partial: lose what is lower.")
    ] = None,
    mask_azimuth: Annotated[str | None, Option(metavar="FROM,TO", help="Partial: lose this sector.")] = None,
    drop_systems: Annotated[
        str | None, Option(metavar="G,R,...", help="Partial: lose these systems.")
    ] = None,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Slide GNSS outages along a drive, for each set of sensors."""
    from navfusion.report.outage_page import statistics_table

    partial = {
        "keep_satellites": keep_satellites,
        "mask_elevation_deg": mask_elevation,
        "mask_azimuth_deg": mask_azimuth and numbers(mask_azimuth, "--mask-azimuth", 2),
        "drop_systems": drop_systems and drop_systems.upper().split(","),
    }
    with progress_bar() as progress:
        study = navfusion.outages(
            run_file,
            numbers(durations, "--durations"),
            out,
            count=count,
            step_s=step,
            sensors=sensors.split(",") if sensors else (),
            partial=partial,
            overrides=overrides or (),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    warn(study.warnings)
    show_table(statistics_table(study.summary))
    show_where(out, "outages.html")
