"""A plan does not depend on how the rows of an export were sorted."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phcarousel as pc
from tests.support import ROOT

SORT_KEYS = {
    "item": ["sku"],
    "date and item": ["date", "sku"],
    "group": ["group"],
    "size": ["size"],
    "date and size": ["date", "size"],
}


def order_lines(seed, mean_size, items=600, orders=3000):
    rng = np.random.default_rng(seed)
    sizes = rng.geometric(1 / mean_size, orders)
    popularity = 1 / (np.arange(items) + 4)
    sku = rng.permutation(items)[rng.choice(items, sizes.sum(), p=popularity / popularity.sum())]
    order = np.repeat(np.arange(orders), sizes)
    frame = pd.DataFrame({"order": [f"S{n}" for n in order], "sku": sku}).drop_duplicates()
    frame["date"] = np.datetime64("2031-03-03") + np.timedelta64(1, "D") * (
        order[frame.index] * 10 // orders
    )
    frame["group"] = frame.sku % 12
    frame["size"] = frame.groupby("order").sku.transform("size")
    return frame


def rates(history):
    plan = pc.plan(pc.erlang(2, 0.25), history, 96, 0.6, 0.4, [1, 2], [1, 8], seed=1)
    return [design.throughput for design in plan.designs]


@pytest.mark.slow
@settings(max_examples=30)
@given(
    st.integers(0, 999),
    st.sampled_from([1, 1.3, 4]),
    st.sampled_from(list(SORT_KEYS)),
    st.booleans(),
)
def test_sorting_the_rows_leaves_every_design_within_five_percent(seed, mean_size, key, dated):
    frame, time = order_lines(seed, mean_size), "date" if dated else None
    original = pc.read_orders(frame, time=time)
    reordered = pc.read_orders(frame.sort_values(SORT_KEYS[key], kind="stable"), time=time)
    assert (original.sequence, reordered.in_doubt) == ("file", False)
    assert rates(reordered) == pytest.approx(rates(original), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("time", [None, "time"])
def test_the_example_sorted_by_item(time):
    frame = pd.read_csv(ROOT / "examples/synthetic_orders.csv")
    original = pc.read_orders(frame, time=time)
    reordered = pc.read_orders(frame.sort_values("sku", kind="stable"), time=time)
    assert rates(reordered) == pytest.approx(rates(original), rel=0.05)


@pytest.mark.parametrize("seed", range(10))
def test_a_true_sequence_with_arbitrary_order_numbers_is_kept(seed):
    frame = order_lines(seed, 1 + seed % 3, orders=500)
    numbers = np.random.default_rng(seed).permutation(500)
    renamed = frame.assign(order=numbers[frame.order.str[1:].astype(int)])
    assert pc.read_orders(renamed) == pc.read_orders(frame, sequence="file")


def test_the_rules_break_ties_only():
    frame = pd.DataFrame(
        {"order": ["A10", "A9", "B1", "A009x"], "sku": list("abcd"), "t": [1, 1, 0, 1]}
    )

    def items(**options):
        return "".join(item for (item,) in pc.read_orders(frame, **options))

    assert (items(sequence="file"), items(sequence="order")) == ("abcd", "bdac")
    assert (items(time="t"), items(time="t", sequence="order")) == ("cabd", "cbda")
    with pytest.raises(pc.InputError, match="choose from auto, file, order"):
        items(sequence="time")


def test_orders_that_were_numbered_after_sorting_are_in_doubt():
    frame = order_lines(1, 1).sort_values("sku").assign(order=np.arange(3000))
    with pytest.warns(pc.CarouselWarning, match="numbered after sorting"):
        assert pc.read_orders(frame).in_doubt
    assert not pc.read_orders(frame, sequence="file").in_doubt


@pytest.mark.parametrize(("bursts", "rule"), [(100, "file"), (300, "order")])
def test_whole_orders_are_resequenced_only_on_strong_evidence(bursts, rule):
    # Each item is in two orders. In the file, `bursts` such pairs are neighbours, and by the order
    # numbers 40 are. A true sequence may well have 2.5 times as many, but hardly 7.5 times.
    def spread(pairs):
        return [2 * pair + side for side in (0, 1) for pair in pairs]

    by_file = [*range(2 * bursts), *spread(range(bursts, 500))]
    by_number = [*range(80), *spread(range(40, 500))]
    numbers = {order: 7 * rank for rank, order in enumerate(by_number)}
    rows = [(numbers[k], item) for k in by_file for item in (f"P{k // 2}", f"Q{k}")]
    frame = pd.DataFrame(rows, columns=["order", "sku"])
    assert pc.read_orders(frame, order="order", item="sku").sequence == rule


@pytest.mark.parametrize(("share", "rule"), [(0.3, "file"), (0.6, "order")])
def test_a_seasonal_trend_in_the_sizes_of_whole_orders_is_not_sorting(share, rule):
    rng = np.random.default_rng(1)
    # The correlation of the size with the position is about the `share` of orders that follow it.
    is_large = np.where(rng.random(2000) < share, np.arange(2000) >= 1000, rng.random(2000) < 0.5)
    orders = np.repeat(7 * rng.permutation(2000), 1 + is_large)
    frame = pd.DataFrame({"order": orders, "sku": rng.integers(900, size=orders.size)})
    frame = frame.drop_duplicates()
    assert pc.read_orders(frame, order="order", item="sku").sequence == rule
