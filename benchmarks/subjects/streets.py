"""Raw GNSS on the move

Scatter is the horizontal RMS about the mean error.
"""

from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.rows import Figure, Row

# The figure, the least availability in %, and the limits in m of the forward and the smoothed trajectory.
_TARGETS = {
    "boulder-walk": ("scatter", 90, 1.0, 0.3),
    "tokyo-2020": ("H", 95, 3.0, 2.0),
    "hongkong-tst": ("H", 95, 10.0, 7.0),
}
_KEYS = {"scatter": "horizontal_scatter_m", "H": "horizontal_m"}
_QUOTED = {
    "boulder-walk": "RTKLIB single point 1.4 m",
    "tokyo-2020": "RTKLIB-EX single point 13.1 m",
    "hongkong-tst": "RTKLIB 5.9 m at 31 % of the epochs; RTKLIB-EX 19.3 m",
}


def rows(bench: Bench) -> Iterator[Row]:
    for log, (name, least_percent, *limits_m) in _TARGETS.items():
        for of, limit_m in zip(("forward", "smoothed"), limits_m, strict=True):
            errors = bench.errors(log, of=of)
            yield Row(
                f"`{log}`, {'tight' if bench.config(log).imu else 'GNSS alone'}, {of}",
                Figure("availability", 100 * errors["availability"], "%", at_least=least_percent, decimals=1),
                Figure(name, errors[_KEYS[name]], "m", at_most=limit_m, decimals=2),
                data="real",
                peer=f"quoted: {_QUOTED[log]}" if of == "forward" else "",
            )
    result = bench.run(bench.data / "kamakura-drive" / "run-rtk.yaml")
    yield Row(
        "`kamakura-drive/run-rtk.yaml`, forward",
        Figure("fixed", 100 * (result.forward["status"] == "fixed").mean(), "%", at_least=95, decimals=1),
        Figure("H", 100 * result.summary["errors"]["forward"]["horizontal_m"], "cm", at_most=2, decimals=2),
        Figure("V", 100 * result.summary["errors"]["forward"]["vertical_m"], "cm", decimals=1),
        data="real",
        peer="RTKLIB-EX made the reference",
    )
