"""Speed and memory

Whole processes, without the report. The programs of a row take turns, and the quickest of three runs counts.
"""

from collections.abc import Iterator

from benchmarks.bench import NAVFUSION, Bench, cost_of, race
from benchmarks.rows import Claim, Figure, Row
from benchmarks.rtklib import ppp_job

_EIGHT_LOGS = (
    "tokyo-2021",
    "esbc",
    "nist",
    "tokyo-2020",
    "bjfs",
    "boulder-drive",
    "hongkong-tst",
    "boulder-walk",
)


def rows(bench: Bench) -> Iterator[Row]:
    yield _against_rtklib(bench)
    yield _sweep(bench)
    yield _batch(bench)
    (cost,) = race(bench.run_command("kitti-0027", "camera=null"))
    yield Row("`kitti-0027`, `camera=null`: 53 s", Figure("time", cost.wall_s, "s", at_most=1.5), data="real")
    (cost,) = race([*NAVFUSION, "--help"])
    yield Row("`navfusion --help`", Figure("time", cost.wall_s, "s", at_most=0.4, decimals=2), data="real")


def _against_rtklib(bench: Bench) -> Row:
    peer = ppp_job(bench, "esbc", static=False)
    ours, theirs = race(bench.run_command("esbc", "motion=free", *peer.same_files), peer.command)
    return Row(
        "`esbc`, `motion=free`, uncompressed files, forward and smoothed",
        Figure("time", ours.wall_s / theirs.wall_s, "× RTKLIB", at_most=1.5, decimals=2),
        Figure("that is", ours.wall_s, "s", decimals=1),
        Figure("peak memory", ours.peak_mb, "MB", at_most=1000),
        data="real",
        peer=f"`rnx2rtkp`, forward only: {theirs.wall_s:.1f} s, {theirs.peak_mb:.0f} MB",
    )


def _sweep(bench: Bench) -> Row:
    log, options = "boulder-drive", ["--durations", "15", "--count", "30", "--workers", "1"]
    sweep = [*NAVFUSION, "outages", bench.run_file(log), *options, "--out", bench.scratch / "sweep"]
    swept, once = race([*sweep, "--set", "output.report=false"], bench.run_command(log))
    return Row(
        f"`{log}`: 30 outages of 15 s for each of two sets of sensors, one process",
        Figure("time", swept.wall_s / once.wall_s, "× one run", at_most=5, decimals=1),
        data="real",
    )


def _batch(bench: Bench) -> Row:
    """Once each: a second call would find nothing left to do."""
    run_files = [bench.run_file(log) for log in _EIGHT_LOGS]
    folders = {workers: bench.scratch / f"batch-{workers}" for workers in (1, 2)}
    command = [*NAVFUSION, "batch", *run_files, "--set", "output.report=false"]
    for log in _EIGHT_LOGS:
        bench.run(log)  # compiles what it needs
    one, two = (cost_of([*command, "--workers", str(n), "--out", out]) for n, out in folders.items())
    results = [[(out / log / "smoothed.csv").read_bytes() for log in _EIGHT_LOGS] for out in folders.values()]
    return Row(
        "a batch of eight logs on two cores",
        Figure("speed", one.wall_s / two.wall_s, "× one core", at_least=1.7, decimals=2),
        Claim("identical results", results[0] == results[1]),
        data="real",
    )
