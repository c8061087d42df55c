"""Observed times, their exact likelihood, and their compression onto a grid."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...checks import Array
from ...distributions.law import log
from ...distributions.phase_type import PhaseType
from ...errors import InputError
from .grid import TINY, Grid, grid_bits

# An interval from zero is resolved down to this share of its length.
_INTERVAL_DEPTH = 2.0**-10
# The mean is open if this share of it, or of the times, lies beyond the last time seen.
_UNSEEN_MEAN = 0.02
_UNSEEN_TIMES = 0.05
# A bin wider than this share of its times leaves their mean open.
_WIDE_BIN = 0.1
# An order is too low if the SCV is below this share of the least it can have, and surely so.
_CLEARLY_LOW = 0.8
_STANDARD_ERRORS = 2.5
_FEWEST_FOR_SCV = 8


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

    #: What to do about times that are more regular than any law of the orders tried.
    #: The step to which the times were rounded, if they were.
    step: float = 0.0
    #: Whether the weights count observations, and are not those of a density.
    is_sample: bool = True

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

    @property
    def open_ended(self) -> bool:
        """Whether some times are known only from below."""
        return bool(np.isinf(self.upper).any())

    def doubts(self, law: PhaseType, order: int | None) -> list[str]:
        """Return what these data cannot tell of a fitted law, or what its given order cannot."""
        found = [self._unseen_tail(law), self._few_bins()]
        if order is not None and self.is_sample and not self.open_ended:
            found.append(self._too_few_phases(order))
        return [doubt for doubt in found if doubt]

    def _unseen_tail(self, law: PhaseType) -> str | None:
        if not self.open_ended:
            return None
        last = max(self.lower.max(), self.upper[np.isfinite(self.upper)].max())
        # Kaplan and Meier's estimate of the share of times beyond it.
        open_ended = np.isinf(self.upper)
        order = np.lexsort((open_ended, self.centres))
        at_risk = self.weights[order][::-1].cumsum()[::-1]
        unseen = float(np.prod(1 - (self.weights * ~open_ended)[order] / at_risk))
        if not unseen > 0:
            return None
        share = unseen * law.excess(last) / max(law.sf(last), TINY) / law.mean()
        if share < _UNSEEN_MEAN and unseen < _UNSEEN_TIMES:
            return None
        return (
            f"the data do not determine the mean: {unseen:.0%} of the times lie beyond {last:g}, "
            f"where nothing was seen of them, and the fitted mean {law.mean():.3g} rests on the "
            "simplest tail that fits; measure the long times to their end, or add bins above it"
        )

    def _few_bins(self) -> str | None:
        closed = np.isfinite(self.upper)
        widths = (self.upper - self.lower)[closed]
        if self.mean is not None or closed.sum() > 2 or not widths.all():
            return None
        if widths.max() < _WIDE_BIN * self.centres[closed].mean():
            return None
        return (
            f"the data do not determine the mean or the shape: only {closed.sum()} closed bin(s) "
            "hold any times; count them in narrower bins"
        )

    def _too_few_phases(self, order: int) -> str | None:
        shares, relative = self.weights / self.total, self.centres / self.scale
        widths = (self.upper - self.lower) / self.scale
        scv = (shares @ (relative**2 + widths**2 / 12)) / (shares @ relative) ** 2 - 1
        # The log of a sample's SCV has a standard error of about √(2 (1 + SCV) / n).
        noise = _STANDARD_ERRORS * math.sqrt(2 * (1 + scv) / self.count)
        if self.count < _FEWEST_FOR_SCV or scv * order > min(math.exp(-noise), _CLEARLY_LOW):
            return None
        return (
            f"order {order} is too low: it reaches no SCV below {1 / order:.2g}, and the times "
            f"have {max(scv, 0):.2g}; raise the order, or leave it out"
        )

    def loglik(self, law: PhaseType) -> float:
        """Return the exact log-likelihood of all the observations."""
        terms = np.full(self.lower.size, math.log(law.atom) if law.atom else -math.inf)
        exact = (self.lower == self.upper) & (self.upper > 0)
        terms[exact] = law.logpdf(self.lower[exact])
        within = self.lower < self.upper
        if within.any():
            terms[within] = log_chances(law, self.lower[within], self.upper[within])
        return float(self.weights @ terms)

    def compressed(self, order: int) -> Grid:
        """Return the observations on a grid that is fine enough for laws of this order."""
        return Compressed(self, order)


def log_chances(law: PhaseType, low: Array, high: Array) -> Array:
    """Return log P(low < X ≤ high)."""
    # Subtract in the tail where the probabilities are small.
    left = high <= law.mean()
    outer, inner = np.empty((2, low.size))
    outer[left], inner[left] = law.logcdf(high[left]), law.logcdf(low[left])
    outer[~left], inner[~left] = law.logsf(low[~left]), law.logsf(high[~left])
    # Rounding can reverse the ends of an interval that is a few units in the last place long.
    return outer + log(-np.expm1(np.minimum(inner - outer, 0)))


class Compressed(Grid):
    """The positive observations, in units of their `scale`, as weights on a grid.

    Attributes
    ----------
    exact, censored
        The weight on each node.
    group, node, length, group_weights
        The probability of wide interval ``group[i]`` gains ``length[i]`` × density at ``node[i]``.
    """

    def __init__(self, data: Observations, order: int) -> None:
        positive = data.upper > 0
        weights = data.weights[positive] / data.weights[positive].sum()
        low, high, centres = (
            v[positive] / data.scale for v in (data.lower, data.upper, data.centres)
        )
        censored = np.isinf(high)
        wide = ~censored & (high - low > centres * 2.0 ** -grid_bits(order))
        bottoms = np.where(wide, np.maximum(low, high * _INTERVAL_DEPTH), centres)
        super().__init__(bottoms[bottoms > 0].min(), np.where(wide, high, centres).max(), order)
        self.exact = self._share(centres[~wide & ~censored], weights[~wide & ~censored])
        self.censored = self._share(low[censored], weights[censored])
        self.typical = self.exact + self.censored + self._share(centres[wide], weights[wide])
        intervals, index = np.unique(low[wide] + 1j * high[wide], return_inverse=True)
        self.group_weights = np.bincount(index, weights[wide])
        self.group_starts = intervals.real
        self.group, self.node, self.length = self._cover(intervals.real, intervals.imag)

    def score(self, states: Array, exits: Array, shift: float) -> tuple[float, Array, Array]:
        density = np.maximum(states @ exits, TINY)
        value = self.exact @ (np.log(density) - shift * self.nodes)
        by_density, by_survival = self.exact / density, self.censored
        if self.censored.any():
            survival = np.maximum(states.sum(axis=1), TINY)
            value += self.censored @ (np.log(survival) - shift * self.nodes)
            by_survival = self.censored / survival
        if self.group.size:
            lengths = self.length * np.exp(
                shift * (self.group_starts[self.group] - self.nodes[self.node])
            )
            chances = np.maximum(np.bincount(self.group, lengths * density[self.node]), TINY)
            value += self.group_weights @ (np.log(chances) - shift * self.group_starts)
            shares = lengths * (self.group_weights / chances)[self.group]
            by_density += np.bincount(self.node, shares, density.size)
        return float(value), by_density, by_survival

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
