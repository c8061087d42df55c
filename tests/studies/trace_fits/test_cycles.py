import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import phcarousel as pc

STATIONS = [
    {},
    {"shorter_way": True},
    {"start_stop": 25},
    {"walk": 4},
    {"shorter_way": True, "start_stop": 20, "walk": 2},
]
PICK = stats.gamma(3, scale=5)


def simulate_cycles(picks, revolution, rng, walk=0, shorter_way=False, start_stop=0, step=0):
    """Return the gaps between synthetic scans, from a clock that follows picker and carousels."""
    turns = rng.random(len(picks))
    if shorter_way:
        turns = np.minimum(turns, 1 - turns)
    rotations = (start_stop + revolution * turns).tolist()
    clock, ready, timestamps = 0.0, [0.0, 0.0], []
    for index, pick in enumerate(np.asarray(picks).tolist()):
        clock = max(clock + walk, ready[index % 2]) + pick
        ready[index % 2] = clock + rotations[index]
        timestamps.append(clock)
    # Both carousels start out ready, so the first two picks have no wait.
    timestamps = np.array(timestamps[1:])
    return np.diff(np.floor(timestamps / step) * step if step else timestamps)


def sample(count, seed=1, revolution=60, pick=PICK, **station):
    rng = np.random.default_rng(seed)
    return simulate_cycles(pick.rvs(count + 2, random_state=rng), revolution, rng, **station)


def density(dist, before, cycle, walk=0, shorter_way=False, start_stop=0):
    """Average the density of the pick over the rotation time, by quadrature."""
    low, high = start_stop, start_stop + (30 if shorter_way else 60)
    ready, too_late = np.clip([before + walk, before + cycle], low, high)
    waited, _ = integrate.fixed_quad(lambda r: dist.pdf(before + cycle - r), ready, too_late, n=60)
    return ((ready - low) * dist.pdf(cycle - walk) + waited) / (high - low)


CYCLES = sample(2000)


@pytest.mark.slow
@pytest.mark.parametrize("station", STATIONS, ids=str)
def test_loglik_is_that_of_the_cycles_and_beats_the_true_distribution(station):
    cycles = sample(120, **station)
    result = pc.fit_cycles(cycles, 60, 3, **station)
    fitted, true = (
        sum(np.log(density(dist, *pair, **station)) for pair in pairwise(cycles))
        for dist in (result.distribution, PICK)
    )
    assert result.loglik == pytest.approx(fitted, abs=1e-8)
    assert result.loglik > true
    assert (result.n, result.aic) == (119, pytest.approx(2 * 5 - 2 * fitted))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("station", "step"), [*((s, 0) for s in STATIONS), ({}, 1), (STATIONS[-1], 1)], ids=str
)
def test_predicts_a_faster_carousel(station, step):
    dist = pc.fit_cycles(sample(10_000, step=step, **station), 60, 3, **station).distribution
    fitted, true = (pc.solve(pick, 30, **station) for pick in (dist, pc.erlang(3, 0.2)))
    assert fitted.throughput == pytest.approx(true.throughput, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["hyper_erlang", "general"])
def test_other_families(family):
    result = pc.fit_cycles(CYCLES, 60, 3, family)
    assert result.family == family
    assert result.distribution.mean() == pytest.approx(15, rel=0.05)


def test_order_is_chosen_and_the_fit_is_saved(tmp_path):
    calls = []
    result = pc.fit_cycles(pd.Series(CYCLES), 60, progress=lambda *call: calls.append(call))
    assert result.order >= 3
    assert result.distribution.scv() == pytest.approx(1 / 3, rel=0.1)
    assert result.aic == min(trial.aic for trial in result.comparison)
    assert calls[-1][0] == calls[-1][1]
    pc.save_model(result, tmp_path / "model.json")
    assert pc.load_model(tmp_path / "model.json") == result.distribution


@pytest.mark.slow
@given(st.integers(0, 1000), st.floats(0.2, 2), st.floats(-6, 6), st.sampled_from(STATIONS))
def test_an_exponential_fit_is_the_maximum_in_any_unit(seed, ratio, decades, station):
    cycles = sample(150, seed, pick=stats.expon(scale=60 * ratio), **station)
    unit = 10**decades
    scaled = {key: value if value is True else value * unit for key, value in station.items()}
    result = pc.fit_cycles(cycles * unit, 60 * unit, 1, **scaled)
    # An exponential pick has the density in closed form.
    walk, low = station.get("walk", 0), station.get("start_stop", 0)
    width = 30 if "shorter_way" in station else 60
    before, cycle = cycles[:-1], cycles[1:]
    ready, too_late = np.clip([before + walk, before + cycle], low, low + width)
    means = result.distribution.mean() / unit * np.linspace(0.8, 1.2, 81)[:, None]
    waited = np.exp((too_late - before - cycle) / means) - np.exp((ready - before - cycle) / means)
    not_waited = (ready - low) * np.exp((walk - cycle) / means) / means
    logliks = np.log((not_waited + waited) / width / unit).sum(axis=1)
    assert result.loglik == pytest.approx(logliks[40], abs=1e-8)
    assert abs(logliks.argmax() - 40) <= 1


