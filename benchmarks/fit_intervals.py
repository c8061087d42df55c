"""Coverage, width and time of `Fit.confidence_interval`: python -m benchmarks.fit_intervals

An argument gives the number of samples for each distribution and kind of data; the default is 300.
"""

import sys
import warnings
from functools import partial

from benchmarks.common import finish, once, row

# isort: split
import numpy as np
from scipy import stats

import phcarousel as pc

DISTRIBUTIONS = {
    "lognormal": stats.lognorm(0.6, scale=17),
    "gamma": stats.gamma(2.5, scale=8),
    "Weibull": stats.weibull_min(1.5, scale=22),
}
KINDS = ("exact", "censored", "grouped")
EDGES = np.array([0, 5, 10, 15, 20, 25, 30, 40, 50, 65, 80, 120, np.inf])
REVOLUTION = 60


def statistics(pick):
    """Return the mean, a tail probability of about 5%, and the throughput."""
    return [pick.mean(), pick.sf(45), pc.solve(pick, REVOLUTION).throughput]


def fit_sample(distribution, kind, rng, count=300):
    times = distribution.rvs(count, random_state=rng)
    if kind == "exact":
        return pc.fit(times)
    if kind == "grouped":
        return pc.fit_grouped(EDGES, np.histogram(times, EDGES)[0])
    # This censors about a fifth of the times.
    limits = rng.exponential(80, count)
    return pc.fit(np.minimum(times, limits), censored=times > limits)


def coverage(name, kind, samples):
    distribution, rng = DISTRIBUTIONS[name], np.random.default_rng(1)
    truth, hits, seconds = statistics(distribution), np.zeros(3), np.zeros(2)
    for _ in range(samples):
        fit_seconds, result = once(partial(fit_sample, distribution, kind, rng))
        interval_seconds, (low, high) = once(
            partial(result.confidence_interval, statistics, seed=rng)
        )
        hits += (low < truth) & (truth < high)
        seconds += fit_seconds, interval_seconds
    percent = 100 * hits / samples
    detail = "mean {:.1f}%, tail {:.1f}%, throughput {:.1f}%".format(*percent)
    row(f"{name}, {kind}: points off 94.5%", np.abs(percent - 94.5).max(), 3.5, detail)
    row("time / that of the fit", seconds[1] / seconds[0], 50, f"{seconds[1] / samples:.2g} s")


def width():
    rng, ratios = np.random.default_rng(1), []
    for distribution in list(DISTRIBUTIONS.values()) * 5:
        times = distribution.rvs(1000, random_state=rng)
        own = pc.fit(times).confidence_interval(lambda pick: statistics(pick)[2], seed=rng)
        ratios.append(
            np.ptp(own) / np.ptp(pc.throughput_interval(times, REVOLUTION, independent=True))
        )
    detail = f"{min(ratios):.2f} to {max(ratios):.2f}"
    row(
        "width / throughput_interval, or its inverse",
        max(max(ratios), 1 / min(ratios)),
        1.25,
        detail,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", pc.CarouselWarning)
    width()
    for name in DISTRIBUTIONS:
        for kind in KINDS:
            coverage(name, kind, int(sys.argv[1]) if sys.argv[1:] else 300)
    finish()
