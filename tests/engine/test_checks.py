import ast
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from navfusion.engine.checks.ground_track import ground_track, has_moved
from navfusion.engine.checks.panning import fine_offset_s
from navfusion.engine.checks.product_names import antex_name, missing_days
from navfusion.engine.checks.sensors import SensorChecks
from navfusion.engine.config import RunConfig
from navfusion.engine.loading import load
from navfusion.engine.navigator import Rig
from navfusion.engine.run_file import load_run_file
from navfusion.geodesy.time import DAY_NS, SECOND_NS, from_calendar, to_ns
from navfusion.inertial.delay import find_delay
from navfusion.inertial.noise import PRESETS
from navfusion.records.notes import Notes


def loaded(data, name):
    config = load_run_file(data / name / "run.yaml", ["outages=[]"])
    return config, load(config, Notes(), lambda *_: None)


@pytest.mark.parametrize("name", ["boulder-drive", "tokyo-2021", "kitti-0020"])
def test_no_stretch_of_a_good_log_is_refused(data, name):
    """Short ones are the hardest: a chance likeness has few manoeuvres to contradict it."""
    config, log = loaded(data, name)
    rng, imu, tested = np.random.default_rng(0), log.rig.imu, 0
    for length_s in (15, 25, 40, 80) * 8:
        start_ns = rng.integers(imu.time_ns[0], imu.time_ns[-1] - length_s * SECOND_NS)

        def cut(rows, start_ns=start_ns, length_s=length_s):
            return rows and rows.take(slice(*np.searchsorted(rows.time_ns, start_ns + to_ns([0, length_s]))))

        if len(fixes := cut(log.gnss)):
            checks = SensorChecks(config, fixes, notes := Notes())
            checks.test_rig(replace(log.rig, imu=cut(imu)), cut(log.odometer))
            if log.sensors:
                checks.test_camera(
                    replace(log.sensors["camera"], tracks=cut(log.sensors["camera"].tracks)), cut(imu)
                )
            tested += not notes.counts
    assert tested > 16


def test_a_cameras_offset_is_found_to_a_hundredth_of_a_second(data):
    _, log = loaded(data, "kitti-0009")
    tracks = log.sensors["camera"].tracks
    late = replace(log.sensors["camera"], tracks=replace(tracks, time_ns=tracks.time_ns + to_ns(0.23)))
    assert fine_offset_s(late, log.rig.imu, -0.1) == pytest.approx(-0.23, abs=0.015)


def test_a_delay_is_found_through_gaps_and_none_between_strangers():
    first, other = np.random.default_rng(0).normal(size=(2, 1240)).cumsum(axis=1)
    first, other = first[40:] - first[:-40], other[40:] - other[:-40]
    early = np.where(np.arange(1200) % 300 < 50, np.nan, np.roll(first, -73))
    assert find_delay(first, early, 0.1).offset_s == pytest.approx(7.3, abs=0.02)
    assert find_delay(first, early, 0.1).refutes_stamps
    assert not find_delay(first, other, 0.1).is_clear


def test_the_track_of_fixes_needs_no_velocity_and_noise_is_no_motion(northbound):
    fixes = northbound(np.arange(100))
    zeros = replace(fixes, velocity_n=np.zeros((100, 3)))
    assert ground_track(zeros).velocity_n[:, 0] == pytest.approx(10, abs=1e-3)
    assert has_moved(fixes)
    assert not has_moved(northbound(np.arange(100), np.random.default_rng(0).normal(0, 4, 100)))


def test_the_names_of_missing_products():
    observed_ns = from_calendar(2020, 12, 31, 23) + to_ns(np.arange(0, 7200, 30))
    have_ns = from_calendar(2020, 12, 31) + to_ns(np.arange(0, 86_400, 900))
    assert [*missing_days("orbits", have_ns, observed_ns)] == ["COD0MGXFIN_20210010000_01D_05M_ORB.SP3.gz"]
    assert not [*missing_days("orbits", np.r_[have_ns, have_ns + DAY_NS], observed_ns)]
    old_ns = np.array([from_calendar(2011, 9, 26, 12)])
    assert [*missing_days("clocks", have_ns, old_ns)] == ["igs16551.clk_30s.Z"]
    assert [antex_name(int(ns[0])) for ns in (old_ns, observed_ns)] == ["igs08.atx", "igs14.atx"]


@pytest.mark.parametrize(
    ("speeds", "turns", "noise_m"),
    [
        ([(0, 0), (5, -3), (12, -1), (18, -3), (25, 0), (30, -3), (40, -2)], [(10, 0), (15, 15), (25, 0)], 0),
        ([(0, 8), (90, 8)], [(0, 20)], 0),
        ([(0, 30), (90, 30)], [(0, 0), (40, 1), (60, -1)], 1),
        ([(t, 4 + 4 * (t % 20 == 0)) for t in range(0, 100, 10)], [(0, 0)], 0),
        ([(t, 10 * (t % 20 != 0)) for t in range(0, 100, 10)], [(30, 0), (35, 15), (40, 0)], 2),
    ],
    ids=["reversing", "circling", "cruising", "repeating itself", "with noisy fixes"],
)
def test_odd_but_honest_drives_are_not_refused(trip, speeds, turns, noise_m):
    drive = trip(speeds, turns, grade="consumer", fix_interval_s=1)
    noise_e = np.random.default_rng(0).normal(0, noise_m, drive.fixes.position_e.shape)
    fixes = replace(drive.fixes, position_e=drive.fixes.position_e + noise_e)
    files = {"imu": {"file": "unread", "axes": "FRD"}, "odometer": {"file": "unread"}}
    checks = SensorChecks(
        RunConfig(gnss={"mode": "fixes", "fixes": "unread"}, **files), fixes, notes := Notes()
    )
    checks.test_rig(Rig(drive.imu, PRESETS["consumer"], drive.lever_arm_b), drive.odometer)
    assert all("nless" in warning for warning in notes.warnings)  # at most a doubt


def test_each_message_in_the_manual_is_one_that_we_give():
    root = Path(__file__).parents[2]
    trees = (ast.parse(path.read_text("utf-8")) for path in (root / "navfusion").rglob("*.py"))
    texts = "\n".join(str(n.value) for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Constant))
    cells = re.findall(r"(?m)^\| (`.*?`) \|", (root / "docs" / "messages.md").read_text("utf-8"))
    quoted = re.findall("`(.*?)`", " ".join(cells))
    assert len(quoted) > 40
    assert [words for words in quoted if words not in texts] == []
