"""Every call stores its messages, and issues each one above a note once."""

import html
import io
import pickle
import re
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import phcarousel as pc
from phcarousel.cli import main

RNG = np.random.default_rng(1)
PICK = pc.erlang(2, 0.25)
TIMES = RNG.gamma(3, 6, 60)
WITH_BREAKS = np.append(TIMES, [4000, 5000])
SLOW_MAP = pc.mmpp([[-1e-7, 1e-7], [1e-7, -1e-7]], [0.05, 0.2])
# A few large orders carry most of the lines.
LUMPY = [[f"i{(7 * k + j) % 90}" for j in range(80 if k % 50 == 0 else 1)] for k in range(200)]
TIES = {"pick": pc.Deterministic(0), "rotation": pc.Empirical([1, 2**0.5, 3]), "carousels": 3}


def text(rows):
    return io.StringIO("\n".join(rows))


def order_rows(orders):
    return ["order,sku", *(f"{k},{item}" for k, order in enumerate(orders) for item in order)]


def unnamed_times():
    return text(["who,x", *(f"A,{time:.1f}" for time in TIMES)])


def issued_by(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    assert {warning.filename for warning in caught} <= {__file__}
    return result, [str(warning.message) for warning in caught]


def above_a_note(result):
    return [str(message) for message in result.messages if message.level != "note"]


def batches():
    history = pc.OrderHistory(LUMPY)
    return pc.simulate_batches(TIMES[:3], 60, history, pc.slot(history, 2, 20, seed=1), seed=1)


CALLS = {
    "read_sample": lambda: pc.read_sample(unnamed_times()),
    "read_orders": lambda: pc.read_orders(text(order_rows([["a", "A"], ["b"]]))),
    "read_layout": lambda: pc.read_layout(
        io.BytesIO(b'[{"item": "a", "carousel": 1, "carrier": 1}]'), 4, delimiter=";"
    ),
    "analyze": lambda: pc.analyze(WITH_BREAKS, 60, "sample"),
    "plan": lambda: pc.plan(PICK, pc.OrderHistory(LUMPY), 40, 0.6, 0.4, 2, 1, seed=1),
    "fit": lambda: pc.fit(TIMES, 3, max_iterations=1),
    "fit_grouped": lambda: pc.fit_grouped([0, 5, 9, 20], [3, 9, 4], 3, max_iterations=1),
    "fit_density": lambda: pc.fit_density(PICK.pdf, 3, max_iterations=1),
    "fit_map": lambda: pc.fit_map(np.append(TIMES, 0), 2),
    "fit_cycles": lambda: pc.fit_cycles(TIMES + 30, 20, 2),
    "replay": lambda: pc.replay(np.sort(TIMES), 60),
    "throughput_interval": lambda: pc.throughput_interval(np.sort(TIMES), 60),
    "simulate": lambda: pc.simulate(SLOW_MAP, 60, 2000, seed=1),
    "simulate_batches": batches,
    "solve": lambda: pc.solve(**TIES),
    "solve_queue": lambda: pc.solve_queue(np.repeat(TIMES, 9) + 20, PICK),
    "sweep": lambda: pc.sweep([1, -1], 1),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_a_call_stores_what_it_issues(name):
    result, issued = issued_by(CALLS[name])
    assert issued == above_a_note(result) != []
    assert len(set(issued)) == len(issued)
    loaded = pickle.loads(pickle.dumps(result))
    assert [(m.cause, m.remedy, m.level) for m in loaded.messages] == [
        (m.cause, m.remedy, m.level) for m in result.messages
    ]


def test_a_few_repeated_lines_are_a_note():
    orders = [[f"i{k % 30}", f"j{k % 7}"] for k in range(100)] + [["a", "a"]]
    history, issued = issued_by(lambda: pc.read_orders(text(order_rows(orders))))
    assert (issued, [message.level for message in history.messages]) == ([], ["note"])
    assert history.notes[0].startswith("1 line repeats")
    assert (history.doubts, history.in_doubt) == ((), False)


def test_the_older_attributes_of_a_reading():
    rows = ["time", "0:05", "0:09", "", "0:07", "9:00"]
    reading, issued = issued_by(lambda: pc.read_sample(text(rows), longest=60))
    assert issued == []
    assert sorted(map(str, reading.messages)) == sorted([*reading.notes(), *reading.hints])
    assert (len(reading.notes()), len(reading.hints), reading.doubts) == (2, 1, ())
    assert issued_by(lambda: pc.read_times(text(rows), longest=60))[1] == reading.notes()


def test_an_analysis_carries_the_messages_of_its_reading_and_its_fit():
    reading, doubts = issued_by(CALLS["read_sample"])
    analysis, issued = issued_by(lambda: pc.analyze(reading, 60, "sample"))
    assert list(analysis.warnings) == issued == doubts
    assert (reading.in_doubt, analysis.in_doubt) == (True, True)
    regular = 20 + TIMES / 1000
    of_fit = issued_by(lambda: pc.fit(regular))[1]
    assert set() < set(of_fit) <= set(issued_by(lambda: pc.analyze(regular, 60))[0].warnings)


@pytest.mark.slow
@pytest.mark.parametrize("function", [pc.replay, pc.throughput_interval, pc.solve_queue])
def test_any_call_carries_the_messages_of_its_input(function):
    reading, doubts = issued_by(CALLS["read_sample"])
    other = PICK if function is pc.solve_queue else 60
    result, issued = issued_by(lambda: function(reading, other))
    assert above_a_note(result) == issued == doubts


def test_a_failed_call_does_not_swallow_later_warnings():
    with pytest.raises(pc.InputError):
        pc.analyze([], 60)
    assert len(issued_by(CALLS["sweep"])[1]) == 1


@pytest.mark.slow
@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_the_warnings_of_workers_reach_the_result(pool):
    options = {"rotation": TIES["rotation"], "carousels": 3, "laws": [TIES["pick"]] * 2}
    with pool(1) as executor:
        result, issued = issued_by(lambda: pc.sweep(executor=executor, **options))
    assert issued == above_a_note(result) == issued_by(CALLS["solve"])[1]


def page_warnings(path):
    block = re.search('<div class="warnings">(.*?)</div>', Path(path).read_text("utf-8"), re.S)
    return sorted(map(html.unescape, re.findall("<p>(.*?)</p>", block[1], re.S)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_both_pages_have_the_same_warnings(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("lines.csv").write_text("\n".join(order_rows([*LUMPY, ["I1"]])))
    Path("picks.csv").write_text("\n".join(["seconds", *map(str, WITH_BREAKS)]))
    picks = pc.read_sample("picks.csv", longest=4500)
    runs = {
        "plan lines.csv --picks picks.csv --carriers 40 --pitch 0.6 --speed 24 --carousels 2 "
        "--batch 1": (pc.plan(picks, pc.read_orders("lines.csv"), 40, 0.6, 24, 2, 1, seed=1), 4),
        "analyze picks.csv --revolution 60 --fit sample": (pc.analyze(picks, 60, "sample"), 1),
    }
    for command, (result, count) in runs.items():
        assert main([*command.split(), "--longest=4500", "--report", "command.html"]) == 0
        printed = capsys.readouterr().err.count("Warning: ")
        pc.save_report(result, "python.html")
        assert page_warnings("python.html") == page_warnings("command.html")
        assert len(page_warnings("python.html")) == printed == count
        for page in ("python.html", "command.html"):
            assert Path(page).read_text("utf-8").count("out 1 longer time") == 1
