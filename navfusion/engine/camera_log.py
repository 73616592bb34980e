"""The camera's part of a log: its calibration, and tracks from a file or from its images."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from navfusion._numeric import Ints
from navfusion.engine.config import CameraConfig
from navfusion.engine.sources import read_calibration, read_images, read_tracks
from navfusion.formats.tracks import PIXEL_DECIMALS
from navfusion.geodesy.time import describe, to_ns
from navfusion.inertial.mechanization import turned_frames
from navfusion.records.camera import CameraCalibration, CameraLog, Grey, ImageIndex, Tracks
from navfusion.records.errors import InputError
from navfusion.records.lens import Lens
from navfusion.records.notes import Notes
from navfusion.records.sensors import ImuLog
from navfusion.records.spill import blocks

_MOST_OUTSIDE_IMAGE = 0.05


def load_camera(
    config: CameraConfig,
    imu: ImuLog,
    imu_axes: str,
    near_ns: int,
    notes: Notes,
    progress: Callable[[str, float], None],
) -> CameraLog:
    """Only frames within the IMU log count, so a span that cuts that log cuts this one too."""
    calibration = read_calibration(config, imu_axes, notes)
    mask = None
    if config.mask is not None:
        from navfusion.formats.images import read_mask

        mask = read_mask(config.mask, calibration.lens.size_px)
    if config.tracks is not None:
        tracks = read_tracks(config, near_ns, notes)
        tracks = tracks.take(_within(tracks.time_ns, imu, calibration, config.tracks, notes))
        return CameraLog(calibration, _in_view(tracks, calibration.lens, mask, config.tracks, notes), None)
    assert config.images is not None
    images = read_images(config, near_ns, notes)
    images = images.take(_within(images.time_ns, imu, calibration, config.images, notes))
    return CameraLog(calibration, _tracked(images, calibration, mask, imu, notes, progress), images)


def _within(time_ns: Ints, imu: ImuLog, calibration: CameraCalibration, file: Path, notes: Notes) -> slice:
    first_ns, last_ns = imu.time_ns[[0, -1]] - to_ns(calibration.time_shift_s)
    first, stop = int(np.searchsorted(time_ns, first_ns)), int(np.searchsorted(time_ns, last_ns, "right"))
    if stop == first:
        covered = " to ".join(describe(int(end)) for end in time_ns[[0, -1]]) if len(time_ns) else "nothing"
        raise InputError(
            f"the camera and the IMU do not overlap in time: the camera covers {covered}, and the IMU "
            f"{describe(int(first_ns))} to {describe(int(last_ns))}",
            "Check week, scale and offset_s under camera.time and the span, or set camera=null.",
            file=file,
        )
    outside = len(np.unique(time_ns[:first])) + len(np.unique(time_ns[stop:]))
    notes.count("camera", "frames skipped: outside the IMU log or the span", outside)
    return slice(first, stop)


def _in_view(tracks: Tracks, lens: Lens, mask: Grey | None, file: Path, notes: Notes) -> Tracks:
    kept = np.concatenate([lens.contains(block.pixel, -0.5) for block in blocks(tracks)])
    if kept.mean() < 1 - _MOST_OUTSIDE_IMAGE:
        raise InputError(
            f"{1 - kept.mean():.0%} of the features lie outside the calibration's image of "
            f"{lens.size_px[0]} × {lens.size_px[1]} pixels",
            "Give raw pixels, u to the right and v down, and the calibration for that resolution.",
            file=file,
        )
    notes.count("camera", "sightings dropped: outside the image", np.count_nonzero(~kept))
    if mask is not None:
        column, row = np.minimum(tracks.pixel[kept].round().astype(int), np.array(lens.size_px) - 1).T
        notes.count("camera", "sightings dropped: masked", np.count_nonzero(mask[row, column] == 0))
        kept[kept] = mask[row, column] > 0
    return tracks if kept.all() else tracks.take(kept)


def _tracked(
    images: ImageIndex,
    calibration: CameraCalibration,
    fixed_mask: Grey | None,
    imu: ImuLog,
    notes: Notes,
    progress: Callable[[str, float], None],
) -> Tracks:
    from navfusion.formats.images import decode_ahead
    from navfusion.vision.tracker import Picture, Tracker, picture_of

    def prepare(grey: Grey, mask: Grey | None) -> Picture:
        if fixed_mask is not None:
            mask = fixed_mask if mask is None else mask & fixed_mask
        return picture_of(grey, mask)

    sample = np.searchsorted(imu.time_ns, images.time_ns + to_ns(calibration.time_shift_s))
    attitudes = turned_frames(imu.time_ns, imu.gyro_b_radps, imu.accel_b_mps2)[0][sample] @ calibration.rot_bc
    tracker, parts, unreadable = Tracker(calibration.lens, notes), [], []
    for index, picture in enumerate(decode_ahead(images.images, calibration.lens.size_px, prepare)):
        progress("tracking features", index / len(sample))
        if picture is None:
            unreadable.append(images.images[index].file)
            continue
        parts.append(tracker.track(int(images.time_ns[index]), picture, attitudes[index]))
    if not parts:
        raise InputError(
            "neither this frame nor any other can be read",
            "Files in camera.images are relative to that list, and must be images or videos.",
            file=unreadable[0],
        )
    if unreadable:
        notes.count("camera", "frames skipped: missing or unreadable", len(unreadable))
        notes.warn(
            f"{len(unreadable)} camera frames are missing or unreadable; the first is in {unreadable[0]}."
        )
    tracks = Tracks.joined(parts)
    return replace(tracks, pixel=tracks.pixel.round(PIXEL_DECIMALS))  # as they will be saved
