"""The expectation of a user's function g, by adaptive quadrature of g times the density.

Each panel has two estimates, and takes the one with the smaller error. The first integrates
g · pdf. Its error includes any probability that the nodes miss, which the survival function
reveals, so a narrow peak cannot hide. The second is the panel's probability times the mean of g,
and serves where the density has a pole. The panels with the largest errors are bisected.
"""

import math
import numbers
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...checks import EPS, Array
from ...errors import AccuracyError, InputError
from .expectations import Function
from .panels import WEIGHTS, halves, nodes, residuals

#: The largest error of an expectation, relative to E[|g(X)|].
TOLERANCE = 1e-9
# Bisection aims at this fraction of the tolerance, and at no more than a grid's error.
_MARGIN, _LARGEST_AIM = 0.1, 1e-7
# A survival function has about this relative error, besides the rounding of 1 − cdf.
_SF_ERROR = 1e-12
# g may overflow or be undefined where the probability is below this, at an end of the support.
_NEGLIGIBLE_PROBABILITY = 1e-14
# The panels end where the density times x falls below this, shortly before it underflows.
_LAST_PROBABILITY = 1e-280
# The panels stay between this time and its inverse, well within the range of doubles.
_SHORTEST_TIME = 1e-290
# The integral beyond the last node is taken as at most this many times that over one more e-fold of
# the distance. An integrand that decays more slowly is not yet negligible at the last node.
_REMAINDER_FACTOR = 100
# The first edges lie this many halvings from an end of the support. Few poles need the later ones.
_HALVINGS = np.append(np.arange(1, 60), np.arange(60, 900, 12))
# An interval with more probability than this starts in several panels, so that g is well sampled.
_LIKELY, _LIKELY_PANELS = 1e-6, 16
# This many panels take about a second, and resolve several hundred jumps.
_MAX_PANELS = 2**16


class Distribution(Protocol):
    """The methods of `Law` that the quadrature needs."""

    def support(self) -> tuple[float, float]: ...
    def atoms(self) -> tuple[Array, Array]: ...
    def sf(self, x: Array) -> Array: ...
    def _log_density(self, x: Array) -> Array: ...
    def _unit(self) -> float: ...


def vectorized(function: Callable[[Any], ArrayLike]) -> Function:
    """Return a function of arrays, which gives NaN where the arithmetic of `function` fails."""
    if not callable(function):
        raise InputError(
            f"expect needs a function, not {type(function).__name__}",
            remedy="pass one such as lambda x: x**2",
        )

    def at_time(time: float) -> float:
        try:
            value = np.asarray(function(time))
        except (ArithmeticError, ValueError):
            return math.nan
        if value.ndim or not isinstance(value.item(), numbers.Real):
            raise InputError(
                f"the function must return one real number, and gives {value} at {time:g}",
                remedy="take the expectation of each real part by itself",
            )
        return float(value)

    def at_times(times: Array) -> Array:
        with np.errstate(all="ignore"):
            # A function of one number can fail on an array in any way. A true fault recurs below.
            with suppress(Exception):
                values = np.asarray(function(times.copy())) if times.size > 1 else np.empty(0)
                if values.shape == times.shape and values.dtype.kind in "biuf":
                    return values.astype(float)
            return np.array([at_time(time) for time in times.tolist()])

    return at_times


def expectation(dist: Distribution, function: Function, tolerance: float) -> float:
    """Return E[function(X)], as a sum over the atoms plus an integral over the density."""
    low, high = dist.support()
    positions, masses = dist.atoms()
    positions, masses = positions[masses > 0], masses[masses > 0]
    above_low = dist.sf(np.array([low]))[0]
    is_discrete = above_low - masses[positions > low].sum() <= _SF_ERROR * above_low
    if is_discrete and math.isinf(high) and positions.size > 1:
        return series_sum(function, positions, masses, tolerance)
    values = function(positions)
    _require_finite(values, positions, masses > 0)
    total = math.fsum(masses * values)
    if is_discrete:
        return total
    with np.errstate(all="ignore"):
        return total + _Quadrature(dist, function).integrate(
            math.fsum(masses * np.abs(values)), tolerance
        )


def series_sum(
    function: Function, times: Array, masses: Array, tolerance: float, error: float = 0.0
) -> float:
    """Sum the first terms of an infinite series. `error` is that of the terms that are given."""
    times, masses = times[masses > 0], masses[masses > 0]
    values = function(times)
    _require_finite(values, times, masses > _NEGLIGIBLE_PROBABILITY)
    known = np.isfinite(values)
    times, terms = times[known], (masses * values)[known]
    last_octave = np.abs(terms[times > times[-1] / 2]).sum()
    last_terms = np.abs(terms[-2:]).max() * times[-1]
    remainder = _REMAINDER_FACTOR * min(last_octave, last_terms)
    if not error + remainder <= tolerance * np.abs(terms).sum():
        raise _no_convergence_error()
    return math.fsum(terms)


