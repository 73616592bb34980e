"""Every format that we read. To add one, write a module with a `FORMAT` and list it here."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from navfusion.formats import (
    antex,
    biases,
    blq,
    camera_info,
    erp,
    euroc,
    image_index,
    imu,
    imu_densities,
    inertial_explorer,
    ionex,
    kalibr,
    kf_gins,
    kitti,
    nmea,
    odometer,
    rinex_clock,
    rinex_navigation,
    rinex_observations,
    ros_sensors,
    rtcm,
    rtklib_pos,
    sp3,
    streams,
    tracks,
    trajectory_csv,
    troposphere_grids,
    tum,
    ubx,
)
from navfusion.formats.format import Format, Holdings, Reader, Sample, Settings, Source
from navfusion.formats.kinds import Kind, Record
from navfusion.formats.stamps import Stamps
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes

# A file goes to the first format that knows it. One that none knows goes to the first that reads its kind,
# whose reader then tells what is wrong with it.
FORMATS = (
    rinex_observations.FORMAT,
    rinex_navigation.FORMAT,
    rinex_clock.FORMAT,
    sp3.FORMAT,
    antex.FORMAT,
    ionex.FORMAT,
    biases.FORMAT,
    erp.FORMAT,
    troposphere_grids.FORMAT,
    blq.FORMAT,
    imu.FORMAT,
    odometer.FORMAT,
    image_index.FORMAT,
    tracks.FORMAT,
    trajectory_csv.FORMAT,
    kalibr.FORMAT,
    imu_densities.FORMAT,
    camera_info.FORMAT,
    euroc.FORMAT,
    kitti.FORMAT,
    ros_sensors.FORMAT,
    ubx.FORMAT,
    *streams.FORMATS,
    rtcm.FORMAT,
    nmea.FORMAT,
    inertial_explorer.FORMAT,
    *kf_gins.FORMATS,
    rtklib_pos.FORMAT,
    tum.FORMAT,
)


@dataclass(frozen=True)
class Found:
    format: str
    holds: Mapping[str, Settings]  # by key of the run file: what the file reveals for the keys beside it


def identify(path: Path) -> Found | None:
    """What a file or a folder is, by its content. None if it is nothing that we read."""
    sample = Sample.of(path)
    own = next((each for each in FORMATS if each.recognises(sample)), None)
    if own is None:
        return None
    holds = {
        kind.key: {**own.defaults.get(kind, {}), **more} for kind, more in _holdings(own, sample).items()
    }
    return Found(own.name, holds)


def format_for(kind: Kind[Any], path: Path, has_columns: bool = False) -> Format:
    """The format in which a file is read. Text for which the user names columns is a table."""
    sample, able = Sample.of(path), [each for each in FORMATS if kind in each.readers]
    if has_columns and sample.text:
        able = [each for each in able if "columns" in each.takes][:1] or able
    if own := next((each for each in able if each.recognises(sample)), None):
        return own
    other = next((each for each in FORMATS if each.recognises(sample)), None)
    if other is None or "columns" in other.takes or (has_columns and sample.text):
        return able[0]
    keys = " or ".join(held.key for held in _holdings(other, sample))
    cure = f"Give it under {keys}." if keys else "Give another file."
    raise InputError(f"its format is {other.name}, which {kind.key} does not take", cure, file=path)


def read(kind: Kind[Record], source: Source, notes: Notes) -> Record:
    """One record of all the source's files."""
    groups: dict[tuple[Reader, int], list[Path]] = {}
    for number, path in enumerate(source.paths):
        own = format_for(kind, path, bool(source.columns))
        groups.setdefault((own.readers[kind], number if kind.by_file else 0), []).append(path)
        if kind.takes_keys:
            for key in _idle_keys(own, source):
                notes.warn(
                    f"{kind.section}.{key} is not used: {path} is {own.name}, which has no need of it."
                )
    if len(groups) > 1 and kind.merge is None:
        first, second, *_ = (paths[0] for paths in groups.values())
        problem = f"its format is not that of {first}"
        raise InputError(problem, f"Give {kind.key} files of one format.", file=second)
    records = [_read(reader, replace(source, paths=paths), notes) for (reader, _), paths in groups.items()]
    return kind.merge(records) if kind.merge else records[0]


def _read(reader: Reader, source: Source, notes: Notes) -> Any:
    try:
        return reader(source, notes)
    except MemoryError:
        cure = "Split it into shorter files, or allow more memory."
        raise InputError("it does not fit into the memory", cure, file=source.path) from None


def _holdings(own: Format, sample: Sample) -> Holdings:
    return own.survey(sample) if own.survey else {kind: {} for kind in own.readers}


def _idle_keys(own: Format, source: Source) -> Iterable[str]:
    usual = Stamps(week=source.stamps.week, offset_s=source.stamps.offset_s)
    given = {"time": source.stamps != usual, "columns": source.columns, "topic": source.topic}
    return (
        key.replace("time", "time.scale or .format") for key in given if given[key] and key not in own.takes
    )
