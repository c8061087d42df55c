"""Two carousels with general pick and rotation times, and with the station's options."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import phcarousel as pc
from tests.support import (
    GENERAL_CASES,
    POINTS,
    assert_like_simulation,
    deterministic,
    from_form,
    random_law,
)

ERLANG = pc.erlang(3, 8.0)
SAMPLE = np.random.default_rng(0).gamma(3, 0.12, 25)
PICKS = {
    "phase-type with atom": pc.PhaseType([0.7], [[-2]]),
    "lognormal": stats.lognorm(0.6, scale=0.3),
    "deterministic": pc.Deterministic(0.3),
    "empirical": pc.Empirical(SAMPLE.round(2)),
}
STATIONS = {
    "paper": {},
    "shorter way": {"revolution": 2, "shorter_way": True},
    "start-stop": {"start_stop": 0.123, "walk": 0.02},
    "random walk": {"walk": stats.expon(scale=0.2)},
    "discrete walk": {"walk": pc.Empirical([0.1, 0.3])},
    "bins": {"bins": [5, 3, 1, 1, 1, 2, 4, 3], "revolution": 2, "start_stop": 0.1},
    "phase-type rotation": {"rotation": pc.erlang(2, 3), "walk": 0.05},
    "gamma rotation": {"rotation": stats.gamma(2.5, scale=0.3)},
    "empirical rotation": {"rotation": pc.Empirical([0.3, 0.6, 1, 1.5])},
    "constant rotation": {"rotation": pc.Deterministic(1), "walk": stats.expon(scale=0.2)},
}


def assert_same(one, other, tolerance=1e-8):
    for name in ("throughput", "mean_wait", "prob_no_wait"):
        assert getattr(one, name) == pytest.approx(getattr(other, name), abs=tolerance, rel=0), name


@pytest.mark.slow
@pytest.mark.parametrize("case", GENERAL_CASES, ids=lambda case: case["scipy"])
def test_reference_values(case):
    sol = pc.solve(getattr(stats, case["scipy"])(**case["parameters"]), method="integral")
    assert sol.method == "integral"
    assert_allclose(
        [sol.prob_no_wait, sol.mean_wait],
        [case["prob_no_wait"], case["mean_wait"]],
        rtol=0,
        atol=2e-10,
    )


@pytest.mark.parametrize("d", [0, 0.3, 1 / np.pi, 0.999])
def test_deterministic_closed_form(d):
    sol = pc.solve(pc.Deterministic(60 * d), 60)
    atom, mean = deterministic(d)
    assert (
        max(abs(sol.prob_no_wait - atom), abs(sol.mean_wait / 60 - mean))
        <= sol.error_estimate
        < 1e-8
    )
    x = np.array([0, 0.5, 0.999]) * (1 - d)
    assert_allclose(60 * sol.wait.pdf(60 * x), np.cos(x) - atom * np.sin(x), atol=1e-7)


@pytest.mark.parametrize("options", [{}, {"walk": 0.5}, {"rotation": pc.Deterministic(1)}])
def test_picker_who_never_waits(options):
    sol = pc.solve(ERLANG if "walk" in options else pc.Deterministic(1), **options)
    assert (sol.prob_no_wait, sol.mean_wait, sol.transient(3).mean()) == (1, 0, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pick", "transform"),
    [
        (ERLANG, (8 / 9.5) ** 3),
        (pc.hyperexponential([0.5, 0.5], [1, 1e9]), 0.5 / 2.5 + 0.5 * 1e9 / (1e9 + 1.5)),
        (pc.Deterministic(0.3), np.exp(-0.45)),
        (pc.Empirical(SAMPLE), np.exp(-1.5 * SAMPLE).mean()),
        (stats.gamma(0.5), 2.5**-0.5),
        (stats.uniform(0.2, 1), (np.exp(-0.3) - np.exp(-1.8)) / 1.5),
    ],
)
def test_exponential_rotation_closed_form(pick, transform):
    waiting = 2 * transform / (2 + transform)
    sol = pc.solve(pick, rotation=pc.exponential(1.5))
    assert isinstance(sol.wait, pc.PhaseType)
    assert abs(1 - sol.prob_no_wait - waiting) <= sol.error_estimate < 1e-11
    assert sol.mean_wait == pytest.approx(waiting / 1.5, abs=1e-11)
    grid = pc.solve(pick, rotation=stats.expon(scale=1 / 1.5), method="integral")
    assert abs(1 - grid.prob_no_wait - waiting) <= grid.error_estimate < 1e-7
    assert_allclose(grid.wait.sf([1, 30]), waiting * np.exp([-1.5, -45]), rtol=1e-5)


@pytest.mark.slow
@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_linear_and_integral_solvers_agree_for_a_phase_type_rotation(seed):
    pick, rotation = random_law(seed), random_law(seed + 1, most=3)
    linear, grid = (pc.solve(pick, rotation=rotation, method=m) for m in ("auto", "integral"))
    assert linear.method == "linear"
    assert_same(linear, grid)
    assert linear.wait.moment(2) == pytest.approx(grid.wait.moment(2), rel=1e-7)


@pytest.mark.slow
def test_options_equal_their_explicit_rotation_distribution():
    assert_same(pc.solve(ERLANG, rotation=stats.uniform(0, 2)), pc.solve(ERLANG, 2))
    assert_same(pc.solve(ERLANG, 2, shorter_way=True), pc.solve(ERLANG, 1), 0)
    assert_same(pc.solve(ERLANG, start_stop=0.2), pc.solve(ERLANG, rotation=stats.uniform(0.2, 1)))
    assert_same(
        pc.solve(ERLANG, bins=4), pc.solve(ERLANG, rotation=pc.Empirical([0, 0.25, 0.5, 0.75]))
    )
    explicit_rotation = pc.Empirical([0, 0.35, 0.6], weights=[0.625, 0, 0.375])
    assert_same(
        pc.solve(ERLANG, bins=[3, 0, 1, 0], start_stop=0.1, shorter_way=True),
        pc.solve(ERLANG, rotation=explicit_rotation),
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["schur", "transform", "integral"])
def test_walk_is_twice_added_to_the_pick(method):
    sol = pc.solve(ERLANG, walk=0.1, method=method)
    longer = pc.solve(stats.gamma(3, loc=0.2, scale=1 / 8), method="integral")
    assert_allclose(sol.wait.cdf(POINTS), longer.wait.cdf(POINTS), rtol=0, atol=1e-9)
    assert sol.throughput == pytest.approx(1 / (longer.mean_wait + 0.375 + 0.1), abs=1e-9)
    assert sol.utilization == pytest.approx(0.375 * sol.throughput)
    if method != "integral":
        assert_allclose(from_form(sol.wait, [0, 0.5]), longer.wait.pdf([0, 0.5]), atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("station", STATIONS)
@pytest.mark.parametrize("pick", PICKS)
def test_against_simulation(pick, station):
    sol = pickle.loads(pickle.dumps(pc.solve(PICKS[pick], **STATIONS[station])))
    assert_like_simulation(
        sol, pc.simulate(PICKS[pick], picks=200_000, seed=2, **STATIONS[station])
    )


def test_atoms_in_both_times_against_the_markov_chain():
    picks, rotations = np.array([1, 2, 2, 5]), np.array([2, 4, 7])
    chain = np.zeros((8, 8))
    for w, p, r in np.ndindex(8, picks.size, rotations.size):
        chain[w, max(rotations[r] - picks[p] - w, 0)] += 1 / 12
    exact = np.linalg.matrix_power(chain, 1000)[0]
    sol = pc.solve(pc.Empirical(picks * 0.1), rotation=pc.Empirical(rotations * 0.1))
    assert_allclose(sol.wait.cdf(np.arange(8) / 10), exact.cumsum(), atol=1e-11)
    assert_allclose(sol.wait.atoms(), [np.flatnonzero(exact) / 10, exact[exact > 0]], atol=1e-11)
    assert sol.wait.moment(2) == pytest.approx(exact @ (np.arange(8) / 10) ** 2, abs=1e-11)


def test_error_estimate_holds_when_convergence_is_slow():
    n = 500
    chain = np.zeros((n + 1, n + 1))
    for w, shorter in np.ndindex(n + 1, 2):
        chain[w, max(n - shorter - w, 0)] += 0.5
    balance = np.vstack([np.ones(n + 1), (chain.T - np.eye(n + 1))[1:]])
    exact = np.linalg.solve(balance, np.eye(n + 1)[0])
    sol = pc.solve(pc.Empirical([3, 4]), rotation=pc.Deterministic(n + 3))
    assert abs(sol.prob_no_wait - exact[0]) <= sol.error_estimate < 1e-5


@pytest.mark.slow
def test_atoms_that_share_no_grid():
    pick, rotation = pc.Empirical(SAMPLE), pc.Deterministic(1)
    assert_like_simulation(
        pc.solve(pick, rotation=rotation), pc.simulate(pick, rotation=rotation, seed=1)
    )


@pytest.mark.slow
def test_a_near_tie_is_refused_rather_than_miscounted():
    with pytest.raises(pc.AccuracyError, match="common step"):
        pc.solve(pc.Empirical([0.5, 1 - 1e-9]), rotation=pc.Deterministic(1))


@pytest.mark.slow
def test_heavy_tailed_rotation():
    rotation = stats.lomax(1.8)
    sol = pc.solve(pc.Deterministic(0.3), rotation=rotation)

    def after_one_pick(function):
        smooth = integrate.quad(
            lambda u: np.exp(u) * sol.wait.pdf(np.exp(u)) * function(0.3 + np.exp(u)),
            -25,
            25,
            limit=200,
            epsabs=1e-7,
        )[0]
        return sol.prob_no_wait * function(0.3) + smooth

    assert sol.prob_no_wait == pytest.approx(after_one_pick(rotation.cdf), abs=1e-6)
    assert sol.mean_wait == pytest.approx(after_one_pick(lambda c: (1 + c) ** -0.8 / 0.8), abs=1e-6)
    assert sol.wait.var() == np.inf


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"revolution": 0}, "positive"),
        ({"revolution": -1}, "positive"),
        ({"revolution": np.nan}, "NaN"),
        ({"revolution": "60"}, "number"),
        ({"revolution": (1, 2)}, "solve_pair"),
        ({"revolution": 1.0, "rotation": ERLANG}, "contradicts revolution"),
        ({"shorter_way": True, "rotation": ERLANG}, "contradicts shorter_way"),
        ({"bins": [1, 2], "rotation": ERLANG}, "contradicts bins"),
        ({"walk": -1}, "negative"),
        ({"start_stop": -1}, "negative"),
        ({"bins": [1, -1]}, "negative"),
        ({"bins": [0, 0]}, "no bin"),
        ({"rotation": stats.norm(5, 1)}, "below zero"),
        ({"walk": stats.pareto(1)}, "no finite mean"),
        ({"method": "newton"}, "choose from"),
        ({"method": "schur", "bins": 4}, "uniform"),
        ({"method": "linear"}, "phase-type rotation"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.solve(ERLANG, **options)


def test_a_missing_steady_state_or_formula_raises():
    with pytest.raises(pc.InputError, match="no unique steady state"):
        pc.solve(pc.Deterministic(1), rotation=pc.Deterministic(3))
    sol = pc.solve(pc.Deterministic(0.5))
    with pytest.raises(pc.InputError, match="phase-type"):
        sol.wait.matrix_form()
    with pytest.raises(pc.InputError, match="phase-type"):
        _ = sol.characteristic
