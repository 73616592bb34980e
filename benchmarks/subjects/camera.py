"""The camera on real drives

"Camera only" is `vehicle.constraints=false`. Figures in a list are for `kitti-0039`, `0027`, `0020` and
`0009`. These logs give fixes, so the cascade and the joint filter are the same filter. OpenVINS (one camera,
started from the truth) and the plain filter (no-slip, no camera) were measured apart.
"""

import csv
from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

import numpy as np
import yaml

import navfusion
from benchmarks.bench import Bench
from benchmarks.kitti_labels import share_on_moving_objects
from benchmarks.rows import Figure, Row
from navfusion.engine.loading import load
from navfusion.geodesy.rotations import rot_from_vector
from navfusion.records.camera import Fate
from navfusion.records.notes import Notes
from navfusion.records.trajectory import Trajectory
from navfusion.studies.evaluation import load_reference

_LOGS = ("kitti-0039", "kitti-0027", "kitti-0020", "kitti-0009")
_LONG_WINDOW = 40
_OPENVINS = "OpenVINS 3.0, 1.3, 2.0, 2.7 %; mean 2.25 %"

Scores = list[dict[str, Any]]


def rows(bench: Bench) -> Iterator[Row]:
    blind = _outages(bench, "camera=null")
    camera_only = _drifts(_outages(bench, "vehicle.constraints=false"), at_most=2.2)
    yield Row("four `kitti-*`, camera only: drift", *camera_only, data="real", peer=_OPENVINS)
    without = Figure("mean", _mean_drift(blind), "%", decimals=2)
    for fusion in ("cascade", "joint"):
        yield Row(
            f"all aids, `fusion={fusion}`: drift",
            *_drifts(_outages(bench, f"fusion={fusion}"), at_most=1.5, below=without.value),
            data="real",
            peer=f"`camera=null`: {without.measured}; plain filter 2.9 %",
        )
    for log, seeing, unseeing in zip(_LOGS, _outages(bench), blind, strict=True):
        yield _one_log(bench, log, seeing, unseeing)
    late = [f"camera.time.offset_s={offset_s}" for offset_s in (0.03, -0.03)]
    yield _misconfigured(bench, "stamps 30 ms late or early", late)
    yield _misconfigured(
        bench, "mounting 1° off about each axis", [_turned(bench, axis) for axis in range(3)]
    )
    yield _traffic(bench)
    yield _long_window(bench)


def _outages(bench: Bench, *overrides: str) -> Scores:
    return [bench.errors(log, *overrides)["outages"] for log in _LOGS]


def _mean_drift(scores: Scores) -> float:
    return float(np.mean([each["drift_percent"] for each in scores]))


def _drifts(scores: Scores, **limits: Any) -> list[Figure]:
    each = [Figure("", score["drift_percent"], "%", decimals=2) for score in scores]
    return [Figure("mean", _mean_drift(scores), "%", decimals=2, **limits), *each]


def _one_log(bench: Bench, log: str, seeing: dict[str, Any], blind: dict[str, Any]) -> Row:
    smoothed_m = bench.errors(log, of="smoothed")["outages"]["error_m"]
    return Row(
        f"`{log}`, all aids: outage error",
        Figure("forward", seeing["error_m"], "m", at_most=round(blind["error_m"] + 0.5, 2), decimals=2),
        Figure("within 3σ", 100 * seeing["sigma"]["within_3_sigma"], "%", at_least=90, decimals=1),
        Figure("RMS of error/σ", seeing["sigma"]["rms_error_over_sigma"], at_least=0.3, decimals=2),
        Figure("smoothed", smoothed_m, "m", at_most=1.5, decimals=2),
        data="real",
        peer=f"`camera=null`: {blind['error_m']:.2f} m, error/σ {blind['sigma']['rms_error_over_sigma']:.2f}",
    )


def _misconfigured(bench: Bench, fault: str, overrides: list[str]) -> Row:
    clean = bench.errors(_LOGS[0])["outages"]["drift_percent"]
    worst = max(abs(bench.errors(_LOGS[0], each)["outages"]["drift_percent"] - clean) for each in overrides)
    change = Figure("largest change of drift", worst, "points", at_most=0.5, decimals=2)
    return Row(f"`{_LOGS[0]}`, {fault}", change, data="real")


def _turned(bench: Bench, axis: int) -> str:
    """The override for a calibration in which the camera is turned by 1° about one of its own axes."""
    chain = yaml.safe_load((bench.data / _LOGS[0] / "camchain.yaml").read_text())
    pose = np.array(chain["cam0"]["T_cam_imu"])
    pose[:3] = rot_from_vector(np.radians(np.eye(3)[axis])) @ pose[:3]
    chain["cam0"]["T_cam_imu"] = pose.tolist()
    path = bench.scratch / f"camchain-{axis}.yaml"
    path.write_text(yaml.safe_dump(chain))
    return f"camera.calibration={path}"


def _long_window(bench: Bench) -> Row:
    """A track that fits in the window tells all that it would as a landmark in the state."""
    with patch("navfusion.vision.msckf.KEYFRAMES", _LONG_WINDOW):
        results = [navfusion.run(bench.config(log, "output.smoothed=false")) for log in _LOGS]
    drifts = _drifts([result.summary["errors"]["forward"]["outages"] for result in results])
    return Row(
        f"all aids, a window of {_LONG_WINDOW} keyframes in place of landmarks: drift", *drifts, data="real"
    )


def _traffic(bench: Bench) -> Row:
    """A moving feature is removed if no stretch of it was used; a static one is lost if any was removed."""
    log, out = "kitti-0009", bench.scratch / "traffic"
    config = navfusion.run(bench.config(log, "output.report=false"), out).config
    camera = load(config, Notes(), lambda *_: None).sensors["camera"]
    reference = load_reference(config, Notes())
    assert isinstance(reference, Trajectory)
    feature, share = share_on_moving_objects(bench.data / log / "labels.txt.gz", camera, reference)
    with (out / "features.csv").open() as file:
        verdicts = [(int(row["feature"]), row["fate"]) for row in csv.DictReader(file)]
    removals = {fate.label for fate in Fate if fate >= Fate.MISFIT}
    used = np.isin(feature, [number for number, fate in verdicts if fate == Fate.USED.label])
    lost = np.isin(feature, [number for number, fate in verdicts if fate in removals])
    moving, touched = share > 0.5, share > 0
    return Row(
        f"`{log}`: {moving.sum()} features mostly in the boxes of moving cars, {np.sum(~touched)} never",
        Figure("removed", 100 * np.mean(~used[moving]), "%", at_least=80, decimals=1),
        Figure("static ones lost", 100 * np.mean(lost[~touched]), "%", at_most=10, decimals=1),
        Figure(f"removed of all {touched.sum()} that a box ever covers", 100 * np.mean(~used[touched]), "%"),
        data="real",
    )
