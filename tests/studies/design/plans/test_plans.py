"""`plan`: simulating the designs of a pod and choosing among them."""

import dataclasses
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phcarousel as pc
from phcarousel.display import Estimate
from tests.support import synthetic_orders

PICK = pc.erlang(2, 0.25)
HISTORY = synthetic_orders(1200, np.random.default_rng(1), 200)


def small(pick=PICK, history=HISTORY, **options):
    defaults = {"carriers": 50, "pitch": 0.6, "speed": 0.4, "carousels": [1, 3], "batch": [1, 4]}
    return pc.plan(pick, history, **defaults | {"seed": 1} | options)


@pytest.mark.slow
@given(
    st.fixed_dictionaries(
        {
            "strategy": st.sampled_from(["nearest", "one_way"]),
            "policy": st.sampled_from(["first_ready", "cycle"]),
            "look_ahead": st.booleans(),
            "walk": st.sampled_from([0, 1.5]),
            "start_stop": st.sampled_from([0, 2]),
            "changeover": st.sampled_from([0, 5]),
        }
    ),
    st.integers(1, 5),
    st.integers(1, 6),
)
def test_with_constant_picks_a_design_equals_its_simulations(options, carousels, batch):
    pick, history = pc.Deterministic(8), HISTORY[:201]
    present = pc.slot(history, carousels, -(-50 // carousels), "random", 5)
    result = small(pick, history, carousels=2, batch=batch, layout=present, **options)
    assert list(result.later) == list(history)[100:]
    assert len(result.designs) == 2 * len({2, carousels}) + 1
    for design in result.designs:
        assert 50 <= design.carousels * design.carriers < 50 + design.carousels
        totals = [
            pc.simulate_batches(
                pick, 1.5 * layout.carriers, history[100:], layout, batch, **options
            ).total_time
            for layout in result.judged_layouts(design)
        ]
        assert design.run.total_time == pytest.approx(np.mean(totals), rel=1e-12)


def test_designs_share_their_picks_and_agree_with_other_draws():
    result = small(walk=pc.exponential(1))
    (picking,) = {design.run.time_split.picking for design in result.designs}
    assert picking == pytest.approx(8 * result.later.line_count)
    for design in result.designs:
        rates = [
            pc.simulate_batches(
                PICK,
                design.revolution,
                result.later,
                layout,
                design.batch,
                walk=pc.exponential(1),
                seed=seed,
            ).throughput
            for seed, layout in enumerate(result.judged_layouts(design))
        ]
        assert design.interval[0] < np.mean(rates) < design.interval[1]


@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_the_organ_pipe_gains_nothing_on_equally_popular_items():
    items = np.random.default_rng(2).integers(30_000, size=(20_000, 1))
    result = small(history=pc.OrderHistory(items.tolist()), carriers=80, carousels=2, batch=1)
    random, pipe = result.designs
    assert pipe.interval[0] < random.throughput < pipe.interval[1]


def test_only_the_final_organ_pipe_uses_the_later_half():
    history = pc.OrderHistory([["a", i] for i in range(50)] + [["b", "b"]] * 50)
    result = small(history=history, carousels=1, batch=1)
    pipe = result.designs[1]
    assert result.judged_layouts(pipe)[0]["a"] == result.layout(pipe)["b"] == (1, 1)
    assert set(result.layout(pipe)) == set(history.items)


def test_the_choice_is_the_simplest_whose_whole_interval_reaches_the_target():
    result = small()
    frame = result.to_frame()
    assert list(zip(frame.carousels, frame.batch, frame.slotting, strict=True))[:3] == [
        (1, 1, "random"),
        (1, 1, "organ_pipe"),
        (1, 4, "random"),
    ]
    assert result.chosen.throughput == frame.throughput.max()
    for target in (*frame.low, *frame.throughput):
        enough = frame.index[frame.low >= target]
        expected = enough[0] if len(enough) else frame.throughput.idxmax()
        assert dataclasses.replace(result, target=target).chosen is result.designs[expected]


def test_days_count_the_lines_of_each_date():
    days = np.repeat(
        np.array(["2031-03-03", "2031-03-04", "2031-03-09"], "datetime64[D]"), [5, 10, 25]
    )
    history = pc.OrderHistory.from_codes("ab", np.arange(80) % 2, np.full(40, 2), days)
    assert small(history=history, batch=1).days == pytest.approx((3, 20, 47))
    assert small().days is None


@pytest.mark.slow
def test_executors_and_pickles_give_the_same_designs():
    expected, progress_calls = small(), []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = small(executor=pool, progress=lambda *counts: progress_calls.append(counts))
    assert result.designs == expected.designs
    assert progress_calls[-1] == (8, 8)
    again = pickle.loads(pickle.dumps(result))
    assert (again.designs, again.layout()) == (expected.designs, expected.layout())


def test_a_design_that_fails_loses_no_other():
    class Flaky(ThreadPoolExecutor):
        def submit(self, work, task):
            return super().submit(work, None if task.design.batch == 4 else task)

    with Flaky(1) as pool:
        with pytest.warns(pc.CarouselWarning, match="4 of 8 designs failed"):
            result = small(executor=pool, throughput=1)
        with pytest.raises(pc.InputError, match="every design failed"):
            small(executor=pool, batch=4)
    assert [design for design in result.designs if design.run] == list(small(batch=1).designs)
    assert result.chosen.batch == 1
    assert result.to_frame().throughput.isna().sum() == result._repr_html_().count("failed") == 4
    assert pc.plot_plan(result).get_ylabel() == "lines per hour"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"carriers": 0}, "carriers"),
        ({"carriers": 2}, "3 carousels cannot share 2"),
        ({"carriers": 10**6}, "carriers of a carousel"),
        ({"speed": 0}, "speed"),
        ({"pitch": np.nan}, "pitch"),
        ({"batch": []}, "batch is empty"),
        ({"batch": range(1, 1000)}, "batch sizes"),
        ({"carousels": [1.5]}, "carousels"),
        ({"history": HISTORY[:19]}, "19 order.* too few .* at least 20$"),
        ({"batch": 400}, "at least 1,600, or smaller batches"),
        ({"throughput": 0}, "throughput"),
        ({"layout": pc.slot(HISTORY, 2, 40)}, "give carriers=80"),
        ({"layout": pc.slot(HISTORY[:5], 2, 25)}, "have no place"),
        ({"revolution": 60}, "no option 'revolution'"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(pc.InputError, match=message):
        small(**options)


@pytest.mark.parametrize(
    ("figures", "texts"),
    [
        ((385.4, 383.8, 387.2), ("385", "383", "388", "2")),
        ((332.2, 320.9, 344.1), ("332", "320", "345", "12")),
        ((3.9971, 3.9803, 4.0152), ("4.00", "3.98", "4.02", "0.02")),
        ((1234, 1150, 1322), ("1230", "1150", "1330", "90")),
        ((195.6, 48.2, 5415), ("200", "40", "5420", "5220")),
        ((450.0, 450.0, 450.0), ("450", "450", "450", "0")),
        ((123.4, 20.0, np.inf), ("120", "20", "inf", "inf")),
    ],
)
def test_an_estimate_is_rounded_to_its_margin_of_error(figures, texts):
    assert Estimate.of(*figures) == texts
