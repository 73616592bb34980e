"""Recorded correction streams, recognised by their content."""

from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from navfusion.formats.corrections import atmosphere, b2b, clas, rtcm
from navfusion.formats.corrections.recording import Recording
from navfusion.formats.files import read_bytes
from navfusion.records.corrections import Corrections
from navfusion.records.ephemerides import Navigation
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

_FORMATS = (atmosphere, b2b, clas, rtcm)


def read_corrections(
    paths: Sequence[Path],
    grid_paths: Sequence[Path],
    near_ns: int,
    notes: Notes,
    span_ns: tuple[int, int] | None = None,
) -> Corrections:
    """All that the files hold. Those of one format continue one another, in the order given.

    Most streams do not send the week, so `near_ns` must lie within three days of their start. With `span_ns`,
    messages that cannot matter between those times are not decoded.
    """
    files: dict[ModuleType, dict[Path, bytes]] = {}
    for path in paths:
        content = read_bytes(path)
        files.setdefault(_format_of(content, path), {})[path] = content
    parts = {}
    for decoder, contents in files.items():
        recording = Recording(list(contents), list(contents.values()), grid_paths, near_ns, span_ns, notes)
        part = parts[recording.paths[0]] = decoder.decode(recording)
        if not (part.satellites or part.atmosphere or part.vtec or part.navigation):
            notes.warn(
                f"{recording.paths[0]} is {decoder.NAME}, but holds no correction for the time of this log."
            )
    return _merged(parts)


def _format_of(content: bytes, path: Path) -> ModuleType:
    for decoder in _FORMATS:
        if decoder.recognises(content):
            return decoder
    names = ", ".join(decoder.NAME for decoder in _FORMATS)
    raise InputError(f"is in none of these formats: {names}", "Check `gnss.corrections`.", file=path)


def _merged(parts: dict[Path, Corrections]) -> Corrections:
    for name, what in (("satellites", "satellite corrections"), ("atmosphere", "a regional atmosphere")):
        holders = [path for path, part in parts.items() if getattr(part, name)]
        if len(holders) > 1:
            problem = f"holds {what}, and so does {holders[0]}; two services cannot be mixed"
            raise InputError(problem, "Keep one of them in `gnss.corrections`.", file=holders[1])
    navigations = [part.navigation for part in parts.values() if part.navigation]
    return Corrections(
        next((part.satellites for part in parts.values() if part.satellites), None),
        next((part.atmosphere for part in parts.values() if part.atmosphere), None),
        tuple(model for part in parts.values() for model in part.vtec),
        Navigation.merged(navigations) if navigations else None,
    )
