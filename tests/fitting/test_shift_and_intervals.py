import numpy as np
import pytest
from scipy import stats

import phcarousel as pc

X = np.random.default_rng(0).gamma(3, 10, 3000)


def test_a_minimum_time_is_found():
    times = (pc.coxian([0.3, 0.1, 0.2], [0.7, 0.5]) + 10).rvs(2000, 1)
    result = pc.fit(times, shift=True)
    law = result.distribution
    assert 9.9 < law.shift < times.min()
    assert law.base.order <= 4
    assert law.mean() == pytest.approx(times.mean(), rel=1e-12)
    assert result.loglik == pytest.approx(law.logpdf(times).sum())
    assert pc.solve(law, 45).mean_wait == pytest.approx(
        pc.solve(pc.Empirical(times), 45).mean_wait, rel=0.005
    )


def test_the_shift_of_rounded_times_and_of_times_without_one():
    assert pc.fit((X[:1000] + 20).round(), 3, shift=True).distribution.shift == pytest.approx(
        20, abs=2
    )
    assert pc.fit(np.append(X[:200], 0), 3, shift=True).distribution.shift == 0


def test_an_interval_for_each_observation():
    rng = np.random.default_rng(1)
    low, high = np.maximum(X - rng.uniform(0, 9, X.size), 0), X + rng.uniform(0, 9, X.size)
    low[:50] = high[:50] = X[:50]
    result = pc.fit(low, 3, upper=high)
    law = result.distribution
    assert result.loglik == pytest.approx(
        law.logpdf(X[:50]).sum() + np.log(law.cdf(high[50:]) - law.cdf(low[50:])).sum()
    )
    assert law.mean() == pytest.approx(X.mean(), rel=0.01)


@pytest.mark.parametrize("order", [None, 3])
def test_left_truncation(order):
    entries = np.random.default_rng(2).uniform(0, 30, X.size)
    seen, entries = X[entries < X], entries[entries < X]
    result = pc.fit(seen, order, truncated=entries)
    law, truth = result.distribution, stats.gamma(3, scale=10)
    assert law.mean() == pytest.approx(30, rel=0.04)
    assert result.loglik == pytest.approx((law.logpdf(seen) - law.logsf(entries)).sum())
    assert result.loglik > (truth.logpdf(seen) - truth.logsf(entries)).sum() - 1


def test_truncated_exponential_times_forget_their_start():
    with pytest.warns(pc.CarouselWarning, match="below 20, where none could be seen"):
        law = pc.fit(X[X > 20], 1, truncated=20).distribution
    assert law.mean() == pytest.approx(X[X > 20].mean() - 20, rel=1e-4)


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
