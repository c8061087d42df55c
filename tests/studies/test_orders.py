"""The station options `lines` and `strategy` in sizing, sweeps and analyses."""

import numpy as np
import pytest
from scipy import stats

import phcarousel as pc

PICK = pc.erlang(3, 0.6)
ORDERS = {"lines": {1: 2, 3: 1}, "strategy": "avoid_gap"}


def test_solve_with_lines_equals_solve_orders():
    sol, expected = (
        pc.solve(PICK, 60, walk=1, **ORDERS),
        pc.solve_orders(PICK, 60, walk=1, **ORDERS),
    )
    assert (type(sol), repr(sol)) == (pc.OrderSolution, repr(expected))
    for call in (lambda: sol.batch_time(1), lambda: sol.autocorrelation(1), sol.enclosure):
        with pytest.raises(pc.InputError, match="single picks"):
            call()


@pytest.mark.slow
def test_orders_of_one_line_support_everything_that_single_picks_do():
    sol, single_picks = pc.solve(PICK, 60, "transform", lines=1), pc.solve(PICK, 30, "transform")
    assert sol.batch_time(4) == pytest.approx(single_picks.batch_time(4))
    assert sol.enclosure() == single_picks.enclosure()
    times = PICK.rvs(50, 1)
    assert pc.replay(times, 60, lines=1).throughput == pc.replay(times, 30).throughput


def test_sensitivity_and_gain_where_only_the_turns_between_items_are_waited_for():
    # Three lines turn for half a revolution between their items, and a quarter before them.
    options = {"lines": 3, "strategy": "one_way"}
    response = pc.sensitivity(pc.Deterministic(30), 60, **options)
    assert response.revolution_elasticity == pytest.approx(-30 / 120, abs=1e-8)
    assert pc.two_carousel_gain(pc.Deterministic(30), 60, **options) == pytest.approx(135 / 120)
    assert pc.size_revolution(pc.Deterministic(30), throughput=3 / 120, **options) == pytest.approx(
        60
    )
    assert pc.size_mean_pick(pc.Deterministic(1), 60, utilization=0.75, **options) == pytest.approx(
        30
    )


@pytest.mark.slow
def test_the_best_attainable_allows_for_waits_at_instant_turns():
    options = {"start_stop": 8, **ORDERS}
    with pytest.raises(pc.InputError, match="best attainable is") as caught:
        pc.size_revolution(PICK, throughput=1, **options)
    best = float(str(caught.value).partition("attainable is ")[2].split()[0])
    run = pc.simulate(PICK, 1e-9, 400_000, 1, **options)
    assert run.mean_wait > 1
    assert abs(best - run.throughput) < 4 * run.standard_errors["throughput"]


def test_a_sweep_has_orders_and_takes_them_as_axes():
    grid = pc.sweep([5], [1 / 3], 60, lines=[1, 2], strategy=["one_way", "nearest"])
    sol = pc.solve_orders(PICK, 60, 2, "one_way")
    assert list(grid.axes) == ["mean", "scv", "lines", "strategy"]
    assert grid.throughput[0, 0, 1, 0] == pytest.approx(sol.throughput)
    assert grid.columns()["order_throughput"][2] == pytest.approx(sol.order_throughput)
    assert pc.sweep([5], [1], 60).order_throughput is None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_an_analysis_estimates_line_and_order_throughput():
    times = stats.gamma(2, scale=3).rvs(300, 1)
    result = pc.analyze(times, 40, "sample", **ORDERS)
    exact = pc.solve_orders(pc.Empirical(times), 40, **ORDERS)
    assert result.quoted_order_throughput == pytest.approx(exact.order_throughput)
    assert (result.replay, result.throughput_interval.independent) == (None, True)
    assert "taken as independent" in result.warnings[0]
    assert not pc.analyze(times, 40, "sample", independent=True, **ORDERS).warnings
    # Throughput is nearly linear in the sample's weights, so tilting them gives its standard error.
    tilt = (times - times.mean()) / times.std() / np.sqrt(times.size)
    tilted = pc.solve_orders(pc.Empirical(times, 1 + tilt), 40, **ORDERS).order_throughput
    width = np.ptp(result.order_throughput_interval)
    assert width == pytest.approx(2 * 1.96 * (exact.order_throughput - tilted), rel=0.1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pc.replay([3, 1, 2], 60, lines=2), "use analyze"),
        (lambda: pc.solve_pair((PICK, PICK), 60, lines=2), "use solve for equal"),
        (lambda: pc.fit_cycles(np.ones(50), 60, lines=2), "does not take lines"),
        (lambda: pc.sensitivity(PICK, strategy="nearest"), "no lines"),
        (lambda: pc.sweep([1], [1], lines=[1, 2], bins=3), "contradicts bins"),
        (lambda: pc.size_revolution(PICK, utilization=1, lines=2), "between the items"),
    ],
)
def test_unsupported_uses_of_orders_are_rejected(call, cause):
    with pytest.raises(pc.InputError, match=cause):
        call()
