"""The parts of a batch simulation's confidence interval."""

import numpy as np
import pytest
from scipy import stats

import phcarousel as pc
from phcarousel.simulation.batches.draws import Draws
from phcarousel.simulation.batches.estimate import build_rules, estimate, packed_locations
from phcarousel.simulation.batches.uncertainty import sample_mean_error


def test_the_limits_for_skewed_picks_solve_halls_equation():
    times = np.random.default_rng(1).exponential(8, 40)
    error = sample_mean_error(times, 0.95)
    # Hall's transformation of the t statistic (sample mean − true mean) / standard error.
    t = np.array([error.shorter, -error.longer]) / stats.sem(times)
    skew = stats.skew(times) / np.sqrt(times.size)
    transformed = t + skew * t**2 / 3 + skew**2 * t**3 / 27 + skew / 6
    assert transformed == pytest.approx(stats.t(39).ppf([0.975, 0.025]))
    # A sample with a long right tail more often understates its mean.
    assert error.longer > 1.1 * error.shorter


def test_the_variance_between_layouts_is_part_of_the_error():
    # Each order takes two picks and one turn, so nothing varies within a run.
    history, distances = pc.OrderHistory([["a", "b"]] * 40), np.array([1, 2, 5, 9])
    layouts = [
        packed_locations(history, pc.Layout({"a": (1, 1), "b": (1, 1 + distance)}, 1, 20))
        for distance in distances
    ]
    run = estimate(build_rules((1, 20), 20, 1), history, layouts, Draws(np.ones(80), 0.0), 0.95)
    order_times = 2 + distances
    assert run.order_throughput == pytest.approx(1 / order_times.mean())
    relative_error = run.standard_errors["throughput"] / run.throughput
    assert relative_error == pytest.approx(stats.sem(order_times) / order_times.mean())
    slowest = stats.t(3, order_times.mean(), stats.sem(order_times)).ppf(0.975)
    assert run.intervals["order_throughput"][0] == pytest.approx(1 / slowest)
