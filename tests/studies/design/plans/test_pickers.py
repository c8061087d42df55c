"""Plans with several pickers, against separate simulations of their pods."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phcarousel as pc
from tests.studies.design.plans.test_plans import HISTORY, PICK, small
from tests.support import synthetic_orders


def pod_time(design, orders, layout, **options):
    own = [[item for item in order if item in layout] for order in orders]
    history = pc.OrderHistory(filter(None, own))
    pick = pc.Deterministic(8)
    run = pc.simulate_batches(pick, design.revolution, history, layout, design.batch, **options)
    return run.total_time


@pytest.mark.slow
@given(st.integers(2, 4), st.sampled_from([None, 2]), st.sampled_from([0, 5]), st.booleans())
def test_the_slowest_pod_sets_the_rate(pickers, per_carrier, changeover, has_layout):
    options = {"walk": 1, "changeover": changeover}
    carriers = -(-50 // (2 * pickers))
    present = pc.slot(HISTORY, 2 * pickers, carriers, "random", 3) if has_layout else None
    result = small(
        pc.Deterministic(8),
        HISTORY[:500],
        carousels=2,
        batch=3,
        pickers=pickers,
        items_per_carrier=None if has_layout else per_carrier,
        layout=present,
        **options,
    )
    orders = list(result.later)
    for design in result.designs:
        assert (design.pickers, design.carriers) == (pickers, carriers)
        times = [
            [pod_time(design, orders, pod, **options) for pod in layout.split(pickers)]
            for layout in result.judged_layouts(design)
        ]
        slowest = np.mean(times, axis=0).max()
        assert design.throughput == pytest.approx(result.later.line_count / slowest, rel=1e-12)
        assert design.interval[0] < design.throughput < min(design.interval[1], result.ceiling)
    pods = result.judged_layouts(result.chosen)[0].split(pickers)
    visits = [sum(not set(order).isdisjoint(pod) for pod in pods) for order in orders]
    assert result.pods_per_order == pytest.approx(np.mean(visits))


@pytest.mark.parametrize("pickers", [2, 3, 7])
def test_the_pods_get_equally_many_items_and_about_equal_work(pickers):
    result = small(pickers=pickers, items_per_carrier=3, batch=1)
    layout = result.layout()
    pods = layout.split(pickers)
    assert sum(map(len, pods)) == len(layout) == 150
    assert np.ptp([len(pod) for pod in pods]) <= 1
    assert max(Counter(layout.values()).values()) <= 3
    lines = dict(zip(HISTORY.items, HISTORY.popularity, strict=True))
    work = [sum(lines[item] for item in pod) for pod in pods]
    assert max(work) < 1.1 * min(work)


@pytest.mark.slow
def test_the_interval_covers_the_long_run_rate():
    rng, hits = np.random.default_rng(1), 0
    layout = pc.slot(synthetic_orders(50_000, rng, 60), 2, 25, "random", 1)
    options = {"carousels": 1, "batch": 2, "pickers": 2, "layout": layout, "seed": rng}
    truth = small(history=synthetic_orders(200_000, rng, 60), **options).designs[0].throughput
    for _ in range(60):
        low, high = small(history=synthetic_orders(1000, rng, 60), **options).designs[0].interval
        hits += low < truth < high
    assert hits >= 52


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pickers": 0}, "pickers"),
        ({"pickers": 20}, "60 carousels cannot share 50"),
        ({"pickers": 2, "layout": pc.slot(HISTORY, 3, 17)}, "does not divide into 2 pods"),
        ({"pickers": 3, "history": pc.OrderHistory([["a", "b"]] * 99)}, "cannot share 2 items"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(pc.InputError, match=message):
        small(PICK, **options)
