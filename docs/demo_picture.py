"""Draws the README's picture from the demo's results: `make demo`, then `python docs/demo_picture.py`."""

from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import navfusion
from navfusion.report.style import OUTAGE_SHADE, STYLE

_FRAME, _FRAMES_OF_A_TRAIL = 530, 4


def write_picture(demo: Path, picture: Path) -> None:
    with matplotlib.style.context(STYLE):
        figure = Figure((9, 2.5), layout="constrained")
        left, right = (half.subplots() for half in figure.subfigures(1, 2))
        _draw_frame(left, demo)
        _draw_errors(right, demo)
        figure.savefig(picture, dpi=100)


def _draw_frame(axes: Axes, demo: Path) -> None:
    log = demo / "simulated-drive"
    frames = np.genfromtxt(log / "images.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    frame_s, files = (frames[name] for name in frames.dtype.names)
    time_s, feature, u_px, v_px = np.loadtxt(demo / "tracks.csv", delimiter=",", skiprows=1).T
    age_s = frame_s[_FRAME] - time_s
    is_now = abs(age_s) < 0.01
    is_recent = (age_s > -0.01) & (time_s > frame_s[_FRAME - _FRAMES_OF_A_TRAIL] + 0.01)
    axes.imshow(Image.open(log / files[_FRAME]), cmap="gray", vmin=0, vmax=255)
    for number in feature[is_now]:
        trail = is_recent & (feature == number)
        axes.plot(u_px[trail], v_px[trail], color="#ffd23f", linewidth=0.7, scalex=False, scaley=False)
    axes.plot(u_px[is_now], v_px[is_now], ".", color="#ffd23f", markersize=2.5, scalex=False, scaley=False)
    axes.set_title("A simulated frame, and the tracked features")
    axes.set_axis_off()


def _draw_errors(axes: Axes, demo: Path) -> None:
    files = [demo / "forward.csv", demo / "smoothed.csv"]
    errors = navfusion.compare(files, demo / "simulated-drive" / "reference.csv").errors
    start_sow = errors["forward"]["gps_sow"][0]
    lost_sow = errors["forward"]["gps_sow"][errors["forward"]["status"] == "inertial"]
    axes.axvspan(*lost_sow[[0, -1]] - start_sow, color=OUTAGE_SHADE, label="no GNSS")
    for name, each in errors.items():
        axes.plot(each["gps_sow"] - start_sow, np.hypot(each["east_m"], each["north_m"]), label=name)
    axes.set(title="Horizontal error (m)", xlabel="seconds from a cold start", ylim=(0, None))
    axes.legend(loc="upper left")


if __name__ == "__main__":
    write_picture(Path("out/demo"), Path(__file__).with_name("demo.png"))
