"""The families of Erlang branches, when they are asked for by name."""

import numpy as np
import pytest
from scipy import stats

import phcarousel as pc
from phcarousel.cli import main

SAMPLES = {
    "erlang": pc.erlang(3, 0.1).rvs(2000, 1),
    "mixed_erlang": np.random.default_rng(1).gamma(6.5, 4, 1000),
    "erlang_branches": pc.hyper_erlang([0.7, 0.3], [30, 40], [3, 1]).rvs(500, 1),
}
ignore_warnings = pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")


@pytest.mark.slow
@pytest.mark.parametrize("family", SAMPLES)
def test_the_reported_family_and_order_give_the_same_fit(family):
    default = pc.fit(SAMPLES[family])
    assert default.family == family
    for order in (None, default.order):
        again = pc.fit(SAMPLES[family], order, family)
        assert (again.family, again.order) == (family, default.order)
        assert again.loglik == pytest.approx(default.loglik)


@ignore_warnings
@pytest.mark.parametrize("order", [1, 4, 40])
def test_an_erlang_fit_of_a_given_order_is_the_closed_form(order):
    times = SAMPLES["mixed_erlang"].round()
    result = pc.fit(times, order, "erlang")
    loglik = stats.gamma(order, scale=times.mean() / order).logpdf(times).sum()
    assert (result.loglik, result.aic) == pytest.approx((loglik, 2 - 2 * loglik))


@pytest.mark.slow
@ignore_warnings
def test_a_censored_erlang_fit_agrees_with_scipy():
    times = SAMPLES["erlang"][:300]
    seen, censored = np.minimum(times, 30), times > 30
    scale = stats.gamma.fit(stats.CensoredData.right_censored(seen, censored), fa=5, floc=0)[2]
    dist = pc.fit(seen, 5, "erlang", censored=censored).distribution
    assert dist.mean() == pytest.approx(5 * scale, rel=0.02)


@pytest.mark.slow
@ignore_warnings
@pytest.mark.parametrize("order", [2, 9])
@pytest.mark.parametrize("family", SAMPLES)
def test_every_fitter_takes_the_family(family, order):
    times = SAMPLES["erlang_branches"][:200]
    counts, edges = np.histogram(times, 12)
    results = [
        pc.fit(times, order, family, shift=True),
        pc.fit_grouped(edges, counts, order, family),
        pc.fit_density(stats.gamma(4.5), order, family),
        pc.fit_cycles(times, 5, order, family),
    ]
    for result in results:
        dist = getattr(result.distribution, "base", result.distribution)
        assert (result.family, result.order, dist.order) == (family, order, order)
        if family != "erlang_branches":
            assert np.ptp(dist.T.diagonal()) == 0
        if family == "erlang":
            assert dist.scv() == pytest.approx(1 / order)


@pytest.mark.slow
@pytest.mark.parametrize("family", SAMPLES)
def test_the_commands_take_the_family(family, tmp_path, capsys):
    path = tmp_path / "times.txt"
    np.savetxt(path, SAMPLES[family][:200])
    for command in (["fit"], ["analyze", "--revolution", "60"]):
        assert main([*command, str(path), "--family", family]) == 0
        assert f"family {family}" in capsys.readouterr().out
