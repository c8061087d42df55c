"""The command plan, and the page."""

import base64
import csv
import math
import shlex
import shutil
from collections import Counter
from datetime import date, timedelta
from html.parser import HTMLParser
from pathlib import Path

import pytest
from scipy import stats

import phcarousel as pc
from tests.support import ROOT

POD = "--carriers 50 --pitch 0.6 --speed 0.4 --carousels 1,3 --batch 1,4"
PLAN = f"plan lines.csv --mean 8 --scv 0.5 {POD}"


@pytest.fixture(autouse=True)
def order_lines(run):
    shutil.copy(ROOT / "examples" / "synthetic_orders.csv", "lines.csv")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(Path(path).read_text("utf-8"))
        self.text = " ".join(self.texts)
        self.command = [text for text in self.texts if text.strip()][-1]
        self.sources = [
            attrs[key] for _, attrs in self.tags for key in ("src", "href") if key in attrs
        ]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.slow
def test_the_figures_are_those_of_the_library(run):
    record = run(
        f"{PLAN} --time time --walk 1 --changeover 5 --no-look-ahead --policy cycle --strategy "
        "one-way --lines-per-hour 150 --save-layout layout.csv --json"
    )
    history = pc.read_orders("lines.csv", time="time")
    options = {
        "walk": 1,
        "changeover": 5,
        "look_ahead": False,
        "policy": "cycle",
        "strategy": "one_way",
    }
    plan = pc.plan(
        pc.fit_mean_scv(8, 0.5),
        history,
        50,
        0.6,
        0.4,
        [1, 3],
        [1, 4],
        1,
        throughput=150 / 3600,
        **options,
    )
    assert [design["throughput"] for design in record["designs"]] == [
        d.throughput for d in plan.designs
    ]
    assert record["reaches_target"]
    assert record["days"]["p95_hours"] == pytest.approx(
        plan.days.busy / record["chosen"]["lines_per_hour"]
    )
    assert pc.read_layout("layout.csv", plan.chosen.carriers) == plan.layout()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "start", "reason"),
    [
        ("", "The designs give from 1", "rounded up to 51"),
        ("--lines-per-hour 100", "The simplest design that reaches 100", "is 1 carousel of 50"),
        (
            "--lines-per-hour 1000",
            "No design reaches 1000",
            "about 450 lines per hour.\nTry --pickers 3,",
        ),
        ("--lines-per-hour 400 --start-stop 20", "No design reaches", "Waiting for the carousels"),
        ("--lines-per-hour 400 --walk 4", "No design reaches", "Walking limits"),
    ],
)
def test_the_output_starts_with_the_answer(run, options, start, reason):
    out, _ = run(f"{PLAN} {options}")
    assert out.startswith(start)
    assert reason in out
    assert "Replenishment" in out


@pytest.mark.slow
def test_the_present_layout_is_a_design(run):
    pc.slot(pc.read_orders("lines.csv"), 2, 25, "random", 1).to_csv("now.csv")
    record = run(f"{PLAN} --layout now.csv --lines-per-hour 100 --json")
    pods = [(design["carousels"], design["slotting"]) for design in record["designs"]]
    assert pods[4:7] == [(2, "present"), (2, "random"), (2, "organ_pipe")]
    assert "present layout reaches the target with one order at a time" in record["answer"]
    assert "give at least 50" in run(f"{PLAN.replace('50', '25')} --layout now.csv", 2)[1]
    assert "no carrier above 25" in run(f"{PLAN.replace('50', '80')} --layout now.csv")[1]


@pytest.mark.slow
def test_picks_come_from_a_model_or_from_times(run):
    pc.save_model(
        pc.Empirical(pc.read_times("picks.csv")[:40]).mean() * pc.erlang(3, 3), "model.json"
    )
    Path("few.csv").write_text("\n".join(Path("picks.csv").read_text().splitlines()[:41]))
    model, times = (
        run(f"plan lines.csv {POD} --picks {name} --json")["chosen"]
        for name in ("model.json", "few.csv")
    )
    assert times["low"] < model["low"] < model["high"] < times["high"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (PLAN.replace("--carriers 50", ""), "--carriers"),
        (PLAN.replace("0.4", "0").replace("lines.csv", "absent.csv"), "speed"),
        (f"{PLAN} --report lines.csv", "overwrite an input"),
        (f"{PLAN} --layout picks.csv --save-layout picks.csv", "overwrite an input"),
        (f"{PLAN} --report a.html --save-layout a.html", "another output"),
        (f"{PLAN} --save-layout a.xlsx", "written as CSV"),
        (f"{PLAN} --report a.pdf", "writes HTML"),
        (f"{PLAN} --picks picks.csv", "in one way"),
        (f"{PLAN} --unit min", "in one way"),
        (PLAN.replace("--scv 0.5", ""), "--mean needs --scv"),
        (f"{PLAN} --hours 25", "at most 24"),
        (f"{PLAN} --layout absent.csv", "--layout absent.csv: "),
        ("analyze picks.csv --revolution 60 --report picks.csv", "overwrite an input"),
    ],
)
def test_bad_input_is_refused_before_any_file_is_written(run, options, message):
    assert message in run(options, 2)[1]
    assert sorted(path.name for path in Path().iterdir()) == ["lines.csv", "picks.csv"]


