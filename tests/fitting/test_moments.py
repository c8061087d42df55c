import math
import re
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import phcarousel as pc
from phcarousel.fitting.moments import butools, feasibility

needs_butools = pytest.mark.skipif(not butools.available(), reason="needs the butools extra")

# Inputs on which some BuTools function raises, or is silently wrong.
AWKWARD = [
    [1, 2, 6],
    [3, 12, 60],
    [5, 30, 210],
    [0.1, 0.1**2 * 1.25, 0.1**3 * 1.25**3],
    [0.1, 0.020000000000000004, 0.008000000000000002],
    [0.1, 0.02, 0.006],
    [1, 3, 13.5],
    [1, 3, 15],
    [1, 2, 6, 24, 120],
    [2, 6, 24, 120, 720],
    [3, 12, 60, 360, 2520],
    [1, 11, 11**3, 11**6, 11**10],
]


def assert_matches(dist, moments):
    column = np.ones(dist.order)
    for k, moment in enumerate(moments, 1):
        column = k * np.linalg.solve(-dist.T, column)
        assert dist.alpha @ column == pytest.approx(moment, rel=1e-8, abs=0)


@cache
def weibull(scv):
    shape = optimize.brentq(
        lambda c: special.gamma(1 + 2 / c) / special.gamma(1 + 1 / c) ** 2 - 1 - scv, 0.1, 30
    )
    return special.gamma(1 + np.arange(1, 31) / shape)


def unit_moments(family, scv, count):
    if family == "weibull":
        return weibull(scv)[:count] / weibull(scv)[0] ** np.arange(1, count + 1)
    k = np.arange(count)
    return np.cumprod(1 + k * scv if family == "gamma" else (1 + scv) ** k)


@given(st.floats(-3, 4), st.floats(-2.5, 12))
def test_mean_and_scv(log_mean, log_scv):
    mean, scv = 10**log_mean, 10**log_scv
    dist = pc.fit_mean_scv(mean, scv)
    assert_allclose([dist.mean(), dist.scv()], [mean, scv], rtol=1e-10)


def test_the_papers_parameters():
    p = (3 * 0.4 - (3 * 1.4 - 9 * 0.4) ** 0.5) / 1.4
    dist = pc.fit_mean_scv(2, 0.4)
    assert_allclose([*dist.alpha, dist.T[0, 1]], [1 - p, p, 0, (3 - p) / 2])
    p = (1 + (2 / 4) ** 0.5) / 2
    dist = pc.fit_mean_scv(2, 3)
    assert_allclose([dist.alpha, -dist.T.diagonal()], [[p, 1 - p]] * 2)
    assert [pc.fit_mean_scv(1, 1 / n).order for n in range(1, 120)] == list(range(1, 120))


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["auto", "native"])
@pytest.mark.parametrize("family", ["gamma", "lognormal", "weibull"])
@pytest.mark.parametrize("count", [2, 3, 5])
def test_families(backend, family, count):
    for scv in [*np.geomspace(0.005 if count < 5 else 0.02, 50, 14), 0.25, 0.5, 1]:
        for mean in (1e-3, 1e4):
            moments = unit_moments(family, scv, count) * mean ** np.arange(1, count + 1)
            assert_matches(pc.fit_moments(moments, backend), moments)


@pytest.mark.parametrize("backend", ["auto", "native"])
@pytest.mark.parametrize("moments", AWKWARD, ids=str)
def test_awkward_inputs(backend, moments):
    assert_matches(pc.fit_moments(moments, backend), moments)


@given(st.floats(-2, 4), st.floats(-2, 4))
def test_any_feasible_triple(spread, skew):
    m2 = 1 + 10**spread
    moments = [1, m2, m2**2 * (1 + 10**skew)]
    assert_matches(pc.fit_moments(moments, "native"), moments)


