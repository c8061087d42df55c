"""Stacks of small models, single calls and start-up: python -m benchmarks.small

"Schur" is one Schur form of a random matrix of order 12, and "gamma" is one scalar cdf of a frozen
gamma distribution of SciPy.
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial

from benchmarks.common import best, finish, once, row

# isort: split
import numpy as np
import scipy.linalg
import scipy.stats

import phcarousel as pc

SCHUR = partial(scipy.linalg.schur, np.random.default_rng(0).standard_normal((12, 12)))
GAMMA = partial(scipy.stats.gamma(2, scale=0.25).cdf, 0.3)


def dense_stack(count, slowest=2, fastest=15, order=5):
    """Return models with no zero rate, whose total rates are log-uniform."""
    rng, phases = np.random.default_rng(count), np.arange(order)
    T = rng.random((count, order, order))
    rates = slowest * (fastest / slowest) ** rng.random((count, order))
    # The share that is drawn for the diagonal becomes the exit rate.
    T *= (rates / T.sum(axis=-1))[..., None]
    T[:, phases, phases] = -rates
    return rng.dirichlet(np.ones(order), count), T


def compare(name, work, baseline, limit, calls=200):
    """Time both in turns, so that a change in the machine's speed affects them alike."""
    turns = [(best(work, 1, calls), best(baseline, 1, calls)) for _ in range(9)]
    ours, theirs = np.min(turns, axis=0)
    row(name, ours / theirs, limit, f"{ours * 1e6:.3g} µs")


def stacks():
    alpha, T = dense_stack(1_000_000)
    small = best(partial(pc.sweep, alpha=alpha[:100_000], T=T[:100_000]))
    row("a model in a stack / Schur", small / 1e5 / best(SCHUR, 5, 500), 0.3, f"{small:.2g} s")
    sweep = partial(pc.sweep, alpha=alpha, T=T)
    row("ten times the stack / that time", min(once(sweep)[0] for _ in range(2)) / small, 11)
    tracemalloc.start()
    grid = sweep()
    output, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    row("    MB beyond input and output", (peak - output) / 1e6, 200, f"{grid.throughput.size:,}")


def accuracy():
    gaps = []
    for fastest in (1, 50, 1e3, 1e6):
        alpha, T = dense_stack(50, 0.01, fastest)
        alpha[::2] *= 0.8
        grid = pc.sweep(alpha=alpha, T=T, walk=0.05)
        for i, model in enumerate(zip(alpha, T, strict=True)):
            exact = pc.solve(pc.PhaseType(*model), walk=0.05, method="transform")
            for name in ("throughput", "mean_wait", "prob_no_wait"):
                gaps.append(abs(getattr(grid, name)[i] / getattr(exact, name) - 1))
    row("stack against the transform solver, relatively", max(gaps), 1e-12)


def single_calls():
    (alpha,), (T,) = dense_stack(1)

    def solve():
        return pc.solve(pc.PhaseType(alpha, T))

    compare("construct and solve / Schur", lambda: solve().throughput, SCHUR, 4)
    compare("    with wait.ppf(0.95)", lambda: solve().wait.ppf(0.95), SCHUR, 20, 50)
    for name, dist in (("pick", pc.PhaseType(alpha, T)), ("wait", solve().wait)):
        compare(f"{name}.pdf / gamma", partial(dist.pdf, 0.3), GAMMA, 1)
        compare(f"{name}.cdf / gamma", partial(dist.cdf, 0.3), GAMMA, 1)
        compare(f"{name}.ppf / gamma", partial(dist.ppf, 0.95), GAMMA, 10)


def start_up():
    programs = "import phcarousel as pc; pc.solve(pc.erlang(2, 4))", "import scipy.linalg"
    # An installed package has its bytecode, so both get a cache, whatever the environment says.
    with tempfile.TemporaryDirectory() as cache:
        python = [sys.executable, "-X", f"pycache_prefix={cache}", "-c"]
        run = partial(subprocess.check_call, env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""})
        turns = [
            [once(partial(run, [*python, program]))[0] for program in programs] for _ in range(15)
        ]
    ours, theirs = np.min(turns, axis=0)
    row("a process that solves / import scipy.linalg", ours / theirs, 1.2, f"{ours:.2g} s")


if __name__ == "__main__":
    for part in (stacks, accuracy, single_calls, start_up):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
    finish()
