"""Discrete distributions with unbounded support, as finitely many atoms and a series for the tail.

The tail is summed one octave at a time, where an octave runs from an index j to 2j. Each octave
uses the analogue of Simpson's rule for sums. The nodes of that rule are integers and its weights
are positive, so its terms are the atoms of a distribution with nearly the same cdf.
"""

import math
from collections.abc import Iterator

import numpy as np

from ... import checks
from ...checks import Array
from ...errors import AccuracyError
from ..elementary import Empirical
from ..law import MAX_MOMENT
from ..quadrature.expectations import Function
from ..quadrature.functions import TOLERANCE, series_sum

#: With this many steps in an octave, the rule sums a power of x to about 1e-14.
STEPS_PER_OCTAVE = 2**12
# Doubles represent every integer up to this one.
_MAX_EXACT_INTEGER = 2**53
# The logarithm of a negligible fraction of a sum, and that of a mass that is about to underflow.
_LOG_NEGLIGIBLE = -40.0
_LOG_UNDERFLOW = -690.0
# A series is taken to diverge if its octave sums decrease by less than this fraction.
_MIN_DECAY = 1e-6
# The largest relative error of a sum that the extrapolation beyond the last octave may cause.
_MAX_EXTRAPOLATION_ERROR = 1e-10


class Series:
    """The tail of a discrete distribution, with mass exp(`logpmf`(j)) at `low` + j.

    The index j runs from `start`, which is a power of two, to infinity.
    """

    def __init__(self, logpmf: Function, low: float, start: int) -> None:
        self._logpmf, self._low, self._start = logpmf, low, start

    def power_sum(self, k: int, centre: float = 0.0) -> float:
        """Return Σ (x − centre)^k · mass over the tail, which is infinite if it diverges."""
        return self._sum_octaves(k, centre, self._octaves())[0]

    def atoms(self) -> tuple[Array, Array]:
        """Return finitely many atoms with the mass and the mean of the tail, if that is finite."""
        octaves = list(self._octaves())
        values = np.concatenate([nodes for nodes, _ in octaves])
        masses = np.exp(np.concatenate([log_masses for _, log_masses in octaves]))
        _, remaining_mean = self._sum_octaves(1, 0.0, iter(octaves))
        if not remaining_mean:
            return values, masses
        # The values beyond the last octave have negligible mass, but contribute to the mean.
        last_value = 2 * values[-1]
        return np.append(values, last_value), np.append(masses, remaining_mean / last_value)

    def nodes(self) -> tuple[Array, Array]:
        """Return the nodes of the rule and their weighted masses, until those underflow."""
        values, masses = np.empty(0), np.empty(0)
        for nodes, log_masses in self._octaves():
            values, masses = np.append(values, nodes), np.append(masses, np.exp(log_masses))
            if log_masses.max() < _LOG_UNDERFLOW:
                break
        return values, masses

    def _octaves(self) -> Iterator[tuple[Array, Array]]:
        """Yield each octave's nodes and their weighted log masses, until the masses underflow."""
        start = self._start
        while start < _MAX_EXACT_INTEGER:
            step = max(1, start // STEPS_PER_OCTAVE)
            nodes = np.arange(start, 2 * start + 1, step, dtype=float)
            weights = _simpson_weights(nodes.size, step)
            nodes, weights = nodes[weights > 0], weights[weights > 0]
            log_masses = self._logpmf(nodes)
            if np.isnan(log_masses).any():
                return
            yield self._low + nodes, log_masses + np.log(weights)
            if np.isinf(log_masses[-2:]).all():
                return
            start *= 2

    def _sum_octaves(
        self, k: int, centre: float, octaves: Iterator[tuple[Array, Array]]
    ) -> tuple[float, float]:
        """Return `power_sum`, and the part of it that was extrapolated beyond the octaves."""
        log_sums: list[float] = []
        for values, log_masses in octaves:
            log_powers = k * np.log(values - centre)
            log_sum = float(np.logaddexp.reduce(log_masses + log_powers))
            log_total = float(np.logaddexp.reduce([*log_sums, log_sum]))
            if np.isinf(log_masses[-2:]).all():
                # The masses have underflowed, which is harmless if the lost terms are negligible.
                last = np.append(0, np.flatnonzero(np.isfinite(log_masses)))[-1]
                log_lost = _LOG_UNDERFLOW + log_powers[last] + math.log(values[last])
                if log_lost < max(log_total, 0.0) + _LOG_NEGLIGIBLE:
                    return math.exp(log_total), 0.0
                # The previous octave is left out too, since its masses may have lost digits.
                return _extrapolate_geometrically(log_sums[:-1], k)
            if log_sum < log_total + _LOG_NEGLIGIBLE:
                return math.exp(log_total), 0.0
            log_sums.append(log_sum)
        return _extrapolate_geometrically(log_sums, k)


class Unbounded(Empirical):
    """A discrete distribution with a table of its first `values` and a `series` for the tail.

    Moments above the first always include the tail. With `heavy`, the tail is also approximated by
    further atoms. Otherwise its mass and its share of the mean are negligible, and it has no atoms.
    """

    _head: tuple[Array, Array]
    _series: Series
    _heavy: bool

    def __init__(self, values: Array, masses: Array, series: Series, heavy: bool) -> None:
        tail_values, tail_masses = series.atoms() if heavy else (np.empty(0), np.empty(0))
        super().__init__(np.append(values, tail_values), np.append(masses, tail_masses))
        total = masses.sum() + tail_masses.sum()
        head = values[masses > 0], masses[masses > 0] / total
        self._define(_head=head, _series=series, _heavy=heavy)

    def support(self) -> tuple[float, float]:
        low, high = super().support()
        return low, math.inf if self._heavy else high

    def moment(self, k: int) -> float:
        k = checks.whole(k, "the order of a moment", 0, MAX_MOMENT)
        return math.inf if k > 1 and self._moment_diverges(k) else super().moment(k)

    def _expect(self, function: Function, tolerance: float = TOLERANCE) -> float:
        values, masses = map(np.append, self._head, self._series.nodes())
        # The rule skips values, so the function must be nearly linear from one node to the next.
        gaps = np.diff(values)
        skips = np.flatnonzero((gaps > 1.5) & (masses[:-1] > 0))
        left, right = values[skips], values[skips + 1]
        with np.errstate(all="ignore"):
            at_left = function(left)
            bend = function(left + 1) - at_left - (function(right) - at_left) / gaps[skips]
            error = masses[skips] @ np.where(np.isfinite(bend), np.abs(bend), 0)
        return series_sum(function, values, masses, tolerance, error)

    def _moment_diverges(self, k: int) -> bool:
        try:
            return math.isinf(self._series.power_sum(k))
        except OverflowError:
            return False

    def _moment(self, k: int) -> float:
        if k == 1:
            return super()._moment(1)
        values, masses = self._head
        return float(masses @ values**k) + self._series.power_sum(k)

    def _central_moment_in_unit(self, k: int, unit: float) -> float:
        values, masses = self._head
        mean = self.mean()
        return (float(masses @ (values - mean) ** k) + self._series.power_sum(k, mean)) / unit**k


def _simpson_weights(count: int, step: int) -> Array:
    """Return the weights of Simpson's rule for sums, for `count` nodes that are `step` apart.

    The rule sums any cubic exactly over the integers from the first node to just before the last.
    """
    end_weight = step / 3 + 1 / (6 * step) if step > 1 else 0.5
    weights = np.full(count, 2 * end_weight)
    weights[1::2] = 2 * step - 2 * end_weight
    weights[0], weights[-1] = end_weight + 0.5, end_weight - 0.5
    return weights


def _extrapolate_geometrically(log_sums: list[float], k: int) -> tuple[float, float]:
    """Continue the octave sums of moment k as a geometric series; return its total and remainder.

    The change between the last two ratios of successive sums gives the error estimate.
    """
    if len(log_sums) >= 3:
        previous_log_ratio, log_ratio = np.diff(log_sums[-3:]).tolist()
        drift = abs(log_ratio - previous_log_ratio)
        if log_ratio > -_MIN_DECAY and drift <= _MIN_DECAY * (1 + abs(log_ratio)):
            return math.inf, math.inf
        if log_ratio <= -_MIN_DECAY:
            remainder = math.exp(log_sums[-1]) / math.expm1(-log_ratio)
            total = math.exp(np.logaddexp.reduce(log_sums)) + remainder
            if remainder * drift / -math.expm1(log_ratio) <= _MAX_EXTRAPOLATION_ERROR * total:
                return total, remainder
    raise AccuracyError(
        f"moment {k} of this discrete distribution depends on values too far in its tail to be "
        "computed",
        remedy="use a lower moment, or a distribution with a lighter tail",
    )