def synthetic_moments(family, count, rng):
    k = np.arange(1.0, count + 1)
    if family == "lognormal":
        return np.exp(rng.uniform(0.4, 1.2) ** 2 * k * (k - 1) / 2)
    if family == "weibull":
        return special.gamma(1 + k / rng.uniform(0.5, 1.5))
    if family == "coxian":
        dist = pc.coxian(rng.uniform(0.3, 3, 4), rng.random(3))
        return np.array([dist.moment(j) for j in range(1, count + 1)])
    shape = rng.integers(1, 20) if family == "erlang" else rng.uniform(0.3, 20)
    return special.poch(shape, k) / shape**k * (rng.uniform(0.1, 1) if family == "atom" else 1)


def mixture_moments(dist, count):
    """Return the moments of a mixture of equally long Erlang branches, in closed form."""
    starts = np.flatnonzero(dist.alpha)
    stages = dist.order // starts.size
    k = np.arange(1, count + 1)[:, None]
    logs = np.log(special.poch(stages, k)) - k * np.log(-dist.T.diagonal()[starts])
    return np.exp(logs + np.log(dist.alpha[starts])).sum(axis=1)


@pytest.mark.slow
@given(
    st.sampled_from(["lognormal", "weibull", "gamma", "erlang", "coxian", "atom"]),
    st.integers(4, 20),
    st.floats(-3, 3),
    st.integers(0, 2**32),
)
def test_any_number_of_moments(family, count, log_mean, seed):
    moments = synthetic_moments(family, count, np.random.default_rng(seed))
    moments *= (10**log_mean / moments[0]) ** np.arange(1, count + 1)
    dist = pc.fit_moments(moments, "native")
    assert_allclose([dist.moment(k + 1) for k in range(count)], moments, rtol=1e-9)


@pytest.mark.parametrize(("count", "order"), [(4, 15), (7, 24), (10, 42), (20, 88), (30, 128)])
def test_orders_for_a_lognormal_distribution(count, order):
    moments = unit_moments("lognormal", np.expm1(0.25), count)
    fit = pc.match_moments(moments)
    assert (fit.backend, fit.distribution.order) == ("native", order)
    assert_allclose(mixture_moments(fit.distribution, count), moments, rtol=1e-9)


def test_moments_that_rounding_made_infeasible(tmp_path):
    moments = unit_moments("gamma", 1 / 19.5, 30) * (1 + 1e-14 * (-1) ** np.arange(30))
    assert feasibility.first_infeasible(feasibility.exact_moments(moments))
    dist = pc.fit_moments(moments)
    assert_allclose(mixture_moments(dist, 30), moments, rtol=1e-9)
    pc.save_model(dist, tmp_path / "fit.json")
    wait = pc.solve(pc.load_model(tmp_path / "fit.json"), 2).mean_wait
    assert wait == pytest.approx(pc.solve(stats.gamma(19.5, scale=1 / 19.5), 2).mean_wait, rel=1e-6)


def test_a_mixture_of_low_order_is_recovered():
    dist = pc.hyperexponential([0.3, 0.5, 0.2], [1, 2.5, 0.3])
    fit = pc.fit_moments([dist.moment(k) for k in range(1, 21)])
    # The full rule has 11 nodes. Rounding may add a few with hardly any weight to the true three.
    assert fit.order <= 6
    assert_allclose(fit.cdf([0.1, 1, 10]), dist.cdf([0.1, 1, 10]), rtol=1e-5)


@pytest.mark.parametrize("k", [6, 13, 26])
def test_the_first_infeasible_moment_is_named(k):
    moments = unit_moments("gamma", 1 / 19.5, 30)
    moments[k - 1] *= 0.9
    with pytest.raises(pc.InputError, match=f"infeasible moments: m{k} ="):
        pc.fit_moments(moments)


