"""`simulate_batches` against exact cases, a plain event loop, and the solvers."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phcarousel as pc
from phcarousel.simulation.batches import engine
from tests.support import ROOT, synthetic_orders

REFERENCE = json.loads((ROOT / "tests/reference/batches.json").read_text())
RETAIL = ROOT.parent / "shared/data/retail_order_lines.csv.gz"
OPTIONS = ("batch", "strategy", "policy", "look_ahead", "walk", "start_stop", "changeover")
PICK = pc.erlang(2, 0.25)


def assert_matches_reference(case, history, places):
    layout = pc.Layout(places, case["carousels"], case["carriers"])
    options = {name: case[name] for name in OPTIONS if name in case}
    run = pc.simulate_batches(
        pc.Deterministic(case["pick"]), case["revolution"], history, layout, **options
    )
    actual = run.total_time, run.stops, run.time_split.waiting, run.time_split.walking
    exact = [case[name] for name in ("total_time", "stops", "waiting", "walking")]
    assert actual == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("case", REFERENCE["small"])
def test_small_cases(case):
    assert_matches_reference(case, pc.OrderHistory(REFERENCE["orders"]), REFERENCE["places"])


@pytest.mark.slow
@pytest.mark.skipif(not RETAIL.exists(), reason="the retail file is not shipped")
@pytest.mark.filterwarnings("ignore:.*only in letter case")
def test_a_year_of_real_orders():
    with pytest.warns(pc.CarouselWarning, match="10,535 line|112 item"):
        history = pc.read_orders(RETAIL, order="order", item="sku")
    assert (history.line_count, history.order_count, history.item_count) == (531_285, 20_728, 3941)
    for case in REFERENCE["retail"]:
        k, items = case["carousels"], enumerate(sorted(history.items))
        assert_matches_reference(
            case, history, {item: (i % k + 1, i // k % 40 + 1) for i, item in items}
        )
    with pytest.raises(pc.InputError, match=r"1,114; simulate_batches"):
        pc.solve(PICK, 75, lines=history.lines)


def event_loop(
    orders, layout, picks, step, batch, strategy, policy, look_ahead, walk, start_stop, changeover
):
    """Return the total time, stops and waiting time from a straightforward event simulation."""
    k, m, picks = layout.carousels, layout.carriers, iter(picks)
    positions, departures = dict.fromkeys(range(1, k + 1), 1), dict.fromkeys(range(1, k + 1), 0)
    now, here, last, stops, waiting = 0, 1, 0, 0, 0

    def next_stop(c):
        ways = [((b - positions[c]) % m, 0, b) for carousel, b in remaining if carousel == c]
        if strategy == "nearest":
            ways += [((positions[c] - b) % m, 1, b) for carousel, b in remaining if carousel == c]
        distance, _, carrier = min(ways)
        return departures[c] + (start_stop + distance * step if distance else 0), c, carrier

    for first in range(0, len(orders), batch):
        remaining = [layout[item] for order in orders[first : first + batch] for item in order]
        if not look_ahead:
            departures = dict.fromkeys(departures, now)
        now += changeover * len(orders[first : first + batch])
        while remaining:
            choices = [next_stop(c) for c in {c for c, _ in remaining}]
            in_turn = min(choices, key=lambda choice: (choice[1] - last - 1) % k)
            ready, c, carrier = min(choices) if policy == "first_ready" else in_turn
            now += walk * (c != here)
            waiting += max(ready - now, 0)
            now = max(now, ready) + sum(next(picks) for _ in range(remaining.count((c, carrier))))
            remaining = [place for place in remaining if place != (c, carrier)]
            here, last, positions[c], departures[c], stops = c, c, carrier, now, stops + 1
    return now, stops, waiting


class CyclicTimes(pc.Empirical):
    """Draws 1, 2, 3, 1, … times a unit, and counts its draws."""

    def __init__(self, unit):
        super().__init__([unit, 2 * unit, 3 * unit])
        self._define(unit=unit, drawn=[])

    def _sample(self, count, rng):
        self.drawn.append(count)
        return self.unit * (1.0 + np.arange(count) % 3)


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.lists(st.lists(st.integers(0, 11), min_size=1, max_size=7), min_size=1, max_size=14),
    st.tuples(st.integers(1, 5), st.integers(1, 9), st.integers(0, 99)),
    st.fixed_dictionaries(
        {
            "batch": st.integers(1, 6),
            "strategy": st.sampled_from(["nearest", "one_way"]),
            "policy": st.sampled_from(["first_ready", "cycle"]),
            "look_ahead": st.booleans(),
        }
    ),
    st.fixed_dictionaries(dict.fromkeys(["walk", "start_stop", "changeover"], st.integers(0, 3))),
    st.sampled_from([1, 0.1, 1 / 3, 1e-9, 7e8]),
    st.sampled_from([3, 2**15]),
)
def test_a_plain_event_loop_agrees_in_any_unit(orders, pod, options, times, unit, chunk):
    history = pc.OrderHistory(orders)
    layout, pick = pc.slot(history, *pod[:2], "random", pod[2]), CyclicTimes(unit)
    scaled = {name: unit * time for name, time in times.items()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "_CHUNK_LINES", chunk)
        run = pc.simulate_batches(pick, 2 * pod[1] * unit, history, layout, **options, **scaled)
    picks = 1 + np.arange(history.line_count) % 3
    end, stops, waiting = event_loop(orders, layout, picks, 2, **options, **times)
    assert (run.total_time / unit, run.stops) == (pytest.approx(end, rel=1e-12), stops)
    assert run.time_split.waiting / unit == pytest.approx(waiting, abs=1e-9)
    assert pick.drawn == [run.lines] == [sum(map(len, orders))]
    assert run.time_split.picking / unit == pytest.approx(picks.sum())
    assert (sum(run.time_split), sum(run.time_shares)) == pytest.approx((run.total_time, 1))


def alternating(count, size, carriers, seed):
    """Return orders that take turns between two carousels, on carriers drawn at random."""
    drawn = np.random.default_rng(seed).integers(carriers, size=(count, size))
    codes = (2 * drawn + np.arange(count)[:, None] % 2).ravel()
    names = [str(code) for code in range(2 * carriers)]
    layout = pc.Layout(
        {code: (code % 2 + 1, code // 2 + 1) for code in range(2 * carriers)}, 2, carriers
    )
    return pc.OrderHistory.from_codes(names, codes, np.full(count, size)), layout


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["nearest", "one_way"])
@pytest.mark.parametrize("walk", [1, pc.exponential(0.5)])
def test_single_lines_that_alternate_are_the_model_with_bins(strategy, walk):
    station = {"walk": walk, "start_stop": 2}
    run = pc.simulate_batches(
        PICK, 50, *alternating(40_000, 1, 12, 1), strategy=strategy, seed=1, **station
    )
    exact = pc.solve(PICK, 50, bins=12, shorter_way=strategy == "nearest", **station)
    assert abs(run.throughput - exact.throughput) < 4 * run.standard_errors["throughput"]


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["nearest", "one_way"])
def test_whole_orders_that_alternate_are_those_of_solve_orders(strategy):
    station = {"walk": 1, "start_stop": 2, "strategy": strategy}
    run = pc.simulate_batches(PICK / 3, 90, *alternating(15_000, 3, 5000, 2), seed=1, **station)
    exact = pc.solve_orders(PICK / 3, 90, 3, **station)
    for name, error in run.standard_errors.items():
        assert abs(getattr(run, name) - getattr(exact, name)) < 4 * error


def test_a_process_gives_its_picks_in_the_order_of_the_work():
    process = pc.MAP([[-0.5, 0], [0, -0.04]], [[0.475, 0.025], [0.002, 0.038]])
    run = pc.simulate_batches(
        process, 50, *alternating(60_000, 1, 2000, 3), strategy="one_way", seed=1
    )
    exact = pc.solve(process, 50)
    assert abs(run.throughput - exact.throughput) < 4 * run.standard_errors["throughput"]
    # The wait tells correlated picks from independent ones, once their mean is allowed for.
    wait = run.time_split.waiting / run.lines
    assert abs(wait - exact.mean_wait) < abs(wait - pc.solve(process.marginal, 50).mean_wait)


@pytest.mark.slow
@pytest.mark.parametrize("measured", [False, True])
def test_confidence_interval_coverage(measured):
    rng = np.random.default_rng(1)
    layout = pc.slot(synthetic_orders(20_000, rng, 60), 2, 10, seed=1)
    options = {"batch": 2, "walk": 1, "start_stop": 2, "seed": rng}
    truth = pc.simulate_batches(PICK, 60, synthetic_orders(60_000, rng, 60), layout, **options)
    hits = []
    for _ in range(200):
        pick = rng.gamma(2, 4, 150) if measured else PICK
        run = pc.simulate_batches(pick, 60, synthetic_orders(300, rng, 60), layout, **options)
        hits.append(
            [low < getattr(truth, name) < high for name, (low, high) in run.intervals.items()]
        )
    assert np.mean(hits, axis=0) == pytest.approx([0.95, 0.95], abs=0.04)


def test_measured_times_that_drift_widen_the_interval():
    rng, (history, layout) = np.random.default_rng(1), alternating(4000, 1, 12, 1)
    times = rng.gamma(8, np.repeat(rng.uniform(0.6, 1.4, 10), 60))
    widths = [
        np.ptp(pc.simulate_batches(sample, 20, history, layout, seed=1).intervals["throughput"])
        for sample in (times, rng.permutation(times), np.sort(times))
    ]
    assert widths[0] > 2 * widths[1] == pytest.approx(2 * widths[2])


def test_a_seed_a_pickle_progress_and_a_hundred_carousels():
    history, seen = synthetic_orders(12_000, np.random.default_rng(1)), []
    arguments = PICK, 60, history, pc.slot(history, 100, 3, seed=1), 8
    run = pc.simulate_batches(*arguments, seed=4, progress=lambda *count: seen.append(count))
    assert run == pc.simulate_batches(*arguments, seed=4) == pickle.loads(pickle.dumps(run))
    assert seen[-1] == (history.line_count,) * 2
    assert pickle.loads(pickle.dumps(arguments)) == arguments


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"history": [["a"]]}, "use read_orders"),
        ({"layout": {"a": (1, 1)}}, "use slot"),
        ({"history": pc.OrderHistory([["a", "zz"]])}, "1 item.* no place in the layout: 'zz'"),
        ({"pick": 8}, "Deterministic"),
        ({"pick": [1, -2]}, "negative"),
        ({"pick": pc.Deterministic(0)}, "no rate"),
        ({"revolution": 0}, "revolution must be positive"),
        ({"batch": 0}, "batch must be a whole number"),
        ({"strategy": "avoid_gap"}, "choose from nearest, one_way"),
        ({"policy": "best"}, "unknown policy"),
        ({"changeover": -1}, "changeover"),
        ({"look_ahead": "no"}, "True or False"),
        ({"lookahead": True}, "did you mean 'look_ahead'"),
    ],
)
def test_bad_input(change, cause):
    history = pc.OrderHistory([["a"]])
    arguments = {
        "pick": PICK,
        "revolution": 9,
        "history": history,
        "layout": pc.slot(history, 1, 1),
    }
    with pytest.raises(pc.InputError, match=cause):
        pc.simulate_batches(**arguments | change)
