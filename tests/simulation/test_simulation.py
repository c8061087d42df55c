"""`simulate`: its estimates, the coverage of its confidence intervals, and its input checks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import phcarousel as pc
from phcarousel.simulation.recursion import cyclic_waits

PICK = pc.erlang(2, 20)


def test_seeded_and_free_of_global_state():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    runs = [pc.simulate(PICK, picks=1001, seed=seed) for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


@pytest.mark.slow
def test_intervals_allow_for_correlated_waits():
    truth = pc.solve(PICK).mean_wait
    runs = [pc.simulate(PICK, picks=4000, seed=seed) for seed in range(400)]
    covered = [low <= truth <= high for low, high in (run.intervals["mean_wait"] for run in runs)]
    assert 0.92 <= np.mean(covered) <= 0.98


def test_one_carousel_waits_for_every_rotation():
    run = pc.simulate(PICK, carousels=1, picks=100_000, seed=1)
    assert run.mean_wait == pytest.approx(0.5, abs=4 * run.standard_errors["mean_wait"])


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 5])
def test_more_carousels_against_an_event_loop(count):
    rng, n = np.random.default_rng(1), 200_000
    ready, clock = np.zeros(count), 0.0
    for i, (turn, pick, walk) in enumerate(rng.random((n, 3)) * [1, 0.2, 0.05]):
        clock = max(clock + walk, ready[i % count]) + pick
        ready[i % count] = clock + turn
    run = pc.simulate(
        stats.uniform(0, 0.2), picks=n, seed=2, carousels=count, walk=stats.uniform(0, 0.05)
    )
    assert run.throughput == pytest.approx(
        n / clock, abs=4 * 2**0.5 * run.standard_errors["throughput"]
    )


@pytest.mark.slow
def test_following_the_bins():
    options = {"bins": [1, 1, 1, 1], "picks": 200_000, "seed": 1, "follow_bins": True}
    run = pc.simulate(PICK, **options)
    assert run.mean_wait == pytest.approx(
        pc.solve(PICK, bins=4).mean_wait, abs=4 * run.standard_errors["mean_wait"]
    )
    # Two bins side by side: long and short turns alternate.
    run = pc.simulate(PICK, **options | {"bins": [1, 1, 0, 0, 0, 0, 0, 0]})
    independent = pc.solve(PICK, bins=[1, 1, 0, 0, 0, 0, 0, 0]).mean_wait
    assert abs(run.mean_wait - independent) > 4 * run.standard_errors["mean_wait"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"picks": 10}, "picks"),
        ({"picks": 10**12}, "picks"),
        ({"carousels": 0}, "carousels"),
        ({"carousels": 3, "revolution": (1, 2)}, "2 values"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"follow_bins": True}, "needs bins"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.simulate(PICK, **options)


@pytest.mark.parametrize(
    ("pick", "cause"),
    [([0.1, 0.2], "not numbers.*Empirical"), ([PICK] * 2, "2 distributions for 3 carousels")],
)
def test_bad_sequences_of_pick_times(pick, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.simulate(pick, carousels=3)


@pytest.mark.parametrize("station", [{"revolution": 1}, {"rotation": pc.erlang(4, 14)}])
def test_a_run_without_a_wait_still_bounds_it(station):
    pick = pc.erlang(30, 12)
    run, exact = pc.simulate(pick, picks=1000, seed=1, **station), pc.solve(pick, **station)
    assert (run.mean_wait, run.prob_no_wait) == (0, 1)
    assert 0 < exact.mean_wait < run.intervals["mean_wait"][1] < 0.01
    # The chance of no event in n trials is 2.5% if 3.69 of them are expected.
    assert run.intervals["prob_no_wait"] == pytest.approx((1 + np.log(0.025) / 1000, 1))


def test_a_station_that_cannot_wait_has_a_zero_width_interval():
    run = pc.simulate(pc.Deterministic(0.5), picks=1000, seed=1, carousels=3)
    assert run.intervals["mean_wait"] == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [2.5, 3.5, 5])
def test_intervals_cover_rare_waits(rate):
    pick = pc.erlang(8, rate)
    exact = pc.solve(pick)
    runs = [pc.simulate(pick, picks=1000, seed=seed) for seed in range(150)]
    for name in ("mean_wait", "prob_no_wait"):
        bounds = np.array([run.intervals[name] for run in runs])
        assert (
            np.mean((bounds[:, 0] <= getattr(exact, name)) & (getattr(exact, name) <= bounds[:, 1]))
            > 0.92
        )
        assert bounds.min() >= 0


@pytest.mark.parametrize("others", [0, 1, 3])
@pytest.mark.parametrize("rotation", [1, 100])
def test_vectorized_segments_equal_the_sequential_recursion(others, rotation):
    rng = np.random.default_rng(others)
    lead_times, busy = rotation - rng.random(5000), 0.3 * rng.random(5000)
    durations, expected = [0.1] * others, []
    for lead_time, busy_time in zip(lead_times, busy, strict=True):
        expected.append(max(lead_time - sum(durations[len(durations) - others :]), 0))
        durations.append(expected[-1] + busy_time)
    waits, previous = cyclic_waits(lead_times, busy, np.full(others, 0.1), 0)
    assert_allclose(waits, expected, rtol=0, atol=1e-9)
    assert previous == pytest.approx(durations[len(durations) - others :], abs=1e-9)
