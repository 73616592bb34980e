"""Models of the inter-system bias

`motion=free`, forward. H and V are those of the whole day after 2 h.
"""

from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.rows import Figure, Row
from benchmarks.stations import FORWARD_ONLY, MOVING, cold_starts, errors_after, h_and_v

_MODELS = ("none", "piecewise", "random-walk", "arc", "white-noise")


def rows(bench: Bench) -> Iterator[Row]:
    for log in ("esbc", "nist"):
        for model in _MODELS:
            change = f"gnss.inter_system_bias={model}"
            errors = errors_after(bench.run(log, MOVING, FORWARD_ONLY, change), 7200)
            minutes = cold_starts(bench, log, change)["median_convergence_s"] / 60
            convergence = Figure("convergence", minutes, "min", decimals=2)
            yield Row(f"`{log}`, `{model}`", *h_and_v(errors), convergence, data="real")
