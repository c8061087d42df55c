"""Storage, demand, the short list and the break-even pick time of a plan."""

import math
import pickle
import re
from collections import Counter
from itertools import chain

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phcarousel as pc
from phcarousel.display import Estimate
from tests.simulation.batches.test_engine import RETAIL
from tests.studies.design.plans.test_plans import HISTORY, PICK, small

DAYS = np.datetime64("2031-03-03") + np.timedelta64(1, "D") * (np.arange(1200) ** 2 // 60_000)
DATED = pc.OrderHistory.from_codes(HISTORY.items, HISTORY.codes, HISTORY.sizes, DAYS)


@pytest.mark.slow
@given(st.integers(1, 5), st.integers(0, 9), st.sampled_from([1, 1.3]), st.sampled_from([1, 0.8]))
def test_the_pod_holds_the_most_picked_items_and_its_busy_day_sets_the_target(
    per_carrier, seed, growth, availability
):
    result = small(
        history=DATED,
        items_per_carrier=per_carrier,
        seed=seed,
        workday=28_800,
        growth=growth,
        availability=availability,
    )
    layout, orders = result.layout(), list(DATED)
    assert len(layout) == min(50 * per_carrier, DATED.item_count)
    assert max(Counter(layout.values()).values()) <= per_carrier
    earlier, recent = (Counter(chain(*half)) for half in (orders[:600], orders[600:]))
    rank = {item: (recent[item], earlier[item]) for item in DATED.items}
    outside = [rank[item] for item in DATED.items if item not in layout]
    assert min(rank[item] for item in layout) >= max(outside, default=(0, 0))

    later = [tuple(item for item in order if item in layout) for order in orders[600:]]
    assert list(result.later) == [order for order in later if order]
    assert result.recent_share == sum(map(len, later)) / recent.total()
    assert result.complete_share == np.mean([set(order) <= set(layout) for order in orders[600:]])
    # Ties in the earlier half may fall either way.
    shares = [
        sum(recent[item] for item in listed[: 50 * per_carrier]) / recent.total()
        for sign in (1, -1)
        for listed in [sorted(earlier, key=lambda item: (-earlier[item], sign * recent[item]))]
    ]
    assert shares[0] <= result.served_share <= shares[1]
    by_day = Counter(
        day
        for day, order in zip(DAYS.tolist(), orders, strict=True)
        for item in order
        if item in layout
    )
    busy = np.quantile(list(by_day.values()), 0.95)
    assert result.target == pytest.approx(growth * busy / (28_800 * availability), rel=1e-12)
    daily = result.daily(result.designs[1])
    assert dict(zip(daily["day"].tolist(), daily["lines"].tolist(), strict=True)) == by_day
    assert daily["time"] * result.designs[1].throughput == pytest.approx(daily["lines"])


def test_spare_places_do_not_count_as_served():
    history = pc.OrderHistory([[f"old{k % 9}"] for k in range(100)] + [["old1", *"abc"]] * 100)
    result = small(history=history, batch=1, items_per_carrier=1)
    assert (result.served_share, result.recent_share, result.complete_share) == (0.25, 1, 1)


@pytest.mark.parametrize("per_carrier", [None, 2])
def test_a_design_equals_the_simulations_of_its_layouts(per_carrier):
    pick = pc.Deterministic(8)
    result = small(pick, HISTORY[:300], items_per_carrier=per_carrier)
    for design in result.designs:
        runs = [
            pc.simulate_batches(pick, design.revolution, result.later, layout, design.batch)
            for layout in result.judged_layouts(design)
        ]
        assert design.run.total_time == pytest.approx(
            np.mean([run.total_time for run in runs]), rel=1e-12
        )


@pytest.mark.slow
@pytest.mark.skipif(not RETAIL.exists(), reason="the retail file is not shipped")
@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_the_shares_and_days_of_real_orders():
    history = pc.read_orders(RETAIL, time="time")
    expected = {10: (0.586, 0.747, 0.23, 2488, 3704), 15: (0.696, 0.873, 0.40, 2888, 4456)}
    for count, (*shares, busy, peak) in expected.items():
        plan = pc.plan(PICK, history, 96, 0.6, 0.4, 1, 16, 1, items_per_carrier=count)
        found = [plan.served_share, plan.recent_share, plan.complete_share]
        assert found == pytest.approx(shares, abs=0.005)
        assert (plan.days.busy, plan.daily()["lines"].max()) == pytest.approx((busy, peak), 0.01)
    plan = pc.plan(PICK, history, 160, 0.6, 0.4, 2, 1, 1, pickers=3, walk=1, start_stop=2)
    assert 3600 * plan.designs[0].throughput == pytest.approx(1050, rel=0.03)
    assert plan.pods_per_order == pytest.approx(2.65, abs=0.03)


def test_a_batch_that_a_median_day_cannot_fill_is_not_chosen():
    days = DAYS[0] + np.timedelta64(1, "D") * (np.arange(1200) // 5)
    history = pc.OrderHistory.from_codes(HISTORY.items, HISTORY.codes, HISTORY.sizes, days)
    fastest = small(history=history, batch=[1, 4, 8]).fastest
    for target in (None, fastest.interval[0]):
        result = small(history=history, batch=[1, 4, 8], throughput=target)
        assert {design.batch for design in (result.chosen, *result.shortlist)} == {4}
    assert (fastest.batch, result.sufficient) == (8, ())


@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_units_are_doubted_only_if_no_unit_of_time_suits_them():
    assert not small(PICK * (1 / 60), speed=24).in_doubt
    assert small(speed=24).in_doubt
    assert small(PICK * (1 / 60)).in_doubt
    assert small(pitch=24, speed=8, max_carriers=60).in_doubt


def test_the_short_list_is_the_choice_for_each_number_of_carousels():
    for target in (None, 250 / 3600, 1):
        result = small(carousels=[3, 1, 2], throughput=target)
        alone = [small(carousels=count, throughput=target).chosen for count in (1, 2, 3)]
        assert list(result.shortlist) == alone
    assert small(throughput=0.05, growth=1.2, availability=0.8).target == pytest.approx(0.075)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:at a speed of")
@given(
    st.sampled_from([150, 300, 600]),
    st.sampled_from([0, 5]),
    st.sampled_from([0, 1, pc.exponential(1)]),
    st.sampled_from([1, 2]),
)
def test_at_its_break_even_pick_time_a_design_just_reaches_the_target(
    per_hour, changeover, walk, pickers
):
    options = {"throughput": per_hour / 3600, "changeover": changeover, "walk": walk}
    options["pickers"] = pickers
    result = pickle.loads(pickle.dumps(small(**options)))
    for place in (0, 3, 7):
        mean = result.break_even(result.designs[place])
        again = small(PICK * ((mean or 1e-9) / 8), **options).designs[place]
        if mean is None:
            assert 3600 * again.throughput < per_hour
        else:
            assert 3600 * again.throughput == pytest.approx(per_hour, rel=1e-3)


def test_slower_picks():
    result, slower = small(), small(PICK * 1.25)
    assert result.throughput_at(result.designs[5], 10) == pytest.approx(
        slower.designs[5].throughput
    )
    with pytest.raises(pc.InputError, match="needs a target"):
        result.break_even(result.chosen)
    with pytest.raises(pc.InputError, match="this plan's designs"):
        result.throughput_at(slower.chosen, 10)


@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_pods_that_cannot_be_built_are_in_doubt():
    assert not small().in_doubt
    crowded = {"carriers": 1, "carousels": 1}
    assert "on each, which will hardly fit" in small(**crowded).warnings[0]
    assert not small(**crowded, items_per_carrier=500).in_doubt
    long = {"carriers": 300, "throughput": 1e-3}
    assert "about 90 m long" in small(**long).warnings[0]
    assert not small(**long, max_carriers=300).in_doubt
    limited = small(**long, max_carriers=120)
    assert {design.carousels for design in limited.designs} == {3}
    assert (limited.chosen.length, limited.in_doubt) == (30, False)


def test_a_few_large_orders_give_a_warning():
    history = pc.OrderHistory([list(range(200 if k == 70 else 2)) for k in range(100)])
    with pytest.warns(pc.CarouselWarning, match="a few orders carry much of the work.* 67%"):
        small(history=history, batch=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workday": 28_800}, "needs the date of each order"),
        ({"workday": 28_800, "throughput": 0.1}, "give only one"),
        ({"growth": 1.2}, "there is none"),
        ({"throughput": 0.1, "availability": 85}, "write 85% as 0.85"),
        ({"throughput": 0.1, "growth": 0}, "growth"),
        ({"items_per_carrier": 0}, "items_per_carrier"),
        ({"max_carriers": 10}, "pods of 5 or more carousels"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(pc.InputError, match=message):
        small(**options)


def test_wide_intervals_are_shown_by_their_ends():
    assert str(Estimate.of(220, 48, 1030)) == "220 (40 to 1030)"
    assert str(Estimate.of(331, 20, math.inf)) == "330 (20 or more)"


@pytest.mark.slow
def test_the_page_from_python(tmp_path):
    path = tmp_path / "page.html"
    pc.save_report(small(history=DATED, workday=3600), path)
    page = path.read_text("utf-8")
    marks = [
        'class="answer"',
        "Short list",
        "Demand and storage",
        'class="pictures"',
        "All designs",
    ]
    places = [page.index(mark) for mark in [*marks, "has not been checked against a real"]]
    assert places == sorted(places)
    assert not re.search(r"\de\+\d|\binf\b|\bnan\b", re.sub(r'src="[^"]*"', "", page))
    pc.save_report(pc.analyze(PICK.rvs(50, 1), 20, "sample", walk=1), path)
    assert "picks per hour" in path.read_text("utf-8")
    with pytest.raises(pc.InputError, match="writes HTML"):
        pc.save_report(small(), tmp_path / "page.pdf")


def test_an_existing_pod_keeps_its_assortment():
    items = sorted(HISTORY.items)[::3][:50]
    layout = pc.Layout({item: (1, place) for place, item in enumerate(items, 1)}, 1, 50)
    with pytest.warns(pc.CarouselWarning, match="lacks . of the . most picked items"):
        result = small(items_per_carrier=1, layout=layout)
    assert set(result.layout(result.designs[-1])) == set(items)
    assert not result.in_doubt


@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_an_overfull_present_layout_is_in_doubt():
    layout = pc.Layout(dict.fromkeys(HISTORY.items, (1, 1)), 1, 50)
    (warning,) = small(items_per_carrier=2, layout=layout).warnings
    assert f"has {HISTORY.item_count} items on one carrier" in warning
    with pytest.raises(pc.InputError, match="leave out the layout"):
        small(layout=layout, max_carriers=30)


def test_a_busy_day_from_few_days_gives_a_warning():
    days = DAYS[0] + np.timedelta64(1, "D") * (np.arange(1200) // 400)
    history = pc.OrderHistory.from_codes(HISTORY.items, HISTORY.codes, HISTORY.sizes, days)
    with pytest.warns(pc.CarouselWarning, match="from only 3 days"):
        small(history=history, workday=28_800)


def test_selected_lines_keep_the_doubts_of_their_history():
    doubts = ("the columns may be swapped",)
    history = pc.OrderHistory.from_codes(HISTORY.items, HISTORY.codes, HISTORY.sizes, doubts=doubts)
    assert history.with_lines(history.codes > 0).doubts == doubts
