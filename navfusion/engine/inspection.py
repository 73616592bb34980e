"""All that can be told of a log without processing it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from navfusion._numeric import Ints
from navfusion.engine import sources
from navfusion.engine.camera_log import load_camera
from navfusion.engine.checks.findings import examine_imu, examine_odometer
from navfusion.engine.checks.ground_track import MOVING_MPS, GroundTrack, ground_track
from navfusion.engine.checks.product_names import antex_name, missing_days
from navfusion.engine.checks.sensors import SensorChecks
from navfusion.engine.checks.timeline import Coverage, coverage, frame_times_ns, product_times_ns
from navfusion.engine.config import CameraConfig, GnssConfig, RunConfig
from navfusion.engine.loading import Log, Progress, load
from navfusion.engine.outages import outage_ns
from navfusion.formats import kinds, registry
from navfusion.formats.format import Source
from navfusion.geodesy.time import SECOND_NS
from navfusion.gnss.antennas import find_receiver_antenna
from navfusion.gnss.epochs import GnssLog
from navfusion.records.camera import CameraLog
from navfusion.records.errors import InputError
from navfusion.records.notes import Notes
from navfusion.records.observations import Observations
from navfusion.records.satellites import SYSTEM_NAMES, system_of
from navfusion.records.sensors import ImuLog
from navfusion.records.trajectory import Trajectory

_FILM_NS = 40 * SECOND_NS  # of images that are tracked for a test
_MARGIN_NS = 60 * SECOND_NS
_MENDED = ("dropped", "repaired", "skipped")


@dataclass
class Inspection:
    timeline: list[Coverage]
    span_ns: tuple[int, int]  # of the GNSS data
    facts: list[str] = field(default_factory=list)
    refusal: str | None = None  # that of a run


def inspect(config: RunConfig, notes: Notes, progress: Progress) -> Inspection:
    """A file that cannot be read raises. Files that do not fit together still give their timeline."""
    progress("reading", 0.0)
    is_fixes = config.gnss.mode == "fixes"
    measured = (
        sources.read_fixes(config, Notes())
        if is_fixes
        else sources.read_rover(config.gnss, Notes(), config.imu)
    )
    times_ns = _times_ns(config, measured, notes)
    timeline = [coverage(key, time_ns) for key, time_ns in times_ns.items() if len(time_ns)]
    found = Inspection(timeline, (int(measured.time_ns[0]), int(measured.time_ns[-1])))
    if isinstance(measured, Observations):
        found.facts += _product_facts(config.gnss, measured, times_ns)
    has_images = bool(config.imu and config.camera and config.camera.images)
    try:
        log = load(config.model_copy(update={"camera": None}) if has_images else config, notes, progress)
        if has_images:
            _test_images(config, log, times_ns["camera"], notes, progress)
    except InputError as error:
        found.refusal = str(error)
        return found
    if log.outages:
        timeline.append(Coverage("outages", np.sort([outage_ns(o, log.week) for o in log.outages], 0), None))
    if isinstance(log.gnss, GnssLog):
        found.facts.append(_satellite_fact(log.gnss))
    if log.rig is not None:
        track = ground_track(measured if isinstance(measured, Trajectory) else log.gnss)
        found.facts += _rig_facts(config, log, track, notes)
    found.facts += _mended(notes)
    return found


def filmed_turn(
    camera: CameraConfig, imu: ImuLog, imu_axes: str, frames_ns: Ints, notes: Notes, progress: Progress
) -> tuple[CameraLog, ImuLog]:
    """The tracks of the stretch in which the platform turns most, and the IMU log around it."""
    starts_ns = frames_ns[frames_ns <= max(frames_ns[0], frames_ns[-1] - _FILM_NS)]
    turned = np.interp(
        [starts_ns, starts_ns + _FILM_NS], imu.time_ns, np.abs(imu.gyro_b_radps[:, 2]).cumsum()
    )
    start_ns = int(starts_ns[np.argmax(turned[1] - turned[0])])

    def around(margin_ns: int) -> ImuLog:
        inside = np.abs(imu.time_ns - start_ns - _FILM_NS // 2) <= _FILM_NS // 2 + margin_ns
        return imu.take(inside) if inside.sum() > 1 else imu

    return load_camera(camera, around(0), imu_axes, int(imu.time_ns[0]), notes, progress), around(_MARGIN_NS)


def _times_ns(config: RunConfig, measured: Trajectory | Observations, notes: Notes) -> dict[str, Ints]:
    near_ns = int(measured.time_ns[0])
    if isinstance(measured, Trajectory):
        times_ns = {"gnss.fixes": measured.time_ns}
    else:
        times_ns = {"gnss.observations": measured.time_ns}
        times_ns |= {f"gnss.{key}": times for key, times in product_times_ns(config.gnss, near_ns).items()}
    if config.imu is not None:
        times_ns["imu"] = sources.read_imu(config.imu, near_ns, Notes()).time_ns
        if config.odometer is not None:
            times_ns["odometer"] = sources.read_odometer(config.odometer, near_ns, Notes()).time_ns
        if config.camera is not None:
            times_ns["camera"] = frame_times_ns(config.camera, near_ns)
    if config.reference is not None and config.reference.file is not None:
        times_ns["reference"] = reference_ns = sources.read_reference(config, notes).time_ns
        if reference_ns[0] > measured.time_ns[-1] or reference_ns[-1] < near_ns:
            notes.warn("The reference shares no time with the GNSS data. Check reference.file and its time.")
    return times_ns


def _product_facts(gnss: GnssConfig, observations: Observations, times_ns: dict[str, Ints]) -> Iterator[str]:
    observed_ns = np.unique(observations.time_ns)
    is_precise = gnss.mode not in ("spp", "rtk")
    wanted = ("orbits", "clocks") if is_precise and (gnss.orbits or not gnss.corrections) else ()
    lacking = [
        name
        for key in wanted or (("navigation",) if gnss.navigation else ())
        for name in missing_days(key, times_ns.get(f"gnss.{key}", observed_ns[:0]), observed_ns)
    ]
    if is_precise and not gnss.antennas:
        lacking.append(antex_name(int(observed_ns[0])))
    if lacking:
        yield f"Products that would fill what is missing: {', '.join(lacking)}."
    name = " ".join((gnss.antenna_type or observations.receiver.antenna_type).split())
    if name and gnss.antennas:
        antenna = find_receiver_antenna(
            registry.read(kinds.ANTENNAS, Source(gnss.antennas), Notes()), name, Notes()
        )
        model = " ".join(antenna.type.split()) if antenna else None
        yield f"The antenna is {name}, " + (f"modelled as {model}." if model else "which has no model.")


def _satellite_fact(gnss: GnssLog) -> str:
    counts = np.bincount(system_of(np.unique(gnss.links.satellite))).tolist()
    systems = ", ".join(f"{count} {SYSTEM_NAMES[k]}" for k, count in enumerate(counts) if count)
    return f"Satellites with orbit and clock: {systems}; {len(gnss.links) / len(gnss.epochs):.0f} at a time."


def _test_images(config: RunConfig, log: Log, frames_ns: Ints, notes: Notes, progress: Progress) -> None:
    assert config.camera is not None and config.imu is not None and log.rig is not None
    excerpt_notes, imu = Notes(), log.rig.imu
    shared_ns = frames_ns[(frames_ns >= imu.time_ns[0]) & (frames_ns <= imu.time_ns[-1])]
    frames_ns = shared_ns if len(shared_ns) else imu.time_ns
    camera, imu = filmed_turn(config.camera, imu, config.imu.axes, frames_ns, excerpt_notes, progress)
    notes.absorb(Notes(excerpt_notes.warnings))
    SensorChecks(config, log.gnss, notes).test_camera(camera, imu)


def _rig_facts(config: RunConfig, log: Log, track: GroundTrack, notes: Notes) -> Iterator[str]:
    assert config.imu is not None and log.rig is not None
    found = examine_imu(config.imu, log.rig.imu, track, config.motion == "road")
    if found.down_b is not None:
        tilt_deg = math.degrees(math.acos(np.clip(found.down_b[2], -1, 1)))
        yield f"The IMU feels a gravity of {found.gravity_mps2:.2f} m/s², {tilt_deg:.0f}° from its down."
    if found.explained is None or found.offset_s is None:
        yield "GNSS shows too few manoeuvres to test the IMU's gyros, forward axis and clock."
    else:
        offset_s = config.imu.time.offset_s + found.offset_s
        yield f"It explains {found.explained:.0%} of the manoeuvres, best at an offset_s of {offset_s:z.2f}."
    if config.motion != "static" and len(track) and np.abs(track.velocity_n).max() < MOVING_MPS / 2:
        notes.warn("The platform never moves: the INS aligns only if its gyros feel the Earth turn.")
    if (
        config.odometer
        and log.odometer
        and (wheels := examine_odometer(config.odometer, log.odometer, track))
    ):
        yield f"The odometer gives {wheels.ratio:.3f} times the speed of GNSS."


def _mended(notes: Notes) -> Iterator[str]:
    for topic, tally in notes.counts.items():
        yield from (f"{topic}, {what}: {count}" for what, count in tally.items() if what.startswith(_MENDED))
