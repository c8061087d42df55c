"""The suggested commands that end a message, and the tables behind the throughput estimate."""

import csv
import io
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import phcarousel as pc
from tests.io.support import INPUTS
from tests.support import ROOT
from tests.tables.writers import xlsx

ANALYZE = "analyze --revolution 30 --fit sample"


def commands(text):
    lines = [line for line in text.splitlines() if line.startswith("phcarousel ")]
    assert text.splitlines()[-len(lines) :] == lines
    assert len(lines) == 1
    return [line.removeprefix("phcarousel ") for line in lines]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.parametrize("name", ['"; touch x', "$(touch x)", "it's `touch x`", "-o", "a\tb=c"])
def test_names_stay_text(run, name):
    rows = [[f"{name} user", "t"], *([k % 2, 1.7e9 + 9 * k + k % 3] for k in range(30))]
    with open("a log.csv", "w", newline="") as file:
        csv.writer(file).writerows(rows)
    out, err = run(f"{ANALYZE} --stamps=t -- 'a log.csv'")
    assert out.splitlines()[0].endswith("IN DOUBT")
    (command,) = commands(err)
    words = subprocess.check_output(["sh", "-c", f"printf '%s\\0' {command}"], text=True)
    assert words.split("\0")[:-1] == shlex.split(command)
    assert not Path("x").exists()
    assert "28 from gaps" in run(command)[0]


@pytest.mark.parametrize(
    ("line", "advised"),
    [
        ("minutes_named.csv", "--unit min"),
        ("sheet_per_day.xlsx", "--sheet '*' --start begin --end finish"),
        ("sheet_per_day.xlsx --sheet Tu", "--sheet Tue --start begin --end finish"),
        ("picks.csv --column pick_secs", "--column pick_seconds"),
        ("picks.csv --column 1-9", "--column pick_seconds"),
        ("picks.csv --column pick_seconds --where zon=A", "--where zone=A"),
        ("picks.csv --column pick_seconds --unit minuten", "--unit min"),
        ("stamp_per_pick.csv --column scanned_at", "--stamps scanned_at --by picker"),
        ("unmeasured_rows_hide_header.xlsx --column cut_min", "--column cut_min --unit min"),
        ("negative_time.xlsx", "--skip-invalid"),
    ],
)
def test_an_error_ends_with_commands_that_work(run, line, advised):
    name = line.split()[0]
    if name != "picks.csv":
        shutil.copy(INPUTS / name, name)
    suggestions = commands(run(f"solve {line}", status=2)[1])
    assert suggestions[0].endswith(advised)
    for command in suggestions:
        assert run(f"{command} --json")["n"]


def test_standard_input_is_read_once(run, monkeypatch):
    data = xlsx(A=[["time_min"], [1], [2]], B=[["x"], [1]])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert commands(run("solve -", status=2)[1])[0] == "solve - --sheet A --unit min"


@pytest.mark.slow
def test_the_estimate_comes_first_and_the_fits_on_request(run):
    out = run("analyze picks.csv --revolution 60")[0]
    assert out.startswith("Throughput estimate ")
    assert "<- chosen" not in out
    assert "<- chosen" in run("analyze picks.csv --revolution 60 --show-fits")[0]


@pytest.mark.slow
def test_the_estimate_at_other_cut_offs_and_for_each_group(run):
    shutil.copy(ROOT / "examples/synthetic_scans.csv", "scans.csv")
    line = f"{ANALYZE} scans.csv --stamps scanned_at --by picker --json"
    suspected, cut = run(line), run(f"{line} --longest 600")
    times = pc.read_times("scans.csv", stamps="scanned_at", by="picker")
    assert (suspected["median_pick"], suspected["p95_pick"]) == tuple(
        np.quantile(times, [0.5, 0.95])
    )
    for record in (suspected, cut):
        assert record["cut_offs"][0]["longest"] is None
        assert len(record["cut_offs"]) > 1
        for cut_off in record["cut_offs"]:
            kept = times[times <= (cut_off["longest"] or np.inf)]
            assert cut_off["time_share"] == pytest.approx(1 - kept.sum() / times.sum())
            exact = 3600 * pc.replay(kept, 30).throughput
            assert cut_off["picks_per_hour"] == pytest.approx(exact, rel=1e-3)
    for group in cut["groups"]:
        alone = run(f"{line} --longest 600 --where picker={group['name']}")
        assert (group["n"], group["mean_pick"]) == (alone["n"], pytest.approx(alone["mean_pick"]))
        assert group["picks_per_hour"] == pytest.approx(alone["quoted_picks_per_hour"], rel=1e-3)


@pytest.mark.slow
def test_cycles_are_advised_and_reported(run):
    shutil.copy(ROOT / "examples/synthetic_scans.csv", "scans.csv")
    line = "analyze scans.csv --stamps scanned_at --by picker --longest 600 --fit sample"
    out, err = run(f"{line} --revolution 60")
    assert out.splitlines()[0].endswith("IN DOUBT")
    (command,) = commands(err)
    record = run(f"{command} --plot scans.png --report scans.html --json")
    assert (record["cycles"], record["in_doubt"], record["sample"]) == (60, False, None)
    assert record["observed_picks_per_hour"] == pytest.approx(3600 / record["mean_cycle"])
    assert record["quoted_picks_per_hour"] == pytest.approx(118.3, rel=0.01)
    assert "118.3 picks per hour in the scans" in Path("scans.html").read_text("utf-8")
    # The scans were not made at this revolution, so no command may say that they were.
    assert run(f"{line} --revolution 20 --json")["commands"] == []


@pytest.mark.slow
def test_the_advised_limit_leaves_out_what_it_counts(run):
    shutil.copy(INPUTS / "tie_at_longest.csv", ".")
    record = run(f"{ANALYZE} tie_at_longest.csv --json")
    again = run(record["commands"][0].removeprefix("phcarousel "))
    assert record["warnings"][0].startswith(f"{again['breaks']} huge value")
