"""The command plan, and the page."""

import base64
import csv
import math
import shlex
import shutil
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
        ("", "The designs give from 1", "so that pod has 51"),
        ("--lines-per-hour 100", "The simplest design that reaches 100", "is 1 carousel of 50"),
        (
            "--lines-per-hour 1000",
            "No design reaches 1000",
            "about 450 lines per hour, so you need quicker picks, or 3 such",
        ),
        ("--lines-per-hour 400 --start-stop 20", "No design reaches", "Waiting for the carousels"),
        ("--lines-per-hour 400 --walk 4", "No design reaches", "Walking limits"),
    ],
)
def test_the_output_starts_with_the_answer(run, options, start, reason):
    out, _ = run(f"{PLAN} {options}")
    assert out.startswith(start)
    assert reason in out
    assert "replenishment" in out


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
    assert f"serves {record['served_share']:.0%} of the lines" in run(line)[0]


def test_a_pod_that_is_too_large_for_its_demand(run):
    rows = [f"{k},{k % 9},{date(2030, 1, 1) + timedelta(k)}" for k in range(200)]
    Path("lines.csv").write_text("\n".join(["order,sku,day", *rows]))
    out = run(f"{PLAN} --time day")[0]
    assert "No design is recommended" in out
    assert "stand idle most of the day" in out
    assert "batch of 4 orders is larger than a median day, which has 1" in out
    record = run(f"{PLAN} --time day --hours 8 --json")
    assert (record["chosen"]["carousels"], record["chosen"]["batch"]) == (1, 1)


def test_a_speed_in_metres_a_minute_gives_a_warning(run):
    assert "metres a second" in run(PLAN.replace("0.4", "24"))[1]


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
