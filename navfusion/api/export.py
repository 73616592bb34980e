"""A result in another program's format."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from navfusion.api.arguments import AnyPath
from navfusion.api.run import CAMERA_POSES, SUMMARY
from navfusion.formats import exchange
from navfusion.formats.trajectory_csv import read_trajectory
from navfusion.formats.tum import tum_lines
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.report.folder import read_index, replacing

_FORMATS = ("pos", "tum", "kml", "gpx", "geojson", "nmea", "csv")
_SOURCES = {"smoothed": "smoothed.csv", "forward": "forward.csv", "camera": CAMERA_POSES}


@dataclass(frozen=True)
class Exported:
    file: Path
    warnings: list[str]


def export(
    result: AnyPath,
    to: str,
    out: AnyPath | None = None,
    *,
    of: str | None = None,
    epsg: int | str | None = None,
) -> Exported:
    """Write a run's trajectory as pos, tum, kml, gpx, geojson, nmea, or csv in the system `epsg`.

    `result` is the run's folder. `of` is smoothed, forward or camera; by default the first that it has.
    `out` is the file to write, or a folder for it; by default the run's folder.
    """
    to, notes = to.lower(), Notes()
    if to not in _FORMATS:
        raise InputError(f"--to is {to!r}", f"Give one of {', '.join(_FORMATS)}.")
    if (to == "csv") != (epsg is not None):
        raise InputError("--to csv and --epsg go together", "Write it as in --to csv --epsg 32633.")
    source = _source(Path(result), of)
    system = "" if epsg is None else "_epsg" + re.sub(r"[^\d+]", "", str(epsg))
    name = f"{source.stem}{system}.{to}"
    target = _target(Path(result if out is None else out), name)
    with replacing(target) as path:
        if epsg is not None:
            from navfusion.formats.projected_csv import write_projected

            write_projected(path, read_trajectory(source, notes), str(epsg), notes)
        else:
            with path.open("w", encoding="utf-8", newline="") as file:
                file.writelines(f"{line}\n" for line in _lines(source, to, notes))
    return Exported(target, notes.warnings)


def _lines(source: Path, to: str, notes: Notes) -> Iterator[str]:
    track, title = read_trajectory(source, notes), f"{source.resolve().parent.name}, {source.stem}"
    writers = {  # generators: only the one that is read does any work
        "pos": exchange.pos_lines(track),
        "tum": tum_lines(track, notes, is_camera=source.name == CAMERA_POSES),
        "kml": exchange.kml_lines(track, title),
        "gpx": exchange.gpx_lines(track, title),
        "geojson": exchange.geojson_lines(track, title),
        "nmea": exchange.nmea_lines(track),
    }
    return writers[to]


def _source(folder: Path, of: str | None) -> Path:
    there = [name for name, file in _SOURCES.items() if (folder / file).is_file()]
    if not there:
        raise InputError(
            "this is no run's folder: it has no forward.csv", "Give the --out of a run.", file=folder
        )
    if of not in (None, *there):
        raise InputError(
            f"--of is {of!r}, which this run does not have", f"It has {', '.join(there)}.", file=folder
        )
    return folder / _SOURCES[of or there[0]]


def _target(out: Path, name: str) -> Path:
    target = out / name if out.is_dir() or not out.suffix else out
    summary = read_index(target.parent / SUMMARY)
    if summary and target.name in (SUMMARY, *summary["files"]):
        raise InputError("this is part of a run's result", "Give another --out.", file=target)
    return target
