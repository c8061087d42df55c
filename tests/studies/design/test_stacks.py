"""Sweeps over a stack of models that are given as arrays."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import phcarousel as pc
from phcarousel.studies.design import sweep_picks
from tests.support import random_stack

MEASURES = ("throughput", "mean_wait", "prob_no_wait", "utilization")


@pytest.fixture(autouse=True, scope="module")
def stack_even_one_model():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("phcarousel.studies.design.sweep._MIN_STACK_SIZE", 1)
        yield


def assert_matches(grid, position, solution, rel=1e-12):
    for name in MEASURES:
        value = getattr(grid, name)[position]
        assert value == pytest.approx(getattr(solution, name), rel=rel, abs=0), name


@pytest.mark.slow
@pytest.mark.parametrize("fastest", [1, 60, 1e6])
def test_the_estimate_covers_the_error_against_ball_arithmetic(fastest):
    alpha, T = random_stack(1, 12, 4, 0.01, fastest)
    grid = pc.sweep(alpha=alpha, T=T, walk=0.05)
    for i in range(12):
        exact = pc.solve(pc.PhaseType(alpha[i], T[i]), walk=0.05, method="transform")
        assert_matches(grid, i, exact)
        error = max(
            abs(grid.mean_wait[i] - exact.mean_wait), abs(grid.prob_no_wait[i] - exact.prob_no_wait)
        )
        assert error <= grid.error_estimate[i] < 1e-12


@pytest.mark.slow
@settings(max_examples=25)
@given(
    seed=st.integers(0, 1000),
    order=st.integers(1, 8),
    walk=st.sampled_from([0, 0.1, 0.6]),
    start_stop=st.sampled_from([0, 0.5, 2]),
    shorter_way=st.booleans(),
)
def test_a_stack_equals_a_loop_for_any_options(seed, order, walk, start_stop, shorter_way):
    alpha, T = random_stack(seed, 3, order)
    options = {"start_stop": start_stop * walk, "shorter_way": shorter_way}
    grid = pc.sweep(alpha=alpha, T=T, revolution=[1, 7], walk=[walk], **options)
    assert list(grid.axes) == ["model", "revolution", "walk"]
    for i, j in np.ndindex(3, 2):
        pick = pc.PhaseType(alpha[i], T[i])
        assert_matches(grid, (i, j, 0), pc.solve(pick, [1, 7][j], walk=walk, **options))


@pytest.mark.parametrize("order", [1, 5, 30])
def test_a_rare_wait_keeps_its_relative_accuracy(order):
    picks = [pc.erlang(order, rate) for rate in (0.01, 1, 7.9, 63)]
    grid = pc.sweep(alpha=picks[0].alpha, T=[pick.T for pick in picks])
    for i, pick in enumerate(picks):
        assert_matches(grid, i, pc.solve(pick))


def test_a_fast_cycle_with_a_slow_exit_keeps_its_mean():
    T = [[-1e6 - 2**-20, 1e6], [1e6, -1e6]]
    grid = pc.sweep(alpha=[1, 0], T=T)
    assert grid.throughput * 2**21 == pytest.approx([1], rel=1e-6)
    assert_matches(grid, 0, pc.solve(pc.PhaseType([1, 0], T), method="transform"))


def test_valid_models_get_no_objects_and_are_not_changed(monkeypatch):
    alpha, T = random_stack(2, 3000, 5, 0.1, 100)
    before = pickle.dumps((alpha, T))
    monkeypatch.setattr(sweep_picks, "PhaseType", None)
    with ThreadPoolExecutor(2) as pool:
        grid = pc.sweep(alpha=alpha, T=T, executor=pool)
    assert pickle.dumps((alpha, T)) == before
    assert_matches(grid, 2999, pc.solve(pc.PhaseType(alpha[-1], T[-1])))


MODELS = [
    ([1, 0], [[-2, 2], [0, -2]]),
    ([1.1, -0.1], [[-2, 2], [0, -2]]),
    ([0.6, 0.6], [[-2, 2], [0, -2]]),
    ([0.5, 0.5 + 1e-13], [[-2, 2], [0, -2]]),
    ([0, 0], [[-2, 2], [0, -2]]),
    ([np.nan, 0], [[-2, 2], [0, -2]]),
    ([1, 0], [[-2, np.nan], [0, -2]]),
    ([1, 0], [[-np.inf, 2], [0, -2]]),
    ([1, 0], [[-2, np.inf], [0, -2]]),
    ([1, 0], [[-2, 3], [0, -2]]),
    ([1, 0], [[-2, 2 + 1e-15], [0, -2]]),
    ([1, 0], [[-2, -1], [0, -2]]),
    ([1, 0], [[2, 0], [0, -2]]),
    ([1, 0], [[-2, 0], [0, 0]]),
    ([1, 0], [[-2, 2], [2, -2]]),
    ([1, 0], [[-2, 2 - 1e-15], [2, -2]]),
    ([1, 0], [[-1e120, 1e120], [0, -2]]),
    ([1, 0], [[-1e-200, 0], [0, -2]]),
]


@pytest.mark.slow
def test_a_stack_accepts_and_refuses_what_a_single_model_does():
    alpha, T = zip(*MODELS, strict=True)
    with pytest.warns(pc.CarouselWarning, match="12 of 18 points failed.* model=1: alpha"):
        grid = pc.sweep(alpha=alpha, T=T)
    reasons = {failure.coordinates["model"]: failure.reason for failure in grid.failures}
    for i, model in enumerate(MODELS):
        if i in reasons:
            with pytest.raises(pc.InputError) as error:
                pc.PhaseType(*model)
            assert reasons[i] == str(error.value)
            assert all(np.isnan(getattr(grid, name)[i]) for name in grid.measures)
        else:
            assert_matches(grid, i, pc.solve(pc.PhaseType(*model)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"carousels": 3}, {"lines": 2}, {"start_stop": 0.1}, {"method": "integral"}, {"bins": 5}],
)
def test_other_stations_are_solved_one_by_one(options):
    alpha, T = random_stack(3, 1, 2, 1, 4)
    grid = pc.sweep(alpha=alpha, T=T, **options)
    assert_matches(grid, 0, pc.solve(pc.PhaseType(alpha[0], T[0]), **options))


def test_an_invalid_revolution_or_walk_fails_only_its_points():
    with warnings.catch_warnings(record=True, action="always") as caught:
        grid = pc.sweep(alpha=[1], T=[[-2]], revolution=[1, -1, np.nan, np.inf, 0], walk=[0, -1])
    assert [warning.category for warning in caught] == [pc.CarouselWarning]
    assert_array_equal(np.argwhere(np.isfinite(grid.throughput)), [[0, 0, 0]])


def test_one_matrix_holds_for_all_vectors_and_may_be_of_integers():
    grid = pc.sweep(alpha=np.eye(2, dtype=np.float32), T=[[[-4, 4], [0, -4]]])
    expected = [pc.solve(pc.erlang(stages, 4)).mean_wait for stages in (2, 1)]
    assert_allclose(grid.mean_wait, expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alpha": [1]}, "alpha and T together"),
        ({"alpha": [1], "T": [[-1]], "means": 1, "scvs": 1}, "one of the three"),
        ({"alpha": [[1], [1]], "T": [[[-1]]] * 3}, "no stack"),
        ({"alpha": [1, 0], "T": [[[-1]]]}, "no stack"),
        ({"alpha": [1], "T": [[-1]], "method": "x"}, "unknown method"),
        ({"alpha": [], "T": []}, "no stack"),
        ({"alpha": [[1], [1, 0]], "T": [[-1]]}, "laws="),
        ({"alpha": [1], "T": [[-1j]]}, "real numbers"),
        ({"alpha": np.ma.masked_all(1), "T": [[-1]]}, "masked"),
    ],
)
def test_arrays_that_are_no_stack_are_refused(arguments, message):
    with pytest.raises(pc.InputError, match=message):
        pc.sweep(**arguments)
