"""The spectral solver for small models that are not stiff, as products with shared tables.

The models are uniformized at one of a few rates. The Legendre coefficients of the cdf G are then
linear in the probabilities of absorption within k jumps, and the convolution matrix is linear in
those coefficients. Both tables come from the functions that solve a large model.

The integral operator is symmetric, so the error in P(W = 0) and E[W] is about the square of the
error in the density. The series can therefore stop when its terms are down to √EPS.

Time is scaled to the reach. Each result is P(W = 0), E[W] and the error estimate.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...checks import EPS, Array
from ...distributions.phase_type.evaluation.jumps import poisson_cutoff
from .legendre import convolution_matrix, legendre_coefficients, series_length, wait_measures

#: The rates of uniformization. Beyond them, or beyond this order, doubling is quicker.
RATES = (8, 16, 32, 64)
MAX_TABLE_ORDER = 40

# At these rates, the Poisson probabilities beyond this many deviations are below 1e-18.
_DEVIATIONS = 7
# Series lengths are rounded up to a multiple of this, so that many models share one table.
_LENGTH_STEP = 4
# Even for a constant G, the density has cosines, whose terms are negligible from this length on.
_MIN_LENGTH = 12
# The omitted terms of G may have this share of its squared norm.
_OMITTED_SHARE = EPS / 16


class _Tables(NamedTuple):
    """The tables for one rate and order.

    Row k of `poisson` has the coefficients of x ↦ P(k events by the time x). The squared
    coefficients of G times a column of `excess` are positive if that one of `lengths` is too short.
    """

    poisson: Array
    lengths: Array
    excess: Array
    identity: Array

    def length_for(self, cdf: Array) -> Array:
        """Return the length of series that suffices for the coefficients of G on the last axis."""
        return self.lengths[((cdf * cdf).dot(self.excess) <= 0).argmax(axis=-1)]


def solve_one(initial: Array, generator: Array, gain: float, rate: int) -> tuple[Array, ...]:
    """Solve one model, in which no phase has a total rate above `rate`."""
    tables = _tables(rate, len(initial))
    jumps = len(tables.poisson)
    # Each product doubles the number of known states, which minimizes the number of calls.
    states, known = np.empty((1 << (jumps - 1).bit_length(), len(initial))), 1
    states[0], transitions = gain * initial, generator / rate + tables.identity
    while known < jumps:
        if known > 1:
            transitions = transitions.dot(transitions)
        states[:known].dot(transitions, out=states[known : 2 * known])
        known *= 2
    cdf = states[:jumps, 0].dot(tables.poisson)
    return _solve_series(cdf, int(tables.length_for(cdf)), jumps)


def solve_stack(initial: Array, generators: Array, gains: Array, rate: int) -> Array:
    """Solve the models along the last axis, and return a column for each."""
    tables = _tables(rate, len(initial))
    jumps = len(tables.poisson)
    transitions = generators / rate + tables.identity[..., None]
    state, absorbed = initial[1:], np.empty((jumps, gains.size))
    absorbed[0] = initial[0]
    for k in range(1, jumps):
        arrived = np.einsum("im,ijm->jm", state, transitions[1:])
        state, absorbed[k] = arrived[1:], absorbed[k - 1] + arrived[0]
    cdf = (gains * absorbed).T @ tables.poisson
    lengths = tables.length_for(cdf)
    results = np.empty((3, gains.size))
    for length in np.unique(lengths).tolist():
        results[:, lengths == length] = _solve_series(cdf[lengths == length], length, jumps)
    return results


def _solve_series(cdf: Array, length: int, jumps: int) -> tuple[Array, ...]:
    """Solve the integral equation, given the coefficients of κG on the last axis.

    Reflected, the equation is u(1 − x) − κ (G * u)(x) = κ G(x).
    """
    reflection, convolutions = _operators(length)
    kernel = cdf[..., : 2 * length]
    matrices = reflection - kernel.dot(convolutions[: kernel.shape[-1]])
    matrices = matrices.reshape(*cdf.shape[:-1], length, length)
    density = np.linalg.solve(matrices, cdf[..., :length, None]).T[0]
    truncation = (density[-1] ** 2 + density[-2] ** 2) / length
    return *wait_measures(density), EPS * (64 + length + jumps) + truncation


@cache
def _tables(rate: int, states: int) -> _Tables:
    # If the wait is rare, the few paths that absorb have up to one more jump for each phase.
    jumps = math.ceil(poisson_cutoff(rate, _DEVIATIONS)) + states
    poisson = _poisson_coefficients(rate)[:jumps, : series_length(rate + states)].copy()
    degrees = np.arange(poisson.shape[1])[:, None]
    lengths = np.arange(_MIN_LENGTH, degrees.size, _LENGTH_STEP)
    excess = ((degrees >= lengths) - _OMITTED_SHARE) / (2 * degrees + 1)
    excess[:, -1] = 0
    return _Tables(poisson, lengths, excess, np.identity(states))


@cache
def _poisson_coefficients(rate: int) -> Array:
    """Return `_Tables.poisson` for the highest order."""
    counts = np.arange(1, poisson_cutoff(rate, _DEVIATIONS) + MAX_TABLE_ORDER + 2)[:, None]

    def probabilities(x: Array) -> Array:
        return np.vstack([np.exp(-rate * x), rate * x / counts]).cumprod(axis=0)

    return legendre_coefficients(probabilities, series_length(counts.size))


@cache
def _operators(length: int) -> tuple[Array, Array]:
    """Return the flattened matrices of the reflection, and of the convolution with each Pₖ.

    For series of this length, the convolution is zero from k = 2 · `length` on.
    """
    convolutions = convolution_matrix(np.identity(2 * length))[:, :length, :length]
    return np.diag((-1.0) ** np.arange(length)).ravel(), convolutions.reshape(2 * length, -1)