@pytest.mark.slow
def test_runs_are_not_joined():
    runs = np.split(CYCLES, 400)
    forward = pc.fit_cycles(runs, 60, 3)
    backward = pc.fit_cycles([[], *runs[::-1], [7.0]], 60, 3)
    assert forward.n == backward.n == 1600
    assert forward.loglik == pytest.approx(backward.loglik, abs=1e-3)


@pytest.mark.slow
def test_coarse_timestamps_do_not_collapse_the_fit_onto_ties():
    cycles = sample(5000, revolution=8, pick=stats.expon(scale=3), step=1)
    assert (cycles == 0).sum() > 100
    result = pc.fit_cycles(cycles, 8, 6)
    assert result.n == 4999
    assert result.distribution.atom == 0
    assert result.distribution.mean() == pytest.approx(3, rel=0.05)
    assert result.distribution.scv() == pytest.approx(1, rel=0.1)


@pytest.mark.slow
def test_stray_scans_are_left_out_with_a_warning():
    with pytest.warns(pc.CarouselWarning, match="2 of 2,002 cycles.*left out"):
        result = pc.fit_cycles(np.insert(CYCLES, [500, 900], 0), 60, 3)
    assert result.loglik == pc.fit_cycles(np.split(CYCLES, [500, 900]), 60, 3).loglik


@pytest.mark.slow
def test_breaks_are_reported_and_leave_the_body_of_the_distribution_alone():
    cycles = np.concatenate([CYCLES, [3600], sample(500, 2), [50_000]])
    with pytest.warns(pc.CarouselWarning, match="2 huge cycle"):
        dist = pc.fit_cycles(cycles, 60, 5).distribution
    assert dist.median() == pytest.approx(PICK.median(), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cycles", "revolution", "message"),
    [
        (CYCLES[:30], 60, "only roughly"),
        (CYCLES, 1, "revolution is too short"),
        (CYCLES, 80, "predicts a mean cycle"),
        (PICK.rvs(2000, random_state=1), 40, "use fit"),
        (np.random.default_rng(1).permutation(CYCLES), 60, "does not explain"),
    ],
)
def test_warnings(cycles, revolution, message):
    with pytest.warns(pc.CarouselWarning, match=message):
        pc.fit_cycles(cycles, revolution, 3)


@pytest.mark.parametrize(
    ("cycles", "options", "message"),
    [
        (CYCLES, {"walk": stats.expon(scale=2)}, "constant walk.*walk=2"),
        (CYCLES, {"bins": 12}, "does not take bins"),
        (CYCLES, {"walk": 12}, "no time for a pick beside walk=12"),
        (CYCLES, {"start_stop": 50}, "no time for a pick"),
        (CYCLES, {"resolution": -1}, "resolution"),
        (CYCLES, {"resolution": 1000}, "unit of the times"),
        (CYCLES / 60, {}, "revolution is too long"),
        (np.append(CYCLES / 60, 1e6), {}, "revolution is too long"),
        (np.sort(CYCLES), {}, "sorted"),
        (np.sort(CYCLES.round())[::-1], {}, "sorted"),
        (CYCLES[:10], {}, "only 9"),
        ([[cycle] for cycle in CYCLES], {}, "only 0"),
        (np.zeros(50), {}, "double scans"),
        ([CYCLES, 3.0], {}, r"cycles\[1\] is not"),
        ([CYCLES, [1, np.nan]], {}, r"cycles\[1\]\[1\]"),
        ([[], []], {}, "empty"),
        ([], {}, "empty"),
    ],
)
def test_refusals(cycles, options, message):
    with pytest.raises(pc.InputError, match=message):
        pc.fit_cycles(cycles, 60, **options)


@pytest.mark.slow
@pytest.mark.parametrize("station", [{}, {"walk": 4, "step": 1}], ids=str)
def test_the_advice_for_constant_picks_gives_their_wait(station):
    cycles = simulate_cycles(np.full(300, 20.3), 60, np.random.default_rng(1), **station)
    walk = station.get("walk", 0)
    with pytest.warns(pc.CarouselWarning, match="highest order") as caught:
        pc.fit_cycles(cycles, 60, walk=walk)
    advice = str(caught[0].message)
    assert "Empirical" not in advice
    advised = float(re.search(r"Deterministic\((.*?)\)", advice)[1])
    fitted, true = (pc.solve(pc.Deterministic(time), 60, walk=walk) for time in (advised, 20.3))
    assert fitted.mean_wait == pytest.approx(true.mean_wait, rel=0.01)
