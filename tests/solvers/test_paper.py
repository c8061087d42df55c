"""The results of Vlasiou, Adan and Wessels, and properties that hold for every distribution."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import flint
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose
from scipy import integrate, linalg, signal, stats

import phcarousel as pc
from phcarousel.distributions.formulas.exact import precision
from phcarousel.solvers.transform.modes import real_form
from phcarousel.solvers.transform.residues import solve_modes
from tests.support import POINTS, assert_like_simulation, from_form, random_law

seeds = st.integers(0, 10**6)
s = Polynomial([0, 1])


def mass(a, S, b):
    """Return ∫ a expm(Sx) b dx from 0 to 1, without the rounding of `expm` on a Jordan block."""
    block = np.pad(np.column_stack([S, b]), ((0, 1), (0, 0)))
    with precision(256):
        power = flint.arb_mat(block.tolist()).exp()
        return float(sum(weight * power[i, len(S)] for i, weight in enumerate(a.tolist())))


def gauss(function, end):
    return integrate.fixed_quad(function, 0, end, n=60)[0]


@pytest.mark.parametrize(("n", "mu"), [(1, 2), (2, 4), (5, 3), (20, 40.0), (2, 2e8), (5, 5e4)])
def test_erlang_polynomial_has_simple_paired_zeros(n, mu):
    characteristic = pc.solve(pc.erlang(n, mu)).characteristic
    assert_allclose(
        characteristic.polynomial.coef,
        (s**2 * (mu**2 - s**2) ** n + mu ** (2 * n)).coef,
        rtol=1e-13,
    )
    assert characteristic.multiplicities.tolist() == [1] * (2 * n + 2)
    assert_allclose(characteristic.roots, -characteristic.roots[::-1], rtol=1e-14)


def test_mixed_erlang_polynomial():
    weights, mu = [0.25, 0.25, 0.5], 3.0
    double_sum = sum(
        a * b * mu ** (n + m) * (mu - s) ** (3 - n) * (mu + s) ** (3 - m)
        for n, a in enumerate(weights, 1)
        for m, b in enumerate(weights, 1)
    )
    ours = pc.solve(pc.mixed_erlang(weights, mu)).characteristic.polynomial
    assert_allclose(ours.coef, (s**2 * (mu**2 - s**2) ** 3 + double_sum).coef)


def test_density_is_a_sum_of_exponentials_with_the_papers_throughput():
    n, mu = 3, 5.0
    sol = pc.solve(pc.erlang(n, mu), method="transform")
    r, x = sol.characteristic.roots, np.linspace(0, 1, 40)
    c = np.linalg.lstsq(np.exp(np.outer(x, r)), sol.wait.pdf(x))[0]
    assert_allclose(np.exp(np.outer(x, r)) @ c, sol.wait.pdf(x), atol=1e-12)
    assert sol.prob_no_wait == pytest.approx(1 + np.sum(c / r * (1 - np.exp(r))), abs=1e-12)
    cycle = n / mu + np.sum(c / r**2 * (1 + (r - 1) * np.exp(r)))
    assert 1 / sol.throughput == pytest.approx(cycle, abs=1e-12)


S = flint.fmpq_poly([0, 1])


@pytest.mark.parametrize(
    ("numerator", "denominator", "count"),
    [
        *(((3 - S) ** m, (3 + S) ** m, m) for m in (2, 5)),
        *(((S * S - 4 * S + 13) ** m, (S * S + 4 * S + 13) ** m, m) for m in (2, 3)),
        ((2 * S + 1) / 8, (2 * S * S + S + 1) / 2, 3),
    ],
    ids=["real 2", "real 5", "complex 2", "complex 3", "imaginary 3"],
)
def test_derivative_conditions_at_exactly_repeated_zeros(numerator, denominator, count):
    """Floats rarely give an exactly repeated zero, so these transforms are built for it."""
    gain = numerator[0] / denominator[0]
    with precision(256):
        atom, modes = solve_modes(numerator, denominator, denominator * gain)
        (a0, S0, b0), (a1, S1, b1) = real_form(modes)
    assert max(mode.multiplicity for mode in modes) == count
    top, bottom = ([float(c) for c in p.coeffs()[::-1]] for p in (numerator, denominator * S))
    A, B, C, _ = signal.tf2ss(top, bottom)
    expm = linalg.expm
    G = np.vectorize(lambda x: (C @ expm(A * x) @ B).item())
    f = np.vectorize(lambda x: a0 @ expm(S0 * x) @ b0 + a1 @ expm(S1 * (1 - x)) @ b1)
    assert float(atom) + mass(a0, S0, b0) + mass(a1, S1, b1) == pytest.approx(1, abs=1e-12)
    for y in (0.3, 1):
        convolved = gauss(lambda z, y=y: G(y - z) * f(z), y)
        assert f(1 - y) == pytest.approx(float(atom) * G(y) + convolved, abs=1e-11)


@pytest.mark.slow
@given(seeds, st.sampled_from(["schur", "transform"]))
def test_density_satisfies_the_integral_equation(seed, method):
    dist = random_law(seed)
    sol = pc.solve(dist, method=method)
    for x in (0, 0.4, 0.9):
        convolved = gauss(lambda z, x=x: dist.cdf(1 - x - z) * sol.wait.pdf(z), 1 - x)
        assert sol.wait.pdf(x) == pytest.approx(
            sol.prob_no_wait * dist.cdf(1 - x) + convolved, abs=1e-11
        )
    assert sol.prob_no_wait + gauss(sol.wait.pdf, 1) == pytest.approx(1, abs=1e-11)
    assert sol.wait.moment(5) == pytest.approx(
        gauss(lambda x: x**5 * sol.wait.pdf(x), 1), abs=1e-11
    )


@given(seeds, st.floats(-12, 12), st.sampled_from(["schur", "transform"]))
def test_time_unit_changes_nothing(seed, exponent, method):
    dist, unit = random_law(seed), 10**exponent
    one, other = pc.solve(dist), pc.solve(dist * unit, unit, method)
    assert other.throughput * unit == pytest.approx(one.throughput, rel=1e-12)
    assert_allclose(from_form(other.wait, POINTS * unit) * unit, one.wait.pdf(POINTS), atol=1e-9)


@given(seeds)
def test_representation_changes_nothing(seed):
    dist = random_law(seed)
    doubled = pc.mixture([0.25, 0.75], [dist, dist])
    order = np.random.default_rng(seed).permutation(doubled.order)
    shuffled = pc.PhaseType(doubled.alpha[order], doubled.T[np.ix_(order, order)])
    for method in ("schur", "transform"):
        assert pc.solve(shuffled, method=method).mean_wait == pytest.approx(
            pc.solve(dist).mean_wait, abs=1e-13
        )


@pytest.mark.slow
@settings(max_examples=100)
@given(seeds, st.sampled_from([1, 4, 9, 12]))
def test_state_space_error_estimate_holds_on_stiff_distributions(seed, decades):
    dist = random_law(seed, decades)
    double, exact = pc.solve(dist, method="schur"), pc.solve(dist, method="transform")
    assert abs(double.prob_no_wait - exact.prob_no_wait) <= double.error_estimate < 1e-12
    assert abs(double.mean_wait - exact.mean_wait) <= double.error_estimate
    x = [0, 1e-9, 0.5, 1 - 1e-9, 1]
    assert_allclose(double.wait.pdf(x), exact.wait.pdf(x), rtol=1e-11)


@pytest.mark.slow
@settings(max_examples=6)
@given(seeds)
def test_solvers_agree_with_simulation(seed):
    dist = random_law(seed)
    assert_like_simulation(pc.solve(dist), pc.simulate(dist, picks=200_000, seed=seed))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["schur", "transform", "integral"])
def test_wait_is_a_full_distribution(method):
    sol = pc.solve(pc.erlang(20, 1), 40, method)
    wait = pickle.loads(pickle.dumps(sol)).wait
    x = np.random.default_rng(0).uniform(0, 40, 5000)
    assert_allclose(wait.pdf(x)[:20], [sol.wait.pdf(point) for point in x[:20]], rtol=1e-11)
    assert wait.ppf(0.3) == 0
    assert_allclose(wait.cdf(wait.ppf([0.7, 0.999])), [0.7, 0.999], atol=1e-12)
    assert (wait.cdf(-1), wait.cdf(40), wait.pdf(41), wait.support()) == (0, 1, 0, (0, 40))
    drawn = wait.rvs(3000, 1)
    assert stats.kstest(drawn[drawn > 0], lambda x: 1 - wait.sf(x) / wait.sf(0)).pvalue > 0.01


def test_tiny_values_keep_their_digits():
    double, exact = (pc.solve(pc.erlang(20, 2), method=m) for m in ("schur", "transform"))
    assert double.mean_wait == pytest.approx(exact.mean_wait, rel=1e-11, abs=0)
    assert_allclose(
        double.wait.logsf([0.5, 0.999999]), exact.wait.logsf([0.5, 0.999999]), rtol=1e-12
    )


@pytest.mark.slow
def test_high_order_against_the_integral_equation():
    sol, check = pc.solve(pc.erlang(400, 800)), pc.solve(stats.gamma(400, scale=1 / 800))
    assert sol.mean_wait == pytest.approx(check.mean_wait, abs=1e-10)
    assert_allclose(from_form(sol.wait, [0.3, 0.5]), check.wait.pdf([0.3, 0.5]), atol=1e-6)
    with pytest.raises(pc.InputError, match="schur"):
        pc.solve(pc.erlang(400, 800), method="transform")


def test_auto_takes_the_transform_where_doubles_end():
    dist = pc.hyperexponential([0.5, 0.5], [1, 1e150])
    with pytest.raises(pc.AccuracyError, match="atom"):
        pc.solve(dist, method="schur")
    assert pc.solve(dist).mean_wait == pytest.approx(
        pc.solve(pc.PhaseType([0.5], [[-1]])).mean_wait
    )


def test_threads_leave_flints_precision_alone():
    before, distributions = flint.ctx.prec, [pc.erlang(n, 2 * n) for n in range(4, 12)]
    with ThreadPoolExecutor(4) as pool:
        waits = list(
            pool.map(lambda dist: pc.solve(dist, method="transform").mean_wait, distributions)
        )
    assert_allclose(waits, [pc.solve(dist).mean_wait for dist in distributions], atol=1e-14)
    assert flint.ctx.prec == before
