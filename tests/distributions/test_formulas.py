"""The density of a phase-type distribution as a sum of terms, and as a SymPy expression."""

import math

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import phcarousel as pc
from tests.solvers.test_formula import X, evaluate, sum_terms
from tests.support import random_law

CYCLE = pc.PhaseType([1, 0, 0], [[-2, 2, 0], [0, -2, 2], [1, 0, -2]])


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from([1e-6, 1, 1e5]), st.booleans())
def test_terms_give_the_density(seed, unit, twice):
    dist = random_law(seed, most=4)
    dist = unit * (dist + dist if twice else dist)
    x = dist.mean() * np.linspace(0, 8, 41)
    try:
        terms = dist.terms()
    except pc.AccuracyError:
        assert evaluate(dist.to_sympy(), x[:3]) == pytest.approx(dist.pdf(x[:3]), abs=1e-9 / unit)
    else:
        assert np.abs(sum_terms(terms, x) - dist.pdf(x)).max() < 1e-9 / unit


@pytest.mark.parametrize(
    ("dist", "expected"),
    [
        (pc.erlang(100, 100), [(100**100 / math.factorial(99), -100, 99)]),
        (pc.coxian([2, 1], [0.5]), [(1, -1, 0)]),
        (pc.PhaseType([0.25, 0.25], [[-3, 1], [2, -4]]), [(1, -2, 0)]),
        (pc.hypoexponential([0.3, 0.1 * 3]), [(0.09, -0.3, 1)]),
        (pc.hyperexponential([0.5, 0.5], [1e8, 1e-8]), [(5e7, -1e8, 0), (5e-9, -1e-8, 0)]),
        (pc.erlang(2, 1) + 3, [(-3 * math.exp(3), -1, 0), (math.exp(3), -1, 1)]),
        (pc.PhaseType([0], [[-1]]), []),
    ],
)
def test_known_terms(dist, expected):
    assert dist.terms() == [pytest.approx(term, rel=1e-14, abs=0) for term in expected]
    x = dist.mean() * np.array([0.9, 1.2])
    assert evaluate(dist.to_sympy(), x) == pytest.approx(dist.pdf(x), rel=1e-11, abs=0)


def test_repeated_complex_rates():
    dist, x = CYCLE + CYCLE, np.linspace(0, 20, 6)
    terms = dist.terms()
    assert sorted(term.power for term in terms if term.root.imag) == [0, 0, 1, 1]
    assert sum_terms(terms, x) == pytest.approx(dist.pdf(x), abs=1e-14)
    assert not dist.to_sympy().has(sympy.I)
    assert evaluate(dist.to_sympy(), x) == pytest.approx(dist.pdf(x), abs=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "cause"),
    [
        (pc.hypoexponential([1, 1.0001, 1.0002]), "cancel"),
        (pc.erlang(2000, 2000), "overflow"),
        (pc.erlang(5, 50) + 100, "overflow"),
    ],
)
def test_sympy_works_where_doubles_do_not(dist, cause):
    with pytest.raises(pc.AccuracyError, match=f"{cause}.*to_sympy"):
        dist.terms()
    x = [dist.mean()]
    assert evaluate(dist.to_sympy(), x) == pytest.approx(dist.pdf(x), rel=1e-11)


def test_digits_and_limits():
    value = pc.hypoexponential([1, 4]).to_sympy(50).subs(X, 1)
    assert abs((value - 4 * (sympy.exp(-1) - sympy.exp(-4)) / 3).evalf(60)) < 1e-49
    with pytest.raises(pc.InputError, match="digits"):
        CYCLE.to_sympy(0)
    with pytest.raises(pc.InputError, match="above 150"):
        (CYCLE + pc.erlang(150, 1)).terms()
