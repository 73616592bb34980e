from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import navfusion
from navfusion.cli.terminal import show, warn


def command(
    result: Annotated[Path, Argument(metavar="DIR", help="The folder of a run.")],
    to: Annotated[
        str, Option(metavar="FORMAT", help="pos, tum, kml, gpx, geojson, nmea, or csv with --epsg.")
    ],
    of: Annotated[
        str | None, Option(metavar="ROWS", help="smoothed (the default), forward, or camera for its poses.")
    ] = None,
    epsg: Annotated[
        str | None, Option(metavar="CODE", help="As in 32633, or 25832+5783 with a height.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="By default a file in DIR.")] = None,
) -> None:
    """Write a result in another program's format."""
    exported = navfusion.export(result, to, out, of=of, epsg=epsg)
    warn(exported.warnings)
    show(f"Wrote {exported.file}")
