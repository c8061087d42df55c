"""Sizing the revolution time and the mean pick time for a target."""

import numpy as np
import pytest
from scipy import stats

import phcarousel as pc
from tests.support import assert_like_simulation, deterministic

SAMPLE = np.random.default_rng(0).gamma(3, 7, 40).round(1)
SHAPES = {
    "phase-type": lambda mean: pc.erlang(3, 3 / mean),
    "lognormal": lambda mean: stats.lognorm(0.5, scale=mean * np.exp(-0.125)),
    "deterministic": pc.Deterministic,
    "empirical": lambda mean: pc.Empirical(SAMPLE * mean / SAMPLE.mean()),
}


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("name", "target"), [("throughput", 0.035), ("utilization", 0.8)])
@pytest.mark.parametrize("station", [{}, {"walk": 1, "start_stop": 3, "shorter_way": True}])
def test_solving_again_meets_the_target(shape, name, target, station):
    dist = SHAPES[shape]
    revolution = pc.size_revolution(dist(20), **{name: target}, **station)
    assert getattr(pc.solve(dist(20), revolution, **station), name) == pytest.approx(
        target, rel=1e-8
    )
    mean = pc.size_mean_pick(dist(20), 50, **{name: target}, **station)
    assert getattr(pc.solve(dist(mean), 50, **station), name) == pytest.approx(target, rel=1e-8)


def test_a_solver_can_be_chosen():
    sizes = [
        pc.size_revolution(pc.erlang(2, 1), throughput=0.4, method=m) for m in ("auto", "transform")
    ]
    assert sizes[0] == pytest.approx(sizes[1], rel=1e-10)


@pytest.mark.slow
def test_bins_with_a_sample():
    dist, bins = SHAPES["empirical"](20), [4, 1, 2, 1]
    revolution = pc.size_revolution(dist, utilization=0.8, bins=bins)
    assert pc.solve(dist, revolution, bins=bins).utilization == pytest.approx(0.8, rel=1e-8)


def test_a_picker_who_must_never_wait():
    assert pc.size_revolution(pc.Empirical([10, 30]), utilization=1, shorter_way=True) == 20
    assert pc.size_mean_pick(pc.Empirical([10, 30]), 40, utilization=1) == 80


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda dist: pc.size_revolution(dist, throughput=0.06), "best attainable is 0.05 "),
        (lambda dist: pc.size_revolution(dist, utilization=0.9, walk=5), "best attainable is 0.8,"),
        (
            lambda dist: pc.size_revolution(pc.Deterministic(2), throughput=1, start_stop=6),
            "is 0.25 ",
        ),
        (
            lambda dist: pc.size_mean_pick(dist, 1, throughput=4),
            f"is {1 / deterministic(0)[1]:.6g} ",
        ),
        (lambda dist: pc.size_mean_pick(dist, 60, utilization=1), "best attainable"),
        (lambda dist: pc.size_revolution(dist), "exactly one"),
        (lambda dist: pc.size_revolution(dist, throughput=-1), "positive"),
        (
            lambda dist: pc.size_revolution(dist, throughput=0.01, rotation=dist),
            "cannot also be an input",
        ),
        (lambda dist: pc.size_revolution(dist, throughput=0.01, bins=1), "one bin"),
    ],
)
def test_unreachable_targets_and_bad_input(call, cause):
    with pytest.raises(pc.InputError, match=cause):
        call(pc.erlang(2, 0.1))


@pytest.mark.slow
def test_sensitivity_and_gain_against_the_closed_form():
    def throughput(d, revolution):
        return 1 / (d + revolution * deterministic(d / revolution)[1])

    response, step = pc.sensitivity(pc.Deterministic(20), 50), 1e-20j
    assert response.per_revolution == pytest.approx(
        throughput(20, 50 + step).imag / 1e-20, rel=1e-7
    )
    assert response.per_mean_pick == pytest.approx(throughput(20 + step, 50).imag / 1e-20, rel=1e-7)
    assert response.revolution_elasticity + response.mean_pick_elasticity == pytest.approx(-1)
    assert pc.two_carousel_gain(pc.Deterministic(20), 50) == pytest.approx(45 * throughput(20, 50))


@pytest.mark.slow
@pytest.mark.parametrize(
    "pick",
    [
        pc.Empirical([10, 20, 20, 35]),
        pc.Empirical(np.random.default_rng(0).gamma(3, 7, 300).round(1)),
    ],
)
def test_sizing_with_bins_and_discrete_picks(pick):
    revolution = pc.size_revolution(pick, throughput=0.04, bins=12)
    sol = pc.solve(pick, revolution, bins=12)
    assert sol.throughput == pytest.approx(0.04, rel=1e-6)
    assert_like_simulation(sol, pc.simulate(pick, revolution, 200_000, seed=1, bins=12))
    mean = pc.size_mean_pick(pick, revolution, throughput=0.04, bins=12)
    assert mean == pytest.approx(pick.mean(), rel=1e-6)
    if pick.mean() == 21.25:
        assert 40 < revolution < 41


def test_size_revolution_explains_why_it_takes_no_revolution():
    with pytest.raises(pc.InputError, match="computes the revolution time"):
        pc.size_revolution(pc.exponential(1), throughput=0.5, revolution=4)


@pytest.mark.parametrize("carousels", [2, 3, 4, 9])
def test_picks_that_hide_every_rotation_of_a_pod(carousels):
    options = {"utilization": 1, "carousels": carousels}
    assert pc.size_mean_pick(pc.Deterministic(10), 60, **options) == pytest.approx(
        60 / (carousels - 1)
    )
    assert pc.size_revolution(pc.Deterministic(10), **options) == pytest.approx(
        10 * (carousels - 1)
    )


@pytest.mark.parametrize(
    ("pick", "station", "cause"),
    [
        (pc.Deterministic(10), {"carousels": 1}, "a single carousel turns while the picker waits"),
        (pc.erlang(2, 0.1), {}, "can always outlast the shortest picks"),
    ],
)
def test_an_unattained_limit_is_explained(pick, station, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.size_revolution(pick, utilization=1, **station)
    with pytest.raises(pc.InputError, match=cause):
        pc.size_mean_pick(pick, 60, utilization=1, **station)
