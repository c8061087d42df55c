"""Correlated pick times from a Markovian arrival process."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import phcarousel as pc
from phcarousel.fitting.moments import butools
from tests.support import (
    MAP_CASES,
    POINTS,
    assert_like_simulation,
    from_form,
    process_of,
    random_law,
)

BURSTY = pc.MAP([[-8, 0], [0, -1]], [[7.5, 0.5], [0.125, 0.875]])
DENSE = process_of(next(case for case in MAP_CASES if case["name"].startswith("dense")))


@pytest.mark.parametrize("case", MAP_CASES, ids=lambda case: case["name"])
def test_reference_values(case):
    sol = pc.solve(process_of(case))
    measures = {"prob_no_wait": sol.prob_no_wait, "mean_wait": sol.mean_wait}
    for name, value in (measures | {"second_moment": sol.wait.moment(2)}).items():
        assert abs(value - case[name]) <= sol.error_estimate < 1e-12
    assert_allclose(from_form(sol.wait, POINTS), sol.wait.pdf(POINTS), atol=1e-9)
    assert sol.wait.sf(1e-12) == pytest.approx(1 - case["prob_no_wait"], abs=1e-10)


@given(st.integers(0, 10**6))
def test_a_renewal_process_equals_independent_picks(seed):
    dist = random_law(seed)
    dist = pc.PhaseType(dist.alpha / dist.alpha.sum(), dist.T)
    process = pc.MAP(dist.T, np.outer(dist.exit_rates, dist.alpha))
    correlated, independent = (
        pc.solve(pick, 2, walk=0.1, shorter_way=True) for pick in (process, dist)
    )
    assert_allclose(correlated.wait.cdf(POINTS), independent.wait.cdf(POINTS), atol=1e-12)
    assert (correlated.throughput, process.autocorrelation(1)) == pytest.approx(
        (independent.throughput, 0), abs=1e-11
    )


def test_strict_alternation_is_a_pair_of_carousels():
    process = pc.MAP([[-2, 0], [0, -7]], [[0, 2], [7, 0]])
    pair = pc.solve_pair([pc.exponential(2), pc.exponential(7)], walk=0.05)
    assert pc.solve(process, walk=0.05).mean_wait == pytest.approx(pair.mean_wait, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("process", [BURSTY, DENSE])
@pytest.mark.parametrize("station", [{}, {"walk": 0.1, "start_stop": 0.15, "shorter_way": True}])
def test_against_simulation(process, station):
    run = pc.simulate(process, 2, 300_000, seed=1, **station)
    assert_like_simulation(pc.solve(process, 2, **station), run)


def test_draws_have_the_marginal_and_the_correlation():
    times = BURSTY.rvs(200_000, 1)
    assert np.mean(times <= 0.3) == pytest.approx(BURSTY.marginal.cdf(0.3), abs=0.015)
    sampled = [np.corrcoef(times[:-k], times[k:])[0, 1] for k in (1, 2, 7)]
    assert_allclose(sampled, BURSTY.autocorrelation([1, 2, 7]), atol=0.015)
    # Two states that persist with probabilities 15/16 and 7/8.
    means, shares = np.array([1 / 8, 1]), np.array([2 / 3, 1 / 3])
    between = shares @ means**2 - (shares @ means) ** 2
    expected = between / (between + shares @ means**2) * (13 / 16) ** np.array([1, 40])
    assert_allclose(BURSTY.autocorrelation([1, 40]), expected, rtol=1e-10)


def test_sizing_and_sweeps():
    revolution = pc.size_revolution(BURSTY, throughput=1.5)
    assert pc.solve(BURSTY, revolution).throughput == pytest.approx(1.5, rel=1e-9)
    assert pc.size_mean_pick(2 * BURSTY, revolution, throughput=1.5) == pytest.approx(BURSTY.mean())
    response = pc.sensitivity(BURSTY, revolution)
    assert response.revolution_elasticity + response.mean_pick_elasticity == pytest.approx(-1)
    assert pc.sweep(laws=[BURSTY], revolution=revolution).throughput == pytest.approx([1.5])


def test_files_and_pickles(tmp_path):
    versions = []
    for model in (DENSE, DENSE.marginal):
        pc.save_model(model, tmp_path / "model.json")
        assert pc.load_model(tmp_path / "model.json") == model
        versions.append(json.loads((tmp_path / "model.json").read_text())["format_version"])
    assert versions == [2, 1]
    assert pickle.loads(pickle.dumps(pc.solve(DENSE))).wait.cdf(0.3) == pc.solve(DENSE).wait.cdf(
        0.3
    )


@pytest.mark.skipif(not butools.available(), reason="needs BuTools")
def test_butools_agrees():
    matrices = pc.to_butools(DENSE)
    lagged = pc.load_butools("map").LagCorrelationsFromMAP(*matrices, 3)
    assert_allclose(np.ravel(lagged), DENSE.autocorrelation([1, 2, 3]), atol=1e-12)
    assert pc.MAP(*matrices) == DENSE


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pc.MAP([[-1]], [[1, 0]]), "square and of one size"),
        (lambda: pc.MAP([[-1]], [[0.9]]), "row 0 of D0 . D1 sums to -0.1"),
        (lambda: pc.MAP([[1]], [[-1]]), "negative rate.*D0 first"),
        (lambda: pc.MAP([[-1, -1], [0, -1]], [[2, 0], [0, 1]]), r"D0\[0, 1\].*negative"),
        (lambda: pc.MAP([[-1, 1], [1, -1]], np.zeros((2, 2))), "never absorbs"),
        (lambda: pc.MAP(-np.eye(2), np.eye(2)), "reducible"),
        (lambda: pc.MAP([[np.nan]], [[1]]), "NaN"),
        (lambda: pc.MAP(-np.eye(801), np.eye(801)), "limit"),
        (lambda: pc.solve(BURSTY, bins=4), "of a MAP needs a uniform.*use simulate"),
        (lambda: pc.solve(BURSTY, method="integral"), "independent picks.*'schur'"),
        (lambda: pc.solve_pair([BURSTY] * 2, (1, 2)), "equal carousels.*use simulate"),
        (lambda: pc.simulate([BURSTY, DENSE]), "cannot be combined with another pick time"),
        (lambda: pc.solve(DENSE.marginal, rotation=BURSTY), "not a MAP"),
        (
            lambda: pc.solve(BURSTY).transient(3),
            "only for two carousels with independent single picks",
        ),
        (lambda: pc.solve(BURSTY).characteristic, "independent"),
    ],
)
def test_invalid_input(call, cause):
    with pytest.raises(pc.InputError, match=cause):
        call()


def test_a_run_shorter_than_the_correlation_time_warns():
    switch, rates = 1e-6, np.array([[0.2], [0.025]])
    slow = pc.MAP(-np.diagflat(rates), rates * [[1 - switch, switch], [switch, 1 - switch]])
    assert slow.memory() == pytest.approx(1 / (2 * switch), rel=1e-6)
    with pytest.warns(pc.CarouselWarning, match="1e.08 picks"):
        pc.simulate(slow, 60, picks=1000, seed=1)
    with pytest.raises(pc.InputError, match=r"^the solver of a MAP needs a start-stop time"):
        pc.solve(slow, 60, start_stop=2)


@pytest.mark.parametrize("period", [2, 3, 5])
def test_a_nearly_periodic_chain_has_a_long_memory(period):
    stay, rates = 1e-5, np.geomspace(0.5, 5, period)[:, None]
    steps = stay * np.eye(period) + (1 - stay) * np.roll(np.eye(period), 1, axis=1)
    process = pc.MAP(-np.diagflat(rates), rates * steps)
    # The eigenvalues are stay + (1 − stay) ω, for the roots of unity ω.
    assert process.memory() == pytest.approx(1 / stay / (1 - np.cos(2 * np.pi / period)), rel=1e-4)
    with pytest.warns(pc.CarouselWarning, match="far too narrow"):
        pc.simulate(process, (1, 4), picks=20_000, seed=1)


def test_the_memory_of_independent_and_of_periodic_picks():
    assert pc.MAP([[-1, 0], [0, -2]], [[0.5, 0.5], [1, 1]]).memory() == pytest.approx(1)
    assert pc.MAP([[-1, 0], [0, -2]], [[0, 1], [2, 0]]).memory() > 1e14
