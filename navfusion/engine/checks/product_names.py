"""The standard names of the products that a log lacks."""

import datetime
from collections.abc import Iterator

import numpy as np

from navfusion._numeric import Ints
from navfusion.geodesy.time import DAY_NS, SECOND_NS, WEEK_NS, to_datetime64

_LONG_NAMES_FROM_WEEK = 1962
_LONG_NAMES = {
    "navigation": "BRDC00IGS_R_%Y%j0000_01D_MN.rnx.gz",
    "orbits": "COD0MGXFIN_%Y%j0000_01D_05M_ORB.SP3.gz",
    "clocks": "COD0MGXFIN_%Y%j0000_01D_30S_CLK.CLK.gz",
}
_SHORT_NAMES = {
    "navigation": "brdc%j0.%yn.Z",
    "orbits": "igs{week:04d}%w.sp3.Z",
    "clocks": "igs{week:04d}%w.clk_30s.Z",
}
_ANTEX_FROM_WEEK = {"igs20.atx": 2238, "igs14.atx": 1934, "igs08.atx": 1632, "igs05.atx": 0}
_REACH_NS = {"navigation": 7200 * SECOND_NS, "orbits": 900 * SECOND_NS, "clocks": 300 * SECOND_NS}


def missing_days(key: str, product_ns: Ints, observed_ns: Ints) -> Iterator[str]:
    """A file's name for each day on which observations lie out of the product's reach."""
    nodes_ns = np.concatenate([[0], np.unique(product_ns), [2**62]])
    after = np.searchsorted(nodes_ns, observed_ns).clip(1)
    apart_ns = np.minimum(nodes_ns[after] - observed_ns, observed_ns - nodes_ns[after - 1])
    for day_ns in (np.unique(observed_ns[apart_ns > _REACH_NS[key]] // DAY_NS) * DAY_NS).tolist():
        date: datetime.date = to_datetime64(day_ns).astype("datetime64[D]").item()
        names = _LONG_NAMES if (week := day_ns // WEEK_NS) >= _LONG_NAMES_FROM_WEEK else _SHORT_NAMES
        yield date.strftime(names[key].format(week=week))


def antex_name(time_ns: int) -> str:
    """Of the frame in which that day's products were made."""
    return next(name for name, week in _ANTEX_FROM_WEEK.items() if time_ns // WEEK_NS >= week)
