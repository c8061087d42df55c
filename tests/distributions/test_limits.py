"""The errors at the limits of size, of floating-point range and of numerical accuracy."""

import math
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.optimize.elementwise
import scipy.sparse
from scipy import stats

import phcarousel as pc
from phcarousel.distributions.phase_type.evaluation import uniformization
from phcarousel.distributions.quadrature.expectations import Integral, TailMoments

ALWAYS_ZERO = pc.PhaseType([0], [[-1]])


class NanDensity(stats.rv_continuous):
    """A uniform distribution whose density is NaN at one point."""

    def _cdf(self, x):
        return x

    def _pdf(self, x):
        return np.where(x == 0.123, np.nan, 1.0)


class HugeUniform(pc.Law):
    """A user's uniform distribution on [0, 1e200], whose higher moments come out as infinite."""

    def support(self):
        return 0.0, 1e200

    def _pdf(self, x):
        return np.full(x.size, 1e-200)

    def _cdf(self, x):
        return x / 1e200

    def _sf(self, x):
        return 1 - x / 1e200

    def _moment(self, k):
        return math.prod([1e200] * k) / (k + 1)


def wide_hyperexponential():
    return pc.hyperexponential(np.ones(2600) / 2600, np.linspace(1, 2, 2600))


def large_with_fast_cycles():
    cycles = scipy.sparse.kron(scipy.sparse.eye_array(1300), [[-1e9, 1e9], [1e9, -1e9 - 1]])
    return pc.PhaseType(np.eye(1, 2600), cycles)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pc.from_ciw(stats.expon()), "not one of Ciw's phase-type"),
        (lambda: ALWAYS_ZERO.scv(), "no SCV"),
        (lambda: ALWAYS_ZERO.residual(1), "always zero"),
        (lambda: pc.coxian([1, 2, 3], [0.5]), "must have length 2"),
        (lambda: (pc.exponential(1) + 1000).laplace(-2), "overflows at this s"),
        (lambda: wide_hyperexponential() + wide_hyperexponential(), "6,760,000 non-zero rates"),
        (lambda: large_with_fast_cycles().mean(), "large and stiff.*100 for each phase"),
        (lambda: pc.mmpp([[0]], [1]).joint_moment([1, 1, 1], 1), "3 orders and 1 lag;"),
    ],
)
def test_input_errors(call, cause):
    with pytest.raises(pc.InputError, match=cause):
        call()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pc.as_law(NanDensity(a=0, b=1)()).pdf(0.123), r"NaN for pdf\(0.123\)"),
        (lambda: HugeUniform().moment(2), "moment 2 overflows"),
        (lambda: pc.as_law(stats.expon()).moment(200), "moment 200 overflows"),
        (lambda: pc.mmpp([[0]], [1]).joint_moment([150, 150]), "moment 300 overflows"),
        (lambda: pc.erlang(2600, 1).logcdf(1), "logarithm is too costly"),
        (lambda: (pc.erlang(201, 1) + pc.exponential(2)).hazard(1e9), "too far in the tail"),
    ],
)
def test_accuracy_errors(call, cause):
    with pytest.raises(pc.AccuracyError, match=cause):
        call()


@pytest.mark.slow
def test_heavy_tails_beyond_reach():
    with pytest.raises(pc.InputError, match="no finite mean"):
        pc.as_law(stats.zipf(1.9))
    with pytest.raises(pc.AccuracyError, match="too far in the tail"):
        pc.as_law(stats.lognorm(10)).moment(9)
    with pytest.raises(pc.AccuracyError, match="too far in its tail"):
        pc.as_law(stats.zipf(100)).moment(98)


def test_ciw_is_not_installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "phcarousel.distributions.foreign.ciw_adapter", None)
    with pytest.raises(pc.InputError, match="pip install ciw"):
        pc.to_ciw(pc.exponential(1))


def test_an_inaccurate_quadrature_is_refused(monkeypatch):
    dist = pc.as_law(stats.expon())
    monkeypatch.setattr(TailMoments, "above", lambda *arguments: Integral(5.0, 0.1))
    with pytest.raises(pc.AccuracyError, match="cannot be integrated"):
        dist.excess(1)
    with pytest.raises(pc.AccuracyError, match="cannot be confirmed"):
        dist.moment(2)


def test_a_failed_quantile_search_is_refused(monkeypatch):
    failure = SimpleNamespace(success=np.array([False]))
    monkeypatch.setattr(scipy.optimize.elementwise, "find_root", lambda *_, **__: failure)
    with pytest.raises(pc.AccuracyError, match="quantile lies too far"):
        pc.erlang(2, 1).ppf([0.3])


def test_the_limit_on_arithmetic_in_logarithms(monkeypatch):
    monkeypatch.setattr(uniformization, "_MAX_LOG_WORK", 1)
    with pytest.raises(pc.AccuracyError, match="logarithm is too costly"):
        pc.erlang(3, 1).logsf(1000)
