"""The quick way to one value or one quantile, against closed forms and against arrays."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import phcarousel as pc
from tests.support import random_stack

LEVELS = (1e-200, 1e-12, 0.3, 0.5, 0.95, 1 - 1e-12)


@pytest.mark.parametrize("stages", [1, 5, 30])
@pytest.mark.parametrize("name", ["pdf", "cdf", "sf", "ppf", "isf"])
def test_one_value_of_an_erlang_distribution_has_relative_accuracy(stages, name):
    ours, exact = getattr(pc.erlang(stages, 3), name), getattr(stats.gamma(stages, 0, 1 / 3), name)
    for x in LEVELS if name in ("ppf", "isf") else (1e-8, 0.3, 2, 40.5, 200, 1e300):
        assert ours(x) == pytest.approx(exact(x), rel=1e-12, abs=0)
        assert type(ours(x)) is float


def test_a_slow_phase_beside_a_fast_one_keeps_its_digits():
    pick = pc.hyperexponential([0.5, 0.5], [1e-3, 1e9])
    assert pick.sf(2e5) == pytest.approx(np.exp(-200) / 2, rel=1e-12, abs=0)
    assert pick.isf(0.25) == pytest.approx(1e3 * np.log(2), rel=1e-13)


@pytest.mark.slow
@settings(max_examples=20)
@given(st.integers(0, 1000), st.integers(1, 7), st.sampled_from([1, 50, 1e6]), st.booleans())
def test_one_value_equals_the_value_in_an_array(seed, order, fastest, of_wait):
    (alpha,), (T,) = random_stack(seed, 1, order, 0.1, fastest)
    dist = pc.PhaseType(alpha, T)
    if of_wait:
        dist = pc.solve(dist, 2, walk=0.1).wait
    times = [-1, 0, 1e-9, 0.3, 1.7999, 1.8, 25]
    for name, points in {
        "pdf": times,
        "cdf": times,
        "sf": times,
        "ppf": LEVELS,
        "isf": LEVELS,
    }.items():
        method = getattr(dist, name)
        assert [method(x) for x in points] == pytest.approx(method(points), rel=1e-11, abs=0)


@pytest.mark.slow
def test_a_level_within_rounding_of_the_atom_has_a_quantile_near_zero():
    for rate in np.linspace(0.5, 8, 76):
        wait = pc.solve(pc.exponential(rate)).wait
        levels = wait.prob_no_wait + np.arange(4) * np.spacing(wait.prob_no_wait)
        assert wait.ppf(levels) == pytest.approx(0, abs=1e-13)
        assert wait.ppf(1 - wait.sf(0)) == pytest.approx(0, abs=1e-13)


def test_a_tail_below_the_rounding_of_a_large_atom_has_its_quantile():
    rare = pc.PhaseType([1e-20], [[-1]])
    assert rare.isf([1e-19, 1e-20, 1e-25]) == pytest.approx([0, 0, 5 * np.log(10)], rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("stages", "rate"), [(12, 20), (40, 60)])
def test_the_far_tail_of_a_wait_has_relative_accuracy(stages, rate):
    x = 1 - np.geomspace(1e-4, 0.3, 40)
    ours, exact = (pc.solve(pc.erlang(stages, rate), method=m).wait for m in ("auto", "transform"))
    assert ours.pdf(x) == pytest.approx(exact.pdf(x), rel=1e-11, abs=0)
    assert ours.sf(x) == pytest.approx(exact.sf(x), rel=1e-11, abs=0)
