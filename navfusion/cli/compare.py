import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import navfusion
from navfusion.cli.options import Out, numbers
from navfusion.cli.terminal import progress_bar, show, show_table, show_where, warn


def command(
    trajectories: Annotated[list[Path], Argument(metavar="FILE", help="Our CSV, RTKLIB .pos or TUM.")],
    reference: Annotated[str, Option(metavar="FILE", help="Such a file, or a station's X,Y,Z in metres.")],
    out: Out,
    lever_arm: Annotated[
        str, Option(metavar="F,R,D", help="Metres forward, right and down to the reference's point.")
    ] = "0,0,0",
    time_offset: Annotated[float, Option(metavar="S", help="Added to the reference's stamps.")] = 0.0,
    outage: Annotated[
        list[str] | None, Option(metavar="SOW,S", help="Start and length of a stretch to score as an outage.")
    ] = None,
    align: Annotated[bool, Option("--align", help="Remove each trajectory's mean error.")] = False,
    origin: Annotated[
        str | None, Option(metavar="LAT,LON,H", help="Of the east-north-up frame of a TUM file.")
    ] = None,
) -> None:
    """Errors and plots for any program's trajectories."""
    from navfusion.report.compare_page import findings_of, improvement_table
    from navfusion.report.error_tables import HEADLINES, error_table

    is_position = re.fullmatch(r"[-+.\d\s\[\]]+(,[-+.\d\s\]]+)+", reference)
    with progress_bar() as progress:
        progress("comparing", 0.0)
        comparison = navfusion.compare(
            trajectories,
            numbers(reference, "--reference", 3) if is_position else reference,
            out,
            lever_arm_m=numbers(lever_arm, "--lever-arm", 3),
            time_offset_s=time_offset,
            outages=[numbers(text, "--outage", 2) for text in outage or ()],
            align=align,
            origin=numbers(origin, "--origin", 3) if origin else None,
        )
    warn(comparison.warnings)
    show_table(error_table(comparison.summary["errors"], HEADLINES))
    show_table(improvement_table(comparison.summary))
    show(*findings_of(comparison.summary))
    show_where(out, "compare.html")
