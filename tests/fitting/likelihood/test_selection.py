"""Automatic model selection, and samples that do not determine the fit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import phcarousel as pc
from phcarousel.fitting.likelihood import inputs
from phcarousel.fitting.likelihood.branches import GammaMixtureSearch
from tests.support import ROOT

INPUTS = ROOT / "tests" / "io" / "inputs"
EDGES = [0, 10, 20, 30, np.inf]


def wait_error(times, dist):
    fitted, empirical = (pc.solve(pick, 2 * times.mean()) for pick in (dist, pc.Empirical(times)))
    return abs(fitted.mean_wait / empirical.mean_wait - 1)


def test_sixteen_regular_picks():
    times = pc.read_times(INPUTS / "regular_small.csv")
    result = pc.fit(times)
    assert 1 / result.distribution.scv() == pytest.approx(
        stats.gamma.fit(times, floc=0)[0], rel=0.05
    )
    assert wait_error(times, result.distribution) < 0.01
    assert result.aic == pytest.approx(4 - 2 * result.distribution.logpdf(times).sum())
    assert pc.fit(times, family="cf1").order == 3


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(16, 100), st.floats(0.02, 0.3), st.booleans(), st.integers(0, 99))
def test_small_regular_samples(n, scv, shifted, seed):
    dist = (
        stats.gamma(2, loc=(2 / scv) ** 0.5 - 2) if shifted else stats.lognorm(np.log1p(scv) ** 0.5)
    )
    times = dist.rvs(n, seed)
    fitted = pc.fit(times).distribution
    assert fitted.mean() == pytest.approx(times.mean(), rel=1e-12)
    assert wait_error(times, fitted) < 0.05


def test_a_sample_more_regular_than_its_distribution():
    times = np.random.default_rng(3).gamma(200, 1, 30)
    shape = stats.gamma.fit(times, floc=0)[0]
    assert shape > 200
    assert pc.fit(times).order == pytest.approx(shape, rel=0.03)


def test_two_sharp_modes_get_two_branches():
    truth = pc.hyper_erlang([0.7, 0.3], [30, 40], [3, 1])
    times = truth.rvs(1000, 1)
    result = pc.fit(times)
    assert result.family == "erlang_branches"
    assert result.loglik > truth.logpdf(times).sum() - 1
    assert result.aic == min(trial.aic for trial in result.comparison)


@pytest.mark.parametrize("offset", [0.3, -0.04])
@pytest.mark.parametrize("resolution", [0, 9])
def test_the_gradient_of_the_branches(resolution, offset):
    times = np.random.default_rng(1).gamma(3, 10, 200).round()
    data = inputs.from_times(np.minimum(times, 50), None, times > 50, resolution)[1]
    objective = GammaMixtureSearch(data, 1, (-2, 20))._objective
    theta = np.append(np.log([0.3, 0.7, 0.5, 1.4, 20, 2.5]), offset)
    numeric = optimize.approx_fprime(theta, lambda point: objective(point)[0], 1e-8)
    assert objective(theta)[1] == pytest.approx(numeric, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("order", [None, 4, 10, 20])
def test_an_open_bin_gets_the_simplest_tail(order):
    with pytest.warns(pc.CarouselWarning, match="do not determine the mean.*beyond 30"):
        result = pc.fit_grouped(EDGES, [140, 430, 280, 150], order)
    assert result.distribution.mean() == pytest.approx(20, abs=0.5)
    assert result.distribution.cdf(EDGES[1:4]) == pytest.approx([0.14, 0.57, 0.85], abs=0.012)
    assert order in (None, result.order)


@pytest.mark.slow
@pytest.mark.parametrize("order", [None, 8])
def test_heavy_censoring(order):
    times = np.random.default_rng(1).gamma(2, 10, 2000)
    with pytest.warns(pc.CarouselWarning, match="do not determine the mean"):
        result = pc.fit(np.minimum(times, 15), order, censored=times > 15)
    assert result.distribution.mean() == pytest.approx(20, rel=0.2)


def test_a_single_filled_bin():
    with pytest.warns(pc.CarouselWarning) as caught:
        assert 10 < pc.fit_grouped(EDGES, [0, 500, 0, 0]).distribution.mean() < 20
    assert any("only 1 closed bin" in str(warning.message) for warning in caught)


def test_a_tail_that_hardly_matters_gives_no_warning():
    edges = np.array([*range(0, 100, 10), np.inf])
    counts = 1000 * np.diff(stats.gamma(3, scale=10).cdf(edges))
    assert pc.fit_grouped(edges, counts).distribution.mean() == pytest.approx(30, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("resolution", [1, None])
def test_a_rounded_zero_is_a_short_time(resolution):
    times = np.random.default_rng(1).exponential(2, 3000).round()
    result = pc.fit(times, resolution=resolution)
    assert (result.order, result.distribution.atom) == (1, 0)


@pytest.mark.slow
@pytest.mark.parametrize("resolution", [1, None])
@pytest.mark.parametrize("mean", [0.4, 0.7])
def test_times_that_are_mostly_rounded_to_zero(mean, resolution):
    times = np.random.default_rng(1).exponential(mean, 3000).round()
    with pytest.warns(pc.CarouselWarning, match="do not determine the mean.*rounded to zero"):
        result = pc.fit(times, resolution=resolution)
    assert (result.order, result.distribution.atom) == (1, 0)
    intervals = stats.CensoredData.interval_censored(np.maximum(times - 0.5, 0), times + 0.5)
    mle = stats.expon.fit(intervals, floc=0)[1]
    assert result.distribution.mean() == pytest.approx(mle, rel=0.005)


def test_far_too_many_zeros_stay_an_atom():
    times = np.append(np.random.default_rng(1).gamma(3, 10, 900).round(), np.zeros(100))
    assert pc.fit(times).distribution.atom == pytest.approx(0.1)


def test_ties_with_breaks_are_not_called_regular():
    with pytest.warns(pc.CarouselWarning, match="ties or a sharp edge"):
        pc.fit(pc.read_times(INPUTS / "ties_and_breaks.csv"))


def test_an_order_too_low_for_the_spread():
    with pytest.warns(pc.CarouselWarning, match="order 3 is too low.*0.33.*0.12"):
        pc.fit(pc.read_times(INPUTS / "regular_small.csv"), 3)


@pytest.mark.slow
def test_an_order_too_low_for_lightly_censored_times():
    rng = np.random.default_rng(1)
    times, limits = rng.gamma(10, 1, 1000), rng.exponential(50, 1000)
    observed, censored = np.minimum(times, limits), times > limits
    with pytest.warns(pc.CarouselWarning, match=r"order 3 is too low.*have 0\.(09|1)"):
        pc.fit(observed, 3, censored=censored)
    pc.fit(observed, 10, censored=censored)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["auto", "hyper_erlang", "general"])
@pytest.mark.parametrize("counts", [[100, 100, 50, 750], [300, 150, 50, 500], [140, 430, 280, 150]])
def test_an_open_tail_goes_on_at_about_the_last_rate(counts, family):
    with pytest.warns(pc.CarouselWarning, match="do not determine the mean"):
        dist = pc.fit_grouped(EDGES, counts, 8, family).distribution
    excess = 10 / np.log1p(counts[2] / counts[3])
    assert 0.5 < dist.excess(30) / dist.sf(30) / excess < 2


@pytest.mark.slow
def test_accidental_clusters_seldom_get_a_second_branch():
    samples = [np.random.default_rng(seed).gamma(3, 10, 500) for seed in range(12)]
    assert sum(pc.fit(x).family == "erlang_branches" for x in samples) <= 1


def test_a_resolution_in_another_unit_is_refused():
    with pytest.raises(pc.InputError, match="unit of the times"):
        pc.fit([12, 20, 31], resolution=600)


@pytest.mark.slow
@pytest.mark.parametrize("stages", [(3, 15), (5, 6, 20)], ids=str)
def test_the_orders_that_are_skipped_would_not_have_won(stages):
    times = np.random.default_rng(1).exponential(stages, (400, len(stages))).sum(axis=1)
    assert pc.fit(times).aic < pc.fit(times, family="cf1").aic + 0.1
