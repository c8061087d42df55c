"""The errors that the solvers raise for invalid input and for numerical failure."""

from types import SimpleNamespace

import pytest
import scipy.sparse.linalg
from scipy import stats

import phcarousel as pc
from phcarousel.distributions.quadrature.expectations import TailMoments
from phcarousel.solvers.integral import fixed_point
from phcarousel.solvers.orders import solver as orders_solver
from phcarousel.solvers.pods import solver as pods_solver

PICK = pc.erlang(3, 8.0)
ZERO = pc.Deterministic(0)


def phase_type_wait():
    return pc.solve(PICK, rotation=pc.exponential(1)).wait


def unbounded_wait():
    return pc.solve(PICK, rotation=pc.exponential(1), walk=0.5, carousels=1).wait


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pc.solve(PICK, shorter_way="yes"), "shorter_way must be True or False"),
        (lambda: pc.solve(ZERO, rotation=ZERO), "every time is zero"),
        (lambda: pc.solve(PICK, lines=2, strategy=["nearest", "one_way"]), "one name"),
        (lambda: pc.solve(PICK, walk=[1, 2]), "walk must be one number or distribution"),
        (lambda: pc.solve_orders(PICK, strategy=None), "no lines"),
        (lambda: phase_type_wait().matrix_form(), "this wait is phase-type"),
        (lambda: unbounded_wait().laplace(-1), "this wait is unbounded"),
    ],
)
def test_invalid_input(call, cause):
    with pytest.raises(pc.InputError, match=cause):
        call()


@pytest.mark.parametrize(("s", "cause"), [(1e7j, "s is too large"), (-1000, "overflows")])
def test_a_transform_out_of_range(s, cause):
    with pytest.raises(pc.AccuracyError, match=cause):
        pc.solve(PICK).wait.laplace(s)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "limit", "options", "cause"),
    [
        (fixed_point, "_MAX_RESTART_CYCLES", {"method": "integral"}, "converges too slowly"),
        (orders_solver, "MAX_ERROR", {"lines": 2}, "grids for these orders"),
        (pods_solver, "_MAX_MEAN_ERROR", {"carousels": 3}, "grids for this pod"),
    ],
)
def test_a_solver_that_exceeds_its_limit(monkeypatch, module, limit, options, cause):
    monkeypatch.setattr(module, limit, 0)
    with pytest.raises(pc.AccuracyError, match=cause):
        pc.solve(PICK, 2, **options)


def test_a_pod_whose_gmres_fails(monkeypatch):
    monkeypatch.setattr(scipy.sparse.linalg, "gcrotmk", lambda operator, b, **options: (b, 1))
    with pytest.raises(pc.AccuracyError, match="converges too slowly"):
        pc.solve(PICK, 2, carousels=3)


def test_a_moment_of_one_carousel_whose_quadrature_fails(monkeypatch):
    wait, integrate = unbounded_wait(), TailMoments.above

    def fail_for_moment_two(self, start, k, unit):
        if k == 2:
            return SimpleNamespace(value=1.0, error=1.0)
        return integrate(self, start, k, unit)

    monkeypatch.setattr(TailMoments, "above", fail_for_moment_two)
    with pytest.raises(pc.AccuracyError, match="moment 2 of this wait"):
        wait.moment(2)


@pytest.mark.slow
def test_a_moment_beyond_the_grid_whose_quadrature_fails(monkeypatch):
    wait = pc.solve(PICK, rotation=stats.expon(), method="integral").wait
    monkeypatch.setattr(TailMoments, "above", lambda *args: (1.0, 1.0))
    with pytest.raises(pc.AccuracyError, match="moment 2 depends on a part of the tail"):
        wait.moment(2)


def test_a_high_moment_that_is_lost_in_the_rounding_of_the_grid():
    wait = pc.solve(stats.gamma(30, scale=0.02), method="integral").wait
    with pytest.raises(pc.AccuracyError, match="moment 200 depends on a part of the tail"):
        wait.moment(200)
