"""Sampling a function on panels that are halved until it is smooth on each.

The nodes include each panel's ends, so a step in a monotone function, which is what a narrow peak
of the density makes of a cdf, cannot hide between two panels. A panel is judged by the largest
error with which half of its nodes predict the others. Unlike the difference of two integrals, that
does not vanish by chance at a kink.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ...checks import EPS, Array

#: The degree of the polynomial that stands for a function on one panel.
DEGREE = 16
#: Chebyshev points of twice that degree, on [0, 1]; every other one is a node of the polynomial.
NODES = (chebyshev.chebpts2(2 * DEGREE + 1) + 1) / 2
#: Turns the values on every other node into Chebyshev coefficients.
TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * NODES[::2] - 1, DEGREE))

_PREDICT = chebyshev.chebvander(2 * NODES[1::2] - 1, DEGREE) @ TO_COEFFICIENTS
# The Clenshaw-Curtis weights on [0, 1]: those that integrate each Chebyshev polynomial exactly.
_WEIGHTS = np.linalg.solve(
    chebyshev.chebvander(2 * NODES - 1, 2 * DEGREE).T,
    [0 if k % 2 else 1 / (1 - k * k) for k in range(2 * DEGREE + 1)],
)
# A residual below this share of the function's largest value is its own rounding.
_NOISE = 8 * EPS
# Halvings that reach the spacing of doubles.
_MAX_DEPTH = 52
# The most panels in all: about a second. Whatever is rough by then counts in the error.
_MAX_PANELS = 2**17
# A smooth function is resolved once its last coefficients are this small: just above its own
# rounding.
_KERNEL_TOLERANCE = 1e-14
_MAX_KERNEL_PANELS = 2000


@dataclass(frozen=True)
class Panels:
    """A function's `values` at `x`, a row for each panel.

    `owner` is the stretch between the given edges that holds the panel, and `residual` the most by
    which the function departs from a polynomial there.
    """

    owner: Array
    x: Array
    values: Array
    residual: Array

    @property
    def widths(self) -> Array:
        return self.x[:, -1] - self.x[:, 0]

    @property
    def weights(self) -> Array:
        """The weight of each value in an integral."""
        return self.widths[:, None] * _WEIGHTS


def sample(function: Callable[[Array], Array], edges: Array, tolerance: float, cuts: int) -> Panels:
    """Resolve a function between `edges`, starting from `cuts` panels in each stretch.

    A panel is final once its share of the stretch, times its residual, is below `tolerance` times
    the function's largest value in that stretch.
    """
    count = edges.size - 1
    bounds = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0, 1, cuts + 1)
    bounds[:, -1] = edges[1:]
    owner, left, right = (
        np.repeat(np.arange(count), cuts),
        bounds[:, :-1].ravel(),
        bounds[:, 1:].ravel(),
    )
    largest, room, done = np.zeros(count), _MAX_PANELS, []
    for depth in range(_MAX_DEPTH + 1):
        x = left[:, None] + (right - left)[:, None] * NODES
        x[:, -1] = right
        values = function(x.ravel()).reshape(x.shape)
        np.maximum.at(largest, owner, np.abs(values).max(axis=1))
        rises = values - values[:, :1]
        residual = np.abs(rises[:, ::2] @ _PREDICT.T - rises[:, 1::2]).max(axis=1)
        allowed = np.maximum(tolerance * largest[owner] * cuts * 2.0**depth, _NOISE * largest.max())
        rough = residual > allowed
        room -= owner.size
        if depth == _MAX_DEPTH or 2 * rough.sum() > room:
            rough[:] = False
        done.append((owner[~rough], x[~rough], values[~rough], residual[~rough]))
        if not rough.any():
            break
        middle = (left[rough] + right[rough]) / 2
        owner = np.tile(owner[rough], 2)
        left, right = np.append(left[rough], middle), np.append(middle, right[rough])
    return Panels(*(np.concatenate(parts) for parts in zip(*done, strict=True)))


def polynomials(kernel: Callable[[Array], Array], edges: Array) -> tuple[Array, Array, Array]:
    """Return finer edges, a smooth row function's Chebyshev coefficients, and their errors."""
    left, right = edges[:-1], edges[1:]
    done: list[tuple[Array, Array, Array]] = []
    while left.size:
        x = left[:, None] + (right - left)[:, None] * NODES[::2]
        coefficients = TO_COEFFICIENTS @ kernel(x.ravel()).reshape(*x.shape, -1)
        errors = np.abs(coefficients[:, -2:]).sum(axis=1)
        rough = errors.max(axis=1) > _KERNEL_TOLERANCE
        if 2 * rough.sum() > _MAX_KERNEL_PANELS / (1 + len(done)):
            rough[:] = False
        done.append((left[~rough], coefficients[~rough], errors[~rough]))
        middle = (left[rough] + right[rough]) / 2
        left, right = np.append(left[rough], middle), np.append(middle, right[rough])
    starts, coefficients, errors = (np.concatenate(parts) for parts in zip(*done, strict=True))
    order = np.argsort(starts)
    return np.append(starts[order], edges[-1]), coefficients[order], errors[order]
