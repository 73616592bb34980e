"""Which features of a KITTI log lie on things that move, by KITTI's own object labels."""

import gzip
from collections import defaultdict
from pathlib import Path

import numpy as np

from navfusion._numeric import Bools, Floats, Ints
from navfusion.geodesy.frames import rot_en_at
from navfusion.geodesy.rotations import rot_from_euler
from navfusion.geodesy.time import SECOND_NS
from navfusion.records.camera import CameraLog
from navfusion.records.trajectory import Trajectory

_MOVING_MPS = 2.0  # the labels of parked cars wander at up to 1.3 m/s
_FRAME, _BOX, _PLACE = 0, slice(1, 5), slice(5, 8)


def share_on_moving_objects(labels: Path, camera: CameraLog, reference: Trajectory) -> tuple[Ints, Floats]:
    """Each feature, and the share of its sightings that lie in the box of a moving object."""
    tracks, bounds = camera.tracks, camera.tracks.frame_bounds()
    frames_ns = tracks.time_ns[bounds[:-1]]
    inside: Bools = np.zeros(len(tracks), bool)
    for rows in _objects(labels, len(frames_ns)):
        frames = rows[:, _FRAME].astype(int)
        if _speed_mps(rows[:, _PLACE], frames_ns[frames], camera, reference) > _MOVING_MPS:
            for frame, box in zip(frames, rows[:, _BOX], strict=True):
                seen = slice(bounds[frame], bounds[frame + 1])
                inside[seen] |= ((tracks.pixel[seen] >= box[:2]) & (tracks.pixel[seen] <= box[2:])).all(
                    axis=1
                )
    feature, row = np.unique(tracks.feature, return_inverse=True)
    return feature, np.bincount(row, inside) / np.bincount(row)


def _objects(labels: Path, frames: int) -> list[Floats]:
    """For each object, rows of the frame, the box in pixels and the place in the camera's frame."""
    objects = defaultdict(list)
    for fields in map(str.split, gzip.decompress(labels.read_bytes()).decode().splitlines()):
        if fields[2] != "DontCare" and int(fields[0]) < frames:
            objects[fields[1]].append([fields[0], *fields[6:10], *fields[13:16]])
    return [np.array(rows, float) for rows in objects.values() if len(rows) > 1]


def _speed_mps(place_c: Floats, time_ns: Ints, camera: CameraLog, reference: Trajectory) -> float:
    ours = reference.take(np.minimum(np.searchsorted(reference.time_ns, time_ns), len(reference) - 1))
    place_b = place_c @ camera.calibration.rot_bc.T + camera.calibration.position_b_m
    rot_eb = rot_en_at(ours.position_e) @ rot_from_euler(ours.attitude_rad)
    place_e = ours.position_e + np.einsum("nij,nj->ni", rot_eb, place_b)
    velocity_e = np.polyfit((time_ns - time_ns[0]) / SECOND_NS, place_e - place_e[0], 1)[0]
    return float(np.linalg.norm(velocity_e))
