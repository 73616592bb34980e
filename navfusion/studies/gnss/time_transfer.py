"""The clock of one receiver less that of another, each from its own PPP."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from navfusion._numeric import Floats, Ints
from navfusion.engine.checks.clocks import span_text
from navfusion.engine.config import RunConfig
from navfusion.engine.jobs import side_by_side
from navfusion.engine.loading import Progress
from navfusion.engine.solve import solve
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.unknowns import TIME_SYSTEMS
from navfusion.records.columns import table_of_rows
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.studies.gnss.extra import optional_library
from navfusion.studies.gnss.isb_runs import SETTLING_NS
from navfusion.studies.gnss.stations import forward_only, states_ns, usual_step_ns

_COMPARED_MODELS = ("random-walk", "piecewise", "white-noise")
_SAME_EPOCH_NS = 10_000_000  # receivers that let their clock run put it in their tags
_FEWEST_EPOCHS = 10


@dataclass(frozen=True)
class Link:
    time_ns: Ints
    offset_ns: Floats


@dataclass(frozen=True)
class TimeTransfer:
    links: dict[str, Link]  # by inter-system bias model; the first is that of the first run file
    allan: np.ndarray  # a row for each model and averaging time
    models: np.ndarray


@dataclass(frozen=True)
class _Clock:
    time_ns: Ints
    clock_ns: Floats
    biased_systems: frozenset[str]
    warnings: list[str]


def transfer_time(
    first: RunConfig, second: RunConfig, notes: Notes, workers: int | None, progress: Progress
) -> TimeTransfer:
    optional_library("allantools")  # fail before the runs
    models = list(dict.fromkeys((first.gnss.inter_system_bias, *_COMPARED_MODELS)))
    jobs = [forward_only(config, inter_system_bias=model) for model in models for config in (first, second)]
    clocks = side_by_side(_clock_of, jobs, workers, progress)
    for name, clock in zip("AB", clocks, strict=False):
        for warning in clock.warnings:
            notes.warn(f"{name}: {warning}")
    if (first.gnss.clocks or first.gnss.orbits) != (second.gnss.clocks or second.gnss.orbits):
        notes.warn("A and B name different clock files. The link holds any offset between them.")
    if (TIME_SYSTEMS[0] in clocks[0].biased_systems) or clocks[0].biased_systems != clocks[1].biased_systems:
        notes.warn("A and B do not track the same systems. Check that both clocks refer to the same one.")
    links = {model: _link(*clocks[2 * k : 2 * k + 2]) for k, model in enumerate(models)}
    allan = [allan_deviation(model, link) for model, link in links.items()]
    rows = [
        _against(links[models[0]], model, links[model], own) for model, own in zip(models, allan, strict=True)
    ]
    return TimeTransfer(links, table_of_rows([row for own in allan for row in own]), table_of_rows(rows))


def _clock_of(config: RunConfig) -> _Clock:
    solution = solve(config)
    time_ns, states = states_ns(solution)
    biased = frozenset(system for system in TIME_SYSTEMS if f"inter_system_bias_{system}" in states)
    return _Clock(time_ns, states["receiver_clock"], biased, solution.notes.warnings)


def _link(a: _Clock, b: _Clock) -> Link:
    at_a, at_b = ((clock.time_ns + _SAME_EPOCH_NS // 2) // _SAME_EPOCH_NS for clock in (a, b))
    common, in_a, in_b = np.intersect1d(at_a, at_b, return_indices=True)
    if len(common) < _FEWEST_EPOCHS:
        raise InputError(
            f"A and B share {len(common)} epochs: A covers {span_text(a.time_ns)}, "
            f"and B {span_text(b.time_ns)}",
            f"A link needs {_FEWEST_EPOCHS}.",
        )
    return Link(common * _SAME_EPOCH_NS, a.clock_ns[in_a] - b.clock_ns[in_b])


def settled(link: Link) -> Link:
    """Without the time in which PPP converges: half an hour, or half of a short link."""
    since_ns = link.time_ns - link.time_ns[0]
    kept = since_ns >= min(SETTLING_NS, since_ns[len(since_ns) // 2])
    return Link(link.time_ns[kept], link.offset_ns[kept])


def allan_deviation(model: str, whole: Link) -> list[dict[str, Any]]:
    """The overlapping Allan deviation, which leaves out what a gap touches."""
    link = settled(whole)
    step_ns = usual_step_ns(link.time_ns)
    place = (link.time_ns - link.time_ns[0] + step_ns // 2) // step_ns
    phase_s = np.full(place[-1] + 1, np.nan)
    phase_s[place] = 1e-9 * (link.offset_ns - link.offset_ns[0])
    taus_s = step_ns / SECOND_NS * 2.0 ** np.arange(max(int(np.log2(len(place) / 4)), 0) + 1)
    taus_s, deviation, *_ = optional_library("allantools").gradev(phase_s, SECOND_NS / step_ns, taus=taus_s)
    return [
        {"model": model, "tau_s": tau_s, "allan_deviation": value}
        for tau_s, value in zip(taus_s.tolist(), deviation.tolist(), strict=True)
    ]


def _against(own: Link, model: str, link: Link, allan: list[dict[str, Any]]) -> dict[str, Any]:
    own, link = settled(own), settled(link)
    apart_ns = link.offset_ns - np.interp(
        link.time_ns - own.time_ns[0], own.time_ns - own.time_ns[0], own.offset_ns
    )
    return {
        "model": model,
        "mean_offset_ns": float(link.offset_ns.mean()),
        "mean_difference_ns": float(apart_ns.mean()),
        "difference_sd_ns": float(apart_ns.std()),
        "shortest_allan_deviation": allan[0]["allan_deviation"],
    }
