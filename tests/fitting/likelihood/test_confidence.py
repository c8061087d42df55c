"""Confidence intervals for the statistics of a fit."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import phcarousel as pc
from tests.io.support import sample

pytestmark = pytest.mark.slow

TIMES = np.random.default_rng(1).gamma(2.5, 8, 300)
FIT = pc.fit(TIMES)


def mean(pick):
    return pick.mean()


def test_the_mean_has_the_t_interval_of_the_sample():
    interval = FIT.confidence_interval(mean, 0.9)
    expected = stats.t.interval(0.9, 299, TIMES.mean(), stats.sem(TIMES))
    assert interval == pytest.approx(expected, abs=0.25 * stats.sem(TIMES))
    assert (interval.estimate, interval.resamples, interval.failures) == (
        mean(FIT.distribution),
        80,
        0,
    )


@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_censored_and_truncated_exponential_times_have_the_known_standard_error():
    rng = np.random.default_rng(2)
    entries, limits = rng.uniform(0, 8, 600), rng.exponential(25, 600)
    times = rng.exponential(10, 600)
    censored = times > limits
    result = pc.fit(entries + np.minimum(times, limits), 1, censored=censored, truncated=entries)
    low, high = result.confidence_interval(mean, resamples=300)
    # The logarithm of the estimate has a variance of one over the number of completed times.
    assert np.log(high / low) == pytest.approx(2 * 1.96 / np.sqrt((~censored).sum()), rel=0.15)


def test_the_throughput_agrees_with_the_bootstrap_of_the_sample():
    own = FIT.confidence_interval(lambda pick: pc.solve(pick, 60).throughput)
    other = pc.throughput_interval(TIMES, 60, independent=True)
    assert own == pytest.approx(other, abs=0.15 * np.ptp(other))


@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
@settings(max_examples=12)
@given(
    st.sampled_from(["exact", "rounded", "counts", "relative", "intervals", "grouped"]),
    st.sampled_from([(None, "auto"), (3, "cf1"), (None, "erlang"), (3, "hyper_erlang")]),
    st.booleans(),
    st.sampled_from([1e-3, 1e3]),
)
def test_every_kind_of_data_gives_about_the_same_interval(kind, model, shift, scale):
    times, edges = scale * TIMES, scale * np.arange(0, 130, 4)
    counts = np.histogram(times, edges)[0]
    lower = edges[np.digitize(times, edges) - 1]
    data = {
        "exact": {"times": times},
        "rounded": {"times": lower + 2 * scale, "resolution": 4 * scale},
        "counts": {"times": edges[:-1] + 2 * scale, "weights": counts},
        "relative": {"times": times, "weights": np.full(300, 1e-4)},
        "intervals": {"times": lower, "upper": lower + 4 * scale},
    }
    if kind == "grouped":
        result = pc.fit_grouped(edges, counts, *model)
    else:
        result = pc.fit(order=model[0], family=model[1], shift=shift, **data[kind])
    low, high = result.confidence_interval(mean, resamples=30)
    assert low < mean(result.distribution) < high
    assert high - low == pytest.approx(2 * 1.96 * stats.sem(times), rel=0.25)


def test_the_minimum_time_is_uncertain():
    # The shortest of n such times exceeds the minimum by an exponential time of mean 20 / n.
    times = 10 + np.random.default_rng(3).exponential(20, 400)
    low, high = pc.fit(times, 1, shift=True).confidence_interval(lambda pick: pick.shift)
    assert low < 10 < high <= times.min()
    assert high - low == pytest.approx(3.7 * 20 / 400, rel=0.5)


def test_an_array_keeps_its_shape_and_a_probability_its_bounds():
    points = np.array([[0, 10], [45, 150]])
    low, high = FIT.confidence_interval(lambda pick: pick.sf(points))
    assert low.shape == high.shape == points.shape
    assert ((low > 0) & (high <= 1 + 1e-12)).all()
    # A smooth fit knows a probability somewhat better than a count of the sample does.
    share = (TIMES > 10).mean()
    assert 0.6 < (high - low)[0, 1] / (2 * 1.96 * np.sqrt(share * (1 - share) / 300)) < 1.1


def test_a_seed_gives_the_same_interval_everywhere():
    options, calls = {"confidence": 0.8, "resamples": 12, "seed": 4}, []
    expected = FIT.confidence_interval(mean, **options)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = pickle.loads(pickle.dumps(FIT)).confidence_interval(
            lambda pick: pick.mean(), executor=pool, progress=lambda *n: calls.append(n), **options
        )
    assert (found, calls[-1]) == (expected, (12, 12))
    assert pickle.loads(pickle.dumps(found)).estimate == expected.estimate
    assert FIT.confidence_interval(mean, 0.8, resamples=12, seed=5) != expected


def test_failed_refits_are_counted():
    class LosesOne(ThreadPoolExecutor):
        count = 0

        def submit(self, work, task):
            self.count += 1
            return super().submit(work, None if self.count == 2 else task)

    with LosesOne(1) as pool, pytest.warns(pc.CarouselWarning, match="5 of 20 refits failed"):
        interval = FIT.confidence_interval(mean, 0.8, resamples=20, executor=pool)
    assert (interval.failures, len(interval.messages)) == (5, 1)
    with pytest.raises(pc.AccuracyError, match="10 of 10 refits failed"):
        FIT.confidence_interval(
            lambda pick: 1 if pick is FIT.distribution else np.nan, resamples=10
        )


@pytest.mark.parametrize(
    ("fit", "cause"),
    [
        (lambda: pc.fit(np.minimum(TIMES, 12), censored=TIMES > 12), "do not determine the mean"),
        (lambda: pc.fit_grouped([0, 30, np.inf], [200, 100]), "do not determine the mean"),
        (lambda: pc.fit(TIMES[:9], 1), "only 9 times"),
    ],
)
def test_what_the_data_do_not_determine_gives_a_warning(fit, cause):
    with pytest.warns(pc.CarouselWarning):
        interval = fit().confidence_interval(mean, resamples=5)
    text = " ".join(map(str, interval.messages))
    assert cause in text
    assert "too narrow" in text


def test_a_reading_can_be_fitted():
    reading = sample("\n".join(["seconds", *map(str, TIMES)]))
    assert pc.fit(reading).distribution == FIT.distribution


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pc.fit_density(stats.gamma(3), 3).confidence_interval(mean), "has no sample"),
        (lambda: FIT.confidence_interval("mean"), "function of the distribution"),
        (lambda: FIT.confidence_interval(lambda pick: pick), "real numbers"),
        (lambda: FIT.confidence_interval(lambda pick: pick.alpha), "does not depend on the phases"),
        (lambda: FIT.confidence_interval(mean, 95), "between 0 and 1"),
        (lambda: FIT.confidence_interval(mean, resamples=1), "resamples"),
        (lambda: pc.fit([3.0], 1).confidence_interval(mean), "one time"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(pc.InputError, match=cause):
        call()


@pytest.mark.slow
def test_the_limits_keep_to_the_range_of_the_statistic():
    times = 5 + np.random.default_rng(3).exponential(1, 30)
    interval = pc.fit(times, 1, shift=True).confidence_interval(
        lambda pick: [pick.shift, pick.sf(25), pick.cdf(25)], 0.99
    )
    low, high = interval
    assert interval.resamples == 400
    assert high[0] <= times.min()
    assert low[1] > 0
    assert high[2] <= 1


def test_too_few_refits_for_the_confidence_give_a_warning():
    fit = pc.fit(np.random.default_rng(3).exponential(1, 30), 1)
    with pytest.warns(pc.CarouselWarning, match="5 refits are too few"):
        fit.confidence_interval(lambda pick: pick.mean(), resamples=5)
