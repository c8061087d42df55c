"""Point estimates and confidence intervals for a simulation run, by the method of batch means.

Each measure is a ratio of two sums, and gets a Student t interval. If waits, or visits without a
wait, are rare, the intervals are widened to Poisson or gamma intervals.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..checks import Array
from ..distributions.law import Law
from ..errors import Message
from ..station import TIE, Station

# With fewer events than this, the batch sums are far from normal. With none, their variance is
# zero.
_MIN_EVENTS = 100
# The number of terms in `_tail_mean_bound`. More would not change the bound's first two digits.
_TAIL_HALVINGS = 24


class Estimate(NamedTuple):
    """A point estimate, with its standard error and the ends of its confidence interval."""

    value: float
    error: float
    low: float
    high: float

    def widened(self, low: float, high: float, quantile: float) -> "Estimate":
        """Return the estimate with its interval extended to cover `low` to `high`.

        The standard error grows to match, given the t `quantile` of the confidence level.
        """
        error = max(self.error, (high - self.value) / quantile, (self.value - low) / quantile)
        return Estimate(self.value, error, min(self.low, low), max(self.high, high))


def estimate_measures(sums: Array, station: Station, confidence: float) -> dict[str, Estimate]:
    """Estimate the throughput, the mean wait and the other measures, by name.

    `sums` has one row for each batch. Its columns are the number of visits, the waiting time, the
    visits without a wait, the walking time, the lines, the picking time, and the waiting time
    between the items of an order.
    """
    visits, waiting, no_waits, walking, lines, picking, between = sums.T
    elapsed = waiting + picking + walking + between
    visit_count = float(visits.sum())
    tail = (1 - confidence) / 2
    quantile = float(scipy.special.stdtrit(len(sums) - 1, 1 - tail))
    rates = {
        "throughput": _ratio_estimate(lines, elapsed, quantile, math.inf),
        "utilization": _ratio_estimate(picking, elapsed, quantile, 1),
    }
    order_waits = {}
    if station.orders:
        rates["order_throughput"] = _ratio_estimate(visits, elapsed, quantile, math.inf)
        order_waits["mean_wait_between"] = _ratio_estimate(between, visits, quantile, math.inf)
    wait = _ratio_estimate(waiting, visits, quantile, math.inf)
    no_wait = _ratio_estimate(no_waits, visits, quantile, 1)

    no_wait_count = float(no_waits.sum())
    wait_count = float((visits - no_waits).sum())
    if no_wait_count < _MIN_EVENTS:
        low, high = _gamma_interval(no_wait_count, no_wait_count, 1, tail)
        no_wait = no_wait.widened(low / visit_count, min(high / visit_count, 1), quantile)
    if wait_count < _MIN_EVENTS and (longest_wait := _longest_wait(station)) > 0:
        low, high = _gamma_interval(wait_count, wait_count, 1, tail)
        no_wait = no_wait.widened(max(1 - high / visit_count, 0), 1 - low / visit_count, quantile)
        # The upper end allows for one more wait, of length `unobserved`. That is twice the mean
        # observed wait, plus a bound from the longest rotations that fades as more waits are seen.
        max_prob_wait = min(high / visit_count, 1)
        rotation_bound = max(_tail_mean_bound(c.rotation, max_prob_wait) for c in station.carousels)
        total_wait = wait.value * visit_count
        mean_observed = total_wait / max(wait_count, 1)
        unobserved = min(longest_wait, rotation_bound) / (1 + wait_count) + 2 * mean_observed
        # Positive waits are roughly exponential, which halves the effective number of events.
        low, high = _gamma_interval(total_wait, wait_count / 2, unobserved, tail)
        wait = wait.widened(low / visit_count, high / visit_count, quantile)
        slowdown = 1 + (wait.high - wait.value) * visit_count / float(elapsed.sum())
        rates = {
            name: rate.widened(rate.value / slowdown, rate.high, quantile)
            for name, rate in rates.items()
        }
    leading = {"throughput": rates["throughput"], "mean_wait": wait, "prob_no_wait": no_wait}
    return leading | rates | order_waits


def ratio_of_sums(numerators: Array, denominators: Array) -> tuple[float, float]:
    """Return the ratio estimator of batch means, and its standard error by the delta method."""
    count, total = numerators.size, denominators.sum()
    ratio = float(numerators.sum() / total)
    residuals = numerators / total - ratio * (denominators / total)
    return ratio, math.hypot(*residuals) * math.sqrt(count / (count - 1))


def _ratio_estimate(
    numerators: Array, denominators: Array, quantile: float, upper_limit: float
) -> Estimate:
    """Estimate a ratio of sums, with a Student t interval clipped to [0, `upper_limit`]."""
    value, error = ratio_of_sums(numerators, denominators)
    half_width = quantile * error
    return Estimate(value, error, max(value - half_width, 0), min(value + half_width, upper_limit))


def _gamma_interval(
    total: float, count: float, unobserved: float, tail: float
) -> tuple[float, float]:
    """Return a confidence interval for the expected `total` size of `count` rare events.

    This is the gamma interval of Fay and Feuer. Its upper end allows for one more event of size
    `unobserved`. For events of size 1 it is the exact Poisson interval. `tail` is the error
    probability at each end.
    """
    low, mean_size = 0.0, 0.0
    if count:
        mean_size = total / count
        low = mean_size * float(scipy.special.gammaincinv(count, tail))
    mean = total + unobserved
    scale = mean_size * (total / mean) + unobserved * (unobserved / mean)
    return low, scale * float(scipy.special.gammaincinv(mean / scale, 1 - tail))


def _longest_wait(station: Station) -> float:
    """Return the longest possible wait at any carousel, or 0 if the picker never waits."""
    shortest_picks = [carousel.pick.support()[0] for carousel in station.carousels]
    shortest_cycle = sum(shortest_picks) + len(shortest_picks) * station.shortest_walk
    longest = max(
        carousel.rotation.support()[1] - (shortest_cycle - pick)
        for carousel, pick in zip(station.carousels, shortest_picks, strict=True)
    )
    return longest if longest > TIE * shortest_cycle else 0.0


def _tail_mean_bound(dist: Law, share: float) -> float:
    """Return an upper bound on the mean of the top `share` of a distribution.

    An unbounded tail is cut into slices that halve in probability, each valued at its upper end.
    """
    if math.isfinite(dist.support()[1]):
        return dist.support()[1]
    halves = 0.5 ** np.arange(1, _TAIL_HALVINGS + 1)
    return float(halves @ dist.isf(share * halves))


def slow_decay_warning(needed: float, limit: int, noun: str) -> Message:
    """Return the warning that a MAP needs a longer run, which can have at most `limit` steps."""
    remedy = f"simulate about {needed:.1g} {noun}"
    if needed > limit:
        remedy = "no simulation is long enough, so compare the results of several seeds"
    return Message(
        "the autocorrelation of this MAP decays so slowly that the confidence intervals may be far "
        "too narrow",
        remedy=remedy,
    )
