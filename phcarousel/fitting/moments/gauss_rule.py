"""The Gauss rule of a sequence of raw moments: a few positive values that have those moments.

The nodes are the roots of an orthogonal polynomial. They are found in exact arithmetic, because
the Hankel matrix is ill-conditioned. For the same reason, rounding can make the moments of a true
distribution infeasible. They are then replaced by the nearest moments of a discrete distribution.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import scipy

from ...checks import Array
from ...distributions.phase_type.polynomials import rational
from .feasibility import (
    EXACT_MOMENTS,
    ROUNDING_ALLOWANCE,
    exact_moments,
    first_infeasible,
    hankel_bound,
)

if TYPE_CHECKING:
    from flint import fmpq

# The relative error of a rule's moments. It leaves room below 1e-9 for that of a long chain.
_TOLERANCE = 2e-10
# The grid for the nearest moments reaches from this fraction of the mean, which keeps the rates
# moderate, to this multiple of the ratio of the last two moments.
_GRID_START, _GRID_END = 1e-3, 10
_GRID_POINTS = 200
# Each refinement halves the step. The error falls with its square, so these reach the tolerance.
_REFINEMENTS = 20
# Nearly parallel columns need more steps of least squares than SciPy's default of 3 per column.
_MAX_STEPS = 10_000


def feasible_moments(moments: Array) -> list[fmpq] | None:
    """Return the exact moments of a distribution that equal these but for rounding, or None."""
    m = exact_moments(moments)
    if not first_infeasible(m):
        return m
    if moments.size <= EXACT_MOMENTS or first_infeasible(m, ROUNDING_ALLOWANCE):
        return None
    return _nearest_moments(moments)


def gauss_rule(m: list[fmpq], moments: Array) -> tuple[Array, Array] | None:
    """Return the nodes and weights of the smallest rule for `m` that has the `moments`, or None."""
    full_size = moments.size // 2 + 1
    for size in range(1 if moments.size > EXACT_MOMENTS else full_size, full_size + 1):
        if len(m) < 2 * size:
            m = [*m, _next_moment(m)]
        nodes = _nodes(m, size)
        weights, error = _weights(nodes, moments)
        if error <= _TOLERANCE:
            return nodes, weights / weights.sum()
    return None


def _nodes(m: list[fmpq], size: int) -> Array:
    """Return the roots of the orthogonal polynomial of this degree."""
    import flint

    hankel = flint.fmpq_mat([m[i : i + size] for i in range(size)])
    coefficients = (-hankel.solve(flint.fmpq_mat(size, 1, m[size : 2 * size]))).entries()
    roots = flint.fmpq_poly([*coefficients, 1]).complex_roots()
    return np.array([float(root.real) for root, _ in roots])


def _next_moment(m: list[fmpq]) -> fmpq:
    """Return one more moment, far enough above its bound that no node is needlessly near zero."""
    k = len(m)
    # The ratios of successive margins are the coefficients of Stieltjes' continued fraction. The
    # last odd one is repeated.
    margins = [m[j] - hankel_bound(m, j) for j in range(k - 3, k)]
    return hankel_bound(m, k) + margins[2] * margins[1] / margins[0]


def _weights(nodes: Array, moments: Array) -> tuple[Array, float]:
    """Return the non-negative weights that fit the moments best, and a bound on their error."""
    # Entry (k, j) is node j to the power k, over moment k. The powers alone could overflow.
    logs = np.outer(np.arange(moments.size + 1), np.log(nodes))
    logs[1:] -= np.log(moments)[:, None]
    largest = logs.max(axis=0)
    shares, error = scipy.optimize.nnls(
        np.exp(logs - largest), np.ones(len(logs)), maxiter=_MAX_STEPS
    )
    weights = shares * np.exp(-largest)
    underflowed = weights < np.finfo(float).tiny
    return weights, error + shares[underflowed].sum()


def _nearest_moments(moments: Array) -> list[fmpq] | None:
    """Return the moments of a discrete distribution that is within the tolerance, or None.

    Its values come from a grid, which is refined around those that get a weight.
    """
    low, high = _GRID_START * moments[0], _GRID_END * (moments[-1] / moments[-2])
    grid, step = np.linspace(np.log(low), np.log(high), _GRID_POINTS, retstep=True)
    points = grid
    for _ in range(_REFINEMENTS):
        weights, error = _weights(np.exp(points), moments)
        used = weights > 0
        if error <= _TOLERANCE / 2:
            values = map(rational, np.exp(points[used]).tolist())
            atoms = list(zip(values, map(rational, weights[used].tolist()), strict=True))
            return [sum(p * x**k for x, p in atoms) for k in range(moments.size + 2)]
        step /= 2
        points = np.union1d(grid, points[used, None] + step * np.arange(-4, 5))
    return None
