"""The steps from a folder to the draft of its run file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from navfusion.engine.checks.ground_track import GroundTrack, ground_track, has_moved
from navfusion.engine.config import GnssConfig, RunConfig
from navfusion.engine.inference.draft import Draft
from navfusion.engine.inference.folder import Inventory
from navfusion.engine.inference.gnss import add_gnss, add_reference
from navfusion.engine.inference.sensors import Sensors
from navfusion.engine.loading import Progress, load
from navfusion.geodesy.time import WEEK_NS
from navfusion.gnss.epochs import GnssLog
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory

_FASTER_THAN_WALKING_MPS = 3.0
_CREEPING_MPS = 0.3
_STATION_MASK_DEG = 7
_MOTIONS = "road for a wheeled vehicle, static for a station, else free"


def survey(folder: Path, inventory: Inventory, notes: Notes, progress: Progress) -> Draft:
    draft = Draft()
    progress("reading", 0.0)
    gnss_ns, gnss = add_gnss(draft, inventory, folder), None
    with _told("The motion is unknown, so the settings of other sensors are untested", notes):
        gnss = _positioned(draft, int(gnss_ns[0]), progress)
    track = GroundTrack(np.empty(0, np.int64), np.empty((0, 3))) if gnss is None else ground_track(gnss)
    is_fast = bool(
        len(track) and np.percentile(np.hypot(*track.velocity_n.T[:2]), 90) > _FASTER_THAN_WALKING_MPS
    )
    if gnss is None or has_moved(gnss) or (inventory["imu.file"] and not _is_still(track)):
        draft.guess("motion", "road" if is_fast else "free", _MOTIONS)
    else:
        draft.guess("motion", "static", _MOTIONS)
        if draft.values["gnss.mode"].startswith("ppp") and "gnss.antenna_type" not in draft.values:
            draft.guess("gnss.elevation_mask_deg", _STATION_MASK_DEG, "for a station under open sky")
    if inventory["imu.file"]:
        sensors = Sensors(draft, inventory, gnss_ns, track)
        _add_rig(draft, inventory, sensors, notes, progress)
    add_reference(draft, inventory)
    return draft


def _add_rig(draft: Draft, inventory: Inventory, sensors: Sensors, notes: Notes, progress: Progress) -> None:
    progress("comparing the sensors with GNSS", 0.0)
    with _told("The IMU's settings are untested", notes):
        on_road = draft.values["motion"] == "road"
        if sensors.add_imu(on_road).forward_b is None and on_road:
            draft.guess("motion", "free", "road, for a wheeled vehicle, once imu.axes is sure")
    if inventory["odometer.file"]:
        with _told("The odometer's settings are untested", notes):
            sensors.add_odometer()
    if (inventory["camera.images"] or inventory["camera.tracks"]) and inventory["camera.calibration"]:
        with _told("The camera's settings are untested", notes):
            sensors.add_camera(progress)
    elif inventory["camera.images"] or inventory["camera.tracks"]:
        notes.warn("The camera is left out: there is no calibration of it, such as Kalibr's.")


def _positioned(draft: Draft, near_ns: int, progress: Progress) -> Trajectory | GnssLog:
    keys = draft.section("gnss")
    if not {"fixes", "navigation", "orbits", "corrections"} & set(keys):
        raise InputError("there are no orbits", "Add the missing products, and run init again.")
    keys["time"] = {"week": near_ns // WEEK_NS} | keys.get("time", {})  # which another file may have told
    return load(RunConfig(motion="free", gnss=GnssConfig(**keys)), Notes(), progress).gnss


def _is_still(track: GroundTrack) -> bool:
    """A rig may move about within a few metres."""
    return bool(np.sum(np.hypot(*track.velocity_n.T[:2]) > _CREEPING_MPS) <= len(track) / 20)


@contextmanager
def _told(consequence: str, notes: Notes) -> Iterator[None]:
    """A run file with one open question serves better than none."""
    try:
        yield
    except InputError as error:
        notes.warn(f"{consequence}: {error}")
