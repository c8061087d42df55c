"""Each solver against the stored reference values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import phcarousel as pc
from tests.support import CASES, POINTS, from_form, law_of

SOLVES = [
    pytest.param(case, method, id=f"{case['name']}-{method}")
    for case in CASES
    for method in ("auto", "schur", "transform")
    if method != "transform" or len(case["alpha"]) <= 50
]
REPEATED = [pytest.param(case, id=case["name"]) for case in CASES if "repeated_root" in case]


@pytest.mark.slow
@pytest.mark.parametrize(("case", "method"), SOLVES)
def test_reference_values(case, method):
    sol = pc.solve(law_of(case), method=method)
    assert sol.method in (("schur", "spectral") if method == "auto" else (method,))
    assert abs(sol.prob_no_wait - case["prob_no_wait"]) <= sol.error_estimate <= 1e-11
    assert abs(sol.mean_wait - case["mean_wait"]) <= sol.error_estimate
    assert sol.wait.moment(2) == pytest.approx(case["second_moment"], abs=1e-11)
    assert sol.throughput == pytest.approx(1 / (case["mean_pick"] + case["mean_wait"]), rel=1e-12)
    assert sol.wait.cdf(0) == sol.prob_no_wait
    assert_allclose(sol.wait.cdf(POINTS), case["cdf"], rtol=0, atol=1e-11)
    assert_allclose(sol.wait.pdf(POINTS), case["pdf"], rtol=0, atol=1e-9)
    assert_allclose(from_form(sol.wait, POINTS), case["pdf"], rtol=0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_spectral_solver_is_accurate_or_declines(case):
    dist = law_of(case)
    if -dist.T.min() > 400_000:
        with pytest.raises(pc.InputError, match="stiff"):
            pc.solve(dist, method="spectral")
        return
    sol = pc.solve(dist, method="spectral")
    for name in ("prob_no_wait", "mean_wait"):
        assert abs(getattr(sol, name) - case[name]) <= min(sol.error_estimate, 1e-13)
    assert_allclose(sol.wait.cdf(POINTS), case["cdf"], rtol=0, atol=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [c for c in CASES if len(c["alpha"]) <= 50], ids=lambda c: c["name"]
)
def test_the_enclosure_holds_the_reference(case):
    exact = case | {"throughput": 1 / (case["mean_pick"] + case["mean_wait"])}
    for name, (low, high) in pc.solve(law_of(case)).enclosure().items():
        # The reference throughput is itself rounded three times.
        slack = 4e-16 * high * (name == "throughput")
        assert low - slack <= exact[name] <= high + slack
        assert high - low <= 1e-15 * high


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_integral_error_estimate_holds(case):
    sol = pc.solve(law_of(case), method="integral")
    assert abs(sol.prob_no_wait - case["prob_no_wait"]) <= sol.error_estimate <= 1e-8
    assert abs(sol.mean_wait - case["mean_wait"]) <= sol.error_estimate


@pytest.mark.parametrize("case", REPEATED)
@pytest.mark.parametrize("unit", [1, 60, 0.007])
def test_repeated_zero_is_reported(case, unit):
    characteristic = pc.solve(law_of(case) * unit, unit).characteristic
    zero = complex(*case["repeated_root"]) / unit
    repeated = characteristic.multiplicities > 1
    assert_allclose(np.sort_complex([-zero, zero]), characteristic.roots[repeated], rtol=1e-9)
    assert characteristic.multiplicities[repeated].tolist() == [case["multiplicity"]] * 2
    assert characteristic.multiplicities.sum() == characteristic.polynomial.degree()


@pytest.mark.parametrize("case", REPEATED)
@pytest.mark.parametrize("method", ["schur", "transform"])
def test_repeated_zero_is_a_jordan_block(case, method):
    zero, count = -complex(*case["repeated_root"]), case["multiplicity"]
    S = pc.solve(law_of(case), method=method).wait.matrix_form()[0].S
    assert np.sum(np.abs(np.linalg.eigvals(S) - zero) < 1e-3 * abs(zero)) == count
    assert np.linalg.matrix_rank(S - zero * np.eye(len(S)), tol=1e-7) == len(S) - 1


@pytest.mark.slow
@pytest.mark.parametrize("case", REPEATED)
@pytest.mark.parametrize("change", [1e-15, -1e-15, 1e-12, -1e-8, 1e-4])
def test_neighbours_of_a_repeated_zero(case, change):
    dist = law_of(case)
    near = pc.PhaseType(
        dist.alpha, dist.T * np.append(np.ones(dist.order - 1), 1 + change)[:, None]
    )
    exact, double = pc.solve(near, method="transform"), pc.solve(near, method="schur")
    assert exact.mean_wait == pytest.approx(double.mean_wait, abs=1e-14)
    for sol in (exact, double):
        assert_allclose(from_form(sol.wait, POINTS), double.wait.pdf(POINTS), rtol=0, atol=1e-10)
    if abs(change) > 1e-10:
        assert exact.characteristic.multiplicities.max() == 1
