"""Censored, truncated and grouped fits against closed forms, and across orders."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import phcarousel as pc
from phcarousel.fitting.likelihood.families import pad_to_order

ignore_warnings = pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")


def follow_up(seed, has_entry=True, is_censored=True, count=80):
    """Return synthetic hypoexponential times, their censoring flags and their entries."""
    rng = np.random.default_rng(seed)
    entries = np.zeros(count)
    if has_entry:
        entries[1::2] = rng.uniform(0, 4, count)[1::2]
    times = np.zeros(count)
    while (unseen := times <= entries).any():
        times[unseen] = rng.exponential(5, unseen.sum()) + rng.exponential(0.4, unseen.sum())
    limits = entries + rng.uniform(0, 7, count) if is_censored else np.inf
    return np.minimum(times, limits), times > limits, entries


def hypoexponential_maximum(times, censored, entries):
    def loss(logs):
        slow, difference = np.exp(logs)
        ramp = -np.expm1(-difference * np.array([times, entries])) / difference
        log_sf = np.log1p(slow * ramp) - slow * np.array([times, entries])
        log_pdf = np.log(slow * (slow + difference) * ramp[0]) - slow * times
        return log_sf[1].sum() - np.where(censored, log_sf[0], log_pdf).sum()

    bounds = [(-8, 3), (-12, 12)]
    return -min(optimize.minimize(loss, [-1.5, s], bounds=bounds).fun for s in (-2, 1, 4))


@pytest.mark.slow
@ignore_warnings
@pytest.mark.parametrize(
    ("seed", "has_entry", "is_censored"),
    [(3, True, True), (7, False, True), (19, False, True), (7, True, False), (8, True, False)],
)
def test_order_two_reaches_the_best_hypoexponential(seed, has_entry, is_censored):
    times, censored, entries = follow_up(seed, has_entry, is_censored)
    result = pc.fit(times, 2, censored=censored, truncated=entries)
    assert result.loglik > hypoexponential_maximum(times, censored, entries) - 0.1
    assert 2 < result.distribution.mean() < 15


@pytest.mark.slow
@ignore_warnings
@settings(max_examples=6)
@given(
    st.integers(0, 99),
    st.sampled_from(["censored", "entry", "both", "grouped"]),
    st.sampled_from(["cf1", "hyper_erlang", "general"]),
    st.booleans(),
)
def test_the_likelihood_never_falls_with_the_order(seed, kind, family, shift):
    times, censored, entries = follow_up(seed, kind in ("entry", "both"), kind != "entry")
    upper = np.where(censored, np.inf, times)
    if kind == "grouped":
        times, upper = np.floor(times), np.floor(upper) + 1
    logliks = []
    for order in (1, 2, 3):
        result = pc.fit(times, order, family, upper=upper, truncated=entries, shift=shift)
        dist = result.distribution
        terms = np.where(times == upper, dist.pdf(times), dist.sf(times) - dist.sf(upper))
        assert result.loglik == pytest.approx(np.log(terms / dist.sf(entries)).sum())
        assert result.order == (dist.base if shift else dist).order == order
        logliks.append(result.loglik)
    assert logliks == sorted(logliks)


@pytest.mark.parametrize("is_chain", [True, False])
def test_unused_phases_change_nothing(is_chain):
    padded = pad_to_order(pc.erlang(2, 3.0), 5, is_chain)
    assert padded.order == 5
    assert padded.cdf([0.2, 1]) == pytest.approx(stats.gamma(2, scale=1 / 3).cdf([0.2, 1]))


def test_the_share_of_the_tail_allows_for_truncation():
    # Four are at risk at time 1, three at 2, and four at 4: 3/4 × 2/3 × 3/4 is 37.5%. At 5 there
    # are three, which leaves 25%. Without the entries it would be 33%.
    times, entries = [1, 2, 4, 5, 6, 6], [0, 0, 0, 0, 3, 3]
    with pytest.warns(pc.CarouselWarning, match=" 25% of the times lie beyond 6,"):
        pc.fit(times, 1, censored=[0, 0, 0, 0, 1, 1], truncated=entries, resolution=0)


def test_an_early_gap_in_the_risk_set_does_not_hide_the_tail():
    with pytest.warns(pc.CarouselWarning, match=" 50% of the times lie beyond 6,"):
        pc.fit([1, 4, 5, 6, 6], 1, censored=[0, 0, 0, 1, 1], truncated=[0, 3, 3, 3, 3])


@pytest.mark.slow
def test_the_share_of_the_tail_is_near_the_truth():
    rng = np.random.default_rng(1)
    times, entries = rng.exponential(1, 40_000), rng.uniform(0, 2.8, 40_000)
    entries[:2000] = 0
    times, entries = times[times > entries], entries[times > entries]
    with pytest.warns(pc.CarouselWarning, match=f" {np.exp(-2.8):.0%} of the times lie beyond"):
        pc.fit(np.minimum(times, 2.8), 1, censored=times > 2.8, truncated=entries)
