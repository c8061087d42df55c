import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

import phcarousel as pc
from phcarousel.fitting.likelihood import families
from phcarousel.fitting.likelihood.objective import value_and_gradient
from phcarousel.fitting.likelihood.observations import ObservationGrid, Observations
from tests.support import MAPFIT, peer_sample

X = np.random.default_rng(0).gamma(3, 10, 1500)


@pytest.mark.slow
@pytest.mark.parametrize("order", [5, 10, 20])
@pytest.mark.parametrize("name", MAPFIT)
def test_as_likely_as_mapfit(name, order):
    x = peer_sample(name)
    result = pc.fit(x, order, "cf1")
    assert result.loglik / x.size >= MAPFIT[name][order] - 2e-4
    assert result.converged
    assert result.distribution.order == order
    assert result.distribution.mean() == pytest.approx(x.mean(), rel=1e-12)


@pytest.mark.parametrize("family", ["cf1", "hyper_erlang", "general"])
def test_loglik_is_exact_and_beats_the_true_distribution(family):
    x = np.append(X[:300], np.zeros(100))
    result = pc.fit(pd.Series(x), 3, family)
    dist = result.distribution
    densities = [dist.alpha @ linalg.expm(dist.T * time) @ dist.exit_rates for time in X[:300]]
    assert dist.atom == pytest.approx(0.25)
    assert result.loglik == pytest.approx(np.log(densities).sum() + 100 * np.log(0.25), abs=1e-8)
    assert result.loglik > np.log(
        0.75 * stats.gamma(3, scale=10).pdf(X[:300])
    ).sum() + 100 * np.log(0.25)


@pytest.mark.slow
def test_general_family_finds_a_cycle():
    cyclic = pc.PhaseType(np.eye(8)[0], 8 * (np.eye(8, k=1) - np.eye(8) + 0.5 * np.eye(8, k=-7)))
    x = cyclic.rvs(20_000, 1)
    assert pc.fit(x, 8, "general").loglik > cyclic.logpdf(x).sum() > pc.fit(x, 8, "cf1").loglik


@pytest.mark.parametrize("outlier", [9, 2000])
def test_grid_likelihood_and_its_gradient(outlier):
    lower, upper = np.array([0.5, 1, 0, 2, 3, outlier]), np.array([0.5, 1, 1, 4, np.inf, outlier])
    data = Observations(lower, upper, np.array([300.0, 200, 100, 200, 100, 1]))
    grid, rng = ObservationGrid(data, 3), np.random.default_rng(1)
    chain = families.acyclic(np.array([0.5, 0.3, 0.2]), np.array([1.0, 2, 4]))
    dense = families.general(*chain.representation(), 0.1 * rng.random((3, 3)))
    for start in (
        chain,
        dense,
        families.hyper_erlang(np.ones(2), np.array([2, 1]), np.array([1.0, 3])),
    ):
        representation = start.parametrization.representation
        value, *derivatives = value_and_gradient(grid, *representation(start.theta))
        exact = data.loglik(pc.PhaseType(*representation(start.theta)[:2]) * data.scale)
        assert value == pytest.approx((exact + 501 * np.log(data.scale)) / 901, abs=1e-3)
        numeric = optimize.approx_fprime(
            start.theta,
            lambda t, representation=representation: value_and_gradient(grid, *representation(t))[
                0
            ],
            1e-6,
        )
        assert_allclose(
            start.parametrization.gradient(start.theta, *derivatives), numeric, atol=1e-5
        )


def test_order_is_chosen_and_progress_reported():
    calls = []
    result = pc.fit(X, family="cf1", progress=lambda *step: calls.append(step))
    assert result.order == 3
    assert result.aic == min(trial.aic for trial in result.comparison) == 10 - 2 * result.loglik
    assert result.bic == pytest.approx(5 * np.log(X.size) - 2 * result.loglik)
    assert calls[0][0] == 1
    assert calls[-1][0] == calls[-1][1]


@pytest.mark.slow
def test_seed_and_time_scale():
    dist = pc.fit(X, 4, seed=5).distribution
    assert pc.fit(X, 4, seed=5).distribution == dist
    for unit in (1e-9, 1e12):
        assert_allclose(
            pc.fit(X * unit, 4, seed=5).distribution.cdf(X * unit), dist.cdf(X), atol=1e-3
        )


@pytest.mark.slow
def test_weights_are_repeats():
    counts = np.arange(200) % 4
    weighted = pc.fit(X[:200], 3, weights=counts)
    assert weighted.loglik == pytest.approx(pc.fit(np.repeat(X[:200], counts), 3).loglik, abs=1e-6)
    assert pc.fit(X, weights=np.full(X.size, 1e-4)).order == 3


