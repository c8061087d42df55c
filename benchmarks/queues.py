"""Speed of `solve_queue` at extreme loads, and against BuTools: python -m benchmarks.queues"""

from functools import partial

from benchmarks.common import best, finish, row

# isort: split
import numpy as np
from scipy import stats

import phcarousel as pc

QUEUES = {
    "E20/E20": lambda load: (pc.erlang(20, 20), pc.erlang(20, 20 / load)),
    "E4/U": lambda load: (pc.erlang(4, 2 * 4 * load), stats.uniform()),
    "E3/D": lambda load: (pc.erlang(3, 3), pc.Deterministic(load)),
    "M/lognormal": lambda load: (pc.exponential(load / np.exp(0.5)), stats.lognorm(1)),
    "U/E3": lambda load: (stats.uniform(0, 2), pc.erlang(3, 3 / load)),
}


def loads():
    for name, laws in QUEUES.items():
        low, usual, high = (
            best(partial(pc.solve_queue, *laws(load))) for load in (0.01, 0.8, 0.999)
        )
        row(f"{name}: loads 0.01 and 0.999 / 0.8", max(low, high) / usual, 5, f"{usual:.2g} s")


def butools(order):
    A, B = pc.erlang(order, order), pc.erlang(order, order / 0.9)
    process = pc.to_butools(pc.MAP(A.T, np.outer(A.exit_rates, A.alpha)))
    alpha, T = pc.to_butools(B)
    theirs = partial(
        pc.load_butools("queues").MMAPPH1FCFS, list(process), [alpha], [T], "stMoms", 1
    )
    ours = partial(pc.solve_queue, A, B)
    row(f"order {order}: difference", abs(np.ravel(theirs())[0] - 0.9 - ours().mean_wait), 1e-9)
    seconds = best(ours)
    row(
        f"order {order}: time / BuTools",
        seconds / best(theirs),
        0.1 if order >= 20 else np.inf,
        f"{seconds:.2g} s",
    )


if __name__ == "__main__":
    loads()
    for size in (3, 20, 40):
        butools(size)
    finish()
