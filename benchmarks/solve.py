"""Speed and memory of the solvers, against one Schur form of M: python -m benchmarks.solve"""

import itertools
import sys
import tracemalloc
from functools import partial

from benchmarks.common import best, finish, once, row

# isort: split
import numpy as np
import scipy.linalg
import scipy.special
import scipy.stats

import phcarousel as pc


def dense(order):
    """Return a law with mean 0.5 and all rates non-zero, a pick taking about `order` / 4 jumps."""
    rng = np.random.default_rng(order)
    T = rng.random((order, order))
    np.fill_diagonal(T, 0)
    T -= np.diag(T.sum(axis=1) + 4 * rng.random(order))
    law = pc.PhaseType(rng.dirichlet(np.ones(order)), T)
    return law * (0.5 / law.mean())


def erlang(order):
    return pc.erlang(order, 2.0 * order)


def matrix_m(law):
    entry, generator = law.chain()
    A, B = generator.T, np.outer(entry, np.eye(1, len(entry)))
    return np.block([[A, B], [-B, -A]])


def solve_time(law, repeats=3, calls=1):
    """Time solves of fresh copies, so that nothing that a law caches is reused."""
    copies = [pc.PhaseType(law.alpha, law.T) for _ in range(1 + repeats * calls)]
    return best(lambda: pc.solve(copies.pop()).throughput, repeats, calls)


def against_schur():
    baselines = {}
    for name, law, calls, limit in (
        ("dense order 5", dense(5), 300, 6),
        ("Erlang-5", erlang(5), 300, 20),
        ("dense order 200", dense(200), 1, 0.2),
        ("Erlang-500", erlang(500), 1, 0.06),
        ("dense order 1,000", dense(1000), 1, 0.06),
    ):
        repeats = 1 if law.order > 500 else 3
        baselines[name] = best(partial(scipy.linalg.schur, matrix_m(law)), repeats, calls)
        ours = solve_time(law, calls=calls)
        row(f"solve, {name} / Schur", ours / baselines[name], limit, f"{ours:.2g} s")
    ours = solve_time(erlang(10_000), 2)
    row(
        "solve, Erlang-10,000 / Schur of Erlang-500",
        ours / baselines["Erlang-500"],
        1.2,
        f"{ours:.2g} s",
    )


def density():
    x = np.random.default_rng(0).random(100_000)
    for name, law in (("dense", dense(20)), ("Erlang", erlang(20))):
        baseline = 2000 * best(partial(scipy.linalg.expm, matrix_m(law)), calls=100)
        ours = best(lambda law=law: pc.solve(law).wait.pdf(x))
        row(f"pdf at 100,000 points, {name} 20 / 2,000 expm", ours / baseline, 1, f"{ours:.2g} s")


def sweeping():
    means, scvs = np.linspace(0.1, 2, 100), np.linspace(0.1, 4, 100)
    ours = best(lambda: pc.sweep(means, scvs))
    looped, loop = once(lambda: [pc.solve(pc.fit_mean_scv(m, c)) for m in means for c in scvs])
    grid = pc.sweep(means, scvs)
    gap = max(
        np.abs(getattr(grid, name).ravel() - [getattr(s, name) for s in loop]).max()
        for name in ("throughput", "mean_wait", "prob_no_wait")
    )
    row("sweep 100 x 100 / loop over solve", ours / looped, 0.2, f"{ours:.2g} s")
    row("sweep, largest gap to the loop", gap, 1e-10)


def growth():
    orders, seconds, gaps = (5000, 10_000, 20_000, 50_000), [], []
    for order in orders:
        took, sol = once(partial(pc.solve, erlang(order)))
        other = pc.solve(scipy.stats.gamma(order, scale=0.5 / order))
        gaps.append(
            max(abs(sol.mean_wait - other.mean_wait), abs(sol.prob_no_wait - other.prob_no_wait))
        )
        seconds.append(took)
    tracemalloc.start()
    pc.solve(erlang(orders[-1]))
    row("Erlang-50,000: peak MB", tracemalloc.get_traced_memory()[1] / 1e6, 1000)
    tracemalloc.stop()
    power, detail = (
        np.polyfit(np.log(orders), np.log(seconds), 1)[0],
        ", ".join(f"{s:.2g}" for s in seconds),
    )
    row("Erlang 5,000 to 50,000: power of N in seconds", power, 2, detail)
    row("    gap to the integral equation on the gamma law", max(gaps), 1e-10)


def quantiles():
    pair = [pc.erlang(3, 0.15)] * 2, (30, 30.5)
    solving, wait = once(lambda: pc.solve_pair(*pair).waits[0])
    seconds = once(lambda: (wait.ppf(0.9), wait.rvs(100_000, 1)))[0]
    row(
        "a quantile and 100,000 draws / the solve, 30 and 30.5",
        seconds / solving,
        5,
        f"{seconds:.2g} s",
    )


def simulating():
    law = erlang(2)
    simulate = partial(pc.simulate, law, picks=10**7, seed=1)
    seconds, run = best(simulate, 2), simulate()
    rng = np.random.default_rng(1)
    drawing = best(lambda: (rng.standard_gamma(2, 10**7), rng.random(10**7)))
    row(
        "simulate, 1e7 Erlang-2 picks / drawing the times", seconds / drawing, 8, f"{seconds:.2g} s"
    )
    width = np.diff(run.intervals["throughput"])[0] / 2 / run.throughput
    for digits in (4, 6):
        needed = (width / (0.5 * 10.0 ** (1 - digits) / run.throughput)) ** 2
        print(f"simulation to {digits} digits: {needed * 1e7:.1g} picks, {needed * seconds:.2g} s")


def matching():
    k = np.arange(1.0, 21)
    law = dense(5)
    families = {
        "lognormal": [np.exp(sigma**2 * k**2 / 2) for sigma in (0.25, 0.5, 1)],
        "gamma": [scipy.special.poch(shape, k) for shape in (0.3, 1, 2.5, 19.5)],
        "Weibull": [scipy.special.gamma(1 + k / shape) for shape in (0.5, 2, 3)],
        "phase-type": [np.array([law.moment(j) for j in range(1, 21)])],
    }
    baseline = best(partial(scipy.linalg.schur, matrix_m(dense(200))))
    for name, sequences in families.items():
        seconds, errors = [], []
        for sequence, count, mean in itertools.product(sequences, (4, 7, 10, 20), (1e-3, 1e3)):
            moments = (sequence * (mean / sequence[0]) ** k)[:count]
            seconds.append(best(partial(pc.fit_moments, moments), 1))
            fit = pc.fit_moments(moments)
            errors += [abs(fit.moment(j) / m - 1) for j, m in enumerate(moments, 1)]
        slowest = max(seconds)
        row(f"4 to 20 moments, {name} / Schur of 200", slowest / baseline, 5, f"{slowest:.2g} s")
        row("    largest relative error", max(errors), 1e-9)


if __name__ == "__main__":
    parts = (against_schur, density, sweeping, growth, quantiles, simulating, matching)
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
    finish()