class _Quadrature:
    """The integral of a function times the density of a distribution."""

    def __init__(self, dist: Distribution, function: Function) -> None:
        self._dist, self._function = dist, function
        self._low, self._high = dist.support()
        self._positions, masses = dist.atoms()
        self._atoms_above = np.append(masses[::-1].cumsum()[::-1], 0)

    def integrate(self, size_of_atoms: float, tolerance: float) -> float:
        """Bisect panels until the error is a fraction of E[|g(X)|], to which the atoms add."""
        edges = self._first_edges()
        panels = self._panels(edges[:-1], edges[1:])
        while True:
            left, right, value, size, error = panels[:5]
            error = error + self._remainders(*panels[5:])
            scale = size.sum() + size_of_atoms
            allowed, aim = tolerance * scale, min(_MARGIN * tolerance, _LARGEST_AIM) * scale
            bisect = error > aim / error.size
            bisect &= right - left > np.maximum(4 * EPS * right, _SHORTEST_TIME)
            can_improve = error[bisect].sum() > aim
            if not can_improve or error[~bisect].sum() > allowed or error.size > _MAX_PANELS:
                break
            new_panels = self._panels(*halves(left[bisect], right[bisect]))
            panels = np.hstack([panels[:, ~bisect], new_panels])
        if not error.sum() <= allowed < math.inf:
            raise _no_convergence_error()
        return math.fsum(value)

    def _first_edges(self) -> Array:
        """Return edges that close in on each finite end, and double towards an infinite one."""
        low, high = self._low, self._high
        if math.isinf(high):
            high = low + self._dist._unit()
            while high < 1 / _SHORTEST_TIME and not self._is_beyond_tail(high):
                high += max(high - low, EPS * high)
        # The halvings pass the bulk of the distribution, however far the end is from it.
        octaves = max(0, math.ceil(math.log2(high - low) - math.log2(self._dist._unit())))
        halvings = np.append(np.arange(octaves), octaves + _HALVINGS)
        edges = np.append([low, high], low + np.ldexp(high - low, -halvings))
        if math.isfinite(self._high):
            edges = np.append(edges, high - np.ldexp(high - low, -_HALVINGS))
        edges = np.unique(edges[(edges == low) | (edges > _SHORTEST_TIME)])
        tail = self._tail(edges)
        likely = np.flatnonzero(-np.diff(tail) > _LIKELY * tail[0])
        parts = np.linspace(edges[likely], edges[likely + 1], _LIKELY_PANELS, endpoint=False)
        return np.union1d(edges, parts)

    def _is_beyond_tail(self, time: float) -> bool:
        x = np.array([time])
        has_density = np.exp(self._dist._log_density(x))[0] * time > _LAST_PROBABILITY
        return not has_density and self._tail(x)[0] <= 4 * EPS

    def _tail(self, x: Array) -> Array:
        """Return the probability that the continuous part has above x."""
        return self._dist.sf(x) - self._atoms_above[np.searchsorted(self._positions, x, "right")]

    def _panels(self, left: Array, right: Array) -> Array:
        """Return a column for each panel.

        It holds the two ends, the integrals of g and |g|, their error, and `_outermost`.
        """
        x, widths = nodes(left, right), right - left
        density = np.exp(self._dist._log_density(x.ravel())).reshape(x.shape)
        g = self._function(x.ravel()).reshape(x.shape)
        to_end = np.minimum(x - self._low, self._high - x)
        _require_finite(g, x, density * to_end > _NEGLIGIBLE_PROBABILITY)
        known = np.isfinite(g)
        g = np.where(known, g, 0)
        largest = np.abs(g).max(axis=1)
        tail = self._tail(left)
        mass = tail - self._tail(right)

        finite_density = np.where(np.isfinite(density), density, 0)
        integrand = g * finite_density
        missed = np.abs(finite_density @ WEIGHTS * widths - mass) - _SF_ERROR * tail - 4 * EPS
        by_density = (
            integrand @ WEIGHTS * widths,
            np.abs(integrand) @ WEIGHTS * widths,
            residuals(integrand) * widths + np.maximum(missed, 0) * largest,
        )
        by_mass = (
            g @ WEIGHTS * mass,
            np.abs(g) @ WEIGHTS * np.abs(mass),
            np.ptp(g, axis=1) * np.abs(mass) + 4 * EPS * largest,
        )
        estimates = np.where(by_density[2] <= by_mass[2], by_density, by_mass)
        return np.vstack([left, right, estimates, *self._outermost(x, g, density, known)])

    def _outermost(self, x: Array, g: Array, density: Array, known: Array) -> list[Array]:
        """Return each panel's first known node, as −x, and its last, each with its remainder."""
        ends = [(-x, known, x - self._low), (x, known, self._high - x)]
        if math.isinf(self._high):
            ends[1] = (x, known & (density > 0), x - self._low)
        rows, result = np.arange(len(x)), []
        for outwards, is_known, distance in ends:
            position = np.where(is_known, outwards, -math.inf)
            node = rows, position.argmax(axis=1)
            remainder = _REMAINDER_FACTOR * distance[node] * density[node] * np.abs(g[node])
            result += [position[node], np.where(np.isnan(remainder), 0, remainder)]
        return result

    @staticmethod
    def _remainders(first: Array, before: Array, last: Array, after: Array) -> Array:
        """Return what may lie beyond the outermost nodes, as an error of the panels with them."""
        return np.where(first == first.max(), before, 0) + np.where(last == last.max(), after, 0)


def _require_finite(values: Array, times: Array, matters: Array) -> None:
    """Raise `InputError` if the function has no finite value at one of the times that matter."""
    if (bad := ~np.isfinite(values) & matters).any():
        raise InputError(
            f"the function is infinite, NaN or undefined at {times[bad][0]:g}, which this time can "
            "take",
            remedy="give it a finite value there",
        )


def _no_convergence_error() -> AccuracyError:
    return AccuracyError(
        "this expectation diverges, or converges too slowly to be computed",
        remedy="use a function that grows more slowly or has fewer jumps, or moment(k)",
    )
