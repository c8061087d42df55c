"""Coverage of the 95% interval, and the speed of a replay: python -m benchmarks.intervals [N]

N is the number of synthetic samples in each cell, 1,000 by default.
"""

import sys
from functools import partial

from benchmarks.common import best, finish, row

# isort: split
import numpy as np
from scipy import stats

import phcarousel as pc
from tests.support import correlated

REVOLUTION = 60
LAWS = {
    "gamma 3": stats.gamma(3, scale=8),
    "exponential": stats.expon(scale=25),
    "lognormal 0.5": stats.lognorm(0.5, scale=20),
    "lognormal 1.2": stats.lognorm(1.2, scale=20),
}
# The correlation of the normal scores, the share of their variance that has it, and the size.
DEPENDENT = [
    (0.2, 1, 1000),
    (0.5, 1, 1000),
    (0.8, 1, 1000),
    (0.97, 0.13, 2000),
    (0.97, 0.13, 10_000),
]
# Samples of a cell on which the widths are compared.
COMPARED = 60


def cell(name, draw, truth, samples):
    records = [draw() for _ in range(samples)]
    intervals = np.array([pc.throughput_interval(x, REVOLUTION) for x in records])
    covered = 100 * np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1]))
    row(f"{name}: |coverage - 94.5%|", abs(covered - 94.5), 3.5, f"{covered:.1f}%")
    return records[:COMPARED], np.diff(intervals[:COMPARED]).ravel()


def coverage(samples):
    rng = np.random.default_rng(1)
    law = LAWS["lognormal 0.5"]
    for rho, share, n in DEPENDENT:
        draw = partial(correlated, law, rho=rho, share=share, rng=rng)
        # The mean pick is known, so only the wait comes from a long record, with it as a control.
        long = draw(10**6)
        waits = pc.replay(long, REVOLUTION).expected_waits.reshape(500, -1).mean(axis=1)
        slope = np.polyfit(long.reshape(500, -1).mean(axis=1), waits, 1)
        truth = 1 / (law.mean() + np.polyval(slope, law.mean()))
        cell(f"rho {rho} on {share:.0%}, n = {n}", partial(draw, n), truth, samples)
    for name, law in LAWS.items():
        truth = pc.solve(law, REVOLUTION).throughput
        for n in (200, 2000):
            records, widths = cell(f"{name}, n = {n}", partial(law.rvs, n, rng), truth, samples)
            plain = [pc.throughput_interval(x, REVOLUTION, independent=True) for x in records]
            row(
                "    width / that with independent=True",
                np.mean(widths / np.diff(plain).ravel()),
                1.25,
            )


def speed():
    times = LAWS["gamma 3"].rvs(10**6, np.random.default_rng(1))
    small, large = (best(partial(pc.replay, times[:n], REVOLUTION), 1) for n in (10**5, 10**6))
    row("replay: a million picks / a hundred thousand", large / small, 12, f"{large:.2g} s")


if __name__ == "__main__":
    coverage(int(sys.argv[1]) if sys.argv[1:] else 1000)
    speed()
    finish()
