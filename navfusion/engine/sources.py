"""From a section of the run file to its record, whatever the format of its files."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from navfusion._numeric import Ints
from navfusion.engine.config import (
    CameraConfig,
    GnssConfig,
    ImuConfig,
    OdometerConfig,
    RunConfig,
    SourceSection,
    TimeConfig,
)
from navfusion.engine.limits import MAX_CAMERA_RATE_HZ, MAX_GNSS_RATE_HZ, MAX_SENSOR_RATE_HZ, check_rate
from navfusion.formats import kinds, registry
from navfusion.formats.camera_fields import Fields
from navfusion.formats.format import Source
from navfusion.formats.imu import imu_log, rot_body_from_file
from navfusion.formats.kinds import Kind, Record
from navfusion.formats.odometer import TO_MPS
from navfusion.formats.stamps import Stamps, UndatedError, increasing_rows
from navfusion.geodesy.time import to_ns
from navfusion.records.camera import CameraCalibration, ImageIndex, Tracks
from navfusion.records.ephemerides import Navigation
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.observations import Observations
from navfusion.records.sensors import ImuLog, OdometerLog
from navfusion.records.spill import gathered
from navfusion.records.trajectory import Trajectory

_WITH_DEFAULTS: tuple[Kind[Any], ...] = (
    kinds.FIXES,
    kinds.IMU,
    kinds.ODOMETER,
    kinds.IMAGES,
    kinds.REFERENCE,
)


def with_format_defaults(config: RunConfig) -> RunConfig:
    """What a file's format fixes, such as a bag's Unix time, for the keys that the user left out."""
    for kind in _WITH_DEFAULTS:
        section = getattr(config, kind.section)
        if section is None or not (paths := _paths(kind, section)):
            continue
        if kind is kinds.FIXES and section.mode != "fixes":
            continue
        defaults = registry.format_for(kind, paths[0], bool(section.columns)).defaults.get(kind, {})
        update = {key: value for key, value in defaults.items() if key not in section.model_fields_set}
        if "time" in defaults:
            given = section.time.model_dump(exclude_unset=True)
            update["time"] = TimeConfig(**(given if "format" in given else defaults["time"] | given))
        if update:
            config = config.model_copy(update={kind.section: section.model_copy(update=update)})
    return config


def stamps_of(time: TimeConfig) -> Stamps:
    return Stamps(**time.model_dump())


def read_rover(gnss: GnssConfig, notes: Notes, imu: ImuConfig | None = None) -> Observations:
    observations = _dated(kinds.OBSERVATIONS, gnss, _dates(gnss, imu), notes)
    check_rate(observations.time_ns, MAX_GNSS_RATE_HZ, gnss.observations[0])
    return observations


def read_navigation(gnss: GnssConfig, near_ns: int | None, notes: Notes) -> Navigation:
    return registry.read(kinds.NAVIGATION, Source(gnss.navigation, stamps_of(gnss.time), near_ns), notes)


def read_fixes(config: RunConfig, notes: Notes) -> Trajectory:
    fixes = _trajectory(kinds.FIXES, config.gnss, _dates(config.gnss, config.imu), notes)
    notes.count("fixes", "positions read", len(fixes))
    fixes = fixes.take(increasing_rows(fixes.time_ns, "fixes", notes))
    check_rate(fixes.time_ns, MAX_GNSS_RATE_HZ, config.gnss.fixes[0])
    return fixes


def read_reference(config: RunConfig, notes: Notes) -> Trajectory:
    def dates() -> Iterator[int]:
        gnss, is_fixes = config.gnss, config.gnss.mode == "fixes"
        measured = read_fixes(config, Notes()) if is_fixes else read_rover(gnss, Notes(), config.imu)
        yield int(measured.time_ns[0])

    assert config.reference is not None and config.reference.file is not None
    rows = _trajectory(kinds.REFERENCE, config.reference, dates(), notes)
    rows = rows.take(increasing_rows(rows.time_ns, config.reference.file.name, notes))
    return replace(rows, time_ns=rows.time_ns + to_ns(config.reference.offset_s))


def read_imu(imu: ImuConfig, near_ns: int | None, notes: Notes) -> ImuLog:
    rot_bf = rot_body_from_file(imu.axes)
    samples = _read(kinds.IMU, imu, near_ns, notes)
    notes.count("imu", "samples read", len(samples))
    samples = samples.take(increasing_rows(samples.time_ns, "imu", notes))
    if len(samples) < 2:
        raise InputError("there is only one sample", "Check that the file is complete.", file=imu.file)
    check_rate(samples.time_ns, MAX_SENSOR_RATE_HZ, imu.file)
    return gathered([imu_log(samples, rot_bf, imu.gyro_unit, imu.accel_unit)])


def read_odometer(odometer: OdometerConfig, near_ns: int | None, notes: Notes) -> OdometerLog:
    log = _read(kinds.ODOMETER, odometer, near_ns, notes)
    notes.count("odometer", "samples read", len(log))
    log = log.take(increasing_rows(log.time_ns, "odometer", notes))
    check_rate(log.time_ns, MAX_SENSOR_RATE_HZ, odometer.file)
    return replace(log, speed_mps=log.speed_mps * TO_MPS[odometer.unit])


def read_images(camera: CameraConfig, near_ns: int | None, notes: Notes) -> ImageIndex:
    index = _read(kinds.IMAGES, camera, near_ns, notes)
    index = index.take(increasing_rows(index.time_ns, "camera", notes))
    check_rate(index.time_ns, MAX_CAMERA_RATE_HZ, camera.images)
    return index


def read_tracks(camera: CameraConfig, near_ns: int | None, notes: Notes) -> Tracks:
    tracks = _read(kinds.TRACKS, camera, near_ns, notes)
    check_rate(tracks.frame_times_ns(), MAX_CAMERA_RATE_HZ, camera.tracks)
    return tracks


def read_calibration(camera: CameraConfig, imu_axes: str, notes: Notes) -> CameraCalibration:
    """A mounting in the run file counts before that of the calibration."""
    described = registry.read(kinds.CALIBRATION, Source([camera.calibration], topic=camera.topic), notes)
    mounting = Fields(dict(camera), None, "camera.").mounting()
    mounting = described.mounting if mounting is None else mounting
    if mounting is None:
        raise InputError(
            "it has neither T_cam_imu nor T_imu_cam, which tell how the camera is mounted",
            "Give camera.T_cam_imu, from IMU coordinates to the camera's, or its inverse camera.T_imu_cam.",
            file=camera.calibration,
        )
    rot_bf = rot_body_from_file(imu_axes)
    return CameraCalibration(
        described.lens, rot_bf @ mounting[:3, :3], rot_bf @ mounting[:3, 3], described.time_shift_s
    )


def _paths(kind: Kind[Any], section: SourceSection) -> Sequence[Path]:
    given = getattr(section, kind.key.partition(".")[2])
    return [given] if isinstance(given, Path) else given or ()


def _read(kind: Kind[Record], section: SourceSection, near_ns: int | None, notes: Notes) -> Record:
    columns = dict(section.columns)
    source = Source(_paths(kind, section), stamps_of(section.time), near_ns, columns, section.topic)
    return registry.read(kind, source, notes)


def _dated(kind: Kind[Record], section: SourceSection, dates_ns: Iterator[int], notes: Notes) -> Record:
    """Other files are read for a date only if this one turns out to need it."""
    try:
        record = _read(kind, section, None, own_notes := Notes())
    except UndatedError:
        if (near_ns := next(dates_ns, None)) is None:
            raise
        return _read(kind, section, near_ns, notes)
    notes.absorb(own_notes)
    return record


def _trajectory(
    kind: Kind[Trajectory], section: SourceSection, dates_ns: Iterator[int], notes: Notes
) -> Trajectory:
    """The offset is added here, so that it also serves the formats that state their own time."""
    unshifted = section.model_copy(update={"time": section.time.model_copy(update={"offset_s": 0.0})})
    rows = _dated(kind, unshifted, dates_ns, notes)
    return replace(rows, time_ns=rows.time_ns + to_ns(section.time.offset_s))


def _dates(gnss: GnssConfig, imu: ImuConfig | None) -> Iterator[int]:
    """Times in or near the log, the closest first."""
    if imu is not None:
        with suppress(UndatedError):
            yield int(_read(kinds.IMU, imu, None, Notes()).time_ns[0])
    if gnss.orbits:
        yield _middle(registry.read(kinds.ORBITS, Source(gnss.orbits), Notes()).time_ns)
    if gnss.navigation:
        with suppress(UndatedError):
            navigation = read_navigation(gnss, None, Notes())
            yield _middle(np.append(navigation.kepler.toe_ns, navigation.glonass.toe_ns))


def _middle(time_ns: Ints) -> int:
    return int(np.median(time_ns))
