"""How a tracker errs.

A patch that is followed from frame to frame slides over the scene: partly at random, and partly in a steady
direction of its own, since it grows, shears and straddles edges. Both are faster where the flow is. On real
tracks this outweighs white noise, and a filter that ignores it gets the scale wrong and is sure of it.
"""

import math

import numpy as np

from navfusion._numeric import Floats, kernel

# σ in pixels: of one view, then of one step between keyframes, each with a part for each pixel of flow.
WHITE, WALK, WALK_BY_FLOW, DRIFT, DRIFT_BY_FLOW = range(5)
_SHARP_PX = (0.1, 0.15, 0.005, 0.35, 0.015)
_FIRST_WHITE_PX = 1.0
_HOPELESS_WHITE_PX = 4.0
_BETTER_SHARE = 0.3  # the misfit is watched at this quantile, which traffic on half the features leaves alone
_BETTER_MISFIT = 0.45  # χ² for each degree of freedom that is allowed there
_FEWEST_TRACKS = 8
_LARGEST_STEP = 1.5
_EXCESS_TO_GAIN_TRUST, _EXCESS_TO_LOSE_TRUST = 1.1, 5.0


class TrackNoise:
    """The white part follows the data, for a blurred image or another tracker may have much more of it."""

    def __init__(self) -> None:
        self.sd_px = np.array(_SHARP_PX)
        self.sd_px[WHITE] = _FIRST_WHITE_PX
        self._lags = True

    @property
    def explains_tracks(self) -> bool:
        """False while the tracks fit much worse than modelled: then the camera is better left out."""
        return not self._lags

    def learn(self, misfits: Floats) -> None:
        """From χ² for each degree of freedom of the tracks in view, NaN for those without any fit."""
        if len(misfits) < _FEWEST_TRACKS:
            return
        rank = int(_BETTER_SHARE * len(misfits))
        excess = float(np.fmin(np.partition(misfits, rank)[rank] / _BETTER_MISFIT, np.inf))
        wary = self._lags or self.sd_px[WHITE] == _HOPELESS_WHITE_PX
        self._lags = excess > (_EXCESS_TO_GAIN_TRUST if wary else _EXCESS_TO_LOSE_TRUST)
        white_px = self.sd_px[WHITE] * min(max(excess**0.25, 1 / _LARGEST_STEP), _LARGEST_STEP)
        self.sd_px[WHITE] = min(max(white_px, _SHARP_PX[WHITE]), _HOPELESS_WHITE_PX)


@kernel
def whiten_views(views: Floats, sd_px: Floats, system: Floats) -> None:
    """Whiten a track's rows, of which view k has 2k + 1 and 2k + 2.

    A Kalman filter for the slide and its rate runs back from the last view, where the slide is nil, over
    whole rows. Its innovations are white. The rate is in units of its own σ.
    """
    width = system.shape[1]
    slide, rate = np.zeros((2, width)), np.zeros((2, width))
    slide_variance, shared, rate_variance, step = 0.0, 0.0, 1.0, 0.0
    for k in range(len(views) - 1, -1, -1):
        if k < len(views) - 1:
            moved2 = (views[k, 0] - views[k + 1, 0]) ** 2 + (views[k, 1] - views[k + 1, 1]) ** 2
            flow2 = views[k, 2] ** 2 * moved2
            step = math.sqrt(sd_px[DRIFT] ** 2 + sd_px[DRIFT_BY_FLOW] ** 2 * flow2)
            slide_variance += sd_px[WALK] ** 2 + sd_px[WALK_BY_FLOW] ** 2 * flow2
            slide_variance += step * (2 * shared + step * rate_variance)
            shared += step * rate_variance
        variance = slide_variance + sd_px[WHITE] ** 2
        scale, rate_gain, kept = 1 / math.sqrt(variance), shared / variance, 1 - slide_variance / variance
        for axis in range(2):
            row = 1 + 2 * k + axis
            for j in range(width):
                innovation = system[row, j] - slide[axis, j] - step * rate[axis, j]
                slide[axis, j] = system[row, j] - kept * innovation
                rate[axis, j] += rate_gain * innovation
                system[row, j] = scale * innovation
        rate_variance -= rate_gain * shared
        slide_variance, shared = kept * slide_variance, kept * shared
