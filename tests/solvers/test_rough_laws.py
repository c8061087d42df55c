"""The error estimate covers the true error for distributions with kinks, narrow peaks and atoms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import phcarousel as pc
from phcarousel.solvers.phase_rotation import PhaseRotation
from tests.support import assert_like_simulation

RATE = 1 / 30
ERLANG = pc.erlang(3, 0.15)


def histogram(rng):
    widths = 10 ** rng.uniform(-5, 1.3, rng.integers(2, 30))
    edges, shares = rng.uniform(0, 5) + np.append(0, widths.cumsum()), rng.dirichlet(widths**0)
    widths = np.diff(edges)
    transform = shares @ (np.exp(-RATE * edges[:-1]) * -np.expm1(-RATE * widths) / (RATE * widths))
    return stats.rv_histogram((shares, edges), density=False), transform


def narrow_mixture(rng):
    share, centre, width = rng.uniform(0.001, 0.6), rng.uniform(1, 60), 10 ** rng.uniform(-6, -1)
    parts = [stats.Uniform(a=centre, b=centre + width), stats.Uniform(a=0, b=50)]
    peak = math.exp(-RATE * centre) * -math.expm1(-RATE * width) / (RATE * width)
    bulk = -math.expm1(-50 * RATE) / (50 * RATE)
    return stats.Mixture(parts, weights=[share, 1 - share]), share * peak + (1 - share) * bulk


def phase_mixture(rng):
    share, rate = rng.uniform(0.05, 0.9), 10 ** rng.uniform(0, 4)
    dist = pc.hyper_erlang([share, 1 - share], [40, 1], [rate, 0.05])
    return dist, share * (rate / (rate + RATE)) ** 40 + (1 - share) * 0.05 / (0.05 + RATE)


def discrete(rng):
    values = rng.gamma(2, 10, rng.integers(1, 40)).round(rng.choice([0, 2, 9]))
    return pc.Empirical(values), np.exp(-RATE * values).mean()


@pytest.mark.slow
@pytest.mark.parametrize("draw", [histogram, narrow_mixture, phase_mixture, discrete])
@pytest.mark.parametrize("method", ["linear", "integral"])
@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_the_estimate_covers_the_error(draw, method, seed):
    pick, transform = draw(np.random.default_rng(seed))
    sol = pc.solve(pick, rotation=pc.exponential(RATE), method=method)
    waiting = 2 * transform / (2 + transform)
    assert abs(sol.prob_no_wait - (1 - waiting)) <= sol.error_estimate
    assert abs(sol.mean_wait - waiting / RATE) <= sol.errors()["mean_wait"]


def test_a_histogram_with_a_narrow_bin():
    pick = stats.rv_histogram(([20, 30, 50], [0, 12, 12.01, 60]), density=False)
    sol = pc.solve(pick, rotation=pc.exponential(RATE))
    assert sol.prob_no_wait == pytest.approx(0.5791238401, abs=1e-10)
    assert sol.error_estimate < 1e-11


def test_a_smooth_pick_time_with_a_rotation_of_many_phases():
    rotation = pc.erlang(60, 2)
    # `solve` would replace the gamma distribution by its phases, so the solver is called directly.
    by_quadrature = PhaseRotation(rotation, pc.as_law(stats.gamma(3, scale=1 / 0.15)), 0)
    exact = pc.solve(ERLANG, rotation=rotation)
    assert abs(by_quadrature.wait.atom - exact.prob_no_wait) < by_quadrature.error_estimate < 1e-10


def test_a_high_moment_of_the_wait():
    moment = pc.solve(ERLANG, rotation=stats.gamma(4, scale=5), method="integral").wait.moment(40)
    assert moment == pytest.approx(
        pc.solve(ERLANG, rotation=pc.erlang(4, 0.2)).wait.moment(40), rel=1e-4
    )
    assert moment == pytest.approx(5.738e78, rel=1e-4)


@pytest.mark.slow
def test_a_rotation_with_a_power_tail():
    sol = pc.solve(ERLANG, rotation=stats.fisk(3, scale=20))
    assert sol.mean_wait == pytest.approx(7.3365167, abs=1e-7)
    assert sol.wait.moment(3) == math.inf > sol.wait.moment(2)


@pytest.mark.slow
def test_a_discrete_pick_with_a_power_tail():
    # Picks that outlast the revolution all have the same effect on the wait.
    dist, values = stats.zipf(4), np.arange(1, 61)
    truncated = pc.Empirical(np.append(values, 61), np.append(dist.pmf(values), 1 - dist.cdf(60)))
    sol = pc.solve(dist, 60)
    assert sol.mean_wait == pytest.approx(pc.solve(truncated, 60).mean_wait, rel=1e-9)
    assert 1 / sol.throughput - sol.mean_wait == pytest.approx(dist.mean(), rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [100, 1000])
def test_short_picks_at_a_constant_rotation(rate):
    sol = pc.solve(pc.exponential(rate), rotation=pc.Deterministic(1))
    assert abs(sol.prob_no_wait - 1 / (rate + 1)) <= sol.error_estimate < 1e-6


def test_a_slow_walk_on_a_lattice_against_its_markov_chain():
    picks, moves = np.arange(3), np.zeros((301, 301))
    for wait in range(301):
        np.add.at(moves[wait], np.maximum(300 - picks - wait, 0), 1 / 3)
    steady = np.linalg.solve((moves - np.eye(301) + 1).T, np.ones(301))
    sol = pc.solve(pc.Empirical(picks), rotation=pc.Deterministic(300))
    assert abs(sol.prob_no_wait - steady[0]) <= sol.error_estimate < 1e-6


@pytest.mark.slow
def test_atoms_on_two_unrelated_steps_keep_their_ties():
    pick, station = pc.Empirical([10, 20, 20, 35]), {"revolution": 40.5 + math.pi / 300, "bins": 12}
    sol = pc.solve(pick, **station)
    assert sol.error_estimate < 2e-5
    assert_like_simulation(sol, pc.simulate(pick, picks=10**6, seed=1, **station))


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-200, 1e160])
@pytest.mark.parametrize(
    "solved",
    [
        lambda u: pc.solve(ERLANG * u, 45 * u),
        lambda u: pc.solve(ERLANG * u, 45 * u, "transform"),
        lambda u: pc.solve(ERLANG * u, rotation=pc.erlang(2, 0.1) * u),
        lambda u: pc.solve(pc.Empirical([10 * u, 30 * u]), 45 * u),
        lambda u: pc.solve(ERLANG * u, rotation=stats.gamma(2, scale=9 * u), start_stop=u),
        lambda u: pc.solve_pair([ERLANG * u] * 2, (30 * u, 40 * u)),
    ],
)
def test_the_spread_does_not_depend_on_the_unit(solved, unit):
    def spreads(u):
        sol = solved(u)
        carousel = sol.station.carousels[0]
        dists = [
            *getattr(sol, "waits", [getattr(sol, "wait", None)]),
            carousel.pick,
            carousel.rotation,
        ]
        lag = sol.autocorrelation(1) if isinstance(sol, pc.Solution) else 0
        return [lag, *(dist.std() / u for dist in dists), *(dist.scv() for dist in dists)]

    assert spreads(unit) == pytest.approx(spreads(1.0), rel=1e-7)


def test_a_moment_that_overflows_is_an_error():
    for dist in (pc.solve(ERLANG * 1e160, 45e160).wait, pc.Empirical([1e160, 3e160])):
        for moment in (dist.var, lambda dist=dist: dist.moment(2)):
            with pytest.raises(pc.AccuracyError, match="overflows"):
                moment()


@pytest.mark.slow
def test_a_peak_narrower_than_any_cell_beside_an_atom_raises():
    rotation = stats.Mixture([stats.Uniform(a=30, b=30 + 1e-5), stats.Uniform(a=0, b=60)])
    with pytest.raises(pc.AccuracyError, match="narrow peaks"):
        pc.solve(pc.Deterministic(29.99999), rotation=rotation)
