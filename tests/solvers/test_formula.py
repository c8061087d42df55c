"""The density as a sum of exponentials, and as a SymPy expression."""

import pickle
import sys

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import phcarousel as pc
from phcarousel.solvers.transform import formula
from phcarousel.solvers.transform.cancellation import largest_term_bound
from tests.support import CASES, POINTS, law_of, random_law

X, S = sympy.symbols("x s")
DOUBLE_ZERO = pc.coxian([4, 4.9768499967038275], [1])


def sum_terms(terms, x):
    return sum(c * x**power * np.exp(root * x) for c, root, power in terms)


def evaluate(expression, points):
    return np.array([float(expression.subs(X, sympy.Rational(x)).evalf(30)) for x in points])


@pytest.mark.parametrize("method", ["schur", "spectral", "transform", "integral"])
def test_the_terms_of_erlang_2(method):
    expected = {
        0.9469316155j: 0.4454563079 + 0.2696824524j,
        -4.0831984538 + 0.4734658077j: -0.0212057577 + 0.0791604554j,
        4.0831984538 - 0.4734658077j: -0.0112093839 + 0.0203851927j,
    }
    expected |= {root.conjugate(): c.conjugate() for root, c in expected.items()}
    solution = pickle.loads(pickle.dumps(pc.solve(pc.erlang(2, 4.0), method=method)))
    terms = solution.wait.terms()
    assert [term.root for term in terms] == solution.characteristic.roots.tolist()
    for coefficient, root, power in terms:
        (expected_coefficient,) = [c for r, c in expected.items() if abs(r - root) < 1e-9]
        assert (coefficient, power) == (pytest.approx(expected_coefficient, abs=1e-9), 0)


@pytest.mark.slow
@given(
    st.integers(0, 999), st.sampled_from([0.5, 1, 60]), st.booleans(), st.booleans(), st.booleans()
)
def test_both_forms_give_the_density(seed, revolution, walks, shifted, shorter_way):
    pick = random_law(seed, most=4) * revolution
    pick = pick + 0.1 * revolution if shifted else pick
    wait = pc.solve(pick, revolution, walk=0.05 * revolution * walks, shorter_way=shorter_way).wait
    x = np.linspace(0, wait.support()[1], 7)
    assert revolution * np.abs(sum_terms(wait.terms(), x) - wait.pdf(x)).max() < 1e-9
    expression = wait.to_sympy()
    assert not expression.has(sympy.I)
    assert revolution * np.abs(evaluate(expression, x) - wait.pdf(x)).max() < 1e-12


def test_a_double_zero_has_a_term_with_x():
    solution, x = pc.solve(DOUBLE_ZERO), np.linspace(0, 1, 9)
    terms = solution.wait.terms()
    assert [term.power for term in terms] == [0, 1, 0, 0, 0, 1]
    assert np.abs(sum_terms(terms, x) - solution.wait.pdf(x)).max() < 1e-12
    assert len(solution.wait.to_sympy().atoms(sympy.exp)) == 2
    # With more digits than the rate has, the zeros are apart again.
    exact = solution.wait.to_sympy(40)
    assert exact.atoms(sympy.exp) != solution.wait.to_sympy().atoms(sympy.exp)
    assert np.abs(evaluate(exact, x) - solution.wait.pdf(x)).max() < 1e-14


@pytest.mark.slow
def test_terms_that_cancel_or_overflow_are_refused():
    x, wait = np.random.default_rng(1).random(500), pc.solve(pc.erlang(10, 20)).wait
    assert np.abs(sum_terms(wait.terms(), x) - wait.pdf(x)).max() < 1e-9
    for pick, cause in ((pc.erlang(20, 40), "cancel"), (pc.coxian([2, 1e6], [1]), "overflow")):
        wait = pc.solve(pick).wait
        with pytest.raises(pc.AccuracyError, match=f"{cause}.*to_sympy"):
            wait.terms()
        points = [0, 1e-6, 0.4, 1 - 1e-6, 1]
        assert evaluate(wait.to_sympy(), points) == pytest.approx(wait.pdf(points), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [case for case in CASES if len(case["alpha"]) <= 40], ids=lambda case: case["name"]
)
def test_the_expression_on_the_reference_cases(case):
    expression = pc.solve(law_of(case)).wait.to_sympy()
    assert evaluate(expression, POINTS) == pytest.approx(case["pdf"], abs=1e-12)


