"""Likelihood and speed of `fit`, against its peers and its options: python -m benchmarks.fit

Needs the butools extra and IPython, which BuTools' own fitter imports.
"""

import resource
import sys
import warnings
from functools import partial

from benchmarks.common import best, finish, once, row

# isort: split
import numpy as np
from scipy import optimize, stats

import phcarousel as pc
from tests.support import MAPFIT, ROOT, peer_sample


def against_peers():
    first = once(partial(pc.fit, peer_sample("lognormal"), 10))[0]
    print(f"first call, order 10, with its imports: {first:.2g} s")
    from_trace = pc.load_butools("fitting.gfit").PHFromTrace
    from_trace(peer_sample("lognormal"), 3)
    for name, peers in MAPFIT.items():
        x = peer_sample(name)
        baseline = min(once(partial(from_trace, x, 10))[0] for _ in range(2))
        for order, peer in peers.items():
            seconds, result = min(
                (once(partial(pc.fit, x, order, "cf1")) for _ in range(2)), key=lambda run: run[0]
            )
            mean = result.loglik / x.size
            row(f"{name} {order}: mapfit's log-likelihood - ours", peer - mean, 2e-4, f"{mean:.5f}")
            if order > 5:
                limit = 0.5 if order == 10 else 2
                row(
                    f"{name} {order}: time / BuTools at 10",
                    seconds / baseline,
                    limit,
                    f"{seconds:.2g} s",
                )
    small, large = (np.random.default_rng(1).lognormal(2, 0.5, n) for n in (10**4, 10**6))
    times = [best(partial(pc.fit, x, 10), repeats=2) for x in (small, large)]
    row("a million observations / ten thousand", times[1] / times[0], 5, f"{times[1]:.2g} s")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    row("peak memory of this whole run, MB (Linux)", peak, 1000)


def small_samples():
    rng, errors = np.random.default_rng(2), []
    for scv in (0.02, 0.05, 0.1, 0.2, 0.3):
        shape = optimize.brentq(
            lambda c, scv=scv: pc.as_law(stats.weibull_min(c)).scv() - scv, 1, 50
        )
        laws = [stats.gamma(1 / scv), stats.lognorm(np.log1p(scv) ** 0.5), stats.weibull_min(shape)]
        for law in (*laws, stats.expon(loc=scv**-0.5 - 1)):
            for n in (16, 16, 16, 16, 20, 20, 30, 45, 60, 100):
                x = law.rvs(n, rng)
                picks = pc.fit(x).distribution, pc.Empirical(x)
                fitted, own = (pc.solve(pick, 2 * x.mean()).mean_wait for pick in picks)
                errors.append(abs(fitted / own - 1))
    row("16 to 100 regular picks: median error of E[W]", np.median(errors), 0.02)
    row(f"    the worst of {len(errors)}", max(errors), 0.05)


def automatic_choice():
    """Compare the default fit with trying the acyclic laws alone, order by order."""
    samples = {name: peer_sample(name) for name in ("heavy", "bimodal")}
    samples["shifted"] = 10 + np.random.default_rng(1).gamma(2, 5, 2000)
    samples |= {f"300 {name}": x[:300] for name, x in samples.items()}
    samples["shipped"] = pc.read_times(ROOT / "examples" / "synthetic_picks.csv")
    if (measured := ROOT.parent / "shared" / "data" / "warehouse_picks.csv").exists():
        samples["warehouse"] = pc.read_times(measured)
    for name, x in samples.items():
        calls = partial(pc.fit, x), partial(pc.fit, x, family="cf1")
        (seconds, default), (baseline, acyclic) = (once(call) for call in calls)
        row(f"default fit, {name}: time / cf1", seconds / baseline, 1.5, f"{seconds:.2g} s")
        row("    AIC above that of cf1", default.aic - acyclic.aic, 1)


def shifts():
    """Time the search for a minimum on 500 times in whole seconds, five samples of each law."""
    laws = {
        "exponential": stats.expon(10, 10),
        "gamma 2": stats.gamma(2, 10, 5),
        "gamma 4": stats.gamma(4, 10, 5),
        "lognormal": stats.lognorm(0.6, 10, 12),
        "weibull": stats.weibull_min(2.5, 10, 20),
        "two modes": pc.hyper_erlang([0.6, 0.4], [20, 15], [2, 1 / 3]) + 10,
    }
    for name, law in laws.items():
        samples = [law.rvs(size=500, random_state=seed).round() for seed in range(5)]
        plain, shifted = (
            np.mean([best(partial(pc.fit, x, shift=shift), repeats=2) for x in samples])
            for shift in (False, True)
        )
        # The search fits a gamma mixture with its shift, selects a model, and may select again.
        row(f"shift=True, {name}: time / without", shifted / plain, 3, f"{shifted:.2g} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pc.CarouselWarning)
    for part in (against_peers, small_samples, automatic_choice, shifts):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
    finish()