@pytest.mark.slow
def test_censoring():
    limit = np.random.default_rng(1).exponential(40, X.size)
    observed, censored = np.minimum(X, limit), limit < X
    with pytest.warns(pc.CarouselWarning, match="order 1 is too low"):
        exponential = pc.fit(observed, 1, censored=censored).distribution
    assert exponential.mean() == pytest.approx(observed.sum() / (~censored).sum(), rel=1e-5)
    result = pc.fit(observed, 3, censored=censored)
    dist = result.distribution
    assert dist.mean() == pytest.approx(30, rel=0.04)
    assert result.loglik == pytest.approx(
        dist.logpdf(observed[~censored]).sum() + dist.logsf(observed[censored]).sum()
    )


@pytest.mark.slow
def test_grouped():
    edges, truth = np.array([0, 10, 20, 30, 50, np.inf]), stats.gamma(3, scale=10)
    counts = 1000 * np.diff(truth.cdf(edges))
    with pytest.warns(pc.CarouselWarning, match="do not determine the mean"):
        result = pc.fit_grouped(edges, counts, 3)
    assert_allclose(result.distribution.cdf(edges), truth.cdf(edges), atol=3e-4)
    assert result.loglik == pytest.approx(counts @ np.log(np.diff(result.distribution.cdf(edges))))


@pytest.mark.slow
def test_whole_seconds_do_not_become_spikes():
    x = np.maximum(np.random.default_rng(1).exponential(1.2, 3000).round(), 1)
    detected, declared, exact = (pc.fit(x, 20, resolution=step) for step in (None, 1, 0))
    assert detected.distribution == declared.distribution
    assert detected.loglik == pytest.approx(detected.distribution.logpdf(x).sum())
    assert declared.loglik == pytest.approx(
        np.log(declared.distribution.cdf(x + 0.5) - declared.distribution.cdf(x - 0.5)).sum()
    )
    assert declared.distribution.pdf(1) < exact.distribution.pdf(1)
    assert declared.distribution.mean() == pytest.approx(x.mean(), rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("x", [[5], [0, 3], [5, 5, 5], [1, 2, 4, 8, 30], [1, 2, 3, 1e9]], ids=str)
@pytest.mark.parametrize("order", [None, 4])
@pytest.mark.filterwarnings("ignore:the automatic choice ended")
def test_tiny_samples(x, order):
    assert pc.fit(x, order).distribution.mean() == pytest.approx(np.mean(x), rel=1e-12)


@pytest.mark.slow
def test_a_far_outlier_does_not_underflow():
    x = np.append(X, 1e8)
    assert pc.fit(x, 1).loglik == pytest.approx(stats.expon(scale=x.mean()).logpdf(x).sum())
    assert pc.fit(x, 4).distribution.cdf(30) == pytest.approx((x <= 30).mean(), abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    "density", [stats.gamma(3), stats.gamma(3).pdf, lambda x: x * x * math.exp(-x) / 2]
)
def test_density(density):
    assert_allclose(
        pc.fit_density(density, 3).distribution.cdf([1, 3, 6]),
        stats.gamma(3).cdf([1, 3, 6]),
        atol=1e-3,
    )


def test_a_likelihood_that_is_not_finite_is_refused(monkeypatch):
    monkeypatch.setattr(Observations, "loglik", lambda self, dist: -math.inf)
    with pytest.raises(pc.AccuracyError, match="likelihood is not finite"):
        pc.fit([1, 2, 4], 1)


def test_says_when_it_did_not_converge():
    with pytest.warns(pc.CarouselWarning, match="did not converge"):
        assert not pc.fit(peer_sample("heavy"), 8, max_iterations=2).converged


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pc.fit([]), "empty"),
        (lambda: pc.fit([1, np.nan]), r"times\[1\].*NaN"),
        (lambda: pc.fit([1, -2]), "negative"),
        (lambda: pc.fit([0, 0]), "zero or censored"),
        (lambda: pc.fit([1, 2], censored=[True, True]), "zero or censored"),
        (lambda: pc.fit([1, 2], weights=[1]), "same length"),
        (lambda: pc.fit([1, 2], 10**6), "order"),
        (lambda: pc.fit([1, 2], family="gamma"), "choose from"),
        (lambda: pc.fit(pd.to_timedelta([1, 2], "s")), "convert"),
        (lambda: pc.fit_grouped([0, 2, 1], [1, 1]), "increase"),
        (lambda: pc.fit_grouped([0, 1], [1, 1]), "2 counts needs 3 edges, got 2"),
        (lambda: pc.fit([1, 2], censored=[0, 2]), "True or False for each time"),
        (lambda: pc.fit([0, 2.5, 3], truncated=[0, 1, 1]), "atom at zero.*leave out the zeros"),
        (lambda: pc.fit_density(np.exp, 2, support=(2, 1)), "start < end"),
        (lambda: pc.fit_density(lambda x: 2 * np.exp(-x), 2), "integrates to 2"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(pc.InputError, match=cause):
        call()