@pytest.mark.slow
@pytest.mark.parametrize("size", [3, 8, 30])
def test_the_number_of_moments_that_a_refusal_names_works(size):
    sample = np.random.default_rng(0).gamma(3, 1, size)
    moments = [np.mean(sample**k) for k in range(1, 31)]
    with pytest.raises(pc.InputError, match="100,000 phases") as caught:
        pc.fit_moments(moments)
    count = int(re.search(r"first (\d+)", caught.value.remedy)[1])
    dist = pc.fit_moments(moments[:count], "native")
    assert_allclose(mixture_moments(dist, count), moments[:count], rtol=1e-9)
    with pytest.raises(pc.InputError):
        pc.fit_moments(moments[: count + 1])


def test_butools_takes_only_some_numbers_of_moments():
    with pytest.raises(pc.InputError, match="2, 3 or 5 moments, not 4"):
        pc.fit_moments([1, 2, 6, 24], "butools")


@pytest.mark.parametrize(
    ("moments", "cause"),
    [
        ([1, 0.5], "m1² = 1"),
        ([1, 1], "m1² = 1"),
        ([1, 2, 3], "m2²/m1 = 4"),
        ([1, 2, 6, 10, 100], "Hankel bound 20"),
        ([1, 2, 6, 24, 100], "Hankel bound 108"),
        ([1, 2, 6, 19], "m4 = 19 must exceed the Hankel bound 20;"),
        ([1, 2, 6, 24, 120, 683, 1], "m6 = 683 must exceed the Hankel bound 684;"),
        ([1, 1e100, 1e250, 1e308], "m4 = .* 1e308"),
        ([1], "2 to 30"),
        (special.factorial(range(1, 32)), "2 to 30"),
        ([1, np.nan], "NaN"),
        ([-1, 2], "positive"),
        ([1e-200, 1], "overflow"),
        ([1, 1 + 1e-9], "limit"),
        ([1, 2, 4 + 1e-6], "limit"),
    ],
)
def test_infeasible(moments, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.fit_moments(moments)


@pytest.mark.parametrize("scv", [1e-9, 5e-324, 0, -1, np.inf])
def test_bad_scv(scv):
    with pytest.raises(pc.InputError, match=r"(?i)scv"):
        pc.fit_mean_scv(1, scv)


def test_without_butools(monkeypatch):
    monkeypatch.setitem(sys.modules, "line_solver", None)
    assert pc.match_moments([1, 3, 15]).backend == "native"
    with pytest.raises(pc.InputError, match="not installed"):
        pc.fit_moments([1, 3, 15], "butools")


@needs_butools
def test_butools_is_used_and_checked(monkeypatch):
    assert pc.match_moments([1, 3, 15]).backend == "butools"
    monkeypatch.setattr(pc.load_butools(), "APHFrom2Moments", lambda _: ([1], [[-1]]))
    assert pc.match_moments([1, 3]).backend == "native"
    with pytest.raises(pc.AccuracyError, match="BuTools"):
        pc.fit_moments([1, 3], "butools")


@pytest.mark.slow
@needs_butools
def test_loading_butools_has_no_side_effects():
    code = (
        "import sys, phcarousel as pc; path = sys.path[:]; pc.fit_moments([1, 3, 15], 'butools');"
        "print(path == sys.path, {'line_solver', 'pandas'} & set(sys.modules), end='')"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True set()"


def test_a_moment_is_finite_although_that_of_a_rare_slow_phase_overflows():
    moments = [math.exp(1.7**2 * k**2 / 2) for k in range(1, 21)]
    assert pc.fit_moments(moments).moment(20) == pytest.approx(moments[-1], rel=1e-9)
    rare = pc.PhaseType([1, 1e-200], [[-1, 0], [0, -1e-20]])
    assert rare.moment(20) == pytest.approx(math.factorial(20) * 1e200, rel=1e-13)


def test_moments_on_the_bound_name_a_distribution_that_has_them():
    with pytest.raises(pc.InputError, match=r"m4 = 41 .* Deterministic or Empirical"):
        pc.fit_moments([2, 5, 14, 41, 122, 365])
    assert pc.Empirical([1, 3]).moment(6) == pytest.approx(365)
