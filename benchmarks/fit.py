"""Likelihood and speed of `fit`, against mapfit and BuTools: python -m benchmarks.fit

Needs the butools extra and IPython, which BuTools' own fitter imports.
"""

import resource
from functools import partial

from benchmarks.common import best, finish, once, row

# isort: split
import numpy as np

import phcarousel as pc
from tests.support import MAPFIT, peer_sample


def main():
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


if __name__ == "__main__":
    main()
    finish()
