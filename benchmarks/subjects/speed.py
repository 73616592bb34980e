"""Speed of PPP

Whole processes, without the report. The programs of a row take turns, and the quickest of three runs counts.
"""

from collections.abc import Iterator

from benchmarks.bench import Bench, race
from benchmarks.rows import Figure, Row
from benchmarks.rtklib import ppp_job


def rows(bench: Bench) -> Iterator[Row]:
    yield _against_rtklib(bench)


def _against_rtklib(bench: Bench) -> Row:
    peer = ppp_job(bench, "esbc", static=False)
    ours, theirs = race(bench.run_command("esbc", "motion=free", *peer.same_files), peer.command)
    return Row(
        "`esbc`, `motion=free`, uncompressed files, forward and smoothed",
        Figure("time", ours.wall_s / theirs.wall_s, "× RTKLIB", at_most=0.7, decimals=2),
        Figure("that is", ours.wall_s, "s", decimals=1),
        Figure("peak memory", ours.peak_mb, "MB", at_most=1000),
        data="real",
        peer=f"`rnx2rtkp`, forward only: {theirs.wall_s:.1f} s, {theirs.peak_mb:.0f} MB",
    )
