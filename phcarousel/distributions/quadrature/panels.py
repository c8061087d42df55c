"""Adaptive Clenshaw-Curtis quadrature: panels are bisected until the function is smooth on each.

A narrow peak in a density is a step in the cdf. The nodes include both ends of each panel, so such
a step cannot hide between two panels. The error of a panel is the largest error with which the
polynomial through half of its nodes predicts the other half. Unlike the difference between two
quadrature rules, this does not vanish by chance at a kink.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ...checks import EPS, Array

#: The degree of the polynomial that approximates a function on one panel.
DEGREE = 16
#: The Chebyshev points of twice that degree on [0, 1]. The polynomial interpolates the even ones.
NODES = (chebyshev.chebpts2(2 * DEGREE + 1) + 1) / 2
#: This matrix maps the values at the even nodes to Chebyshev coefficients.
TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * NODES[::2] - 1, DEGREE))

_PREDICT_ODD_NODES = chebyshev.chebvander(2 * NODES[1::2] - 1, DEGREE) @ TO_COEFFICIENTS
# The Clenshaw-Curtis weights on [0, 1], which integrate each Chebyshev polynomial exactly.
WEIGHTS = np.linalg.solve(
    chebyshev.chebvander(2 * NODES - 1, 2 * DEGREE).T,
    [0 if k % 2 else 1 / (1 - k * k) for k in range(2 * DEGREE + 1)],
)
# A residual below this fraction of the function's largest value is rounding error.
_ROUNDING_LEVEL = 8 * EPS
# This many bisections reach the spacing of doubles.
_MAX_DEPTH = 52
# This many panels take about a second. The residual of unresolved panels counts in the error.
_MAX_PANELS = 2**17
# The limits of `polynomials`. The tolerance on the last coefficients is just above rounding error.
_COEFFICIENT_TOLERANCE = 1e-14
_MAX_POLYNOMIAL_PANELS = 2000


@dataclass(frozen=True)
class Panels:
    """The `values` of a function at the nodes `x`, with one row for each panel.

    `interval` is the index of the initial interval that contains the panel. `residual` is the
    largest difference between the function and its polynomial approximation on the panel.
    """

    interval: Array
    x: Array
    values: Array
    residual: Array

    @property
    def widths(self) -> Array:
        return self.x[:, -1] - self.x[:, 0]

    @property
    def weights(self) -> Array:
        """The quadrature weight of each value."""
        return self.widths[:, None] * WEIGHTS


def adaptive_panels(
    function: Callable[[Array], Array], edges: Array, tolerance: float, initial_panels: int
) -> Panels:
    """Evaluate a function on adaptively bisected panels, in the intervals between `edges`.

    Each interval starts with `initial_panels` equal panels. A panel is accepted once its residual,
    times the fraction of the interval that it covers, is below `tolerance` times the largest value
    of the function in that interval.
    """
    count = edges.size - 1
    bounds = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0, 1, initial_panels + 1)
    bounds[:, -1] = edges[1:]
    interval = np.repeat(np.arange(count), initial_panels)
    left, right = bounds[:, :-1].ravel(), bounds[:, 1:].ravel()
    largest = np.zeros(count)
    budget = _MAX_PANELS
    accepted = []
    for depth in range(_MAX_DEPTH + 1):
        x = nodes(left, right)
        values = function(x.ravel()).reshape(x.shape)
        np.maximum.at(largest, interval, np.abs(values).max(axis=1))
        residual = residuals(values)
        allowed = tolerance * largest[interval] * initial_panels * 2.0**depth
        bisect = residual > np.maximum(allowed, _ROUNDING_LEVEL * largest.max())
        budget -= interval.size
        if depth == _MAX_DEPTH or 2 * bisect.sum() > budget:
            bisect[:] = False
        accepted.append((interval[~bisect], x[~bisect], values[~bisect], residual[~bisect]))
        if not bisect.any():
            break
        interval = np.tile(interval[bisect], 2)
        left, right = halves(left[bisect], right[bisect])
    return Panels(*(np.concatenate(parts) for parts in zip(*accepted, strict=True)))


def polynomials(function: Callable[[Array], Array], edges: Array) -> tuple[Array, Array, Array]:
    """Approximate a smooth vector-valued function by piecewise Chebyshev polynomials.

    The intervals between `edges` are bisected until the last coefficients are negligible. Return
    the refined edges, the coefficients on each panel, and an error estimate for each panel.
    """
    left, right = edges[:-1], edges[1:]
    accepted: list[tuple[Array, Array, Array]] = []
    while left.size:
        x = left[:, None] + (right - left)[:, None] * NODES[::2]
        coefficients = TO_COEFFICIENTS @ function(x.ravel()).reshape(*x.shape, -1)
        errors = np.abs(coefficients[:, -2:]).sum(axis=1)
        bisect = errors.max(axis=1) > _COEFFICIENT_TOLERANCE
        # The limit on new panels shrinks with the depth, which guarantees that the loop ends.
        if 2 * bisect.sum() > _MAX_POLYNOMIAL_PANELS / (1 + len(accepted)):
            bisect[:] = False
        accepted.append((left[~bisect], coefficients[~bisect], errors[~bisect]))
        left, right = halves(left[bisect], right[bisect])
    starts, coefficients, errors = (np.concatenate(parts) for parts in zip(*accepted, strict=True))
    order = np.argsort(starts)
    return np.append(starts[order], edges[-1]), coefficients[order], errors[order]


def nodes(left: Array, right: Array) -> Array:
    """Return the nodes of each panel, as a row."""
    x = left[:, None] + (right - left)[:, None] * NODES
    x[:, -1] = right
    return x


def residuals(values: Array) -> Array:
    """Return, for each row, the largest error with which the even nodes predict the odd ones."""
    increments = values - values[:, :1]
    predicted = increments[:, ::2] @ _PREDICT_ODD_NODES.T
    return np.abs(predicted - increments[:, 1::2]).max(axis=1)


def halves(left: Array, right: Array) -> tuple[Array, Array]:
    """Bisect panels, and return the ends of all first halves and then of all second halves."""
    middle = (left + right) / 2
    return np.append(left, middle), np.append(middle, right)
