"""Errors on the reference cases, and of the model for bins: python -m benchmarks.accuracy"""

import sys
from functools import partial

from benchmarks.common import finish, once, row

# isort: split
import numpy as np
from scipy import stats

import phcarousel as pc
from tests.support import (
    CASES,
    GENERAL_CASES,
    MAP_CASES,
    POINTS,
    deterministic,
    from_form,
    law_of,
    process_of,
)


def reference():
    for method in ("auto", "schur", "transform"):
        gaps, slowest = [], 0
        for case in CASES:
            seconds, sol = once(partial(pc.solve, law_of(case), method=method))
            slowest = max(slowest, seconds * (len(case["alpha"]) <= 50))
            ours = [sol.prob_no_wait, sol.mean_wait, sol.wait.moment(2), *sol.wait.cdf(POINTS)]
            exact = [case["prob_no_wait"], case["mean_wait"], case["second_moment"], *case["cdf"]]
            densities = sol.wait.pdf(POINTS), from_form(sol.wait, POINTS)
            gaps.append(
                [
                    np.abs(np.subtract(ours, exact)).max(),
                    *np.abs(np.subtract(densities, case["pdf"])).max(1),
                ]
            )
        names = ("P(W=0), moments, cdf", "pdf", "matrix form")
        for name, gap, limit in zip(names, np.max(gaps, axis=0), (1e-11, 1e-9, 1e-9), strict=True):
            row(f"{method}: {name}", gap, limit)
        row(f"{method}: slowest case up to order 50, s", slowest, 20)


def integral():
    def gap(law, prob_no_wait, mean_wait):
        sol = pc.solve(law, method="integral")
        return max(abs(sol.prob_no_wait - prob_no_wait), abs(sol.mean_wait - mean_wait))

    laws = [getattr(stats, case["scipy"])(**case["parameters"]) for case in GENERAL_CASES]
    gaps = [
        gap(law, c["prob_no_wait"], c["mean_wait"])
        for law, c in zip(laws, GENERAL_CASES, strict=True)
    ]
    row("integral: scipy.stats references", max(gaps), 1e-8)
    gaps = [gap(pc.Deterministic(d), *deterministic(d)) for d in np.linspace(0, 0.99, 23)]
    row("integral: deterministic closed form", max(gaps), 1e-8)
    gaps = [gap(law_of(case), case["prob_no_wait"], case["mean_wait"]) for case in CASES]
    row("integral: phase-type references", max(gaps), 1e-8)


def processes():
    gaps = []
    for case in MAP_CASES:
        sol = pc.solve(process_of(case))
        ours = [sol.prob_no_wait, sol.mean_wait, sol.wait.moment(2)]
        gaps.append(
            np.subtract(ours, [case[k] for k in ("prob_no_wait", "mean_wait", "second_moment")])
        )
    row("MAP references: P(W=0), E[W], E[W²]", np.abs(gaps).max(), 1e-12)


def bins():
    layouts = {
        "12 equal bins": np.ones(12),
        "50 bins, popularity 1/rank": 1 / np.arange(1, 51),
        "2 neighbours of 12": np.arange(12) < 2,
    }
    for name, popularity in layouts.items():
        for shorter_way in (False, True):
            pick = pc.fit_mean_scv(0.125 if shorter_way else 0.25, 0.5)
            station = {"bins": popularity, "shorter_way": shorter_way}
            run = pc.simulate(pick, picks=10**7, seed=1, follow_bins=True, **station)
            gap = pc.solve(pick, **station).throughput / run.throughput - 1
            print(f"throughput, solved against followed, {name}, {shorter_way=}: {gap:+.2%}")


if __name__ == "__main__":
    for part in (reference, integral, processes, bins):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
    finish()
