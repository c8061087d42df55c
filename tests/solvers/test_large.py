"""Distributions with many phases, shifted distributions, and the Laplace transform of the wait."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import phcarousel as pc
from tests.support import POINTS, from_form

ERLANG = pc.erlang(3, 6)


@pytest.mark.slow
def test_a_sparse_distribution_against_the_integral_equation():
    sol, other = pc.solve(pc.erlang(5000, 10_000)), pc.solve(stats.gamma(5000, scale=1e-4))
    assert sol.method == "spectral"
    assert (sol.prob_no_wait, sol.mean_wait) == pytest.approx(
        (other.prob_no_wait, other.mean_wait), abs=1e-10
    )
    assert_allclose(sol.wait.cdf(POINTS), other.wait.cdf(POINTS), atol=1e-8)
    assert_allclose(sol.wait.pdf(POINTS), other.wait.pdf(POINTS), atol=1e-6)
    assert (sol.wait.moment(3), sol.wait.ppf(0.9)) == pytest.approx(
        (other.wait.moment(3), other.wait.ppf(0.9))
    )
    assert pickle.loads(pickle.dumps(sol)).wait.mean() == sol.mean_wait
    with pytest.raises(pc.InputError, match="2,500 phases"):
        sol.wait.matrix_form()


@pytest.mark.slow
@pytest.mark.parametrize("mean", [0.5, 2])
def test_the_spectral_solver_agrees_with_doubling(mean):
    dist = pc.erlang(150, 150 / mean)
    spectral, doubling = pc.solve(dist, walk=0.01), pc.solve(dist, method="schur", walk=0.01)
    assert spectral.method == "spectral"
    assert spectral.mean_wait == pytest.approx(doubling.mean_wait, rel=1e-13, abs=0)
    assert_allclose(spectral.wait.sf(POINTS), doubling.wait.sf(POINTS), rtol=1e-13)
    points = 0.98 * POINTS
    assert_allclose(from_form(spectral.wait, points), doubling.wait.pdf(points), atol=1e-9)


def test_a_tiny_wait_of_a_sparse_distribution_keeps_its_digits():
    # Two waits in a row are so rare that E[W] is that after a pick alone.
    pick = stats.gamma(4000, scale=1.15 / 4000)
    expected = integrate.quad(lambda x: x * pick.cdf(1 - x), 0, 0.1, epsabs=0, epsrel=1e-12)[0]
    assert pc.solve(pc.erlang(4000, 4000 / 1.15)).mean_wait == pytest.approx(
        expected, rel=1e-8, abs=0
    )


def test_a_large_and_stiff_distribution_is_refused():
    with pytest.raises(pc.InputError, match=r"stiff.*limit"):
        pc.solve(pc.erlang(3000, 6000) + pc.exponential(1e9))


@pytest.mark.parametrize("method", ["schur", "transform", "spectral"])
@pytest.mark.parametrize("station", [{}, {"walk": 0.05, "start_stop": 0.25}])
def test_a_shifted_distribution_against_the_integral_equation(method, station):
    sol = pc.solve(ERLANG + 0.2, method=method, **station)
    other = pc.solve(stats.gamma(3, loc=0.2, scale=1 / 6), method="integral", **station)
    assert (sol.throughput, sol.prob_no_wait) == pytest.approx(
        (other.throughput, other.prob_no_wait), abs=1e-9
    )
    points = POINTS * sol.wait.support()[1]
    assert_allclose(from_form(sol.wait, points), other.wait.pdf(points), atol=1e-6)
    low, high = sol.enclosure()["throughput"]
    assert low - 1e-14 < sol.throughput < high + 1e-14


def test_a_shifted_distribution_in_sweeps_and_sizing():
    dist = ERLANG + 0.2
    assert pc.sweep(laws=[dist]).throughput[0] == pc.solve(dist).throughput
    assert pc.size_mean_pick(2 * dist, throughput=pc.solve(dist).throughput) == pytest.approx(0.7)


def test_an_enclosure_needs_the_papers_model():
    assert pc.solve(ERLANG, walk=1).enclosure()["mean_wait"] == (0, 0)
    with pytest.raises(pc.InputError, match=r"ball arithmetic.*errors"):
        pc.solve(ERLANG, bins=4).enclosure()


@pytest.mark.parametrize("method", ["schur", "transform", "spectral", "integral"])
def test_the_transform_obeys_the_papers_equation(method):
    """Theorem 1 of the paper, for exponential picks, where it needs φ only at −μ."""
    mu = 2.0
    sol = pc.solve(pc.exponential(mu), method=method)
    atom, zeros = sol.prob_no_wait, pc.solve(pc.exponential(mu)).characteristic.roots

    def phi(s):
        return sol.wait.laplace(s) - atom

    def A(s):
        return atom * mu - np.exp(-s) * (mu + s) + s * np.exp(-mu - s) * (atom + phi(-mu))

    s = np.concatenate([zeros, zeros + 1e-7, [0, 0.5, -3, 2 + 40j]])
    left, right = (
        phi(s) * (s**2 * (mu**2 - s**2) + mu**2),
        -np.exp(-s) * s * (mu + s) * A(-s) - mu * A(s),
    )
    assert_allclose(
        left,
        right,
        rtol=1e-11 if method != "integral" else 1e-7,
        atol=1e-11 if method != "integral" else 1e-8,
    )


@pytest.mark.slow
def test_the_laplace_transform_from_the_other_solvers():
    s = np.array([0, 0.7, 3 - 5j])
    exact = pc.solve(ERLANG, rotation=pc.erlang(2, 3)).wait
    assert_allclose(
        pc.solve(ERLANG, rotation=stats.gamma(2, scale=1 / 3), method="integral").wait.laplace(s),
        exact.laplace(s),
        atol=1e-7,
    )
    pairs = [
        pc.solve_pair([ERLANG] * 2, (1, 1.3), method).waits[1] for method in ("schur", "integral")
    ]
    assert_allclose(pairs[0].laplace(s), pairs[1].laplace(s), atol=1e-8)
    atoms = pc.solve(pc.Empirical([0.25, 0.5]), bins=4).wait
    assert atoms.laplace(2.0) == pytest.approx(np.exp(-2 * atoms.atoms()[0]) @ atoms.atoms()[1])
    assert pc.solve(ERLANG, walk=1).wait.laplace(3j) == 1
    wait = pc.solve(ERLANG).wait
    assert (wait.laplace(1e9) - wait.prob_no_wait) * 1e9 == pytest.approx(wait.pdf(0), rel=1e-6)
    assert math.isclose(wait.laplace(1e-8j).imag * -1e8, wait.mean(), rel_tol=1e-12)


def test_quantiles_of_nearly_equal_carousels():
    wait = pc.solve_pair([pc.erlang(2, 0.1)] * 2, (30, 32)).waits[0]
    levels = np.array([0.8, 0.95, 0.9999, 1 - 1e-9])
    assert_allclose(wait.cdf(wait.ppf(levels)), levels, atol=1e-13)


@pytest.mark.parametrize("k", [5, 30, 1000])
@pytest.mark.parametrize("dist", [pc.erlang(2, 4.0), pc.exponential(2), pc.erlang(3, 60)])
def test_high_moments_of_the_transform_solver(dist, k):
    density = pc.solve(dist, method="schur").wait.pdf
    nodes, weights = np.polynomial.legendre.leggauss(600)
    x = (nodes + 1) / 2
    assert pc.solve(dist, method="transform").wait.moment(k) == pytest.approx(
        weights @ (x**k * density(x)) / 2, rel=1e-9, abs=0
    )
