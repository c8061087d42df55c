"""Speed, memory and coverage of `simulate_batches` and `plan`: python -m benchmarks.batches

It takes the retail order lines in ../shared/data if they are there, and else synthetic ones.
"""

import gzip
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

from benchmarks.common import best, finish, row

# isort: split
import numpy as np
import pandas as pd

import phcarousel as pc
from tests.support import ROOT, synthetic_orders

RETAIL = ROOT.parent / "shared/data/retail_order_lines.csv.gz"
PICK = pc.erlang(2, 0.25)
STATION = {"walk": 1, "start_stop": 2}

# Prints the seconds of reading, slotting and picking, the megabytes that they add, and the peak.
ONE_RUN = """
import re, sys, time, scipy.linalg, scipy.sparse, scipy.special
import phcarousel as pc
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
before, start = peak(), time.perf_counter()
history = pc.read_orders(sys.argv[1])
pc.simulate_batches(pc.erlang(2, 0.25), 75, history, pc.slot(history, 2, 40), 8, walk=1)
print(time.perf_counter() - start, peak() - before, peak())
"""

ONE_PLAN = """
import re, sys, time, numpy as np, scipy.linalg, scipy.sparse, scipy.special
import phcarousel as pc
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
before, lines = peak(), int(sys.argv[1])
codes = np.random.default_rng(1).integers(lines, size=lines)
history = pc.OrderHistory.from_codes(map(str, range(lines)), codes, np.full(lines // 4, 4))
start = time.perf_counter()
pc.plan(pc.erlang(2, 0.25), history, 96, 0.6, 0.4, seed=1, walk=1)
print(time.perf_counter() - start, peak() - before)
"""


def order_lines(folder):
    if RETAIL.exists():
        return RETAIL
    history = synthetic_orders(200_000, np.random.default_rng(1), 4000)
    orders = np.repeat(np.arange(history.order_count), history.sizes)
    frame = pd.DataFrame({"order": orders, "sku": history.codes, "time": "2031-03-04 09:15"})
    frame.to_csv(folder / "lines.csv.gz", index=False)
    return folder / "lines.csv.gz"


def speed(path):
    seconds = best(partial(pc.read_orders, path))
    baseline = best(partial(pd.read_csv, path))
    row("reading / pandas", seconds / baseline, 3, f"{seconds:.2g} s")
    row("with time / pandas", best(partial(pc.read_orders, path, time="time")) / baseline, 3)
    history = pc.read_orders(path)
    layout = pc.slot(history, 2, 40, seed=1)
    a_pick = best(partial(pc.simulate, PICK, 75, 10**6, **STATION)) / 10**6
    for batch in (1, 8):
        seconds = best(partial(pc.simulate_batches, PICK, 75, history, layout, batch, **STATION))
        ratio = seconds / history.line_count / a_pick
        row(f"a line in batches of {batch} / a pick of simulate", ratio, 1.5, f"{seconds:.2g} s")


def planning(path):
    history = pc.read_orders(path, time="time")
    compare = partial(pc.plan, PICK, history, 96, 0.6, 0.4, changeover=5, **STATION)
    found = compare()
    runs = [(d.revolution, found.later, found.judged_layouts(d)[0], d.batch) for d in found.designs]
    baseline = best(lambda: [pc.simulate_batches(PICK, *r, changeover=5, **STATION) for r in runs])
    seconds = best(compare)
    row("a plan of 40 designs / 40 runs", seconds / baseline, 3, f"{seconds:.2g} s")
    row("with three pickers / with one", best(partial(compare, pickers=3)) / seconds, 1.6)


def many_items():
    """Plan for 200,000 lines of 126,000 items, and for ten times that."""
    figures = []
    for lines in (200_000, 2_000_000):
        command = [sys.executable, "-W", "ignore", "-c", ONE_PLAN, str(lines)]
        figures.append(
            np.min([np.loadtxt([subprocess.check_output(command)]) for _ in "12"], axis=0)
        )
    small, large = figures
    row(
        "a plan for ten times the lines and items: time",
        large[0] / small[0],
        12,
        f"{small[0]:.2g} s",
    )
    row("memory (Linux)", large[1] / small[1], 12, f"{small[1]:.0f} MB")


