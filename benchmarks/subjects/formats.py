"""Reading files

Whole processes, by the processor time that they use. georinex runs once, since it takes many minutes.
"""

import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.bench import Bench, cost_of, race
from benchmarks.rows import Figure, Row
from navfusion.formats.files import read_bytes
from navfusion.geodesy.frames import to_ecef

_OURS = """
import pathlib, sys
from navfusion.formats import kinds, registry
from navfusion.formats.format import Source
from navfusion.records.notes import Notes
registry.read(kinds.OBSERVATIONS, Source([pathlib.Path(sys.argv[1])]), Notes())
"""
_GEORINEX = "import georinex, sys; georinex.load(sys.argv[1], use=set('GRECJ'))"


def rows(bench: Bench) -> Iterator[Row]:
    yield _ubx(bench)
    yield _against_georinex(bench)


def _ubx(bench: Bench) -> Row:
    own = ("gnss.observations=rover.ubx", "gnss.navigation=rover.ubx")
    tracks = [bench.run("boulder-walk", *overrides).smoothed for overrides in ((), own)]
    rinex, ubx = (
        to_ecef(np.c_[np.radians(t["lat_deg"]), np.radians(t["lon_deg"]), t["height_m"]]) for t in tracks
    )
    return Row(
        "`boulder-walk` from `rover.ubx`, against its RINEX files, smoothed",
        Figure("largest distance", np.linalg.norm(ubx - rinex, axis=1).max(), "m"),
        data="real",
    )


def _against_georinex(bench: Bench) -> Row:
    plain = bench.scratch / "esbc.rnx"
    plain.write_bytes(read_bytes(bench.config("esbc").gnss.observations[0]))
    (ours,) = race([sys.executable, "-c", _OURS, plain])
    theirs = cost_of([sys.executable, "-W", "ignore", "-c", _GEORINEX, plain])
    return Row(
        "`esbc`, reading the uncompressed observation file",
        Figure("speed", theirs.cpu_s / ours.cpu_s, "× georinex", at_least=30, decimals=0),
        Figure("that is", ours.cpu_s, "s", decimals=2),
        data="real",
        peer=f"georinex: {theirs.cpu_s:.0f} s",
    )
