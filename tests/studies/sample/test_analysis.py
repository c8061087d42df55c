"""`analyze` on measured pick times: the fits, the confidence interval and the warnings."""

import numpy as np
import pytest
from scipy import stats

import phcarousel as pc
from tests.support import ROOT

DATA = ROOT.parent / "shared" / "data"
TIMES = np.random.default_rng(0).gamma(3, 8, 400)


@pytest.mark.slow
@pytest.mark.skipif(not DATA.is_dir(), reason="the measured files are not part of the project")
@pytest.mark.parametrize(
    ("name", "column", "wait", "wait_gap", "throughput_gap"),
    [
        ("warehouse_picks.csv", None, 7.87832, 0.01, 0.003),
        ("ticket_booth.csv", "Serv_time_sec", 6.89007, 0.03, 0.006),
    ],
)
@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_measured_files(name, column, wait, wait_gap, throughput_gap):
    times = pc.read_times(DATA / name, column)
    result = pc.analyze(times, 60)
    assert result.sample_solution.mean_wait == pytest.approx(wait, abs=5e-6)
    assert result.solution.mean_wait == pytest.approx(wait, rel=wait_gap)
    assert result.solution.throughput == pytest.approx(
        result.sample_solution.throughput, rel=throughput_gap
    )
    assert "disagree" in pc.analyze(times, 60, "mean-scv").warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("fit", ["likelihood", "mean-scv", "moments2", "moments", "moments5"])
def test_every_fit_on_clean_data(fit):
    result = pc.analyze(TIMES, 60, fit)
    assert result.warnings == ()
    assert result.ks_distance == pytest.approx(stats.kstest(TIMES, result.law.cdf).statistic)
    assert (
        result.throughput_interval[0] < result.solution.throughput < result.throughput_interval[1]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("times", "fit", "warning"),
    [
        (np.append(TIMES, [1800, 2400]), "sample", "2 huge value"),
        (np.append(TIMES, [1800, 2400]), "mean-scv", "disagree"),
        ([20, 25, 31], "sample", "a confidence interval needs"),
        ([20] * 50, "sample", "a confidence interval needs"),
    ],
)
@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_warnings(times, fit, warning):
    assert warning in pc.analyze(times, 60, fit).warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "station", [{"revolution": 60}, {"rotation": pc.erlang(2, 0.05), "walk": 2}]
)
def test_interval_is_as_wide_as_a_plain_bootstrap(station):
    rng = np.random.default_rng(1)
    resampled = [
        pc.solve(pc.Empirical(rng.choice(TIMES.round(), TIMES.size)), **station).throughput
        for _ in range(150)
    ]
    low, high = pc.throughput_interval(TIMES.round(), independent=True, **station)
    assert high - low == pytest.approx(2 * 1.96 * np.std(resampled), rel=0.15)


@pytest.mark.slow
def test_confidence_interval_has_nominal_coverage():
    dist, rng = stats.lognorm(0.7, scale=20), np.random.default_rng(2)
    truth = pc.solve(dist, 60).throughput
    intervals = [pc.throughput_interval(dist.rvs(60, rng).round(1), 60, 0.8) for _ in range(80)]
    assert np.mean([low <= truth <= high for low, high in intervals]) == pytest.approx(
        0.8, abs=0.12
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"fit": "sample", "order": 3}, "likelihood fit"), ({"backend": "native"}, "moment fits")],
)
def test_options_without_effect_are_refused(options, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.analyze(TIMES, 60, **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_a_few_outliers_above_a_gap_give_a_warning():
    picks = np.random.default_rng(1).gamma(3, 7, 2000)
    picks[[7, 8, 500, 1500]] = 200, 240, 1200, 1500
    (warning,) = pc.analyze(picks, 60, "sample").warnings
    assert warning.startswith("2 huge values, from 1200 up, carry 6%")
    assert warning.endswith("(--longest 500)")
    picks[[500, 1500]] = 12_000, 900_000
    assert "from 12000 up" in pc.analyze(picks, 60, "sample", independent=True).warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("carousels", [2, 3])
def test_other_speeds_agree_with_full_replays(carousels):
    times, progress_calls = np.random.default_rng(2).lognormal(3, 1, 300), []
    result = pc.analyze(times, 60, "sample", carousels=carousels)
    intervals = result.at_other_speeds([0.02, 0.5, 2], lambda *count: progress_calls.append(count))
    for interval, revolution in zip(intervals, (1.2, 30, 120), strict=True):
        exact = pc.replay(times, revolution, carousels=carousels).throughput
        assert abs(interval.throughput - exact) < 0.002 * np.ptp(interval)
    assert progress_calls == [(1, 3), (2, 3), (3, 3)]


@pytest.mark.slow
def test_a_pod_of_four_is_solved_within_its_error_estimate():
    result = pc.analyze(TIMES, 120, "mean-scv", independent=True, carousels=4).solution
    fine = pc.solve(result.station.carousels[0].pick, 120, carousels=4)
    for name, error in result.errors().items():
        assert abs(getattr(result, name) - getattr(fine, name)) <= error
    assert result.throughput == pytest.approx(fine.throughput, rel=1e-6)
