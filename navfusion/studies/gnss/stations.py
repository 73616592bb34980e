"""What the studies of a receiver share: its observations, and runs side by side."""

from typing import Any

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.config import RunConfig
from navfusion.engine.loading import in_span
from navfusion.engine.result import Solution
from navfusion.engine.sources import read_rover
from navfusion.geodesy.constants import LIGHT_SPEED_MPS
from navfusion.geodesy.time import WEEK_NS
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.observations import Observations


def observations_of(config: RunConfig, notes: Notes) -> tuple[Observations, int]:
    """Those in the run's span, and the week from which its `_sow` keys count."""
    require_observations(config)
    observations = read_rover(config.gnss, notes)
    if not len(observations):
        raise InputError("the GNSS files hold no measurement", "Check gnss.observations.")
    week = int(observations.time_ns[0]) // WEEK_NS
    return observations.take(in_span(observations.time_ns, "GNSS data", config, week)), week


def require_observations(config: RunConfig) -> None:
    if config.gnss.mode == "fixes":
        raise InputError("this study needs raw observations", "Give a run file whose gnss.mode is not fixes.")


def forward_only(config: RunConfig, **gnss: Any) -> RunConfig:
    """Without the smoother, and with those keys of the `gnss` section changed."""
    require_observations(config)
    output = config.output.model_copy(update={"smoothed": False})
    return config.model_copy(update={"output": output, "gnss": config.gnss.model_copy(update=gnss)})


def states_ns(solution: Solution) -> tuple[Ints, dict[str, Floats]]:
    """The receiver's states in nanoseconds, by their names without the unit."""
    states = solution.gnss_states
    assert states is not None, "a run on raw observations has them"
    values_ns = 1e9 / LIGHT_SPEED_MPS * states.values.T
    return states.time_ns, dict(
        zip((name.removesuffix("_m") for name in states.names), values_ns, strict=True)
    )


def usual_step_ns(time_ns: Ints) -> int:
    """Of distinct times in order; a second if there is only one."""
    return int(np.median(np.diff(time_ns))) if len(time_ns) > 1 else 10**9
