import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import phcarousel as pc
from phcarousel.fitting.likelihood import families
from phcarousel.fitting.likelihood.delayed import DelayedObservations
from phcarousel.fitting.likelihood.objective import value_and_gradient


def delayed_sample(count, step=0.0):
    rng = np.random.default_rng(1)
    spans = np.clip(rng.uniform(-2, 5, count), 0, 4)
    times = rng.gamma(3, 0.5, count) + np.maximum(spans - rng.uniform(0, 4, count), 0)
    return DelayedObservations(
        np.round(times / step) * step if step else times, spans, 4, np.ones(count), step
    )


@pytest.mark.parametrize("step", [0, 1e-3, 0.5])
@pytest.mark.parametrize("outlier", [1e-4, 9, 2000])
def test_grid_likelihood_and_its_gradient(outlier, step):
    data = delayed_sample(2000, step)
    data.times[0], data.spans[0] = outlier, 3
    start = families.hyper_erlang(np.ones(2), np.array([4, 2]), np.array([4.0, 1.5]))
    grid, representation = data.on_grid(6), start.parametrization.representation
    value, *derivatives = value_and_gradient(grid, *representation(start.theta))
    exact = data.loglik(pc.PhaseType(*representation(start.theta)[:2]) * data.scale)
    assert value == pytest.approx(exact / 2000 + np.log(data.scale), abs=1e-3)
    numeric = optimize.approx_fprime(
        start.theta, lambda theta: value_and_gradient(grid, *representation(theta))[0], 1e-6
    )
    assert_allclose(start.parametrization.gradient(start.theta, *derivatives), numeric, atol=1e-5)


def test_binning_limits_the_size_and_keeps_the_likelihood():
    data, dist = delayed_sample(200_000), pc.erlang(3, 2.0)
    binned = data.binned()
    assert binned.times.size < 2 * delayed_sample(20_000).binned().times.size
    assert binned.total_weight == data.total_weight
    assert binned.loglik(dist) / data.total_weight == pytest.approx(
        data.loglik(dist) / data.total_weight, abs=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("span", [0, 1.3, 4])
def test_the_steps_of_a_rounded_time_hold_all_the_probability(span):
    logs = [
        DelayedObservations(np.array([time]), np.array([span]), 4, np.ones(1), 0.25).loglik(
            pc.erlang(2, 2.0)
        )
        for time in np.arange(0, 15, 0.25)
    ]
    assert 0.25 * np.exp(logs).sum() == pytest.approx(1, abs=1e-3)
