"""Checking whether any phase-type distribution has a sequence of raw moments.

The Hankel determinants of the Stieltjes moment problem must be strictly positive, which gives a
lower bound on each moment. Every such sequence belongs to some phase-type distribution.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...checks import Array
from ...distributions.phase_type.polynomials import rational
from ...errors import InputError

if TYPE_CHECKING:
    from flint import fmpq

#: This many moments are taken as exact. A later one can be so near its bound that rounding decides
#: on which side it lies.
EXACT_MOMENTS = 5
#: The diagonal of a Hankel matrix of rounded moments is raised by this fraction. That outweighs
#: relative errors of 6e-13 in all entries of a matrix with 16 rows.
ROUNDING_ALLOWANCE = 1e-11


def check_feasible(moments: Array) -> None:
    """Raise an `InputError` that names the first infeasible raw moment, and states its bound."""
    m = exact_moments(moments)
    k = first_infeasible(m[: EXACT_MOMENTS + 1]) or first_infeasible(m, ROUNDING_ALLOWANCE)
    if k is None:
        return
    bound = hankel_bound(m, k, ROUNDING_ALLOWANCE if first_infeasible(m[:k]) else 0)
    formula = {2: "m1² = ", 3: "m2²/m1 = "}.get(k, "the Hankel bound ")
    try:
        value = f"{float(bound):.10g}"
    except OverflowError:
        value = "(over 1e308)"
    remedy = "give raw moments E[X], E[X²], …, not central ones"
    if value == f"{moments[k - 1]:.10g}":
        remedy = "at the bound the time has only a few values, so use Deterministic or Empirical"
    elif k > EXACT_MOMENTS:
        remedy += ", and with all their digits"
    raise InputError(
        f"infeasible moments: m{k} = {moments[k - 1]:.10g} must exceed {formula}{value}",
        remedy=remedy,
    )


def exact_moments(moments: Array) -> list[fmpq]:
    """Return the moments as rational numbers, after the moment of order 0."""
    return [rational(value) for value in (1.0, *moments.tolist())]


def first_infeasible(m: Sequence[fmpq], allowance: float = 0) -> int | None:
    """Return the order of the first moment that does not exceed its bound, if there is one."""
    for k in range(2, len(m)):
        if m[k] * rational(1.0 + allowance) <= hankel_bound(m, k, allowance):
            return k
    return None


def hankel_bound(m: Sequence[fmpq], k: int, allowance: float = 0) -> fmpq:
    """Return the value of moment k at which the Hankel determinant that ends in it is zero.

    The earlier moments must be feasible. Those on the diagonal are raised by the `allowance`.
    """
    import flint

    size, first = divmod(k, 2)
    hankel = flint.fmpq_mat([m[first + i : first + i + size] for i in range(size)])
    for i in range(size):
        hankel[i, i] *= rational(1.0 + allowance)
    column = flint.fmpq_mat(size, 1, m[k - size : k])
    bound: fmpq = (column.transpose() * hankel.solve(column))[0, 0]
    return bound
