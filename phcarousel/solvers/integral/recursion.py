"""One pick of the recursion, on a grid.

Let Z be the rotation time that is left when the picker finishes at the other carousel, and V the
walk. The picker waits W = (Z − V)⁺ and starts to pick Y = max(Z, V) after leaving, so the next
Z is (R − P − Y)⁺. The constant parts of P and V are taken out of R first, which puts their
smallest values on a node.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy

from ...checks import Array
from ...errors import AccuracyError
from ...station import Leg
from .lattice import Grid, Measure, convolve, discretize, from_spectrum, spectrum

# Relative residual at which the fixed point is accepted: just above the transforms' rounding.
_RESIDUAL = 1e-13
# Entries of the Krylov basis, to bound memory at half a gigabyte.
_BASIS = 2**26
# Steps of the recursion that one fixed point may take, times the cells of the grid: half a minute.
_MAX_WORK = 2**28


def tail_integral(function: Callable[[float], float], start: float) -> float:
    """Integrate a decaying function from `start` to infinity."""
    value, error, *_ = scipy.integrate.quad(
        lambda u: function(start * u),
        1,
        math.inf,
        epsabs=1e-16,
        epsrel=1e-10,
        limit=200,
        full_output=1,
    )
    if not (error <= 1e-7 * value + 1e-14):
        raise AccuracyError("the tail of the rotation time is too heavy to integrate; bound it")
    return start * value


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
        size = self.grid.size
        starts = self.leg.origin + self.grid.span / 2 + self.grid.points
        tail = self.leg.rotation.sf(starts)
        beyond = tail_integral(self.leg.rotation.sf, starts[-1])
        slices = np.append((tail[1:] + tail[:-1]) * self.grid.step / 2, beyond)
        excess = slices[::-1].cumsum()[::-1]
        return from_spectrum(spectrum(excess, size) * spectrum(self._busy, size).conj(), size)


def fixed_point(steps: list[Step]) -> tuple[Measure, float]:
    """Return the steady-state Z of the last step, and the error that its residual may leave.

    GMRES combines the iterates of successive substitution, which alone crawls when both times are
    nearly constant.
    """
    last, size = steps[-1], steps[-1].grid.size
    has_atoms = any(step.difference.atoms[1:].any() for step in steps)
    has_cells = any(step.difference.cells.any() or step.walk for step in steps)
    used = np.repeat([has_atoms, has_cells], size)

    def measure(masses: Array, total: float) -> Measure:
        both = np.zeros(2 * size + 1)
        both[1:][used] = masses
        return Measure.completed(
            both[: size + 1], both[size + 1 :], last.difference.beyond * total, total
        )

    def cycle(masses: Array, total: float) -> Array:
        state = measure(masses, total)
        for step in steps:
            state = step.left_over(step.delay(state))
        return np.append(state.atoms[1:], state.cells)[used]

    count = int(used.sum())
    if not count:
        return measure(np.empty(0), 1), 0.0
    operator = scipy.sparse.linalg.LinearOperator(
        (count, count), lambda masses: masses - cycle(masses, 0), dtype=float
    )
    restart = min(400, _BASIS // count)
    residuals: list[float] = []
    masses, failed = scipy.sparse.linalg.gmres(
        operator,
        cycle(np.zeros(count), 1),
        rtol=_RESIDUAL,
        restart=restart,
        callback=residuals.append,
        callback_type="pr_norm",
        maxiter=max(1, min(_MAX_WORK // count, 8000) // restart),
    )
    if failed:
        raise AccuracyError(
            "the waits settle too slowly to be solved: the pick and rotation times are both nearly "
            "constant; give one of them more spread, or use simulate"
        )
    # The condition number is at most about the square of the number of steps.
    return measure(masses, 1), _RESIDUAL * len(residuals) ** 2
