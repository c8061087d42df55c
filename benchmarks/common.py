"""Timing helpers. Import this module first: it limits linear algebra to one thread."""

import os
import time

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

for variable in THREAD_VARIABLES:
    os.environ[variable] = "1"

missed = []


def once(work):
    """Return the seconds that one call takes, and its result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best(work, repeats=3, calls=1):
    """Return the shortest time of a call, after one warm-up call."""
    work()
    return min(once(lambda: [work() for _ in range(calls)])[0] for _ in range(repeats)) / calls


def row(name, value, limit, detail=""):
    """Print a measured figure beside the limit that it must not exceed."""
    if not value <= limit:
        missed.append(name)
    verdict = "ok" if value <= limit else "MISSED"
    print(f"{name:<50}{value:>10.3g}  limit {limit:<7.3g}{verdict:<7}{detail}", flush=True)


def finish():
    """Exit with status 1 if a limit was missed."""
    raise SystemExit(f"missed: {', '.join(missed)}" if missed else 0)
