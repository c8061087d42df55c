"""E[b exp(M Z)] for any time Z: where a chain stands after that time.

The row b exp(M x) is smooth, so it is replaced by polynomials on stretches of x. The law of Z then
gives each node of those a weight, which serves every M for which the stretches are short enough.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ...checks import EPS, Array
from ...distributions.law import Law
from ...distributions.quadrature.expectations import chebyshev_moments
from ...distributions.quadrature.panels import DEGREE, NODES, TO_COEFFICIENTS
from ...station import is_discrete
from .lattice import continuous_cdf, sums_from

#: Gives a row for each x, with no negative entry.
Kernel = Callable[[Array], Array]

# Up to so many atoms, each is a node of its own.
_FEW_ATOMS = 300
# What a stretch may leave of each entry's expectation: just above the rounding of a kernel.
_TOLERANCE = 2e-14
# Whatever is rough beyond these counts in the error.
_MOST_STRETCHES = 600
_MOST_HALVINGS = 30
# A polynomial's error between its nodes is at most about this many times its last coefficients.
_SAFETY = 4
# Below this an entry is about to underflow, and has no relative accuracy.
_TINY = 1e-290


class _Stretches(NamedTuple):
    """The `edges` of all stretches, and for those that are `used` what the law gives each."""

    edges: Array
    used: Array
    moments: Array
    roughness: Array

    @property
    def nodes(self) -> Array:
        left, widths = self.edges[self.used], np.diff(self.edges)[self.used]
        return (left[:, None] + widths[:, None] * NODES[::2]).ravel()


class Expectation:
    """Takes E[kernel(min(Z, end) − start); Z ≥ start] under the `law` of Z.

    `first` is the shortest time over which a kernel changes.
    """

    def __init__(self, law: Law, first: float, end: float, start: float = 0.0) -> None:
        self._law, self._start, self._halvings = law, start, 0
        positions, masses = law.atoms()
        inside = (positions >= start) & (positions <= end)
        self._atoms = positions[inside] - start, masses[inside]
        if start < end and (beyond := law.sf(end)) > 0:
            self._atoms = np.append(self._atoms[0], end - start), np.append(self._atoms[1], beyond)
        self._is_binned = inside.sum() > _FEW_ATOMS
        low, high = (max(min(own, end) - start, 0.0) for own in law.support())
        count = math.ceil(math.log2(max(high, first)) - math.log2(first))
        self._stretches = self._on(
            np.unique(np.clip([0, *first * 2.0 ** np.arange(count + 1)], low, high))
        )

    def __call__(self, kernel: Kernel) -> tuple[Array, Array]:
        """Return the expectation, and a bound on the error of each entry."""
        exact: Array | float = 0.0
        positions, masses = self._atoms
        if positions.size and not self._is_binned:
            exact = masses @ kernel(positions)
        while self._stretches.used.size:
            own = self._stretches
            values = kernel(own.nodes).reshape(own.used.size, DEGREE + 1, -1)
            coefficients = TO_COEFFICIENTS @ values
            total = exact + np.einsum("pk,pkn->n", own.moments, coefficients)
            errors = np.abs(own.moments[:, :1]) * np.abs(coefficients[:, -2:]).sum(axis=1)
            rough = own.used[(errors > _TOLERANCE * np.abs(total) + _TINY).any(axis=1)]
            is_spent = self._halvings == _MOST_HALVINGS or own.used.size > _MOST_STRETCHES
            if is_spent or not rough.size:
                steepest = 2 * np.arange(DEGREE + 1) ** 2 @ np.abs(coefficients)
                rounding = EPS * math.sqrt(own.used.size + positions.size) * np.abs(total)
                return total, _SAFETY * (errors.sum(axis=0) + own.roughness @ steepest) + rounding
            middles = (own.edges[rough] + own.edges[rough + 1]) / 2
            self._stretches = self._on(np.union1d(own.edges, middles))
            self._halvings += 1
        total = exact if isinstance(exact, np.ndarray) else np.zeros(kernel(np.zeros(1)).size)
        return total, np.zeros(total.size)

    def _on(self, edges: Array) -> _Stretches:
        moments, roughness = np.zeros((edges.size - 1, DEGREE + 1)), np.zeros(edges.size - 1)
        if edges.size > 1 and not is_discrete(self._law):
            # Each tail is taken from its own side, where it has relative accuracy.
            middle = int((self._law.cdf(self._start + edges[1:]) <= 0.5).sum())
            for part, function in (
                (slice(0, middle), continuous_cdf(self._law, self._start)),
                (slice(middle, None), self._above),
            ):
                if moments[part].size:
                    own = edges[part.start : part.start + len(moments[part]) + 1]
                    moments[part], roughness[part] = chebyshev_moments(function, own)
        if self._is_binned:
            positions, masses = self._atoms
            owner = np.searchsorted(edges[1:-1], positions)
            places = 2 * (positions - edges[owner]) / np.diff(edges)[owner] - 1
            np.add.at(moments, owner, masses[:, None] * chebyshev.chebvander(places, DEGREE))
        used = np.flatnonzero(moments[:, 0])
        return _Stretches(edges, used, moments[used], roughness[used])

    def _above(self, x: Array) -> Array:
        """Return minus the continuous mass above start + x."""
        positions, masses = self._law.atoms()
        passed = np.searchsorted(positions, self._start + x, side="right")
        return sums_from(masses, passed) - self._law.sf(self._start + x)