@pytest.mark.slow
def test_demand_and_storage(run):
    line = f"{PLAN} --time time --hours 1 --growth 1.5 --availability 0.8 --items-per-carrier 4"
    record = run(f"{line} --save-layout layout.csv --json")
    busy, chosen = record["days"]["p95_lines"], record["chosen"]
    assert record["target_lines_per_hour"] == pytest.approx(1.5 * busy / 0.8)
    assert record["busy_day_hours"] == pytest.approx(1.5 * busy / 0.8 / chosen["lines_per_hour"])
    assert record["pods_needed"] == math.ceil(record["busy_day_hours"])
    assert len(pc.read_layout("layout.csv", 50)) == record["stored_items"] == 200
    assert [design["length"] for design in record["shortlist"]] == [15, 5.1]
    assert (
        f"serves {record['served_share']:.0%} to {record['recent_share']:.0%} of the lines"
        in run(line)[0]
    )


def test_a_pod_that_is_too_large_for_its_demand(run):
    rows = [f"{k},{k % 9},{date(2030, 1, 1) + timedelta(k)}" for k in range(200)]
    Path("lines.csv").write_text("\n".join(["order,sku,day", *rows]))
    out = run(f"{PLAN} --time day")[0]
    assert "No design is recommended" in out
    assert "stand idle most of the day" in out
    assert "median day is not chosen. A pod gets 1 on such a day" in out
    record = run(f"{PLAN} --time day --hours 8 --json")
    assert (record["chosen"]["carousels"], record["chosen"]["batch"]) == (1, 1)
    assert "Throughput does not decide here" in record["answer"]
    assert "over 80 s" in run(f"{PLAN} --time day --hours 8")[0]
    record = run(f"{PLAN.replace('1,4', '4')} --time day --hours 8 --json")
    assert (record["reaches_target"], "smaller batches" in record["answer"]) == (False, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"0.4": "24"},
        {"0.6": "24", "0.4": "80 --max-carriers 60"},
        {"--mean 8": "--mean 0.15"},
        {"--mean 8": "--mean 8 --lines-per-hour 300 --growth 0.1"},
        {"--mean 8": "--mean 0.15", "0.4": "24"},
        {"lines.csv": f"{ROOT}/tests/io/choices/one_hour.csv --time time --hours 8"},
    ],
)
def test_input_that_cannot_be_meant_is_in_doubt(run, changes):
    line = PLAN
    for old, new in changes.items():
        line = line.replace(old, new)
    assert [m["level"] for m in run(f"{line} --json")["messages"]].count("doubt") == 1
    assert run(line)[0].startswith("IN DOUBT")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pitch", "speed", "expected"),
    [
        ("24in", "80ft/min", (0.6096, 0.4064)),
        ("600mm", "'24 m/min'", (0.6, 0.4)),
        ("60cm", "0.4m/s", (0.6, 0.4)),
        ("2ft", "0.4", (0.6096, 0.4)),
        ("0.6M", "400mm/s", (0.6, 0.4)),
    ],
)
def test_lengths_and_speeds_with_units(run, pitch, speed, expected):
    record = run(f"{PLAN.replace('0.6', pitch).replace('--speed 0.4', f'--speed {speed}')} --json")
    assert (record["pitch"], record["speed"]) == pytest.approx(expected)
    assert not record["in_doubt"]
    assert "mm, cm, m, in, ft" in run(PLAN.replace("0.6", "2yd"), 2)[1]


@pytest.mark.slow
def test_the_advised_pickers_reach_the_target_and_their_layout_reads_back(run):
    line = f"{PLAN} --time time --hours 0.5 --growth 1.2"
    record = run(f"{line} --json")
    assert "none is recommended" in record["answer"]
    assert (record["reaches_target"], record["next_pickers"], record["pods_needed"]) == (
        False,
        2,
        2,
    )
    record = run(f"{line} --pickers 2 --save-layout two.csv --report two.html --json")
    chosen = record["chosen"]
    assert (record["reaches_target"], chosen["pickers"]) == (True, 2)
    assert f"visits {record['pods_per_order']:.1f} pods" in record["answer"]
    pods = pc.read_layout("two.csv", chosen["carriers"]).split(2)
    assert [(len(pod), pod.carousels) for pod in pods] == [
        (n, chosen["carousels"]) for n in (286, 285)
    ]
    page = Page("two.html")
    assert len(page.sources) == 4
    assert "--" not in page.text[page.text.index("Short list") : page.text.index("Made with")]
    again = run(f"{line} --pickers 2 --layout two.csv --json")
    assert "present" in {design["slotting"] for design in again["designs"]}


