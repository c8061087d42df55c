"""One pick of the recursion, on a grid.

Let Z be the rotation time that is left when the picker finishes at the other carousel, and V the
walk. The picker waits W = (Z − V)⁺ and starts to pick Y = max(Z, V) after leaving, so the next
Z is (R − P − Y)⁺. The constant parts of P and V are taken out of R first, which puts their
smallest values on a node.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...checks import Array
from ...station import Leg
from ..shared.lattice import Grid, Measure, convolve, discretize, from_spectrum, spectrum


class Step:
    """The recursion for one leg on one grid.

    With an unbounded rotation time only the lower half of the grid is trusted, because mass that
    lies beyond it never comes back. Above that half, P(W > x) = P(R > x + P + Y + V) is used.
    """

    def __init__(self, leg: Leg, grid: Grid) -> None:
        self.leg, self.grid = leg, grid
        self.unbounded = math.isinf(leg.reach)
        self.trusted = grid.size // 2 if self.unbounded else grid.size
        self._pick = discretize(leg.pick, leg.pick.support()[0], grid, keep_mean=True)
        self.difference = discretize(leg.rotation, leg.origin, grid).minus(self._pick)
        walk = leg.station.random_walk
        self.walk: Measure | None = None
        if walk is not None:
            self.walk = discretize(walk, leg.station.shortest_walk, grid, keep_mean=True)

    def left_over(self, delay: Measure) -> Measure:
        """Return Z, given the Y of the pick before."""
        return self.difference.minus(delay)

    def delay(self, left_over: Measure) -> Measure:
        """Return Y, given Z."""
        return left_over.maximum(self.walk) if self.walk else left_over

    def wait(self, left_over: Measure) -> Measure:
        """Return W, given Z."""
        return left_over.minus(self.walk) if self.walk else left_over

    def mean_wait(self, before: Measure, left_over: Measure) -> float:
        """Return E[W], given the Y of the pick before and the Z that follows from it."""
        jumps, smooth = self.wait(left_over).tails()[:, : self.trusted + 1]
        body = self.grid.step * (jumps[:-1].sum() + np.trapezoid(smooth))
        return float(body + (before.nodes @ self._excess if self.unbounded else 0))

    def elapsed(self, before: Measure) -> Array:
        """Return the law of P + Y + V on the nodes, without their constant parts."""
        return convolve(self._busy, before.nodes, self.grid.size)

    @cached_property
    def _busy(self) -> Array:
        pick = self._pick.nodes
        return convolve(pick, self.walk.nodes, self.grid.size) if self.walk else pick

    @cached_property
    def _excess(self) -> Array:
        """The mean of the wait above the trusted half, for Y on each node."""
        size, rotation = self.grid.size, self.leg.rotation
        start = self.leg.origin + self.grid.span / 2
        turn = discretize(rotation, start, replace(self.grid, nearest=False))
        excess = turn.excess() * self.grid.step + rotation.excess(start + self.grid.span)
        return from_spectrum(spectrum(excess, size) * spectrum(self._busy, size).conj(), size)
