"""Testing a log without processing it."""

from collections.abc import Sequence
from dataclasses import dataclass

from navfusion.api.arguments import AnyConfig, as_config, no_progress
from navfusion.engine.inspection import inspect
from navfusion.engine.loading import Progress
from navfusion.records.notes import Notes
from navfusion.report.timeline import timeline_table
from navfusion.studies.evaluation import load_reference


@dataclass(frozen=True)
class Checked:
    """What `check` gives. All of it is text for people."""

    timeline: list[str]  # the lines of a table of the inputs' spans and gaps
    facts: list[str]
    warnings: list[str]
    refusal: str | None  # the message with which `run` would stop


def check(config: AnyConfig, *, overrides: Sequence[str] = (), progress: Progress | None = None) -> Checked:
    """Apply the tests that `run` applies before it filters. The arguments are those of `run`.

    Raises `InputError` if the settings or a file cannot be read. Files that do not fit together give a
    `refusal`, beside the timeline that often shows why.
    """
    settings, notes = as_config(config, overrides), Notes()
    load_reference(settings, Notes())
    found = inspect(settings, notes, progress or no_progress)
    table = timeline_table(found.timeline, found.span_ns)
    return Checked(table.lines(), found.facts, notes.warnings, found.refusal)