@pytest.mark.slow
def test_the_days_that_run_over(run):
    record = run(f"{PLAN} --time time --hours 1 --availability 0.9 --json")
    with open("lines.csv", newline="") as stream:
        lines = Counter(row["time"][:10] for row in csv.DictReader(stream))
    most = 0.9 * record["chosen"]["lines_per_hour"]
    assert record["days"]["over"] == sum(count > most for count in lines.values())
    assert (record["days"]["peak"], record["days"]["peak_lines"]) == lines.most_common(1)[0]
    assert (record["days"]["first"], record["days"]["last"]) == (min(lines), max(lines))


@pytest.mark.slow
def test_the_remedy_for_a_layout_that_lacks_items_works(run):
    history = pc.read_orders("lines.csv")
    layout = pc.slot(history[:100], 1, 50, "random", 1)
    layout.to_csv("now.csv")
    error = run(f"{PLAN} --layout now.csv", 2)[1]
    assert "others=" not in error
    assert "--items-per-carrier" in error
    later = [item in layout for order in history[len(history) // 2 :] for item in order]
    out = run(f"{PLAN} --layout now.csv --items-per-carrier 20")[0]
    assert f"today serves {sum(later) / len(later):.0%} of the lines" in out
    assert "A list ages" not in out


@pytest.mark.slow
def test_a_larger_batch_that_is_slower_is_explained(run):
    line = PLAN.replace("1,4", "1,2")
    assert "A larger batch is sometimes slower" in run(f"{line} --changeover 60")[0]
    assert "slower here" not in run(line)[0]


@pytest.mark.slow
def test_names_stay_text_in_the_page_the_layout_and_the_commands(run):
    names = ["<script>alert(1)</script>", "=1+1", '"; rm x']
    with open("lines.csv", "w", newline="") as stream:
        csv.writer(stream).writerows(
            [[names[0], names[2]], *([i // 4, names[i % 3]] for i in range(400))]
        )
    assert repr(names[0]) in run(PLAN, 2)[1]
    columns = shlex.join(["--order", names[0], "--item", names[2]])
    advised = f"phcarousel {PLAN} --report plan.html --save-layout layout.csv {columns}"
    out, err = run(advised.removeprefix("phcarousel"))
    page = Page("plan.html")
    assert "script" not in {tag for tag, _ in page.tags}
    assert shlex.split(page.command) == shlex.split(advised)
    for text in (*names, out.splitlines()[0], err.splitlines()[0].removeprefix("Warning:")):
        assert text in page.text
    assert len(page.sources) == 3
    for source in page.sources:
        assert b"<svg" in base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"))
    with open("layout.csv", newline="") as stream:
        assert {row[0] for row in list(csv.reader(stream))[1:]} >= {f"'{name}" for name in names}
    assert set(pc.read_layout("layout.csv", 50)) == set(names)


@pytest.mark.slow
def test_the_page_of_an_analysis_holds_its_whole_output(run):
    out, err = run("analyze picks.csv --revolution 1 --show-fits --report a.html")
    page = Page("a.html")
    *printed, written = out.splitlines()
    assert written.endswith("written to a.html")
    # The page shows the estimate without its label.
    text = " ".join([*printed, err.splitlines()[0]]).removeprefix("Throughput estimate")
    assert set(text.lower().split()) <= set(page.text.lower().split())
    assert "Warning" in err
    assert len(page.sources) == 6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "description"),
    [
        ({"shorter_way": False, "method": "integral"}, ""),
        ({"bins": [3, 1, 2]}, ", 3 bins (rotations taken as independent)"),
        ({"walk": stats.uniform(0, 4)}, ", walk with mean 2 s"),
    ],
)
def test_the_page_describes_a_station_given_in_python(options, description):
    pc.save_report(pc.analyze(pc.read_times("picks.csv")[:40], 60, "sample", **options), "a.html")
    assert f"revolution 60 s{description}" in Page("a.html").texts


def test_a_page_needs_a_plan_or_an_analysis():
    with pytest.raises(pc.InputError, match="its type is PhaseType"):
        pc.save_report(pc.exponential(1), "a.html")


def test_a_file_of_picks_is_not_told_options_that_plan_lacks(run, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("a,b\n" + "\n".join(f"{k % 7 + 3},{k % 5 + 2}" for k in range(30)))
    message = run(f"plan lines.csv --picks {log} {POD}", 2)[1]
    assert "--column" in message
    assert "--stamps" not in message
