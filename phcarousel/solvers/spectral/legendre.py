"""The density of the wait as a Legendre series, from the pick time's cdf alone.

With time scaled to a reach of 1, gain κ, and G the cdf of the pick time, f = π₀u where

    u(x) = κ [G(1 − x) + (G * u)(1 − x)],        π₀ = 1 / (1 + ∫u).

In Legendre polynomials the reflection changes the sign of every other coefficient, and convolution
with G is a matrix that a three-term recurrence fills. Reference: Hale and Townsend, "An algorithm
for the convolution of Legendre series", SIAM Journal on Scientific Computing 36 (2014).
"""

from collections.abc import Callable

import numpy as np
import scipy

from ...checks import EPS, Array

# A coefficient below this many roundings of the function, for each unit of its norm, is noise.
_NOISE = 8 * EPS
# Terms kept beyond the last that stands out: the solution has a few more than the cdf.
_SPARE_TERMS = 16


def expand(function: Callable[[Array], Array], terms: int) -> Array:
    """Return the Legendre coefficients on [0, 1] of a function that needs at most `terms`.

    Its Chebyshev interpolant is integrated against each polynomial by Fejér's rule, exactly.
    """
    angles = np.pi * (np.arange(terms) + 0.5) / terms
    chebyshev = scipy.fft.dct(function(np.cos(angles / 2) ** 2)) / terms
    standing = np.flatnonzero(np.abs(chebyshev) > _NOISE * np.abs(chebyshev).sum())
    terms = int(standing.max(initial=0)) + 1 + _SPARE_TERMS
    count = 2 * terms
    values = scipy.fft.dct(chebyshev[:terms], type=3, n=count) / 2
    even = np.arange(0, count, 2)
    integrals = np.zeros(count)
    integrals[even] = 1 / (1 - even**2.0)
    weighted = values * scipy.fft.dct(integrals, type=3) / count
    t = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    coefficients, older, polynomial = np.empty(terms), np.zeros(count), np.ones(count)
    for n in range(terms):
        coefficients[n] = (2 * n + 1) * (weighted @ polynomial)
        older, polynomial = polynomial, ((2 * n + 1) * t * polynomial - n * older) / (n + 1)
    return coefficients


def density_over_atom(cdf: Array, gain: float) -> Array:
    """Return the coefficients of u, given those of G."""
    signs = (-1.0) ** np.arange(cdf.size)
    matrix = _convolution(cdf)
    matrix *= -gain * signs[:, None]
    matrix[np.diag_indices(cdf.size)] += 1
    factors = scipy.linalg.lu_factor(matrix, overwrite_a=True, check_finite=False)
    return scipy.linalg.lu_solve(factors, gain * signs * cdf, check_finite=False)


def _convolution(cdf: Array) -> Array:
    """Return the matrix whose column n holds the coefficients of ∫₀ˣ G(x − y) Pₙ(y) dy.

    The recurrence is stable on and below the diagonal; the rest follows by symmetry.
    """
    size = cdf.size
    odd = 2.0 * np.arange(2 * size + 2) + 1
    signs = (-1.0) ** np.arange(size)

    def integral(series: Array, first: int) -> Array:
        """Return the coefficients from `first` on of the integral from 0, but for the constant."""
        scaled = series[first - 1 :] / odd[first - 1 :]
        return (scaled[:-2] - scaled[2:]) / 2

    matrix = np.empty((size, size), order="F")
    series = np.pad(cdf, (0, size + 2))
    older, column = np.zeros((2, series.size))
    column[1:-1] = integral(series, 1)
    column[0] = series[0] / 2 - series[1] / 6
    for n in range(size):
        matrix[n:, n] = column[n:size]
        matrix[n, n:] = signs[n] * odd[n] * signs[n:] * column[n:size] / odd[n:size]
        # (2n + 1) times the integral of 2Pₙ is Pₙ₊₁ − Pₙ₋₁, and for n = 0 it is P₁ + P₀.
        following = np.zeros(series.size)
        following[n + 1 : -1] = 2 * odd[n] * integral(column, n + 1)
        following[n + 1 :] += older[n + 1 :] if n else -column[1:]
        older, column = column, following
    return matrix
