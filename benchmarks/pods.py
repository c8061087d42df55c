"""Accuracy, speed and memory for pods and orders: python -m benchmarks.pods

The baseline is `simulate` on 1e7 Erlang-2 picks at two carousels, which fixes four digits.
"""

import tracemalloc
from functools import partial

from benchmarks.common import best, finish, row

# isort: split
import numpy as np
from scipy import stats

import phcarousel as pc
from phcarousel.orders import STRATEGIES

PICKS = {
    "Erlang": pc.erlang(3, 0.5),
    "lognormal": stats.lognorm(0.8, scale=4),
    "constant": pc.Deterministic(6.13),
    "measured": pc.Empirical(np.random.default_rng(1).gamma(3, 2, 600)),
}
ORDERS = {
    "3 lines": 3,
    "1, 2 or 5 lines": {1: 5, 2: 3, 5: 2},
    "1 to 50 lines": {n: 1 / n for n in range(1, 51)},
}


def references():
    sol = pc.solve(pc.erlang(3, 12), carousels=3)
    gap = abs(sol.mean_wait - 0.086311176)
    row("3 carousels, Erlang-3: error of E[W]", gap, 1e-7, f"estimate {sol.error_estimate:.1g}")
    unit = pc.exponential(1)
    for count, exact, limit in ((3, 195 / 233, 1e-7), (4, 0.9088089867, 1e-5)):
        sol = pc.solve(unit, rotation=unit, carousels=count)
        gap, detail = abs(sol.throughput - exact), f"estimate {sol.errors()['throughput']:.1g}"
        row(f"{count} carousels, exponential: error of throughput", gap, limit, detail)


def measure(name, solve, limit, baseline):
    """Report the worst of all the pick laws, with and without a walk."""
    calls = [partial(solve, pick, walk=walk) for pick in PICKS.values() for walk in (0, 0.77)]
    seconds = [best(call, 1) for call in calls]
    tracemalloc.start()
    errors = [call().error_estimate for call in calls]
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    detail = f"{min(seconds):.2g} to {max(seconds):.2g} s, estimates to {max(errors):.1g}"
    row(f"{name}: time / the baseline", max(seconds) / baseline, limit, detail)
    row("    peak MB", peak, 1000)


def speed():
    baseline = best(partial(pc.simulate, pc.erlang(2, 4.0), picks=10**7, seed=1), 2)
    print(f"the baseline takes {baseline:.2g} s")
    for count, limit in ((3, 1), (4, 4)):
        solve = partial(pc.solve, revolution=60, carousels=count)
        measure(f"{count} carousels", solve, limit, baseline)
    for strategy in STRATEGIES:
        for name, lines in ORDERS.items():
            solve = partial(pc.solve_orders, revolution=60, lines=lines, strategy=strategy)
            measure(f"{strategy}, {name}", solve, 2, baseline)


if __name__ == "__main__":
    references()
    speed()
    finish()