def real_coverage(path, orders, runs=200):
    """Print how often the confidence intervals from successive orders hold the rate of the year."""
    history, rng = pc.read_orders(path, time="time"), np.random.default_rng(1)
    pod = {"carriers": 96, "pitch": 0.6, "speed": 0.4, "batch": [1, 4]}
    compare = partial(pc.plan, PICK, seed=rng, changeover=5, **pod, **STATION)
    truths, hits = compare(history).to_frame().throughput, 0
    for start in rng.integers(history.order_count - orders, size=runs):
        found = compare(history[start : start + orders]).to_frame()
        hits += ((found.low < truths) & (truths < found.high)) / runs
    print(f"{orders:,} successive orders cover {hits.min():.0%} to {hits.max():.0%}, by design")


def later_coverage(path, orders=4000, runs=60):
    """Print how well a plan predicts the rate of the orders that follow, with its own layouts."""
    history, rng = pc.read_orders(path, time="time"), np.random.default_rng(1)
    hits, errors = [], []
    for start in rng.integers(history.order_count - orders * 3 // 2, size=runs):
        past = history[start : start + orders]
        future = history[start + orders : start + orders * 3 // 2]
        found = pc.plan(PICK, past, 96, 0.6, 0.4, batch=[1, 4], seed=rng, **STATION)
        known = future.with_lines(np.isin(future.items, past.items)[future.codes])
        for design in found.designs:
            layout = found.layout(design)
            run = pc.simulate_batches(
                PICK, design.revolution, known, layout, design.batch, seed=rng, **STATION
            )
            hits.append(design.interval[0] < run.throughput < design.interval[1])
            errors.append(abs(design.throughput / run.throughput - 1))
    print(f"later orders: {np.mean(hits):.0%} covered, median error {np.median(errors):.1%}")


def growth(path, folder):
    header, *rows = gzip.decompress(path.read_bytes()).splitlines(keepends=True)
    figures = []
    for copies in (1, 10):
        lines = (b"%d-" % copy + line for copy in range(copies) for line in rows)
        (folder / "copies.csv").write_bytes(header + b"".join(lines))
        command = [sys.executable, "-W", "ignore", "-c", ONE_RUN, folder / "copies.csv"]
        figures.append(
            np.min([np.loadtxt([subprocess.check_output(command)]) for _ in "12"], axis=0)
        )
    small, large = figures
    row("time, ten copies / one", large[0] / small[0], 12, f"{large[0]:.2g} s")
    row("memory (Linux)", large[1] / small[1], 12, f"{large[1]:.0f} MB")
    row("peak, in MB", large[2], 2000)


def coverage(name, law, measured, orders, **options):
    rng = np.random.default_rng(1)
    layout = pc.slot(synthetic_orders(50_000, rng), 2, 40, seed=1)
    run = partial(pc.simulate_batches, revolution=75, layout=layout, seed=rng, **STATION, **options)
    truth, hits = run(law, history=synthetic_orders(10**6, rng)).throughput, 0
    for _ in range(1000):
        pick = law.rvs(150, rng) if measured else law
        low, high = run(pick, history=synthetic_orders(orders, rng)).intervals["throughput"]
        hits += low < truth < high
    row(f"{name}: points off 94.5%", abs(hits / 10 - 94.5), 3.5, f"{hits / 10:.1f}%")


if __name__ == "__main__":
    for category in (pc.CarouselWarning, pd.errors.DtypeWarning):
        warnings.simplefilter("ignore", category)
    with tempfile.TemporaryDirectory() as scratch:
        lines_file = order_lines(Path(scratch))
        speed(lines_file)
        planning(lines_file)
        growth(lines_file, Path(scratch))
        for count in (40, 1000):
            real_coverage(lines_file, count)
        later_coverage(lines_file)
    many_items()
    coverage("a distribution, batches of 1", PICK, False, 1000)
    coverage("a distribution, batches of 8", PICK, False, 1000, batch=8)
    coverage("150 picks, batches of 1", PICK, True, 2000)
    skewed = pc.hyperexponential([0.9, 0.1], [0.2, 1 / 35])
    coverage("150 picks of SCV 3.5, batches of 8", skewed, True, 2000, batch=8)
    finish()
