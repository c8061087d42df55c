"""Replay, confidence intervals and fitted processes for autocorrelated pick times."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import phcarousel as pc
from tests.support import ROOT, correlated, deterministic

DATA = ROOT.parent / "shared" / "data"
PICK = stats.lognorm(0.6, scale=20)
CORRELATED = correlated(PICK, 1000, 0.8, np.random.default_rng(1))
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the measured files are not in the project"
)


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize(
    ("name", "column", "wait"),
    [("warehouse_picks.csv", None, 7.77233), ("ticket_booth.csv", "Serv_time_sec", 6.77230)],
)
def test_measured_files(name, column, wait):
    assert pc.replay(pc.read_times(DATA / name, column), 60).mean_wait == pytest.approx(
        wait, abs=1e-5
    )


@pytest.mark.slow
@settings(max_examples=10)
@given(st.floats(0, 0.99))
def test_equal_picks_against_the_closed_form(time):
    result, (prob_no_wait, mean_wait) = pc.replay([time] * 3), deterministic(time)
    assert abs(result.mean_wait - mean_wait) <= result.errors()["mean_wait"] < 1e-5
    assert abs(result.prob_no_wait - prob_no_wait) <= result.error_estimate


STATIONS = [
    {"revolution": 60, "shorter_way": True, "start_stop": 3, "walk": 1},
    {"revolution": 60, "bins": 12},
    {"revolution": 61.3, "bins": [5, 1, 2], "start_stop": 1.5},
    {"revolution": 60, "walk": pc.erlang(2, 0.5)},
    {"revolution": 60, "bins": 6, "walk": pc.Empirical([1, 4])},
    {"rotation": stats.gamma(2, scale=15), "walk": pc.exponential(0.5)},
    {"rotation": pc.Deterministic(50)},
]


@pytest.mark.slow
@pytest.mark.parametrize("station", STATIONS)
def test_two_picks_in_turn_are_a_pair_of_carousels(station):
    result = pc.replay([7, 31], **station)
    pair = pc.solve_pair([pc.Deterministic(7), pc.Deterministic(31)], **station)
    for name, error in result.errors().items():
        assert abs(getattr(result, name) - getattr(pair, name)) <= error + pair.errors()[name], name
    assert result.errors()["mean_wait"] < 1e-3 * result.mean_wait


@pytest.mark.slow
@pytest.mark.parametrize("station", STATIONS[::2])
def test_against_drawn_rotations(station):
    result, rng = pc.replay(CORRELATED, **station), np.random.default_rng(2)
    rotation, walk = (
        result.station.carousels[0].rotation,
        result.station.walk or pc.Deterministic(0),
    )
    away, waits = np.zeros(300), []
    for pick in np.append(CORRELATED[-100:], CORRELATED):
        walked = walk.rvs(300, rng)
        waits.append(np.maximum(rotation.rvs(300, rng) - away - walked, 0))
        away = walked + waits[-1] + pick
    means = np.mean(waits[100:], axis=0)
    assert (
        abs(result.mean_wait - means.mean())
        <= 4 * means.std() / 300**0.5 + result.errors()["mean_wait"]
    )
    assert np.corrcoef(result.expected_waits, np.mean(waits[100:], axis=1))[0, 1] > 0.98


@pytest.mark.slow
def test_the_interval_widens_with_dependence():
    interval, independent = (
        pc.throughput_interval(CORRELATED, 60, independent=flag) for flag in (False, True)
    )
    assert interval[0] < independent[0] < independent[1] < interval[1]
    assert interval.throughput == pytest.approx(pc.replay(CORRELATED, 60).throughput, rel=1e-4)
    # The effective sample size of n values of an AR(1) process is n (1 − ρ) / (1 + ρ).
    assert (
        1000 / 9 / 2.5
        < interval.effective_picks
        < 1000 / 9 * 2.5
        < independent.effective_picks
        == 1000
    )
    assert pickle.loads(pickle.dumps(interval)).effective_picks == interval.effective_picks
    assert pc.analyze(CORRELATED, 60, "sample").warnings == ()


@pytest.mark.slow
def test_the_interval_covers_on_correlated_picks():
    rng = np.random.default_rng(3)
    truth = pc.replay(correlated(PICK, 200_000, 0.7, rng), 60).throughput
    intervals = [
        pc.throughput_interval(correlated(PICK, 300, 0.7, rng), 60, 0.8) for _ in range(80)
    ]
    assert np.mean([low <= truth <= high for low, high in intervals]) == pytest.approx(
        0.8, abs=0.12
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "arrange",
    [
        np.sort,
        lambda x: np.sort(x.round(-1))[::-1],
        lambda x: np.sort(x.reshape(4, -1)).ravel(),
        lambda x: np.array(sorted(x.round(1), key=str)),
    ],
)
def test_sorted_times_are_taken_as_independent(arrange):
    times = arrange(CORRELATED)
    with pytest.warns(pc.CarouselWarning, match="sorted"):
        interval = pc.throughput_interval(times, 60)
    assert interval == pc.throughput_interval(times, 60, independent=True)
    with pytest.warns(pc.CarouselWarning, match="sorted"):
        pc.replay(times, 60)
    with pytest.raises(pc.InputError, match="sorted"):
        pc.fit_map(times)


def test_a_strong_drift_is_not_taken_for_sorting():
    times = correlated(PICK, 500, 0.995, np.random.default_rng(1))
    with pytest.warns(pc.CarouselWarning, match="short for its autocorrelation"):
        assert not pc.throughput_interval(times, 60).independent


def unexplained_correlation_effect(times):
    fitted, replayed = pc.fit_map(times), pc.replay(times, 60).mean_wait
    assert fitted.process.mean() == pytest.approx(times.mean(), rel=1e-12)
    independent = pc.solve(pc.Empirical(times), 60).mean_wait
    return abs((pc.solve(fitted.process, 60).mean_wait - replayed) / (independent - replayed))


@pytest.mark.slow
def test_a_fitted_process_has_most_of_the_effect_of_correlation():
    assert unexplained_correlation_effect(CORRELATED) < 0.5


@pytest.mark.slow
@needs_data
def test_a_process_fitted_to_the_warehouse_file():
    assert unexplained_correlation_effect(pc.read_times(DATA / "warehouse_picks.csv")) < 0.5


@pytest.mark.slow
def test_the_likelihood_is_that_of_the_process():
    from scipy.linalg import expm

    runs = [CORRELATED[:200], CORRELATED[200:290]]
    with pytest.warns(pc.CarouselWarning, match="order 7 does not suit this trace"):
        fitted, total = pc.fit_map(runs, order=7), 0.0
    for run in runs:
        state = fitted.process.marginal.alpha
        for time in run:
            state = state @ expm(fitted.process.D0 * time) @ fitted.process.D1
            total += np.log(state.sum())
            state = state / state.sum()
    assert (fitted.loglik, fitted.order) == (pytest.approx(total, rel=1e-10), 7)


@pytest.mark.slow
def test_a_known_process_is_recovered_and_zeros_give_a_warning():
    process = pc.MAP([[-8, 0], [0, -1]], [[7.5, 0.5], [0.125, 0.875]])
    times = process.rvs(5000, 1)
    fitted = pc.fit_map(times)
    assert (fitted.states, fitted.order) == (2, 2)
    assert fitted.process.autocorrelation(1) == pytest.approx(process.autocorrelation(1), abs=0.03)
    with pytest.warns(pc.CarouselWarning, match="no picks of zero"):
        pc.fit_map(times[:300].round(1), 2)


def test_nearly_equal_picks_have_a_narrow_interval():
    low, high = pc.throughput_interval([20] * 25 + [21] + [20] * 25, 60)
    assert 0.97 < low / high < 1


@pytest.mark.slow
def test_a_replay_that_does_not_converge_raises():
    with pytest.raises(pc.AccuracyError, match="independent=True"):
        pc.replay(CORRELATED[:300] / 1000, rotation=pc.Deterministic(60))


@pytest.mark.slow
def test_a_short_correlated_trace_gets_a_wider_interval_and_a_warning():
    rng = np.random.default_rng(4)
    truth = pc.replay(correlated(PICK, 100_000, 0.9, rng), 60).throughput
    with pytest.warns(pc.CarouselWarning, match="short for its autocorrelation") as caught:
        intervals = [pc.throughput_interval(correlated(PICK, 60, 0.9, rng), 60) for _ in range(40)]
    assert len(caught) >= 36
    assert sum(low <= truth <= high for low, high in intervals) >= 33
    # Sixty such picks have an effective sample size of about three.
    assert np.median([interval.effective_picks for interval in intervals]) < 8


@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_two_shifts_with_standard_times_are_not_sorted():
    times = [10] * 100 + [40] * 100
    result = pc.analyze(times, 60, "sample")
    waits = [60 * deterministic(time / 60)[1] for time in (10, 40)]
    assert result.replay.mean_wait == pytest.approx(np.mean(waits), rel=0.01)
    assert "short for its autocorrelation" in result.warnings[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_the_rounding_warning_states_the_bias():
    exact = np.random.default_rng(0).gamma(3, 7, 4000)
    fine, coarse = (pc.analyze(np.round(exact / step) * step, 60, "sample") for step in (1, 30))
    (warning,) = coarse.warnings
    stated = float(warning.split("about ")[1].split("%")[0]) / 100
    assert "multiple of 30" in warning
    assert stated == pytest.approx(1 - coarse.quoted_throughput / fine.quoted_throughput, rel=0.3)
    assert fine.warnings == ()
