"""Observed times, their exact likelihood, and their compression onto a grid."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..checks import Array
from ..distributions.law import log
from ..distributions.phase_type import PhaseType
from ..errors import InputError

# Times below this share of the mean sit on the first node: no fitted rate resolves them.
_SHORTEST = 2.0**-36
# An interval from zero is resolved down to this share of its length.
_INTERVAL_DEPTH = 2.0**-10


@dataclass(frozen=True, eq=False)
class Observations:
    """Times known to lie in (lower, upper], with positive weights.

    Equal bounds are an exact time, and an infinite upper bound is a censored one. `mean` is the
    one that a fit must keep, where it is known.
    """

    lower: Array
    upper: Array
    weights: Array
    mean: float | None = None

    def __post_init__(self) -> None:
        if not ((self.upper > 0) & np.isfinite(self.upper)).any():
            raise InputError(
                "every observation is zero or censored, so no rate can be estimated; add at least "
                "one positive, completed time"
            )

    @cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    @property
    def count(self) -> float:
        """The number of observations; weights that sum to less than their number are relative."""
        return max(self.weights.size, self.total)

    @cached_property
    def atom(self) -> float:
        """The share of exact zeros."""
        return float(self.weights[self.upper == 0].sum() / self.total)

    @cached_property
    def centres(self) -> Array:
        """A typical time for each observation: its middle, or where it was censored."""
        return np.where(np.isinf(self.upper), self.lower, (self.lower + self.upper) / 2)

    @cached_property
    def scale(self) -> float:
        """The mean of an exponential law fitted to the positive times."""
        completed = (self.upper > 0) & np.isfinite(self.upper)
        return float(self.weights @ self.centres / self.weights[completed].sum())

    def loglik(self, law: PhaseType) -> float:
        """Return the exact log-likelihood of all the observations."""
        terms = np.full(self.lower.size, math.log(law.atom) if law.atom else -math.inf)
        exact = (self.lower == self.upper) & (self.upper > 0)
        terms[exact] = law.logpdf(self.lower[exact])
        within = self.lower < self.upper
        if within.any():
            low, high = self.lower[within], self.upper[within]
            # Subtract in the tail where the probabilities are small.
            left = high <= law.mean()
            outer = np.where(left, law.logcdf(high), law.logsf(low))
            inner = np.where(left, law.logcdf(low), law.logsf(high))
            terms[within] = outer + log(-np.expm1(inner - outer))
        return float(self.weights @ terms)


class Compressed:
    """The positive observations, in units of their `scale`, as weights on a grid.

    The grid has 2^`bits` equal steps in each octave from 2^`first_octave`, as floating point has.
    A time is shared between its two nodes with its mean kept. The blur is about 1% of the time,
    which moves the maximum of the likelihood only in second order, and makes the cost of a fit
    independent of the sample's size.

    Attributes
    ----------
    exact, censored
        The weight on each node.
    group, node, length, group_weights
        The probability of wide interval ``group[i]`` gains ``length[i]`` × density at ``node[i]``.
    """

    def __init__(self, data: Observations, order: int) -> None:
        # The blur must stay well below the width of the sharpest law of this order.
        self.bits = 5 if order <= 30 else 6 if order <= 120 else 7
        positive = data.upper > 0
        weights = data.weights[positive] / data.weights[positive].sum()
        low, high, centres = (
            v[positive] / data.scale for v in (data.lower, data.upper, data.centres)
        )
        censored = np.isinf(high)
        wide = ~censored & (high - low > centres * 2.0**-self.bits)
        bottoms = np.where(wide, np.maximum(low, high * _INTERVAL_DEPTH), centres)
        self.first_octave = math.floor(math.log2(max(bottoms[bottoms > 0].min(), _SHORTEST)))
        self.octaves = (
            math.floor(math.log2(np.where(wide, high, centres).max())) + 1 - self.first_octave
        )
        steps = np.arange(2**self.bits) * 2.0**-self.bits
        self.nodes = np.outer(
            2.0 ** (self.first_octave + np.arange(self.octaves + 1)), 1 + steps
        ).ravel()
        self.octaves += 1
        self.exact = self._share(centres[~wide & ~censored], weights[~wide & ~censored])
        self.censored = self._share(low[censored], weights[censored])
        #: The weight on each node if every time were exact: enough for starting values.
        self.typical = self.exact + self.censored + self._share(centres[wide], weights[wide])
        intervals, index = np.unique(low[wide] + 1j * high[wide], return_inverse=True)
        self.group_weights = np.bincount(index, weights[wide])
        self.group_starts = intervals.real
        self.group, self.node, self.length = self._cover(intervals.real, intervals.imag)

    def _cell(self, x: Array) -> Array:
        return np.maximum(np.searchsorted(self.nodes, x, side="right") - 1, 0)

    def _share(self, x: Array, weights: Array) -> Array:
        cell = self._cell(x)
        upper = weights * np.maximum(x - self.nodes[cell], 0) / np.diff(self.nodes)[cell]
        size = self.nodes.size
        return np.bincount(cell, weights - upper, size) + np.bincount(cell + 1, upper, size)

    def _cover(self, low: Array, high: Array) -> tuple[Array, Array, Array]:
        """Integrate the straight lines between the nodes over each interval."""
        first, counts = self._cell(low), self._cell(high) - self._cell(low) + 1
        group = np.repeat(np.arange(low.size), counts)
        cell = np.arange(counts.sum()) - (counts.cumsum() - counts - first)[group]
        left, right = self.nodes[cell], self.nodes[cell + 1]
        start = np.maximum(low[group], np.where(cell == 0, 0, left))
        end = np.minimum(high[group], right)
        upper = (end - start) * np.maximum((start + end) / 2 - left, 0) / (right - left)
        return np.tile(group, 2), np.append(cell, cell + 1), np.append(end - start - upper, upper)