def test_a_steep_term_works_in_numpy():
    wait, x = pc.solve(pc.hyperexponential([0.5, 0.5], [2, 5000])).wait, np.linspace(0, 1, 5001)
    assert np.abs(sympy.lambdify(X, wait.to_sympy(), "numpy")(x) - wait.pdf(x)).max() < 1e-12


def test_many_digits_satisfy_the_closed_form():
    # For exponential picks, H' = μ (F − H) gives f'(1) = −μ π₀ and f'(0) = −μ (1 − f(0)).
    density = pc.solve(pc.exponential(2)).wait.to_sympy(50)
    gap = density.diff(X).subs(X, 0) + 2 * (1 - density.subs(X, 0))
    assert abs(gap.evalf(60)) < 1e-48
    assert abs(density.subs(X, 1).evalf(60)) < 1e-48


def test_the_characteristic_polynomial():
    polynomial = pc.solve(pc.erlang(2, 4.0)).characteristic.to_sympy()
    assert polynomial == sympy.expand(S**2 * (16 - S**2) ** 2 + 256)
    polynomial = pc.solve(pc.exponential(0.1), 60).characteristic.to_sympy()
    expected = [-1, 0, 0.01, 0, 0.01 / 3600]
    assert [float(c) for c in sympy.Poly(polynomial, S).all_coeffs()] == pytest.approx(expected)


def test_phase_type_waits_have_formulas():
    # The wait in an M/M/1 queue has the density ρ (μ − λ) exp(−(μ − λ) x).
    (term,) = pc.solve_queue(pc.exponential(1), pc.exponential(4)).wait.terms()
    assert term == pytest.approx((0.75, -3, 0), rel=1e-12)
    wait = pc.solve(pc.erlang(2, 4), rotation=pc.erlang(3, 4)).wait
    x = np.linspace(0, 3, 7)
    assert sum_terms(wait.terms(), x) == pytest.approx(wait.pdf(x), abs=1e-12)
    assert evaluate(wait.to_sympy(), x) == pytest.approx(wait.pdf(x), abs=1e-12)


def test_stations_without_a_formula(monkeypatch):
    pick = pc.erlang(2, 4.0)
    never = pc.solve(pick, walk=1).wait
    assert (never.terms(), never.to_sympy()) == ([], 0)
    process = pc.MAP([[-1, 0], [0, -4]], [[0.9, 0.1], [0.4, 3.6]])
    others = [
        pc.solve(process).wait,
        pc.solve(pc.Deterministic(0.5)).wait,
        pc.solve(pick, carousels=1).wait,
        pc.solve(pc.erlang(200, 400)).wait,
        pc.solve_pair((pick, pick), (1, 2)).waits[0],
        pc.solve_queue(pc.exponential(1), pc.Deterministic(0.5)).wait,
    ]
    for wait in others:
        for method in (wait.terms, wait.to_sympy):
            with pytest.raises(pc.InputError, match="has a formula only"):
                method()
    monkeypatch.setitem(sys.modules, "sympy", None)
    with pytest.raises(pc.InputError, match="pip install sympy"):
        pc.solve(pick).wait.to_sympy()


@pytest.mark.parametrize("mean", [0.01, 0.5, 3])
@pytest.mark.parametrize("stages", [80, pytest.param(150, marks=pytest.mark.slow)])
def test_hopeless_terms_are_refused_without_being_computed(stages, mean, monkeypatch):
    monkeypatch.delattr(formula, "characteristic")
    with pytest.raises(pc.AccuracyError, match=r"cancel.*to_sympy"):
        pc.solve(pc.erlang(stages, stages / mean)).wait.terms()


@pytest.mark.parametrize("walk", [0, 0.4])
@pytest.mark.parametrize("pick", [pc.erlang(6, 9), pc.erlang(9, 2), DOUBLE_ZERO, random_law(3)])
def test_the_bound_on_the_largest_term_holds(pick, walk):
    wait = pc.solve(pick, 2, walk=walk).wait
    end = wait.support()[1]
    largest = 2 * max(abs(c * np.exp(root * end)) for c, root, _ in wait.terms())
    assert largest_term_bound(wait.model, wait.prob_no_wait) <= largest * (1 + 1e-9)


def test_the_cached_zeros_are_read_only():
    solution = pc.solve(pc.erlang(2, 4))
    for each in (solution.characteristic, pickle.loads(pickle.dumps(solution)).characteristic):
        for array in (each.roots, each.multiplicities):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0
