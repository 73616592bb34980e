"""The rows' Jacobians against finite differences of the whole model, on real observations."""

import numpy as np
import pytest

from navfusion.engine.gnss_loading import load_products, selection_of
from navfusion.engine.run_file import load_run_file
from navfusion.formats.rinex_observations import read_observations
from navfusion.geodesy.time import DAY_NS
from navfusion.gnss.model import prepare
from navfusion.gnss.rows import CLOCK, DRIFT, linearize, measurement_rows
from navfusion.records.diagnostics import Kind
from navfusion.records.notes import Notes


@pytest.fixture(scope="module")
def rows_at(data):
    """`rows_at(shift_e)`: an epoch's rows, modelled so far from the station."""
    config = load_run_file(data / "f9p-static" / "run.yaml", [])
    observations = read_observations(config.gnss.observations, Notes())
    observations = observations.take(observations.time_ns == observations.time_ns[0])
    products = load_products(config.gnss, Notes())

    def rows(shift_e):
        position_e = np.add(config.reference.position_ecef_m, shift_e)
        log = prepare(observations, products, selection_of(config.gnss), Notes(), position_e)
        return measurement_rows(log, slice(0, 1), DAY_NS)

    return rows


@pytest.mark.parametrize("axis", range(3))
def test_derivatives_by_position(rows_at, axis):
    step_e, rows = 5 * np.eye(3)[axis], rows_at(0)
    slope = (rows_at(-step_e).value - rows_at(step_e).value) / 10
    for kind, tolerance in ((Kind.CODE, 3e-4), (Kind.PHASE, 3e-4), (Kind.DOPPLER, 1e-7)):
        own = rows.kind == kind
        assert own.sum() > 8
        np.testing.assert_allclose(rows.geometry[own, axis], slope[own], atol=tolerance)


def linearized(rows, receiver, curved=False, point_jacobian=None):
    at, point_jacobian = np.arange(len(rows)), np.eye(6) if point_jacobian is None else point_jacobian
    none = np.zeros((len(rows), 0)), np.zeros(0)
    return linearize(rows.value, rows.geometry, at, receiver, point_jacobian, *none, curved)


def test_the_jacobian_chains_through_the_platform(rows_at):
    rows, rng = rows_at(0), np.random.default_rng(0)
    by_state, state = rng.normal(size=(6, 9)), rng.normal(size=11)
    before, jacobian = linearized(rows, np.zeros(8), point_jacobian=by_state)
    after, _ = linearized(rows, np.r_[by_state @ state[:9], state[9:]])
    np.testing.assert_allclose(before - after, jacobian @ state, atol=1e-7)
    assert np.array_equal(rows.geometry[:, DRIFT], rows.kind == Kind.DOPPLER)
    assert np.array_equal(rows.geometry[:, CLOCK], rows.kind != Kind.DOPPLER)


def test_a_rough_position_kilometres_off_costs_only_decimetres(rows_at):
    rows = rows_at(0)
    upward_e = rows.geometry[rows.kind == Kind.CODE, :3].mean(axis=0)
    position_e = np.array([-3961905.0, 3348993.0, 3698211.0])
    shift_e = np.cross(position_e, upward_e)
    shift_e *= 5000 / np.linalg.norm(shift_e)
    far, code = rows_at(shift_e), rows.kind == Kind.CODE
    straight, curved = (linearized(far, np.r_[-shift_e, np.zeros(5)], flag)[0] for flag in (False, True))
    assert (
        np.median(np.abs(curved - rows.value)[code])
        < 0.1
        < 0.3
        < np.median(np.abs(straight - rows.value)[code])
    )
