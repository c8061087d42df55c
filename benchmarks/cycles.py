"""Accuracy and speed of `fit_cycles` on synthetic cycles: python -m benchmarks.cycles

Each law is fitted to 10,000 cycles, and then asked for the throughput at half the revolution.
"""

from functools import partial

from benchmarks.common import best, finish, once, row

# isort: split
import numpy as np
from scipy import stats

import phcarousel as pc
from tests.studies.trace_fits.test_cycles import simulate_cycles

REVOLUTION = 60
RATIOS = (0.2, 0.5, 1.0)
SEEDS = (1, 2, 3)
STATIONS = {
    "plain": {},
    "shorter way": {"shorter_way": True},
    "start-stop": {"start_stop": 15},
    "walk": {"walk": 4},
    "all three": {"shorter_way": True, "start_stop": 15, "walk": 2},
}


def laws(mean):
    """Return pick times of three shapes with this mean."""
    two_modes = pc.hyper_erlang([0.7, 0.3], [9, 16], [1 / 0.7, 1 / 1.5])
    return {
        "gamma": pc.as_law(stats.gamma(2.5, scale=mean / 2.5)),
        "lognormal": pc.as_law(stats.lognorm(0.6, scale=mean * np.exp(-0.18))),
        "two modes": two_modes * (mean / two_modes.mean()),
    }


def error(fitted, true, station):
    """Return the relative error in the throughput at half the revolution."""
    ours, truth = (pc.solve(law, REVOLUTION / 2, **station).throughput for law in (fitted, true))
    return ours / truth - 1


def accuracy(name, station, seeds, step=0):
    """Print the worst error over the ratios and seeds, and for the plain station the time."""
    errors, naive, seconds = [], [], []
    for index, ratio in enumerate(RATIOS):
        law = laws(ratio * REVOLUTION)[name]
        for seed in seeds:
            rng = np.random.default_rng([seed, index, list(laws(1)).index(name)])
            picks = law.rvs(10_000, rng)
            cycles = simulate_cycles(picks, REVOLUTION, rng, step=step, **STATIONS[station])
            ours, result = once(partial(pc.fit_cycles, cycles, REVOLUTION, **STATIONS[station]))
            errors.append(error(result.distribution, law, STATIONS[station]))
            if station == "plain" and not step:
                seconds.append((ours, once(partial(pc.fit, picks))[0]))
                naive.append(error(pc.Empirical(cycles), law, {}))
    title = f"{name}, {'whole seconds' if step else station}: worst error, %"
    detail = f"mean {np.mean(errors):+.2%}"
    if naive:
        detail += f"; cycles as picks {max(naive):+.0%} to {min(naive):+.0%}"
    row(title, 100 * np.abs(errors).max(), 2, detail)
    if seconds:
        ours, plain = np.mean(seconds, axis=0)
        row(f"{name}: time / fit of the picks", ours / plain, 2, f"{ours:.2g} s")


def coverage(name, law, samples=500):
    """Print how often the 95% confidence interval from 600 cycles holds the true throughput."""
    rng, factors = np.random.default_rng(1), [0.5, 1.6]
    truths = [pc.solve(law, factor * REVOLUTION).throughput for factor in factors]
    hits = np.zeros(2)
    for _ in range(samples):
        found = pc.analyze(simulate_cycles(law.rvs(600, rng), REVOLUTION, rng), cycles=REVOLUTION)
        intervals = found.at_other_speeds(factors)
        hits += [low < true < high for (low, high), true in zip(intervals, truths, strict=True)]
    for factor, percent in zip(factors, 100 * hits / samples, strict=True):
        row(
            f"{name}, {factor} revolutions: points off 95%", abs(percent - 95), 3, f"{percent:.1f}%"
        )


def coverages():
    coverage("gamma", laws(20)["gamma"])
    coverage("Weibull", pc.as_law(stats.weibull_min(1.5, scale=22.15)))
    coverage("lognormal", laws(20)["lognormal"])


def main():
    coverages()
    for name in laws(1):
        accuracy(name, "plain", SEEDS)
        accuracy(name, "plain", [len(SEEDS) + 1], step=1)
        for seed, station in enumerate(list(STATIONS)[1:], len(SEEDS) + 2):
            accuracy(name, station, [seed])
    rng = np.random.default_rng(1)
    large = simulate_cycles(laws(20)["lognormal"].rvs(10**6, rng), REVOLUTION, rng)
    times = [
        best(partial(pc.fit_cycles, cycles, REVOLUTION, 10), repeats=2)
        for cycles in (large[:10_000], large)
    ]
    row("a million cycles / ten thousand, order 10", times[1] / times[0], 5, f"{times[1]:.2g} s")


if __name__ == "__main__":
    main()
    finish()
