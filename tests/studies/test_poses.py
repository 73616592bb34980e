from dataclasses import replace

import numpy as np
import pytest

from navfusion.engine.config import RunConfig
from navfusion.engine.result import Exposures, Solution
from navfusion.geodesy.time import from_week
from navfusion.records.calibration import Estimate
from navfusion.studies.errors import errors_against
from navfusion.studies.evaluation import at_reference_point, evaluate_solution
from navfusion.studies.poses import camera_poses

LOOKING_RIGHT = np.array([[-1.0, 0, 0], [0, 0, 1], [0, 1, 0]])


@pytest.fixture
def solution(northbound, notes):
    gnss = {"mode": "fixes", "fixes": "any.pos", "lever_arm_m": [9, 9, 9]}
    reference = {"file": "any.csv", "point": "imu", "lever_arm_m": [0, 0.25, 0]}
    rows, calibration = northbound(np.arange(5)), {"lever_arm_m": Estimate.of([1, 0, -2], 0.01, 1)}
    span_ns = tuple(from_week(2200, [0, 9]))
    return Solution(
        RunConfig(gnss=gnss, reference=reference), 2200, rows, None, [], notes, span_ns, calibration
    )


def test_rows_move_to_the_references_point_by_the_estimated_lever_arm(solution, notes):
    moved = at_reference_point(solution.forward, solution, notes)
    assert errors_against(moved, solution.forward).position_enu[0] == pytest.approx([0.25, -1, -2])


def test_a_station_whose_rows_end_early_is_not_fully_available(solution, notes):
    assert evaluate_solution(solution, solution.forward.position_e[0], notes)["forward"].availability == 0.5
    assert "Only 50%" in notes.warnings[0]


def test_camera_poses_are_at_the_exposures_and_the_lens(solution, northbound):
    exposures = Exposures(from_week(2200, [1.25, 77]), LOOKING_RIGHT, np.array([0, 0.5, 0]))
    poses = camera_poses(replace(solution, exposures=exposures))
    assert errors_against(poses, northbound([1.25])).position_enu[0] == pytest.approx([0.5, -1, -2], abs=1e-4)
    assert np.degrees(poses.attitude_rad).tolist() == [pytest.approx([0, 0, 90])]
