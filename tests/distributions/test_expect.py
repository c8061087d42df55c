"""Expectations of functions, and conversion to SciPy's random variables."""

import math

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import phcarousel as pc
from tests.support import random_law

UNIT = pc.exponential(1)
needs_scipy_1_16 = pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.16.0", reason="SciPy is older than 1.16"
)


@pytest.mark.parametrize(
    ("dist", "function", "expected"),
    [
        (UNIT, lambda x: max(x, 3), 3 + math.exp(-3)),
        (UNIT, lambda x: x > 50, math.exp(-50)),
        (UNIT, lambda x: 3 < x < 3.03, math.exp(-3) - math.exp(-3.03)),
        (UNIT, math.log, -np.euler_gamma),
        (UNIT, lambda x: math.exp(0.9 * x), 10),
        (UNIT + 1000, np.square, 1001**2 + 1),
        (pc.exponential(1e100), np.sqrt, 1e-50 * math.gamma(1.5)),
        (pc.hyperexponential([0.5, 0.5], [1e-8, 1e8]), np.log, -np.euler_gamma),
        (pc.PhaseType([0.25], [[-1]]), math.cos, 0.75 + 0.25 / 2),
        (pc.Deterministic(2), math.exp, math.exp(2)),
        (pc.Empirical([1, 4], [3, 1]), math.sqrt, 1.25),
        (stats.lognorm(1e-8, scale=3), np.square, 9),
        (stats.pareto(1.2), abs, 6),
        (stats.gamma(0.05), np.log, special.digamma(0.05)),
        (stats.gamma(0.1, loc=2), abs, 2.1),
        (stats.uniform(), lambda x: math.log(1 - x), -1),
        (stats.geom(0.5), lambda x: 1.9**x, 19),
        (stats.zipf(3), abs, special.zeta(2) / special.zeta(3)),
    ],
)
def test_closed_forms(dist, function, expected):
    assert pc.as_law(dist).expect(function) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from([1e-6, 1, 1e5]), st.floats(0, 3))
def test_expectations_agree_with_matrix_formulas(seed, unit, factor):
    dist = unit * random_law(seed)
    s, age = factor / unit, factor * dist.mean()
    assert dist.expect(lambda x: np.exp(-s * x)) == pytest.approx(dist.laplace(s), rel=1e-9)
    assert dist.expect(lambda x: x > age) == pytest.approx(dist.sf(age), rel=1e-9)


@pytest.mark.parametrize(
    ("dist", "function"),
    [
        (UNIT, lambda x: math.exp(2 * x)),
        (UNIT, np.exp),
        (UNIT, lambda x: 1 / x),
        (stats.geom(0.5), math.exp),
        (stats.zipf(3), np.square),
        pytest.param(stats.pareto(2), np.square, marks=pytest.mark.slow),
    ],
)
def test_divergent_expectations(dist, function):
    with pytest.raises(pc.AccuracyError, match="diverges"):
        pc.as_law(dist).expect(function)


@pytest.mark.parametrize(
    ("dist", "function", "message"),
    [
        (UNIT, lambda x: np.sqrt(5 - x), "NaN"),
        (pc.PhaseType([0.5], [[-1]]), math.log, "undefined at 0,"),
        (UNIT, lambda x: 1j * x, "one real number"),
        (UNIT, lambda x: [x, x], "one real number"),
        (UNIT, 2, "needs a function"),
    ],
)
def test_bad_functions(dist, function, message):
    with pytest.raises(pc.InputError, match=message):
        dist.expect(function)


@pytest.mark.slow
def test_waits():
    pick = pc.erlang(2, 4)
    for options in ({}, {"method": "integral"}, {"carousels": 1, "walk": 0.2}, {"walk": 1}):
        wait = pc.solve(pick, **options).wait
        assert wait.expect(lambda x: math.exp(-x)) == pytest.approx(wait.laplace(1), rel=1e-9)
    # This is the Pollaczek-Khinchine transform of the wait in an M/D/1 queue, at s = 2.
    wait = pc.solve_queue(UNIT, pc.Deterministic(0.5)).wait
    assert wait.expect(lambda x: np.exp(-2 * x)) == pytest.approx(1 / (1 + math.exp(-1)), rel=1e-7)
    assert wait.expect(np.square) == pytest.approx(wait.moment(2), rel=1e-6)
    with pytest.raises(pc.AccuracyError, match="diverges"):
        wait.expect(lambda x: np.exp(3 * x))


@needs_scipy_1_16
@pytest.mark.slow
@pytest.mark.parametrize(
    "operation",
    [
        lambda X: stats.truncate(X, 0.2, 1.5),
        lambda X: stats.order_statistic(X, r=2, n=5),
        lambda X: stats.Mixture([X, stats.Uniform(a=0, b=2)], weights=[0.3, 0.7]),
    ],
)
def test_scipy_operations_agree_with_its_gamma(operation):
    ours = operation(pc.to_scipy(pc.erlang(2, 4)))
    theirs = operation(stats.make_distribution(stats.gamma)(a=2) / 4)
    points = np.array([-1, 0, 0.1, 0.3, 0.9, 1.7, np.nan])
    for name in ("pdf", "cdf", "ccdf", "icdf"):
        x = np.array([0.1, 0.5, 0.9]) if name == "icdf" else points
        np.testing.assert_allclose(getattr(ours, name)(x), getattr(theirs, name)(x), 0, 1e-12)
    assert ours.mean() == pytest.approx(theirs.mean(), abs=1e-12)


@needs_scipy_1_16
@pytest.mark.slow
def test_a_truncated_distribution_comes_back_as_a_pick_time():
    ours = stats.truncate(pc.to_scipy(UNIT), ub=1)
    assert pc.solve(ours).mean_wait == pytest.approx(pc.solve(stats.truncexpon(1)).mean_wait, 1e-8)


def test_to_scipy_refuses_atoms_and_an_old_scipy(monkeypatch):
    with pytest.raises(pc.InputError, match=r"P\(X = 0\) = 0.5.*residual"):
        pc.to_scipy(pc.PhaseType([0.5], [[-1]]))
    with pytest.raises(pc.InputError, match=r"P\(X = 2\) = 1"):
        pc.to_scipy(pc.Deterministic(2))
    monkeypatch.setattr(scipy, "__version__", "1.15.3")
    with pytest.raises(pc.InputError, match=r"SciPy 1\.16 or later.*1\.15\.3"):
        pc.to_scipy(UNIT)
