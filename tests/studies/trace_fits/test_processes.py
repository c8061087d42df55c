"""`fit_map` on traces whose pace changes permanently, and its warnings and errors."""

import numpy as np
import pytest

import phcarousel as pc


def gamma_runs(*levels, shape=40):
    """Return a run of synthetic picks for each mean and count."""
    rng = np.random.default_rng(0)
    return [rng.gamma(shape, mean / shape, count) for mean, count in levels]


PERMANENT_CHANGES = {
    "slower": np.concatenate(gamma_runs((8, 100), (40, 700))),
    "quicker": np.concatenate(gamma_runs((40, 300), (8, 60))),
    "between blocks": np.concatenate(gamma_runs((8, 128), (40, 256))),
    "three levels": np.concatenate(gamma_runs((6, 100), (18, 150), (45, 80), shape=15)),
    "a run each": gamma_runs((8, 100), (40, 250), (18, 30), shape=15),
    "exponential": np.concatenate(gamma_runs((3, 800), (40, 800), shape=1)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PERMANENT_CHANGES)
def test_a_permanent_change_keeps_its_fraction_of_the_picks(name):
    trace = PERMANENT_CHANGES[name]
    times, result = np.hstack(trace), pc.fit_map(trace)
    process = result.process
    assert process.mean() == pytest.approx(times.mean(), rel=1e-12)
    assert process.marginal.scv() == pytest.approx(times.var() / times.mean() ** 2, rel=0.1)
    observed = np.corrcoef(times[1:], times[:-1])[0, 1]
    assert process.autocorrelation(1) == pytest.approx(observed, abs=0.05)
    replayed = pc.replay(trace, 45).mean_wait
    assert pc.solve(process, 45).mean_wait == pytest.approx(replayed, rel=0.02)
    assert result.aic < pc.fit(times).aic


@pytest.mark.slow
def test_runs_that_all_start_slowly():
    slow, quick = gamma_runs((40, 50), (8, 150))
    runs = np.column_stack([slow, quick.reshape(50, 3)])
    assert pc.fit_map(list(runs)).process.marginal.sf(20) == pytest.approx(1 / 4, abs=0.002)


@pytest.mark.slow
def test_short_runs_do_not_dilute_the_correlation():
    times = PERMANENT_CHANGES["quicker"]
    runs = list(np.random.default_rng(1).permutation(times.reshape(-1, 3)))
    observed = np.corrcoef(times[1:], times[:-1])[0, 1]
    assert pc.fit_map(runs).process.autocorrelation(1) == pytest.approx(observed, abs=0.05)


@pytest.mark.slow
def test_regular_picks_are_as_likely_as_under_fit():
    (times,) = gamma_runs((20, 120), shape=250)
    assert pc.fit_map(times).aic < pc.fit(times).aic + 1


def test_an_order_that_is_too_low_gives_warnings():
    with pytest.warns(pc.CarouselWarning, match="leave out order") as caught:
        pc.fit_map(PERMANENT_CHANGES["slower"], 1)
    spread, correlation = (str(warning.message) for warning in caught)
    assert "SCV of 1, and the trace 0.113" in spread
    assert "correlation of 0.00, and the trace 0.76" in correlation


@pytest.mark.slow
def test_constant_picks_are_too_regular():
    with pytest.warns(pc.CarouselWarning, match="more regular than its 400 phases.*replay"):
        pc.fit_map(np.full(12, 20.0))


@pytest.mark.slow
def test_a_lost_long_memory_gives_a_warning():
    rng = np.random.default_rng(1)
    quick = pc.MAP([[-0.5, 0], [0, -0.1]], [[0.35, 0.15], [0.03, 0.07]]).rvs(30_000, rng)
    pace = np.repeat(rng.choice([0.75, 1.25], 100), 300)
    with pytest.warns(pc.CarouselWarning, match=r"lags 5 to 15 .* 0\.0[2-9].*long memory"):
        pc.fit_map(quick * pace, order=2)
    assert pc.fit_map(quick, order=2).process.autocorrelation(1) > 0.05


@pytest.mark.parametrize(
    ("times", "cause"),
    [(np.zeros(20), "every time is zero"), ([[3, 1], [2, 5], [4]], "at least 8 pairs.* has 2;")],
)
def test_bad_input(times, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.fit_map(times)
