"""The look of every figure. The colours stay apart for the colour-blind (after Okabe and Ito)."""

from typing import Any

from cycler import cycler

from navfusion.records.satellites import SYSTEM_NAMES
from navfusion.records.trajectory import Status

COLOURS = ("#0b6bb5", "#d55e00", "#009e73", "#b8579b", "#e0a010", "#56b4e9", "#1c2733", "#8c6d4f")
SYSTEM_COLOURS = dict(zip(SYSTEM_NAMES, COLOURS, strict=False)) | {"BDS-2": COLOURS[7], "BDS-3": COLOURS[3]}
GREY = "#8793a0"
OUTAGE_SHADE = "#e9ebee"
STATUS_COLOURS = {
    Status.FIXED: "#009e73",
    Status.FLOAT: "#0b6bb5",
    Status.CODE: "#b8579b",
    Status.EXTERNAL: "#56b4e9",
    Status.INERTIAL: "#e08a10",
}

STYLE: dict[str, Any] = {
    "savefig.dpi": 140,
    "font.size": 9,
    "text.color": "#1c2733",
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#aab5c1",
    "axes.labelcolor": "#4b5866",
    "axes.titlelocation": "left",
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.01,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-7, 8),  # a factor above the axis would cover the title
    "grid.color": "#dfe4ea",
    "grid.linewidth": 0.6,
    "xtick.color": "#aab5c1",
    "ytick.color": "#aab5c1",
    "xtick.labelcolor": "#4b5866",
    "ytick.labelcolor": "#4b5866",
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "legend.handlelength": 1.3,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "agg.path.chunksize": 10_000,
}
