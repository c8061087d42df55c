"""Bounds on the mean wait and the throughput from moments of the pick time."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import phcarousel as pc
from tests.support import deterministic, random_law


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ((), (9.13625523, 10.58109506)),
        ((5,), (9.13625523, 10.54072188)),
        ((5, 90), (9.98059518, 10.54072188)),
    ],
)
def test_reference_values(limits, expected):
    result = pc.bounds(20, 0.5, 60, *limits)
    assert result.mean_wait == pytest.approx(expected, abs=1e-7)
    assert result.throughput == pytest.approx([1 / (20 + wait) for wait in expected[::-1]])
    assert (result.best is None) == (len(limits) < 2) == ("best=a limit" in repr(result))


def test_unattained_bounds_match_the_closed_form_and_are_approached():
    result = pc.bounds(0.4, shortest=0.1)
    assert result.mean_wait == pytest.approx(
        [deterministic(0.4)[1], deterministic(0.1)[1]], abs=1e-9
    )
    assert result.worst is None
    assert pc.bounds(0.4, shortest=0.1, longest=1e6).mean_wait == pytest.approx(
        result.mean_wait, abs=1e-6
    )


def random_pick_time(seed):
    rng = np.random.default_rng(seed)
    if seed % 3 == 0:
        return random_law(seed) + rng.choice([0, 0.1])
    if seed % 3 == 1:
        return pc.Empirical(rng.integers(1, 60, 2 + seed % 4) / 40, rng.random(2 + seed % 4))
    return pc.as_law(stats.beta(*rng.uniform(1, 4, 2), rng.uniform(0, 0.2), rng.uniform(0.2, 2)))


@pytest.mark.slow
@given(
    st.integers(0, 10**6), st.booleans(), st.booleans(), st.sampled_from([0, 0.05]), st.booleans()
)
def test_bounds_hold_and_extremal_distributions_attain_them(
    seed, with_scv, limited, walk, shorter_way
):
    dist, station = random_pick_time(seed), {"walk": walk, "shorter_way": shorter_way}
    low, high = dist.support() if limited else (0, math.inf)
    result = pc.bounds(dist.mean(), dist.scv() if with_scv else None, 1.5, low, high, **station)
    solution = pc.solve(dist, 1.5, **station)
    assert result.mean_wait[0] - 1e-8 <= solution.mean_wait <= result.mean_wait[1] + 1e-8
    for extreme, rate in zip((result.worst, result.best), result.throughput, strict=True):
        if extreme is not None:
            assert extreme.mean() == pytest.approx(dist.mean(), rel=1e-12)
            assert not with_scv or extreme.scv() == pytest.approx(dist.scv(), rel=1e-9)
            assert low <= extreme.support()[0] <= extreme.support()[1] <= high
            assert pc.solve(extreme, 1.5, **station).throughput == pytest.approx(rate, rel=1e-8)


def test_a_lower_bound_of_zero_wait_is_attained():
    result = pc.bounds(2, 0.5)
    assert (result.mean_wait[0], result.best.support()) == (0, (1, 4))
    assert pc.bounds(2, shortest=1).worst.mean() == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start_stop": 2}, "start-stop"),
        ({"bins": 12}, "with bins"),
        ({"lines": 3}, "with lines"),
        ({"rotation": pc.exponential(1)}, "with rotation"),
        ({"carousels": 3}, "two carousels"),
        ({"walk": pc.exponential(1)}, "constant walk"),
        ({"shortest": 21}, "must lie between"),
        ({"shortest": 20}, "SCV above 0,"),
        ({"shortest": 10, "longest": 30}, "SCV above 0.25"),
    ],
)
def test_unsupported_input_gives_the_reason(options, message):
    with pytest.raises(pc.InputError, match=message):
        pc.bounds(20, 0.5, 60, **options)
