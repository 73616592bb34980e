"""The camera's section of a run's page: where it sits, and which features were kept."""

import math

import numpy as np
from matplotlib.axes import Axes

from navfusion._numeric import Ints
from navfusion.geodesy.time import describe
from navfusion.records.camera import CameraCalibration, CameraLog, CameraReport, Fate, Grey, Verdicts
from navfusion.report.page import Page
from navfusion.report.plots import Timeline
from navfusion.report.style import COLOURS, GREY

_SAMPLES = 4
_BINS = 80
_PANEL_WIDTH_IN, _TALLEST_PANEL_IN = 4.6, 4.0
_MARKS = {
    Fate.UNUSED: (GREY, "."),
    Fate.USED: (COLOURS[2], "o"),
    Fate.MISFIT: (COLOURS[4], "x"),
    Fate.IMPOSSIBLE_DEPTH: (COLOURS[3], "v"),
    Fate.KEEPS_PACE: (COLOURS[5], "s"),
    Fate.IN_THE_WAY: (COLOURS[0], "D"),
    Fate.MOVES_WITH_OTHERS: (COLOURS[1], "P"),
}


def add_camera(page: Page, report: CameraReport, timeline: Timeline) -> None:
    page.section("Camera")
    page.text(_mounting_sentence(report.log.calibration))
    if len(report.verdicts):
        _fate_figure(page, report.verdicts, timeline)
        _frames_figure(page, report)


def _mounting_sentence(calibration: CameraCalibration) -> str:
    forward, right, down = calibration.position_b_m
    axis_b = calibration.rot_bc[:, 2]
    yaw, pitch = math.atan2(axis_b[1], axis_b[0]), math.atan2(axis_b[2], math.hypot(*axis_b[:2]))
    return (
        f"By its calibration, the camera sits {abs(forward):.2f} m {'behind' if forward < 0 else 'ahead of'} "
        f"the IMU, {abs(right):.2f} m to its {'left' if right < 0 else 'right'} and {abs(down):.2f} m "
        f"{'above' if down < 0 else 'below'} it. It looks {abs(math.degrees(yaw)):.1f}° to the "
        f"{'left' if yaw < 0 else 'right'} and {abs(math.degrees(pitch)):.1f}° "
        f"{'up' if pitch < 0 else 'down'}."
    )


def _fate_figure(page: Page, verdicts: Verdicts, timeline: Timeline) -> None:
    judged = [fate for fate in Fate if fate != Fate.UNUSED]
    with page.figure("feature_fates", "What became of the tracks, which features.csv lists.") as (axes,):
        axes.hist(
            [timeline.at(verdicts.last_ns[verdicts.fate == fate]) for fate in judged],
            np.linspace(0, timeline.at(timeline.end_ns), _BINS + 1).tolist(),
            histtype="stepfilled",
            stacked=True,
            color=[_MARKS[fate][0] for fate in judged],
            label=[fate.label for fate in judged],
        )
        axes.set_title("Tracks judged")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, ncols=len(judged))
        timeline.frame(axes)


def _frames_figure(page: Page, report: CameraReport) -> None:
    width, height = report.log.calibration.lens.size_px
    caption = (
        "Of each quarter of the log, the keyframe at which most was removed. Marks are as coloured above."
    )
    row_in = min(_PANEL_WIDTH_IN * height / width, _TALLEST_PANEL_IN)
    with page.figure("frames", caption, _SAMPLES // 2, 2, row_height_in=row_in, sharex=True) as panels:
        for axes, time_ns in zip(panels, _busiest_ns(report.verdicts), strict=True):
            if (image := _image_at(report.log, time_ns)) is not None:
                axes.imshow(image, cmap="gray", vmin=0, vmax=255, interpolation="nearest")
            _mark_features(axes, report, time_ns)
            axes.set(
                title=describe(time_ns), xlim=(0, width), ylim=(height, 0), aspect=1, xticks=[], yticks=[]
            )
            axes.spines[:].set_visible(True)


def _busiest_ns(verdicts: Verdicts) -> list[int]:
    keyframes_ns, keyframe = np.unique(verdicts.last_ns, return_inverse=True)
    removed = np.bincount(keyframe, verdicts.fate >= Fate.MISFIT)
    parts = np.array_split(np.arange(len(keyframes_ns)), _SAMPLES)
    return [int(keyframes_ns[part[removed[part].argmax()] if len(part) else -1]) for part in parts]


def _image_at(log: CameraLog, time_ns: int) -> Grey | None:
    if log.images is None:
        return None
    from navfusion.formats.images import Decoder

    image = log.images.images[np.searchsorted(log.images.time_ns, time_ns)]
    return Decoder(log.calibration.lens.size_px).decode(image)[0]


def _mark_features(axes: Axes, report: CameraReport, time_ns: int) -> None:
    tracks = report.log.tracks
    frame = tracks.take(slice(*np.searchsorted(tracks.time_ns, [time_ns, time_ns + 1])))
    fates = _fates_at(report.verdicts, time_ns, frame.feature)
    for fate, (colour, marker) in _MARKS.items():
        axes.plot(*frame.pixel[fates == fate].T, marker, color=colour, ms=3 if fate <= Fate.USED else 4.5)


def _fates_at(verdicts: Verdicts, time_ns: int, feature: Ints) -> Ints:
    """Where one stretch ends and the next begins, the one that ends."""
    now = verdicts.take((verdicts.first_ns <= time_ns) & (time_ns <= verdicts.last_ns))
    fate_of = dict(zip(now.feature[::-1].tolist(), now.fate[::-1].tolist(), strict=True))
    return np.array([fate_of.get(each, Fate.UNUSED) for each in feature.tolist()])
