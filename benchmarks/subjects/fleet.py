"""Many logs

The batch is timed once on one worker and once on two. The cost of a drive is that of a whole process with
its report; [a fleet](fleet.md) is reckoned from it.
"""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import NAVFUSION, Bench, cost_of
from benchmarks.rows import Claim, Figure, Row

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
_FLEET = 10_000


def rows(bench: Bench) -> Iterator[Row]:
    yield _batch(bench)
    for title, log, data in (
        ("`tokyo-2021`, 35 min: fixes, IMU, odometer", "tokyo-2021", "real"),
        ("`tokyo-2020`, 14 min: raw GNSS, IMU, odometer", "tokyo-2020", "real"),
        ("`urban`, 10 min: PPP-RTK, IMU, feature tracks", bench.simulated("urban"), "simulated"),
        ("`kitti-0039`, 41 s: fixes, IMU, images", "kitti-0039", "real"),
    ):
        yield Row(title, *_cost_of_a_drive(bench, log), data=data)


def _batch(bench: Bench) -> Row:
    """Once each: a second call would find nothing left to do."""
    run_files = [bench.run_file(log) for log in _EIGHT_LOGS]
    folders = {workers: bench.scratch / f"batch-{workers}" for workers in (1, 2)}
    command = [*NAVFUSION, "batch", *run_files, "--set", "output.report=false"]
    cost_of([*command, "--out", bench.scratch / "batch-that-compiles"])
    one, two = (cost_of([*command, "--workers", str(count), "--out", out]) for count, out in folders.items())
    results = [{p.relative_to(out): p.read_bytes() for p in out.glob("*/*.csv")} for out in folders.values()]
    return Row(
        "a batch of eight logs on two cores, without reports",
        Figure("speed", one.wall_s / two.wall_s, "× one core", at_least=1.7, decimals=2),
        Figure("that is", two.wall_s, "s", decimals=1),
        Claim("identical results", len(results[0]) >= 2 * len(_EIGHT_LOGS) and results[0] == results[1]),
        data="real",
    )


def _cost_of_a_drive(bench: Bench, log: str | Path) -> list[Figure]:
    bench.run(log)  # compiles what it needs
    out = bench.scratch / "one-drive"
    cost = cost_of([*NAVFUSION, "run", bench.run_file(log), "--out", out])
    return [
        Figure("processor", cost.cpu_s, "s", decimals=1),
        Figure("memory", cost.peak_mb, "MB", decimals=0),
        Figure("results", sum(file.stat().st_size for file in out.iterdir()) / 1e6, "MB", decimals=1),
        Figure(f"{_FLEET:,} such drives", _FLEET * cost.cpu_s / 3600, "core-hours", decimals=0),
    ]
