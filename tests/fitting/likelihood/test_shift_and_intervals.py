import numpy as np
import pytest
from scipy import optimize, stats

import phcarousel as pc

X = np.random.default_rng(0).gamma(3, 10, 3000)


@pytest.mark.slow
def test_a_minimum_time_is_found():
    times = (pc.coxian([0.3, 0.1, 0.2], [0.7, 0.5]) + 10).rvs(2000, 1)
    result = pc.fit(times, shift=True)
    dist = result.distribution
    assert 9.9 < dist.shift < times.min()
    assert dist.base.order <= 4
    assert dist.mean() == pytest.approx(times.mean(), rel=1e-12)
    assert result.loglik == pytest.approx(dist.logpdf(times).sum())
    assert pc.solve(dist, 45).mean_wait == pytest.approx(
        pc.solve(pc.Empirical(times), 45).mean_wait, rel=0.005
    )


@pytest.mark.slow
def test_the_shift_of_rounded_times_and_of_times_without_one():
    assert pc.fit((X[:1000] + 20).round(), 3, shift=True).distribution.shift == pytest.approx(
        20, abs=2
    )
    assert pc.fit(np.append(X[:200], 0), 3, shift=True).distribution.shift == 0


@pytest.mark.slow
def test_an_interval_for_each_observation():
    rng = np.random.default_rng(1)
    low, high = np.maximum(X - rng.uniform(0, 9, X.size), 0), X + rng.uniform(0, 9, X.size)
    low[:50] = high[:50] = X[:50]
    result = pc.fit(low, 3, upper=high)
    dist = result.distribution
    assert result.loglik == pytest.approx(
        dist.logpdf(X[:50]).sum() + np.log(dist.cdf(high[50:]) - dist.cdf(low[50:])).sum()
    )
    assert dist.mean() == pytest.approx(X.mean(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("order", [None, 3])
def test_left_truncation(order):
    thresholds = np.random.default_rng(2).uniform(0, 30, X.size)
    observed, thresholds = X[thresholds < X], thresholds[thresholds < X]
    result = pc.fit(observed, order, truncated=thresholds)
    dist, truth = result.distribution, stats.gamma(3, scale=10)
    assert dist.mean() == pytest.approx(30, rel=0.04)
    assert result.loglik == pytest.approx((dist.logpdf(observed) - dist.logsf(thresholds)).sum())
    assert result.loglik > (truth.logpdf(observed) - truth.logsf(thresholds)).sum() - 1


def test_truncated_exponential_times_forget_their_start():
    with pytest.warns(pc.CarouselWarning, match="below 20, where none could be observed"):
        dist = pc.fit(X[X > 20], 1, truncated=20).distribution
    assert dist.mean() == pytest.approx(X[X > 20].mean() - 20, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"upper": [2, 1]}, "below its time"),
        ({"upper": [2, 3], "resolution": 1}, "leave out"),
        ({"truncated": 1.5}, "could not have been"),
        ({"shift": 10}, "True or False"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.fit([1, 2], **options)


def shifted_exponential_maximum(low, high):
    """Return the shift and the log-likelihood, from the closed form."""

    def loss(point):
        dist = stats.expon(*point)
        return -np.log(np.maximum(dist.sf(low) - dist.sf(high), 1e-300)).sum()

    start = [high.min() - 1, 5]
    result = optimize.minimize(loss, start, method="Nelder-Mead", options={"fatol": 1e-6})
    return result.x[0], -result.fun


@pytest.mark.slow
@pytest.mark.parametrize(("minimum", "order"), [(11, 1), (14, None)])
@pytest.mark.parametrize("input_form", ["intervals", "resolution", "detected"])
def test_a_shift_within_the_lowest_interval(input_form, minimum, order):
    times = minimum + np.random.default_rng(1).exponential(10, 4000)
    low = np.floor(times / 5) * 5 if input_form != "detected" else np.round(times / 5) * 5 - 2.5
    if input_form == "intervals":
        result = pc.fit(low, order, upper=low + 5, shift=True)
    else:
        result = pc.fit(
            low + 2.5, order, resolution=5 if input_form != "detected" else None, shift=True
        )
    shift, loglik = shifted_exponential_maximum(low, low + 5)
    assert result.shift == pytest.approx(shift, abs=0.01)
    assert result.loglik == pytest.approx(loglik, abs=0.02)


def test_a_wide_interval_does_not_pull_the_shift_down():
    times = 14 + np.random.default_rng(1).exponential(5, 500)
    result = pc.fit(np.append(times, 0), 1, upper=np.append(times, 20), shift=True)
    assert times.min() - 0.05 < result.shift < times.min()


@pytest.mark.slow
def test_a_shift_of_several_phases_is_at_least_as_likely_as_the_truth():
    low, truth = np.floor((X + 17) / 10) * 10, stats.gamma(3, 17, 10)
    result = pc.fit(low, 3, upper=low + 10, shift=True)
    assert result.loglik > np.log(truth.sf(low) - truth.sf(low + 10)).sum()
    assert result.shift == pytest.approx(17, abs=3)


@pytest.mark.slow
def test_a_shift_is_found_only_above_the_truncation():
    with pytest.warns(pc.CarouselWarning, match="minimum time.*below 20 could not be observed"):
        pc.fit(X[X > 20], 3, truncated=20, shift=True)
    assert pc.fit(X + 40, 3, truncated=20, shift=True).shift == pytest.approx(40, abs=2)


@pytest.mark.slow
def test_the_warnings_of_a_shifted_fit_show_the_unshifted_times():
    times = 100 + X
    with pytest.warns(pc.CarouselWarning, match="beyond 135, ") as caught:
        result = pc.fit(np.minimum(times, 135), 3, censored=times > 135, shift=True)
    assert f"fitted mean {result.distribution.mean():.3g} " in str(caught[0].message)
    with pytest.warns(pc.CarouselWarning, match="times less their minimum of 10"):
        pc.fit(times, 1, shift=True)
    with pytest.warns(pc.CarouselWarning, match="rounded to 100, .* below 150;"):
        pc.fit(np.repeat([100, 200, 300], [16, 3, 1]), 1, resolution=100, shift=True)


def test_a_shift_is_advised_only_where_it_can_be_added():
    with pytest.warns(pc.CarouselWarning, match=r"highest order.*shift=True"):
        pc.fit([3.0] * 20)
    with pytest.warns(pc.CarouselWarning, match=r"highest order.*a model\)$"):
        pc.fit([3.0] * 20, shift=True)


@pytest.mark.slow
def test_one_upper_end_for_all_times():
    one, each = (pc.fit(X[:50], 5, upper=upper) for upper in (200, [200] * 50))
    assert one.distribution == each.distribution


@pytest.mark.slow
@pytest.mark.parametrize(
    "truth",
    [pc.exponential(0.1), pc.erlang(3, 0.2), pc.hyper_erlang([0.6, 0.4], [20, 15], [2, 1 / 3])],
    ids=["exponential", "erlang", "two modes"],
)
def test_the_automatic_shift_of_rounded_times_is_as_likely_as_the_truth(truth):
    dist = truth + 10.2
    times = dist.rvs(500, 1).round()
    result = pc.fit(times, shift=True)
    assert result.loglik > np.log(dist.sf(times - 0.5) - dist.sf(times + 0.5)).sum() - 0.5
    assert result.aic == min(trial.aic for trial in result.comparison)
