"""`analyze` on the cycles of a running station."""

import io
import pickle

import numpy as np
import pytest
from scipy import stats

import phcarousel as pc
from tests.studies.trace_fits.test_cycles import simulate_cycles
from tests.support import ROOT

SCANS = ROOT / "examples/synthetic_scans.csv"
PICK = stats.gamma(3, scale=20 / 3)


@pytest.fixture(scope="module")
def log():
    return pc.read_sample(SCANS, stamps="scanned_at", by="picker", longest=600)


@pytest.mark.slow
def test_the_scanned_station_gives_the_observed_rate(log):
    result = pc.analyze(log, cycles=60)
    assert 3600 * result.observed_throughput == pytest.approx(118.3, abs=0.05)
    assert result.quoted_throughput == pytest.approx(result.observed_throughput, rel=0.01)
    assert sum(result.cycle_split) == pytest.approx(log.times.mean())
    assert result.cycle_split.picking == pytest.approx(20, rel=0.05)
    assert (result.in_doubt, result.warnings) == (False, ())
    assert result.ks_distance == pytest.approx(
        stats.kstest(log.times, result.fitted_times().cdf)[0], abs=1e-5
    )
    assert result.ks_distance < 0.05
    assert pickle.loads(pickle.dumps(result)).throughput_interval == result.throughput_interval


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shared", "new_station"),
    [
        ({}, {"revolution": 30}),
        ({"walk": 3, "start_stop": 8}, {"revolution": 96}),
        ({"shorter_way": True}, {"carousels": 3}),
        ({"walk": 1}, {"lines": 3}),
    ],
)
def test_another_station_is_predicted(shared, new_station):
    rng = np.random.default_rng(1)
    cycles = simulate_cycles(PICK.rvs(6000, rng), 60, rng, **shared)
    result = pc.analyze(cycles, cycles=60, order=3, **shared, **new_station)
    truth = pc.solve(pc.erlang(3, 0.15), **{"revolution": 60} | shared | new_station).throughput
    low, high = result.throughput_interval
    assert low <= result.quoted_throughput <= high < 1.06 * low
    assert result.quoted_throughput == pytest.approx(truth, rel=0.015)
    assert result.at_other_speeds([1])[0] == pytest.approx((low, high), rel=1e-6)


@pytest.mark.slow
def test_confidence_interval_has_nominal_coverage():
    rng, hits = np.random.default_rng(2), 0
    truth = pc.solve(PICK, 30).throughput
    for _ in range(30):
        low, high = pc.analyze(
            simulate_cycles(PICK.rvs(600, rng), 60, rng), 30, cycles=60, order=3
        ).throughput_interval
        hits += low < truth < high
    assert hits >= 25


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_groups_have_their_mean_pick_and_not_their_mean_cycle(log):
    result = pc.analyze(log, cycles=60)
    for group in result.by_group():
        assert group.mean_pick == pytest.approx(20, rel=0.1)
        assert group.throughput == pytest.approx(result.observed_throughput, rel=0.05)
    uncut = pc.analyze(pc.read_sample(SCANS, stamps="scanned_at", by="picker"), cycles=60)
    assert result.at_cut_offs()[0].throughput == pytest.approx(uncut.quoted_throughput, rel=2e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_cycles_taken_for_picks_and_a_wrong_revolution_are_in_doubt(log):
    as_picks = pc.analyze(log, 60, "sample")
    assert as_picks.in_doubt
    assert "--cycles" in as_picks.warnings[0]
    assert pc.analyze(log, cycles=20).in_doubt
    stamps = "\n".join(map(str, PICK.rvs(1200, 1).cumsum()))
    assert not pc.analyze(pc.read_sample(io.StringIO(stamps), stamps=1), 60, "sample").in_doubt


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fit": "sample"}, "only by the likelihood fit"),
        ({"shift": True}, "without a shift"),
        ({"walk": stats.expon()}, "constant walk"),
        ({"cycles": 0}, "must be positive"),
        ({"cycles": 600}, "too long for these cycles"),
    ],
)
def test_invalid_options_are_rejected(log, options, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.analyze(log, **{"cycles": 60} | options)
