"""Speed and memory of `read_times`, against pandas: python -m benchmarks.read"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import best, finish, row

# isort: split
import numpy as np
import pandas as pd

import phcarousel as pc

# Prints the seconds of one read and the megabytes that it adds to the peak of a fresh process.
ONE_READ = """
import re, sys, time
import phcarousel as pc
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
options = {"column": "secs"} if sys.argv[2] == "column" else {"start": "start", "end": "end"}
before, start = peak(), time.perf_counter()
pc.read_times(sys.argv[1], **options)
print(time.perf_counter() - start, peak() - before)
"""


def synthetic_log(rows):
    rng = np.random.default_rng(1)
    seconds = rng.gamma(3, 8, rows).round(2)
    start = np.datetime64("2031-01-01T00:00:00") + rng.integers(1, 60, rows).cumsum()
    return pd.DataFrame(
        {
            "id": np.arange(rows),
            "picker": np.char.add("P", rng.integers(1, 9, rows).astype(str)),
            "start": start,
            "end": start + seconds.astype(int),
            "secs": seconds,
        }
    )


def against_pandas(name, path, limit, ours, theirs):
    seconds = best(partial(pc.read_times, path, **ours))
    baseline = best(partial(pd.read_csv, path, **theirs))
    row(f"{name} / pandas", seconds / baseline, limit, f"{seconds:.2g} s")


def fresh_read(path, kind):
    command = [sys.executable, "-c", ONE_READ, path, kind]
    return np.min([np.loadtxt([subprocess.check_output(command)]) for _ in range(2)], axis=0)


def wide_grid(folder, columns):
    path = folder / f"{columns}.csv"
    times = np.random.default_rng(1).gamma(9, 1, (5, columns)).round(2)
    pd.DataFrame(times, columns=[f"time {k}" for k in range(columns)]).to_csv(path, index=False)
    return best(partial(pc.read_times, path, "*"), 1)


def main(folder):
    narrow, wide = wide_grid(folder, 300), wide_grid(folder, 3000)
    row("3,000 pooled columns / 300", wide / narrow, 15, f"{wide:.2g} s")
    million, ten_million = folder / "million.csv", folder / "ten_million.csv"
    synthetic_log(10**6).to_csv(million, index=False)
    span = ["start", "end"]
    against_pandas("one column of five", million, 3, {"column": "secs"}, {"usecols": ["secs"]})
    dates = {"usecols": span, "parse_dates": span}
    against_pandas("start and end", million, 1.5, {"start": "start", "end": "end"}, dates)
    header, _, body = million.read_bytes().partition(b"\n")
    ten_million.write_bytes(header + b"\n" + body * 10)
    for kind in ("column", "span"):
        small, large = fresh_read(million, kind), fresh_read(ten_million, kind)
        row(f"{kind}: time, ten million / a million", large[0] / small[0], 12, f"{large[0]:.2g} s")
        row(f"{kind}: memory (Linux)", large[1] / small[1], 12, f"{large[1]:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
    finish()
