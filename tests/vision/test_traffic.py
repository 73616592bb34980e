import numpy as np
import pytest

from navfusion.records.camera import Fate
from navfusion.vision import traffic
from navfusion.vision.geometry import FREEDOM, MISFIT


def _judged(street, views):
    fits = street.fit(views).fits
    fate = traffic.judge_fits(fits)
    lofty = traffic.judge_places(street.poses, street.spans(len(fits)), fits, fate)
    traffic.judge_company(np.array(views)[:, -2].copy(), fits, np.zeros(len(fits), np.int64), lofty, fate)
    return fate


@pytest.mark.parametrize(
    ("point_m", "velocity_mps", "fate"),
    [
        pytest.param((6, -2, 25), (0, 0, 0), Fate.USED, id="wall"),
        pytest.param((0.5, 1.5, 18), (0, 0, 0), Fate.USED, id="road"),
        pytest.param((3, 0.5, 22), (0, 0, 0), Fate.USED, id="parked car"),
        pytest.param((100, -300, 1000), (0, 0, 0), Fate.USED, id="mountain"),
        pytest.param((3, -0.5, 15), (0, 0, 10), Fate.KEEPS_PACE, id="van at our pace"),
        pytest.param((3, -0.5, 10), (0, 0, 15), Fate.IMPOSSIBLE_DEPTH, id="overtaking van"),
        pytest.param((3, 1.3, 12), (0, 0, 8), Fate.IMPOSSIBLE_DEPTH, id="slower car's bumper"),
        pytest.param((-3, 0.5, 45), (0, 0, -12), Fate.IN_THE_WAY, id="oncoming car"),
        pytest.param((-4, 1.0, 25), (6, 0, 0), Fate.MISFIT, id="crossing car"),
    ],
)
def test_one_feature(street, point_m, velocity_mps, fate):
    assert _judged(street, [street.views(np.array(point_m, float), velocity_mps)])[0] == fate


def test_a_point_that_passes_alone_falls_with_its_vehicle(street):
    """A slower van's points near the horizon fit as far fixed ones; its low points give it away."""
    van = [street.views(np.array([3.0, down, 12]), (0, 0, 8)) for down in (0.7, 1.3, 1.35, 1.4)]
    wall = street.views(np.array([6.0, 1.0, 30]))
    assert _judged(street, van[:1])[0] == Fate.USED
    assert _judged(street, [van[0], wall, *van[1:]])[:2].tolist() == [Fate.MOVES_WITH_OTHERS, Fate.USED]


def test_few_fixed_points_are_lost(street):
    """With errors as large as `TrackNoise` lets them be before it widens its σ."""
    points_m = street.rng.uniform((4, -8, 20), (12, 1.5, 70), (300, 3))
    points_m[::2, 0] *= -1
    fate = _judged(street, [street.tracked(street.views(point_m), 0.8) for point_m in points_m])
    assert np.mean(fate == Fate.USED) > 0.9


@pytest.mark.parametrize(
    ("first", "then"),
    [
        (Fate.KEEPS_PACE, [Fate.KEEPS_PACE, Fate.KEEPS_PACE]),
        (Fate.MISFIT, [Fate.MISFIT, Fate.USED]),
        (Fate.MOVES_WITH_OTHERS, [Fate.USED, Fate.USED]),
    ],
)
def test_how_long_a_verdict_lasts_for_a_track_that_fits_from_then_on(first, then):
    fits, moving, verdicts = np.zeros((1, 6)), np.zeros(1, np.int64), []
    fits[0, [MISFIT, FREEDOM]] = 5, 20
    for own in (first, Fate.USED, Fate.USED):
        fate = np.array([own.value])
        traffic.judge_past(fits, np.ones(1, bool), moving, fate)
        verdicts.append(fate[0])
    assert verdicts == [first, *then]
