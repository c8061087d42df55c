"""Matrices that were copied from print."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phcarousel as pc
from tests.support import random_law


@given(st.integers(0, 999), st.sampled_from([4, 6]))
def test_rounded_matrices_are_corrected(seed, decimals):
    dist = random_law(seed)
    alpha = dist.alpha / dist.alpha.sum()
    corrected = pc.PhaseType(alpha.round(decimals), dist.T.round(decimals), normalize=True)
    assert corrected.atom == 0
    assert corrected.mean() == pytest.approx(
        pc.PhaseType(alpha, dist.T).mean(), rel=10 ** (2 - decimals)
    )
    D1 = np.outer(dist.exit_rates, alpha)
    process = pc.MAP(dist.T.round(decimals), D1.round(decimals), normalize=True)
    assert process.mean() == pytest.approx(corrected.mean(), rel=10 ** (2 - decimals))


@pytest.mark.parametrize(
    "build",
    [
        lambda gap, **options: pc.MAP(
            [[-1, 0.333333], [0, -2]], [[0.666667 + gap, 0], [1, 1]], **options
        ),
        lambda gap, **options: pc.MAP([[-1, 1 + gap], [0, -2]], [[0, 0], [1, 1]], **options),
        lambda gap, **options: pc.PhaseType([1, 0], [[-1, 1 + gap], [0, -2]], **options),
        lambda gap, **options: pc.PhaseType([0.5, 0.5 + gap], [[-1, 0], [0, -2]], **options),
        lambda gap, **options: pc.mmpp([[-1, 1 + gap], [2, -2]], [1, 3], **options),
    ],
)
def test_the_message_names_the_option_and_a_larger_gap_is_refused(build):
    with pytest.raises(pc.InputError, match="normalize=True"):
        build(1e-6)
    assert build(1e-6, normalize=True).mean() == pytest.approx(build(0).mean(), rel=1e-5)
    with pytest.raises(pc.InputError, match="rounding to four decimals"):
        build(1e-3, normalize=True)


def test_five_significant_digits():
    D0, D1 = [[-18.134, 0], [1, -2]], [[6.4176, 11.716], [0.5, 0.5]]
    assert pc.MAP(D0, D1, normalize=True).D0[0, 0] == pytest.approx(-18.1336)
    with pytest.raises(pc.InputError, match="rounding"):
        pc.MAP([[-18.1, 0], [1, -2]], [[6.4, 11.7004], [0.5, 0.5]], normalize=True)


def test_an_atom_is_not_scaled_away_and_a_slow_exit_stays():
    with pytest.raises(pc.InputError, match="atom at zero"):
        pc.PhaseType([0.9], [[-1]], normalize=True)
    assert pc.PhaseType(
        [0.99996, 0], [[-1, 1], [0, -1e-5]], normalize=True
    ).mean() == pytest.approx(100_001)


def printed(numbers, form):
    return np.vectorize(lambda x: float(format(x, form)))(numbers)


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1, 1e6])
@pytest.mark.parametrize("row", [[-133.333, 66.6667, 66.6667], [-0.3333, 0.3334, 0]])
def test_a_rounded_row_is_corrected_in_any_unit(row, unit):
    T = unit * np.array([row, [0, -1, 0], [0, 0, -2]])
    dist = pc.PhaseType([0.3333, 0.6666, 0], T, normalize=True)
    assert dist.T[0, 0] == -(T[0, 1] + T[0, 2])
    assert dist.alpha == pytest.approx([1 / 3, 2 / 3, 0], rel=1e-15)


@given(
    st.integers(0, 9999),
    st.integers(2, 7),
    st.sampled_from([".6g", ".4g", ".3g", ".2f", ".4f", ".6f"]),
    st.integers(-12, 12),
)
def test_printed_matrices_are_accepted_and_a_slip_is_not(seed, order, form, exponent):
    rng = np.random.default_rng(seed)
    rates = 10 ** rng.uniform(-3, 2, (order, 2 * order))
    rates[np.arange(order), (np.arange(order) + 1) % order] += 1
    rates[1:, order:] *= rng.random((order - 1, 1)) < 0.5
    rates[0, order] += 100
    np.fill_diagonal(rates, 0)
    np.fill_diagonal(rates, -rates.sum(axis=1))
    if form.endswith("g"):
        rates *= 10 ** (exponent + rng.random())
    D0, D1 = np.hsplit(printed(rates, form), 2)
    alpha = printed(rng.dirichlet(np.ones(order)), form)
    for result in (pc.PhaseType(alpha, D0, normalize=True).T, pc.MAP(D0, D1, normalize=True).D0):
        assert result.diagonal() == pytest.approx(rates.diagonal(), rel=0.04, abs=0)
        assert (result != D0).sum() <= order
    D0[0, 0] = printed(0.98 * D0[0, 0], form)
    with pytest.raises(pc.InputError, match=r"row 0 .* rounding"):
        pc.MAP(D0, D1, normalize=True)


@pytest.mark.parametrize("unit", [1e-9, 1e-5, 1e-4, 1 / 60, 1, 1e7])
@pytest.mark.parametrize("row", [[-1, 9], [1, 1], [1, 0], [0, 1], [-3, 4], [-1.234, 1.244]])
def test_no_rate_changes_greatly_or_changes_its_sign(row, unit):
    T = unit * np.array([row, [0, -10]])
    with pytest.raises(pc.InputError, match="row 0"):
        pc.PhaseType([1, 0], T, normalize=True)
    with pytest.raises(pc.InputError, match="row 0"):
        pc.MAP(T, [[0, 0], [10 * unit, 0]], normalize=True)


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("alpha", [[1, 0, 0], [1, 0]])
def test_the_absorbing_state_of_ciw_is_named(alpha, normalize):
    with pytest.raises(pc.InputError, match=r"row 2 .* absorbing state.* drop .* from_ciw"):
        pc.PhaseType(alpha, [[-2, 1, 1], [0, -3, 3], [0, 0, 0]], normalize=normalize)
