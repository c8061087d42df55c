"""Derivatives and elasticities of throughput."""

import pytest
from scipy import stats

import phcarousel as pc

PICK = pc.erlang(3, 0.15)


@pytest.mark.slow
def test_a_uniform_rotation_has_the_sensitivity_of_its_revolution():
    result, expected = pc.sensitivity(PICK, rotation=stats.uniform(0, 45)), pc.sensitivity(PICK, 45)
    assert result.per_revolution == pytest.approx(expected.per_revolution, rel=1e-6)
    assert result.per_mean_pick == pytest.approx(expected.per_mean_pick, rel=1e-6)


def test_scaling_an_exponential_rotation_against_the_closed_form():
    def throughput(mean):
        c = (0.15 / (0.15 + 1 / mean)) ** 3
        return 1 / (20 + mean * 2 * c / (2 + c))

    elasticity = 30 * throughput(30 + 1e-20j).imag / 1e-20 / throughput(30)
    result = pc.sensitivity(PICK, rotation=pc.exponential(1 / 30))
    assert abs(result.revolution_elasticity - elasticity) <= min(result.error_estimate, 1e-9)
    assert result.revolution_elasticity + result.mean_pick_elasticity == pytest.approx(-1)


@pytest.mark.parametrize("unit", [1e-160, 1e160])
def test_a_derivative_that_overflows_or_underflows_shows_no_digits(unit):
    result = pc.sensitivity(pc.erlang(2, 4 / unit), unit)
    assert result.shown("per_revolution").startswith("beyond the range")
