"""The commands give the library's results, and report a mistake in one line."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import phcarousel as pc
from tests.support import ROOT

SAMPLE = ROOT / "examples" / "synthetic_picks.csv"
QUICK = "--revolution 60 --fit sample"


@pytest.mark.slow
def test_analyze(run):
    record = run("analyze picks.csv --revolution 60 --order 4 --where zone=A --json")
    times = pc.read_times(SAMPLE)[::2]
    sol = pc.solve(pc.fit(times, 4).distribution, 60)
    assert (record["n"], record["unselected_rows"]) == (300, 300)
    assert record["mean_pick"] == pytest.approx(times.mean())
    assert record["picks_per_hour"] == pytest.approx(3600 * sol.throughput)
    for name in ("throughput", "mean_wait", "prob_no_wait", "utilization"):
        assert record[name] == pytest.approx(getattr(sol, name))
    assert record["sample"]["mean_wait"] == pytest.approx(
        pc.solve(pc.Empirical(times), 60).mean_wait
    )
    out, _ = run("analyze picks.csv --revolution 60 --order 4 --where zone=A --plot fit.svg")
    low, high = record["picks_per_hour_interval"]
    assert record["quoted_picks_per_hour"] == 3600 * pc.replay(times, 60).throughput
    assert record["replay"]["picks_per_hour"] == record["quoted_picks_per_hour"]
    estimate = f"{record['quoted_picks_per_hour']:.0f} picks per hour"
    assert f"{estimate} (95% confidence interval {low:.0f} to {high:.0f})" in out
    assert "fitted         empirical      recorded order" in out
    assert "Q-Q plot" in Path("fit.svg").read_text()


def test_backend_and_lost_rows_are_reported(run):
    Path("bad.csv").write_text("a,t\nx,10\nx,\nx,oops\nx,25\nx,70\n")
    out, err = run("analyze bad.csv --revolution 60 --fit moments --backend native --skip-invalid")
    assert all(word in out for word in ("native backend", "1 empty cell", "invalid row: 4"))
    assert "Warning: a confidence interval needs" in err


@pytest.mark.slow
def test_sorted_times_are_said_to_be_taken_as_independent(run):
    Path("sorted.txt").write_text("\n".join(map(str, sorted(pc.read_times(SAMPLE)))))
    assert (
        "sorted, so the 600 picks are taken as independent" in run(f"analyze sorted.txt {QUICK}")[0]
    )
    by_size, plain = (
        run(f"analyze {source} {QUICK} --json")
        for source in ("sorted.txt", "picks.csv --independent")
    )
    assert (by_size["sorted"], by_size["replay"], plain["sorted"], plain["replay"]) == (
        True,
        None,
        False,
        None,
    )
    assert by_size["picks_per_hour_interval"] == pytest.approx(plain["picks_per_hour_interval"])


@pytest.mark.slow
def test_fit_correlated_then_solve(run):
    fitted = run("fit picks.csv --correlated --order 6 -o process.json --json")
    expected = pc.solve(pc.MAP(fitted["D0"], fitted["D1"]), 45).mean_wait
    assert run("solve process.json --revolution 45 --json")["mean_wait"] == expected
    assert "MAP of order 6" in run("size process.json --picks-per-hour 100 --revolution 45")[0]
    assert "MAP of order 6" in run("simulate process.json --revolution 45 --picks 1000")[0]
    assert "not a MAP" in run("solve picks.csv --walk process.json", status=2)[1]


@pytest.mark.slow
def test_standard_input():
    command = [sys.executable, "-m", "phcarousel", "solve", "-", "--revolution", "60", "--json"]
    record = json.loads(subprocess.check_output(command, input="t\n10\n30\n".encode("utf-16")))
    assert record["mean_wait"] == pc.solve(pc.Empirical([10, 30]), 60).mean_wait


def test_fit_then_solve(run):
    fitted = run("fit picks.csv --order 3 -o model.json --json")
    distribution = pc.PhaseType(fitted["alpha"], fitted["T"])
    assert (
        run("solve model.json --revolution 45 --json")["mean_wait"]
        == pc.solve(distribution, 45).mean_wait
    )
    assert run("solve --mean 20 --scv 1 --rotation model.json --json")["method"] == "linear"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "options"),
    [
        ("--mean 0.5 --scv 0.5", {}),
        ("--moments 0.5,0.375,0.375 --backend native --method transform", {}),
        ("--moments 0.5 0.375 0.375 --backend native --revolution 2", {"revolution": 2}),
        (
            "--mean 0.5 --scv 0.5 --walk 0.1 --start-stop 0.3 --shorter-way",
            {"walk": 0.1, "start_stop": 0.3, "shorter_way": True},
        ),
        (
            "--mean 0.5 --scv 0.5 --bins 3,1,2 --walk 0.1,scv=1",
            {"bins": [3, 1, 2], "walk": pc.exponential(10)},
        ),
        ("--mean 0.5 --scv 0.5 --rotation 1", {"rotation": pc.Deterministic(1)}),
    ],
)
def test_solve(run, line, options):
    expected = pc.solve(pc.erlang(2, 4), **options).mean_wait
    assert run(f"solve {line} --json")["mean_wait"] == pytest.approx(expected, rel=1e-10)
    assert f"{expected:.6g}" in run(f"solve {line}")[0]


def test_unequal_carousels_and_simulation(run):
    solved = run("solve --mean 20 --scv 2 --revolution 30,40 --json")
    simulated = run(
        "simulate --mean 20 --scv 2 --revolution 30,40 --picks 1e5 --confidence 0.999 --json"
    )
    low, high = simulated["intervals"]["picks_per_hour"]
    assert low < solved["picks_per_hour"] < high
    assert solved["mean_waits"][0] < solved["mean_waits"][1]


@pytest.mark.slow
def test_size(run):
    revolution = run("size --mean 20 --scv 0.5 --picks-per-hour 150 --json")["revolution"]
    assert 3600 * pc.solve(pc.erlang(2, 0.1), revolution).throughput == pytest.approx(150, rel=1e-8)
    mean = run("size --mean 20 --scv 1 --revolution 60 --utilization 0.8 --json")[
        "required_mean_pick"
    ]
    assert pc.solve(pc.exponential(1 / mean), 60).utilization == pytest.approx(0.8, rel=1e-8)


def test_sweep(run):
    out, err = run("sweep --means 1,-1 --scvs 0.5:2:4 --plot grid.png")
    assert len(out.splitlines()) == 9
    assert "4 of 8 points failed" in err
    record = run("sweep --means 1,-1 --scvs 1 -o grid.csv --json")
    assert record["throughput"] == [pytest.approx(pc.solve(pc.exponential(1)).throughput), None]
    assert Path("grid.csv").read_text().startswith("mean,scv,throughput")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["analyze", "fit", "solve", "simulate", "size", "sweep"])
def test_the_example_in_the_help_runs(run, command):
    Path("picks.csv").write_text(
        "operation,t\n" + "".join(f"Picking,{t}\n" for t in (9, 20, 14, 55))
    )
    example = run(f"{command} --help")[0].split("Example:")[1].split("\n")[1]
    assert run(example.replace("phcarousel", ""))[0]


def test_version(run):
    assert run("--version")[0].startswith(f"phcarousel {pc.__version__} (")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("analyse", "No such command"),
        ("analyze picks.csv", "--revolution"),
        ("analyze missing.csv --revolution 60", "cannot read"),
        ("analyze . --revolution 60", "cannot read"),
        ("analyze picks.csv --revolution 0", "positive"),
        ("analyze picks.csv --revolution nan --json", "NaN"),
        ("analyze picks.csv --revolution 60 --where zone", "COLUMN=VALUE"),
        ("analyze picks.csv --revolution 60 --plot fit.bmp", ".png"),
        ("analyze picks.csv --revolution 60 --rotation 5", "contradicts"),
        ("fit picks.csv -o picks.csv", "overwrite"),
        ("fit picks.csv -o no/model.json", "folder"),
        ("fit picks.csv --seed -1", "seed"),
        ("solve", "one way"),
        ("solve --scv 1", "one way"),
        ("solve --mean x --scv 1", "not a valid"),
        ("solve --mean 1 --scv 1e-9", "limit"),
        ("solve --moments 1,0.5", "infeasible"),
        ("solve --mean 1 --scv 1 --walk -2", "negative"),
        ("solve --mean 1 --scv 1 --walk soon", "SECONDS"),
        ("solve --mean 1 --scv 1 --column t", "FILE"),
        ("solve --mean 1 --scv 1 --longest 5", "--longest-pick"),
        ("solve --mean 1 --method schur", "only bounds"),
        ("solve --mean 1 --scv 1 --lines 2 --carousels 9", "simulate"),
        ("fit picks.csv --correlated --family cf1", "--correlated takes neither"),
        ("fit picks.csv --correlated --shift", "--shift takes neither"),
        ("size --mean 20 --scv 1 --revolution 60 --carousels 2,3", "sweep takes several"),
        ("size --mean 20 --scv 1", "target"),
        ("size --mean 20 --scv 1 --picks-per-hour 200", "180 per hour"),
        ("sweep --means -1 --scvs 1", "every point"),
        ("sweep --means 1:2 --scvs 1", "START:STOP:COUNT"),
    ],
)
def test_a_mistake_is_one_line(run, line, cause):
    out, err = run(line, status=2)
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_a_shift_and_a_sweep_over_walks(run):
    Path("late.txt").write_text("\n".join(map(str, 10 + pc.exponential(0.1).rvs(200, 1))))
    fitted = run("fit late.txt --shift --order 1 -o model.json --json")
    assert fitted["shift"] == pytest.approx(10, abs=0.3)
    assert run("solve model.json --revolution 45 --json")["method"] == "spectral"
    assert run("sweep --means 1 --scvs 1 --walk 0:0.2:3 --start-stop 0 --json")["walk"] == [
        0,
        0.1,
        0.2,
    ]


@pytest.mark.slow
def test_an_scv_of_zero_is_a_constant_pick_time(run):
    pick, expected = "--mean 20 --scv 0", pc.solve(pc.Deterministic(20), 45).mean_wait
    for command in ("solve", "size"):
        assert run(f"{command} {pick} --revolution 45 --json")["mean_wait"] == expected
    assert run(f"simulate {pick} --picks 1000 --json")["mean_pick"] == 20
