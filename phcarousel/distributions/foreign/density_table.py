"""The cdf of a law that gives only its density.

No rule can promise to see every peak of a density, but the mass tells whether one was missed.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from ...checks import Array
from ..quadrature.expectations import Function
from ..quadrature.panels import DEGREE, NODES, sample

#: The most by which the mass of a complete table differs from 1: the rounding of a density.
COMPLETE = 1e-12

# What one panel may leave, relative to the density near it.
_TOLERANCE = 1e-15
# The mass of an octave, relative to the fullest, beyond which the table ends.
_NEGLIGIBLE = 1e-20
# Panels in each stretch, on one attempt after another.
_CUTS = (2, 32, 512)
# Turns the values on a panel into the Chebyshev coefficients of their integral from its start.
_INTEGRATE = chebyshev.chebint(
    np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, 2 * DEGREE)), lbnd=-1, scl=0.5
)


class DensityTable:
    """The integral of `pdf` over `support`, as polynomials in the logarithm of x − support[0].

    `mass` is the whole integral, and `typical` a time in the bulk.
    """

    def __init__(self, pdf: Function, support: tuple[float, float]) -> None:
        self._low, high = support

        def weighted(offsets: Array) -> Array:
            values = offsets * pdf(np.minimum(self._low + offsets, high))
            return np.where(np.isfinite(values), values, 0.0)

        offsets = np.unique(np.minimum(2.0 ** np.arange(-1000, 1000, 0.25), high - self._low))
        shares = weighted(offsets)
        self._scale = float(offsets[shares.argmax()])
        self.typical = self._low + self._scale
        kept = np.flatnonzero(shares >= _NEGLIGIBLE * shares.max())
        ends = offsets[[max(kept[0] - 1, 0), min(kept[-1] + 1, offsets.size - 1)]]
        # Where the density is zero throughout, the ends are too far apart for a ratio.
        first, last = np.log(ends / self._scale) if shares.any() else (0.0, 1.0)
        edges = np.linspace(first, last, 2 + int(last - first))
        for cuts in _CUTS:
            panels = sample(lambda u: weighted(self._scale * np.exp(u)), edges, _TOLERANCE, cuts)
            masses = (panels.values * panels.weights).sum(axis=1)
            self.mass = math.fsum(masses)
            if abs(self.mass - 1) <= COMPLETE:
                break
        order = np.argsort(panels.x[:, 0])
        order = order[panels.widths[order] > 0]
        self._edges = np.append(panels.x[order, 0], last)
        self._coefficients = _INTEGRATE @ (panels.values * panels.widths[:, None])[order].T
        self._below = np.append(0, masses[order].cumsum())
        self._above = np.append(masses[order][::-1].cumsum()[::-1], 0)

    def cdf(self, x: Array) -> Array:
        """Return the share of the mass below x."""
        panel, part = self._within(x)
        return np.clip((self._below[panel] + part) / self._below[-1], 0, 1)

    def sf(self, x: Array) -> Array:
        """Return the share of the mass above x."""
        panel, part = self._within(x)
        return np.clip((self._above[panel] - part) / self._above[0], 0, 1)

    def _within(self, x: Array) -> tuple[Array, Array]:
        """Return the panel of each x, and the mass from its start to x, by Clenshaw's rule."""
        edges = self._edges
        with np.errstate(divide="ignore", over="ignore"):
            u = np.clip(np.log((x - self._low) / self._scale), edges[0], edges[-1])
        panel = np.minimum(np.searchsorted(edges, u, side="right"), edges.size - 1) - 1
        place = 2 * (u - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1
        current, previous = np.zeros(x.size), np.zeros(x.size)
        for row in self._coefficients[:0:-1]:
            current, previous = row[panel] + 2 * place * current - previous, current
        return panel, self._coefficients[0, panel] + place * current - previous
